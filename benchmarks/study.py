"""The half of docs/study.md in the paper's world: its runs, files and tables. `python benchmarks/study.py`

Its parts are kept in runs/study, so it resumes if it is interrupted. Remove that folder to start anew.
"""

import itertools
from collections.abc import Callable
from typing import Any

import pandas as pd
import study_page
from study_parts import FIRST_SEED, KEPT, measured, share

import cagenet
from cagenet.engine.trials import Trial, Until
from cagenet.studies.pool.runner import Runner

SEEDS, SEEDS_WITH_ORACLE = 1000, 50
PRESETS = ["paper", "safe", "resilient", "silent", "encircle", "relay"]
PAPERS = PRESETS[:2]  # the paper's controller, without a safety margin and with one
RADII = {"adversary.radius": (0.02, 0.26)}
PERIOD = {"network.period_ms": 100}
CLEAN = {"network.loss": 0, "network.burst_length": None}
HARD = {"adversary.policy": "widest_gap", "adversary.radius": 0.12}

TIMINGS = {"no period": {}, "period": PERIOD, "period, play": PERIOD | {"network.overrun": "play"}}
FAULTS = {  # by timing and key: its values, and what else is set
    ("no period", "loss"): ([0.3, 0.5, 0.7, 0.9, 1], {}),
    ("no period", "burst_length"): ([8, 64, 512], {"network.loss": 0.5}),
    ("no period", "latency_ms"): ([50, 51], {}),
    ("period", "loss"): ([0.0001, 0.0003, 0.001, 0.003, 0.01, 0.5], {}),
    ("period", "burst_length"): ([8, 64, 512], {"network.loss": 0.001}),
    ("period", "latency_ms"): ([11, 12, 101], {}),
    ("period, play", "loss"): ([0.1, 0.5], {}),
    ("period, play", "latency_ms"): ([14, 51], {}),
}


def found(
    search: Callable[..., Any], name: str, preset: str, overrides: dict[str, Any], **options: Any
) -> dict[str, Any]:
    folder = KEPT / name
    if not (folder / "scenario.toml").exists() or cagenet.load(folder).summary["status"] != "complete":
        print(name, flush=True)
        search(preset, overrides={"seed": FIRST_SEED} | overrides, out=folder, overwrite=True, report=False, **options)
    return cagenet.load(folder).summary


def rate(runner: Runner, preset: str, overrides: dict[str, Any]) -> dict[str, Any]:
    """Measure the share of seeds with an escape. Unlike a sweep's, these runs end with their escape."""
    scenario = cagenet.load_scenario(preset, overrides)
    trials = [Trial(FIRST_SEED + place) for place in range(SEEDS)]
    runs = runner.run(scenario, trials, Until(scenario.steps))
    if any(run["status"] != "complete" for run in runs):
        raise SystemExit(f"{preset} with {overrides} has runs that failed or diverged")
    escapes = sum(run["escaped"] for run in runs)
    return {"seeds": SEEDS, "escapes": escapes} | share(escapes, SEEDS)


def radius_held(preset: str, policy: str) -> dict[str, Any]:
    name, keys = f"{preset}-{policy}", {"adversary.policy": policy}
    limit = found(cagenet.limit, f"adversary/{name}", preset, keys, vary=RADII, seeds=SEEDS, tolerance=0.005)
    return {"holds_at": limit["holds_at"], "fails_at": limit["fails_at"], "runs": limit["runs"]}


def adversaries() -> pd.DataFrame:
    rows = []
    for preset in PRESETS:
        policies = ("worst_case", "widest_gap") if preset in PAPERS else ("widest_gap",)
        for policy in policies:
            rows.append({"preset": preset, "adversary": policy} | radius_held(preset, policy))
        options = {"vary": RADII, "attack": True, "tolerance": 0.01}
        limit = found(cagenet.limit, f"adversary/{preset}-searched", preset, {"steps": 120}, **options)
        rows.append(
            {"preset": preset, "adversary": "searched"} | {k: limit[k] for k in ("holds_at", "fails_at", "runs")}
        )
    return pd.DataFrame(rows)


def widest_gap() -> pd.DataFrame:
    with Runner([]) as runner:
        return pd.DataFrame(
            {"preset": preset, "value": radius} | rate(runner, preset, HARD | {"adversary.radius": radius})
            for preset in PAPERS
            for radius in (0.04, 0.05, 0.06, 0.07, 0.08, 0.09)
        )


def network() -> pd.DataFrame:
    """Try each fault from its harshest value down to the first that frees the target in no seed."""
    cages = {preset: (preset, {}) for preset in PRESETS} | {"relay, widest gap 0.12": ("relay", HARD)}
    rows = []
    with Runner([]) as runner:
        for ((timing, fault), (values, fixed)), (cage, (preset, own)) in itertools.product(
            FAULTS.items(), cages.items()
        ):
            for value in reversed(values):
                overrides = CLEAN | TIMINGS[timing] | fixed | own | {f"network.{fault}": value}
                rows.append({"preset": cage, "timing": timing, "fault": fault, "value": value})
                rows[-1] |= rate(runner, preset, overrides)
                print(*rows[-1].values(), flush=True)
                if not rows[-1]["escapes"]:
                    break
    return pd.DataFrame(rows)


def fewest_lost() -> pd.DataFrame:
    rows = []
    for preset in PRESETS:
        if preset != "silent":  # it has no message to lose
            overrides = CLEAN | PERIOD | {"steps": 120}
            attack = found(cagenet.attack, f"lost/{preset}", preset, overrides, by="loss", lost=8)
            lost = len(attack["lost"]) if attack["found"] else None
            rows.append({"preset": preset, "lost": lost, "runs": attack["runs"], "max_margin": attack["max_margin"]})
    return pd.DataFrame(rows)


def costs() -> pd.DataFrame:
    networks = {"clean": CLEAN, "bursty": {"network.loss": 0.5, "network.burst_length": 8}}
    options = {"seeds": range(FIRST_SEED, FIRST_SEED + SEEDS_WITH_ORACLE), "report": False}
    sweeps = {
        name: cagenet.sweep("paper", {"preset": PRESETS}, overrides=keys, out=KEPT / "costs" / name, **options)
        for name, keys in networks.items()
    }
    table = pd.concat(pd.DataFrame(sweep.means).assign(network=name) for name, sweep in sweeps.items())
    return table.filter(regex="^(preset|network|runs|cumulative_|rounds_per_step_mean|bytes_per_step_mean)")


if __name__ == "__main__":
    tables = measured(costs, widest_gap, fewest_lost, adversaries, network)
    study_page.publish(tables, study_page.network, study_page.held_table)
