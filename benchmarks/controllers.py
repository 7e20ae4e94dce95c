"""The figures in docs/controllers.md. `python benchmarks/controllers.py [ring crash relay overrun saying_less]`

It takes about eight minutes of one core. No constant was tuned on a seed from 5000 on.
"""

import tempfile
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from harness import run_chosen

import cagenet
from cagenet.api.running.summaries import batched_summaries, simulated_summary
from cagenet.engine.trials import Trial, Until

Keys = dict[str, Any]

FIRST = 5000
SEEDS = [Trial(seed) for seed in range(FIRST, FIRST + 20)]
GOALS = [[40, 0], [-40, 0], [0, 40], [-25, -30], [30, -25]]
ADVERSARIES: list[Keys] = [
    *({"adversary.policy": name} for name in ("worst_case", "idle", "random", "widest_gap")),
    *({"adversary.policy": "goal", "adversary.goal": goal} for goal in GOALS),
]


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def event(kind: str, **keys: object) -> Keys:
    return {"network.events": [{"kind": kind, **keys}]}


def play(preset: str, keys: Keys, trials: Sequence[Trial] = SEEDS) -> list[Keys]:
    """Play the trials in a batch, and return each run's figures up to its escape."""
    scenario = cagenet.load_scenario(preset, keys)
    runs = batched_summaries(scenario, trials, False, Until(scenario.steps))
    if None in runs:
        raise SystemExit(f"a run of {preset} diverged with {keys}")
    return [run for run in runs if run]


def tricks(radius: float, steps: int) -> list[Trial]:
    """Dashes, circles and feints at full speed, from ten headings: at each defender and at each gap."""
    k = np.arange(steps)
    turns = [rate * k for rate in (0, 0.05, -0.1, 0.2, -0.4)]
    turns += [by * (k // leg) for by in (np.pi, 2.2, -1.3) for leg in (3, 5, 8, 13, 21)]
    headings = [start + turn for turn in turns for start in np.arange(10) * np.pi / 5]
    return [Trial(FIRST, radius * np.column_stack((np.cos(each), np.sin(each)))) for each in headings]


def assault(keys: Keys, radius: float, searched: int | None = None) -> list[Keys]:
    """Runs of `encircle` against every built-in adversary, the tricks, and the worst that `attack` finds."""
    keys = keys | {"adversary.radius": radius, "seed": FIRST}
    runs = [run for adversary in ADVERSARIES for run in play("encircle", keys | adversary)]
    runs += play("encircle", keys, tricks(radius, keys["steps"]))
    with tempfile.TemporaryDirectory() as folder:
        cagenet.attack("encircle", runs=searched, margin=0, overrides=keys, out=folder, report=False, workers=1)
        found = cagenet.load_scenario(f"{folder}/scenario.toml")
        return [*runs, simulated_summary(found, False, Until(found.steps))]


def worst(runs: Iterable[Keys]) -> tuple[float, float]:
    margins, separations = zip(*((run["max_margin"], run["min_separation"]) for run in runs), strict=True)
    return max(margins), min(separations)


def escapes(runs: Sequence[Keys]) -> str:
    return f"{sum(run['escaped'] for run in runs)} of {len(runs)}"


def mean(runs: Sequence[Keys], name: str) -> float:
    return float(np.mean([run[name] for run in runs]))


def ring() -> None:
    table("network", "adversary's radius", "largest margin", "least separation")
    for radius in (0.07, 0.16, 0.2, 0.21, 0.22):
        row("sound", radius, *worst(assault({"steps": 600}, radius)))
    faults = {
        "loss 0.5 in bursts of 8": {"network.loss": 0.5, "network.burst_length": 8},
        "0 and 1 cut off": event("partition", groups=[[0, 1]]),
    }
    for name, keys in faults.items():
        row(name, 0.2, *worst(assault(keys | {"steps": 120}, 0.2)))


def crash() -> None:
    table("adversary's radius", "the others are told", "largest margin", "least separation")
    crashes = [event("crash", node=node, start=start) for node in range(5) for start in (0, 30)]
    for radius, loss in ((0.15, 0), (0.16, 0), (0.15, 1)):
        keys = {"steps": 120, "network.loss": loss}
        runs = [run for each in crashes for run in assault(keys | each, radius, 800)]
        row(radius, "no" if loss else "yes", *worst(runs))


def relay() -> None:
    table("network", "adversary's radius", "escapes", "largest margin", "least separation")
    cases: list[tuple[str, float, Keys]] = [
        ("as in the preset", 0.12, {}),
        ("as in the preset", 0.16, {}),
        ("3 rounds", 0.12, {"controller.relay_rounds": 3}),
        ("loss 1", 0.12, {"network.loss": 1, "network.burst_length": None}),
        ("0 cut off", 0.12, event("partition", groups=[[0]])),
    ]
    for name, radius, keys in cases:
        runs = play("relay", keys | {"adversary.policy": "widest_gap", "adversary.radius": radius})
        row(name, radius, escapes(runs), *worst(runs))


def overrun() -> None:
    table("fault", "`overrun`", "escapes", "largest margin", "missed commands", "rounds a step")
    for key, value in (("latency_ms", 0), ("latency_ms", 14), ("loss", 0.1)):
        rules = ("miss", "play") if value else ("play",)
        for rule in rules:
            runs = play("resilient", {"network.period_ms": 100, "network.overrun": rule, f"network.{key}": value})
            missed, rounds = round(mean(runs, "missed_commands")), mean(runs, "mean_rounds_per_step")
            row(f"`{key} = {value}`" if value else "none", f"`{rule}`", escapes(runs), worst(runs)[0], missed, rounds)


def saying_less() -> None:
    table("preset", "saving", "rounds", "messages", "bytes", "ms", "regret", "largest margin")
    savings: list[Keys] = [{}, {"threshold": 1e-4}, {"threshold": 1e-3}, {"precision": 16}]
    early: list[Keys] = [{"tolerance": 1e-3}, {"tolerance": 1e-2}]
    together = {"tolerance": 1e-3, "threshold": 1e-4, "precision": 16}
    for preset, cases in (("resilient", [*savings, *early, together]), ("paper", savings)):
        for saving in cases:
            scenario = cagenet.load_scenario(preset, {f"controller.{key}": value for key, value in saving.items()})
            runs = [simulated_summary(trial.applied_to(scenario), True) for trial in SEEDS[:3]]
            traffic = (round(mean(runs, each)) for each in ("messages_per_step", "bytes_per_step", "mean_duration_ms"))
            name = ", ".join(f"`{key} = {value}`" for key, value in saving.items()) or "none"
            rounds, regret = mean(runs, "mean_rounds_per_step"), mean(runs, "cumulative_regret")
            row(f"`{preset}`", name, rounds, *traffic, regret, worst(runs)[0])


if __name__ == "__main__":
    run_chosen(ring, crash, relay, overrun, saying_less)
