"""Times `batch` against `sim`, as whole commands on one core. `python benchmarks/batch.py [NAME ...]`

The machine's speed drifts, so each ratio is taken within a turn. A sweep on `sim` takes the same time for
each further seed, so it is timed at two small sizes and its time for 512 seeds is worked out from those.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import cagenet

TURNS, SEEDS = 3, 512


def swept(preset: str, seeds: int, *flags: str) -> tuple[float, float]:
    """The seconds that the command takes on one core, and the most MB that its worker held."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cagenet", "sweep", preset, "--seeds", str(seeds), "--workers", "1", *flags]
        began, peak = time.perf_counter(), 0
        with psutil.Popen([*command, "--no-report", "--out", folder], stdout=subprocess.DEVNULL) as process:
            process.cpu_affinity([min(os.sched_getaffinity(0))])
            while process.poll() is None:
                with contextlib.suppress(psutil.Error):
                    peak = max([peak, *(worker.memory_info().rss for worker in process.children())])
                with contextlib.suppress(psutil.TimeoutExpired):
                    process.wait(0.2)
        if process.returncode:
            raise SystemExit(f"{command} failed")
        return time.perf_counter() - began, peak / 1e6


def against_sim(preset: str, *flags: str, seeds: int = SEEDS) -> str:
    ratios, times = [], []
    for _ in range(TURNS):
        (one, _), (nine, _) = (swept(preset, count, "--engine", "sim", *flags) for count in (1, 9))
        times.append(swept(preset, seeds, "--engine", "batch", *flags)[0])
        ratios.append((one + (nine - one) / 8 * (seeds - 1)) / times[-1])
    spread = f"{min(ratios):.0f} to {max(ratios):.0f}"
    return f"{1000 * statistics.median(times) / seeds:.1f} ms a run, {statistics.median(ratios):.0f} times ({spread})"


def speed() -> None:
    for preset in ("paper", "resilient"):
        for loss in (0.3, 0):
            print(
                f"{preset}, loss {loss}:", against_sim(preset, "--no-oracle", f"--set=network.loss={loss}"), flush=True
            )


def oracle() -> None:
    print("paper, with the oracle:", against_sim("paper", seeds=64))


def seeds() -> None:
    for count in (SEEDS, 10 * SEEDS):
        seconds, memory = swept("paper", count, "--no-oracle", "--set=network.loss=0.3")
        print(f"{count:,} seeds: {seconds:.1f} s, {memory:.0f} MB", flush=True)


def rare() -> None:
    """The paper's escape rate at a loss of 0.9, on all cores, and one of its escapes on real processes."""
    with tempfile.TemporaryDirectory() as folder:
        began, lossy = time.perf_counter(), {"network.loss": 0.9}
        sweep = cagenet.sweep(overrides=lossy, seeds=range(10_000, 20_000), oracle=False, report=False, out=folder)
        escaped, [low], [high] = sweep.runs["escaped"], sweep.means["escaped_low"], sweep.means["escaped_high"]
        print(f"{escaped.sum()} escapes in 10,000 ({low:.3%} to {high:.3%}), in {time.perf_counter() - began:.0f} s")
        seed, step, margin = (sweep.runs[name][escaped][0] for name in ("seed", "escape_step", "max_margin"))
        again = cagenet.run(
            "paper", lossy | {"seed": seed}, oracle=False, report=False, out=Path(folder, "zmq")
        ).summary
        print(
            f"seed {seed}: step {step:.0f} and margin {margin}; on zmq {again['escape_step']} and {again['max_margin']}"
        )


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (speed, oracle, seeds, rare)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
