"""Stepping a batch, and the hijacker that is trained on one. `python benchmarks/learning.py [NAME ...]`"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from harness import run_chosen

import cagenet

RUNS, TURNS, STEPS = 512, 5, 200
NODES = Path(__file__).parent.parent / "nodes"
SEEDS, SEARCHED = range(1000, 2000), 20


def steps_a_second(preset: str, loss: float, runs: int | None) -> float:
    """Count the steps of all runs in a second of processor time.

    The time includes building the simulation, which is steered and read as a learner would do it.
    """
    began = time.process_time()
    sim = cagenet.Simulation(preset, {"steps": STEPS, "network.loss": loss}, runs=runs)
    while not sim.done:
        sim.step(attack=0.01 * np.sign(sim.target - sim.defenders[..., 0, :]))
    return STEPS * (runs or 1) / (time.process_time() - began)


def speed() -> None:
    """The machine's speed drifts, so each ratio is taken within a turn."""
    for preset, loss in (("paper", 0), ("paper", 0.3), ("lab", 0), ("lab", 0.3)):
        turns = [[steps_a_second(preset, loss, runs) for runs in (None, RUNS)] for _ in range(TURNS)]
        (one, many), ratios = np.median(turns, axis=0), [many / one for one, many in turns]
        times = f"{statistics.median(ratios):.0f} ({min(ratios):.0f} to {max(ratios):.0f})"
        print(f"| `{preset}` | {loss} | {one:,.0f} | {many:,.0f} | {times} |", flush=True)


def hijackers() -> None:
    """Train for each preset, and then count escapes in seeds that no training and no choice of settings has seen."""
    for preset in ("paper", "safe"):
        began, spent = time.perf_counter(), psutil.Process().cpu_times().children_user
        command = [sys.executable, NODES / "train_hijacker.py", preset]
        weights = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        spent = psutil.Process().cpu_times().children_user - spent
        print(f"{preset}: trained in {time.perf_counter() - began:.0f} s ({spent:.0f} s of processor time)", flush=True)
        learned = {"adversary.policy": "learned", "adversary.options.weights": weights}
        for keys in (learned, {"adversary.policy": "widest_gap"}, {"adversary.policy": "worst_case"}):
            steps = escape_steps(preset, keys)
            counts = [*((steps < last).sum() for last in (600, 120)), (steps[:SEARCHED] < 120).sum()]
            print(f"| `{preset}` | `{keys['adversary.policy']}` | {' | '.join(map(str, counts))} |", flush=True)


def escape_steps(preset: str, keys: dict[str, object]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        options = {"plugins": [NODES / "learned_hijacker.py"], "oracle": False, "report": False, "out": folder}
        return cagenet.sweep(preset, overrides=keys, seeds=SEEDS, **options).runs["escape_step"]


def searches() -> None:
    """Run `attack` with its default budget on the first few of the seeds that judge the trained hijacker."""
    for preset in ("paper", "safe"):
        found = []
        for seed in SEEDS[:SEARCHED]:
            with tempfile.TemporaryDirectory() as folder:
                found.append(
                    cagenet.attack(preset, overrides={"steps": 120, "seed": seed}, report=False, out=folder).summary
                )
        escapes, runs = sum(each["found"] for each in found), statistics.median(each["runs"] for each in found)
        print(f"| `{preset}` | `attack`, with a median of {runs:,.0f} runs a seed | | | {escapes} |", flush=True)


if __name__ == "__main__":
    run_chosen(speed, hijackers, searches)
