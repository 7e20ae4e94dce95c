"""The figures in docs/vehicles.md. `python benchmarks/vehicles.py [fit holds fastest pillar speed]`

No constant was tuned on a seed from 5000 on.
"""

import itertools
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import swept
from controllers import FIRST, row, table
from harness import run_chosen

import cagenet
from cagenet.engine.trials import Trial, Until
from cagenet.model.vehicles import Quadrotor
from cagenet.plugins import configured
from cagenet.studies.runner import Runner

Keys = dict[str, Any]

ROOT = Path(__file__).parent.parent
SEEDS = [Trial(FIRST + place) for place in range(1000)]
ADVERSARIES: dict[str, Keys] = {
    **{name: {"adversary.policy": name} for name in ("widest_gap", "worst_case", "random", "idle")},
    "goal": {"adversary.policy": "goal", "adversary.goal": [0, 40]},
}
DESCENT = {"controller.policy": "gradient", "controller.direction": "projection", "controller.tracker": "flow"}
CAGES: dict[str, Keys] = {
    "`lab`": {},
    "`lab`, with defender 1 crashed in step 30": {"network.events": [{"kind": "crash", "node": 1, "start": 30}]},
    "`paper`": {"controller.policy": "gradient"},
    "`resilient`": DESCENT | {"controller.iterations": 9},
    "`encircle`, with `scale = 0.5`": {"controller.policy": "encircle", "controller.options.scale": 0.5},
}


def error_mm(recording: Path) -> float:
    """The RMS difference in displacement over each half second."""
    table = np.genfromtxt(recording, delimiter=",", names=True)
    drone = configured(Quadrotor, wind=lambda: np.zeros(2))
    ours = [drone.start(np.zeros((1, 2)))]
    ours += [drone.fly(np.array([setpoint]), 0.02) for setpoint in zip(table["set_vx"], table["set_vy"], strict=True)]
    errors = np.vstack(ours[1:]) - np.column_stack((table["x"], table["y"]))
    return 1000 * float(np.sqrt(((errors[25:] - errors[:-25]) ** 2).sum(axis=1).mean()))


def trials(runner: Runner, source: str | Path, keys: Keys) -> Iterator[tuple[str, int, int, str | None, float]]:
    """For a default attack and each built-in adversary: runs, failures, what broke first, and the least separation."""
    with tempfile.TemporaryDirectory() as folder:
        found = cagenet.attack(source, overrides=keys | {"seed": FIRST}, out=folder, report=False).summary
    yield "`attack`", found["runs"], int(found["found"]), found["broken"], found["min_separation"]
    for name, adversary in ADVERSARIES.items():
        scenario = cagenet.load_scenario(source, keys | adversary)
        runs = runner.run(scenario, SEEDS, Until(scenario.steps, scenario.require.names))
        broken = [run["broken"] or run["status"] for run in runs if run["broken"] or run["status"] != "complete"]
        yield f"`{name}`", len(runs), len(broken), min(broken, default=None), min(run["min_separation"] for run in runs)


def fit() -> None:
    table("recording", "error, mm")
    for recording in sorted((ROOT / "tests/data/rotorpy").glob("*.csv")):
        row(f"`{recording.stem}`", error_mm(recording))


def holds(source: str | Path = "lab", speed: float = 0.5) -> None:
    table("hijacker", "runs", "failures", "least separation, m")
    with Runner([]) as runner:
        for name, runs, failures, _, separation in trials(runner, source, {"adversary.speed_mps": speed}):
            row(name, f"{runs:,}", failures, separation)


def pillar() -> None:
    holds(ROOT / "topologies/pillar.toml", 0.35)


def fastest() -> None:
    """From above, in steps of 0.05 m/s, down to the first speed at which nothing fails."""
    table("controller", "fastest held, m/s", "least separation there, m", "the last failure above it")
    with Runner([]) as runner:
        for name, keys in CAGES.items():
            last = "none"
            for speed in (round(0.05 * count, 2) for count in range(18, -1, -1)):
                results, before = trials(runner, "lab", keys | {"adversary.speed_mps": speed}), []
                for hijacker, _, failures, broken, separation in results:
                    if failures:
                        last = f"{broken} at {speed:g} m/s, by {hijacker}"
                        break
                    before.append(separation)
                else:
                    row(name, speed, min(before), last)
                    break
            else:
                row(name, "none", "", last)


def speed() -> None:
    """Whole sweeps of 512 seeds on one core, in turns."""
    pairs = [[swept(preset, 512, "--no-oracle")[0] for preset in ("lab", "encircle")] for _ in range(3)]
    ratios = sorted(itertools.starmap(float.__truediv__, pairs))
    each = 1000 * statistics.median(lab for lab, _ in pairs) / 512
    print(f"lab: {each:.0f} ms a run, {ratios[1]:.1f} times encircle's ({ratios[0]:.1f} to {ratios[2]:.1f})")


if __name__ == "__main__":
    run_chosen(fit, holds, fastest, pillar, speed)
