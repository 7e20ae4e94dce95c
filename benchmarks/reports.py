"""What reports cost. `python benchmarks/reports.py [OTHER_CHECKOUT [TURNS]]`

First the page and figures of a sweep of four cells, in turns with another checkout if one is named. Then
the recording, the tables and the page of large sweeps, whose rows are copies with noise, so that no run is timed.
"""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cagenet
from cagenet.api.reports import write_report
from cagenet.results.layout import RUN_FIGURES, TEXT_FIGURES
from cagenet.studies.pool.runner import Runner
from cagenet.studies.sweep.sweep_writer import SweepWriter
from cagenet.studies.sweep.sweeps import SweepJob

ROOT = Path(__file__).parent.parent
VARY = {"preset": ["paper", "resilient"], "network.loss": [0, 0.3]}


def report_seconds(checkout: Path, folder: Path, *flags: str) -> tuple[float, float, int]:
    """Wall time, CPU time, and the number of figure files."""
    shutil.rmtree(folder / "figures", ignore_errors=True)
    command = [sys.executable, "-P", "-m", "cagenet", "report", folder, *flags]
    before = os.times()
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(checkout)}, stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4]), len(list(folder.glob("figures/*")))


def four_cells(folder: Path, other: Path | None, turns: int) -> None:
    cases = {"this checkout": (ROOT, "--figures"), "the page alone": (ROOT,)}
    cases = ({"the other checkout": (other, "--figures")} if other else {}) | cases
    times = [[report_seconds(checkout, folder, *flags) for checkout, *flags in cases.values()] for _ in range(turns)]
    print("| report of four cells | wall (s) | CPU (s) | figure files | share of the first row's wall time |")
    print("|---|---|---|---|---|")
    for place, name in enumerate(cases):
        wall, cpu, files = map(statistics.median, zip(*(turn[place] for turn in times), strict=True))
        shares = [turn[place][0] / turn[0][0] for turn in times]
        share = f"{statistics.median(shares):.2f} ({min(shares):.2f} to {max(shares):.2f})"
        print(f"| {name} | {wall:.1f} | {cpu:.1f} | {files:.0f} | {share} |", flush=True)


def many_runs(folder: Path, model: dict[str, float]) -> None:
    print("\n| runs | recording (µs a run) | tables at the end (s) | page (s) | page (MB) |\n|---|---|---|---|---|")
    for seeds in (2500, 25_000):
        job, noise = SweepJob.plan("paper", VARY, {}, seeds, True), random.Random(0).random
        rows = [{name: value * noise() for name, value in model.items()} for _ in range(1000)]
        rows = [row | {"status": "complete", "escaped": noise() < 0.001} for row in rows]
        with SweepWriter(folder, job.cells, job.seeds, True, Runner([]), overwrite=True) as writer:
            began = time.process_time()
            for seed in job.seeds:
                for cell in range(4):
                    writer.record(rows[(seed + cell) % 1000] | {"cell": cell, "seed": seed})
            recorded = time.process_time()
        closed = time.process_time()
        size = write_report([folder]).stat().st_size / 1e6
        each, page = 1e6 * (recorded - began) / writer.done, time.process_time() - closed
        print(f"| {writer.done:,} | {each:.0f} | {closed - recorded:.2f} | {page:.2f} | {size:.1f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small = cagenet.sweep("paper", VARY, seeds=3, overrides={"steps": 100}, out=Path(scratch, "a"), report=False)
        four_cells(small.folder, Path(sys.argv[1]) if sys.argv[1:] else None, int(sys.argv[2]) if sys.argv[2:] else 3)
        figures = {name: float(small.runs[name][-1]) for name in RUN_FIGURES if name not in TEXT_FIGURES}
        many_runs(Path(scratch, "b"), figures)
