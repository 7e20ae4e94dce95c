"""The figures in docs/vehicles.md. `python benchmarks/vehicles.py [fit holds fastest pillar speed agreement shipped]`

No constant was tuned on a seed from 5000 on.
"""

import itertools
import statistics
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import swept
from controllers import FIRST, row, table
from harness import run_chosen

import cagenet
from cagenet.engine.trials import Trial, Until
from cagenet.model.vehicles.quadrotor import Quadrotor
from cagenet.plugins import configured
from cagenet.studies.pool.runner import Runner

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
    """Try a default attack and each built-in adversary.

    Each gives its name, its runs, its failures, what broke, and the least separation.
    """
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
    """Lower the hijacker's speed in steps of 0.05 m/s, down to the first at which nothing fails."""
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


def hijackings(speed: float) -> Iterator[cagenet.Scenario]:
    """Four flights of 12 s: the worst that `attack` finds against `quadrotor` on two seeds, and two built-in ones."""
    keys = {"adversary.speed_mps": speed, "steps": 120, "seed": FIRST}
    for seed in (FIRST, FIRST + 1):
        with tempfile.TemporaryDirectory() as folder:
            options = {"overrides": keys | {"seed": seed}, "out": folder, "report": False}
            yield cagenet.attack("lab", runs=2000, worst=True, **options).scenario
    for name in ("widest_gap", "worst_case"):
        yield cagenet.load_scenario("lab", keys | ADVERSARIES[name])


def flown(runner: Runner, scenarios: list[cagenet.Scenario], model: str) -> list[Keys]:
    groups = [(cagenet.load_scenario(each, {"vehicles.model": model}), [Trial(each.seed)]) for each in scenarios]
    runs = {group: run for group, _, run in runner.stream(groups)}
    if errors := [run["error"] for run in runs.values() if run["status"] != "complete"]:
        raise SystemExit(errors[0])
    return [runs[group] for group in range(len(groups))]


def agreement() -> None:
    """Count how often `quadrotor` and RotorPy give the same verdict on the same flight."""
    verdicts = {
        (False, False): "both hold",
        (True, True): "both fail",
        (True, False): "only `quadrotor` fails",
        (False, True): "only RotorPy fails",
    }
    table("hijacker, m/s", *verdicts.values(), "least separation, `quadrotor`, m", "RotorPy, m")
    pairs = []
    with Runner([]) as runner:
        for speed in (0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9):
            scenarios = list(hijackings(speed))
            both = [flown(runner, scenarios, model) for model in ("quadrotor", "rotorpy")]
            new = list(zip(*both, strict=True))
            pairs += new
            failed = Counter(tuple(bool(run["broken"]) for run in pair) for pair in new)
            least = (min(run["min_separation"] for run in runs) for runs in both)
            row(speed, *(failed[verdict] for verdict in verdicts), *least)
    print("first broken:", dict(Counter((ours["broken"], theirs["broken"]) for ours, theirs in pairs)))
    gaps = sorted(1000 * (theirs["min_separation"] - ours["min_separation"]) for ours, theirs in pairs)
    print(
        f"RotorPy's least separation is the smaller in {sum(gap < 0 for gap in gaps)} of {len(gaps)}, and differs "
        f"by {gaps[0]:.0f} to {gaps[-1]:.0f} mm, with a median of {statistics.median(gaps):.0f}"
    )


def shipped() -> None:
    """Fly whole runs of `lab` in RotorPy, against each built-in adversary."""
    table("hijacker", "broken", "least separation, m")
    with Runner([]) as runner:
        runs = flown(runner, [cagenet.load_scenario("lab", keys) for keys in ADVERSARIES.values()], "rotorpy")
    for name, run in zip(ADVERSARIES, runs, strict=True):
        row(f"`{name}`", run["broken"] or "nothing", run["min_separation"])


def speed() -> None:
    """Time whole sweeps of `lab` and `encircle` in turns, with 512 seeds on one core."""
    pairs = [[swept(preset, 512, "--no-oracle")[0] for preset in ("lab", "encircle")] for _ in range(3)]
    ratios = sorted(itertools.starmap(float.__truediv__, pairs))
    each = 1000 * statistics.median(lab for lab, _ in pairs) / 512
    print(f"lab: {each:.0f} ms a run, {ratios[1]:.1f} times encircle's ({ratios[0]:.1f} to {ratios[2]:.1f})")


if __name__ == "__main__":
    run_chosen(fit, holds, fastest, pillar, speed, agreement, shipped)
