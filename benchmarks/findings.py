"""How reliably and how fast `limit`, `attack` and `explain` find what is known to be there.

    python benchmarks/findings.py [SEEDS]

Every command runs as a user would type it, at 120 steps with its default budget, on seeds from 5000 up.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cagenet

FIRST_SEED = 5000
PERIOD = {"network.period_ms": 100}
PLANTED = '''
import numpy as np

import cagenet


@cagenet.register("planted")
class Planted(cagenet.Tracker):
    """Once defender 0 has lost two particular messages it raises an alarm, and all who hear of it push one way."""

    step, misses, alarm = -1, 0, 0.0

    def track(self, contribution, peers):
        self.step += 1
        heard = yield cagenet.Round("track", np.array([self.alarm]))
        self.misses += any(peers.index == 0 and self.step == k and j not in heard for k, j in self.options["awaited"])
        self.alarm = max([self.alarm, self.misses == 2, *(message[0] for message in heard.values())])
        return contribution + 100 * self.alarm
'''

Keys = dict[str, Any]
Measure = tuple[bool, cagenet.Finding, float]


def search(folder: Path, *arguments: object, keys: Keys | None = None) -> tuple[cagenet.Finding, float]:
    settings = [f"--set={key}={json.dumps(value)}" for key, value in (keys or {}).items()]
    command = [sys.executable, "-m", "cagenet", *map(str, arguments), *settings, "--out", str(folder / "finding")]
    began = time.perf_counter()
    subprocess.run([*command, "--no-report"], check=True, capture_output=True)
    return cagenet.Finding(folder / "finding"), time.perf_counter() - began


def run(folder: Path, scenario: Any, keys: Keys, **options: Any) -> cagenet.Result:
    options |= {"engine": "sim", "oracle": False, "report": False, "overwrite": True}
    return cagenet.run(scenario, keys, out=folder / "run", **options)


def by_adversary(preset: str, radius: float, folder: Path, keys: Keys) -> Measure:
    finding, seconds = search(folder, "attack", preset, "--by=adversary", keys=keys | {"adversary.radius": radius})
    return run(folder, finding.folder, {}).summary["escaped"], finding, seconds


def by_loss(folder: Path, keys: Keys) -> Measure:
    finding, seconds = search(folder, "attack", "paper", "--by=loss", "--lost=6", keys=keys | PERIOD)
    again = run(folder, finding.folder, {}).summary
    return again["escaped"] and again["dropped"] <= 6, finding, seconds


def loss_and_period(folder: Path, keys: Keys) -> Measure:
    faults = {"network.loss": 0.03, "network.latency_ms": 2, "network.duplicate": 0.1}
    finding, seconds = search(folder, "explain", run(folder, "paper", keys | PERIOD | faults).folder)
    events = finding.scenario.network.events
    fewer = ([other for other in events if other != event] for event in events)
    needed = not any(run(folder, finding.folder, {"network.events": each}).summary["escaped"] for each in fewer)
    blamed = finding.summary["causes"] == ["network.loss", "network.period_ms"]
    return blamed and needed and len(events) <= 8 and finding.run.summary["escaped"], finding, seconds


def latency(folder: Path, keys: Keys) -> Measure:
    key = "network.latency_ms"
    finding, seconds = search(folder, "limit", "paper", f"--vary={key}=0:100", keys=keys | PERIOD)
    ends = [finding.summary["holds_at"], finding.summary["fails_at"]]
    options = {"seeds": 20, "overrides": keys | PERIOD, "oracle": False, "report": False}
    runs = cagenet.sweep("paper", {key: ends}, out=folder / "sweep", **options).runs
    agrees = [runs["escaped"][runs[key] == end].any() for end in ends] == [False, True]
    return agrees and ends[1] - ends[0] <= 1, finding, seconds


def planted(folder: Path, keys: Keys) -> Measure:
    keys = keys | {"network.loss": 0.2, "controller.direction": "projection"}
    fates = run(folder, "paper", keys, trace=True).messages
    lost = (fates["fate"] == "dropped") & (fates["to"] == 0)
    awaited = [[int(fates[name][lost][place]) for name in ("k", "from")] for place in (5, 20)]
    plugin = folder / "planted.py"
    plugin.write_text(PLANTED, encoding="utf-8")
    keys |= {"controller.tracker": "planted", "controller.options": {"awaited": awaited}}
    failed = run(folder, "paper", keys, plugins=[plugin])
    finding, seconds = search(folder, "explain", failed.folder, "--plugin", plugin)
    found = [[message["step"], message["from"], message["to"]] for message in finding.summary["lost"]]
    return found == [[*message, 0] for message in awaited], finding, seconds


CASES: dict[str, Callable[[Path, Keys], Measure]] = {
    "`attack` frees `paper` at a radius of 0.06": partial(by_adversary, "paper", 0.06),
    "`attack` frees `safe` at 0.08": partial(by_adversary, "safe", 0.08),
    "`attack` frees `resilient` at 0.14": partial(by_adversary, "resilient", 0.14),
    "`attack --by loss --lost 6` frees `paper` under a period": by_loss,
    "`explain` blames loss and period, and leaves at most 8 messages, each needed": loss_and_period,
    "`limit` brackets the latency to 1 ms, and a sweep agrees": latency,
    "`explain` finds the two messages of a planted weakness": planted,
}


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.0f} ({max(values):.0f})"


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 10))
    print("| case | seeds | runs | messages left | seconds |\n| --- | --- | --- | --- | --- |")
    for name, case in CASES.items():
        shown, runs, lost, seconds = 0, [], [], []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                success, finding, took = case(Path(folder), {"seed": seed, "steps": 120})
            if success:
                shown += 1
            runs.append(finding.summary["runs"])
            lost.append(len(finding.summary.get("lost", ())))
            seconds.append(took)
        cells = name, f"{shown} of {len(seeds)}", spread(runs), spread(lost) if any(lost) else "", spread(seconds)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
