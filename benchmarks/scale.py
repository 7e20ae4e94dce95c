"""Start-up, the oracle, memory, size and the real clock. `python benchmarks/scale.py [NAME ...]`

Memory is the proportional set size, which only Linux reports.
"""

import contextlib
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from harness import finished, started

import cagenet
from cagenet.results.run.regret import add_regret

TURNS = 5


def watch_memory(process: subprocess.Popen[bytes], folder: Path, steps: int) -> list[float]:
    """The most MB that the coordinator, and then each defender, held while steps were being played."""
    launcher, peaks = psutil.Process(process.pid), {}
    while process.poll() is None:
        time.sleep(0.2)
        with contextlib.suppress(psutil.Error, OSError):
            sizes = {each.pid: each.memory_full_info().pss / 1e6 for each in (launcher, *launcher.children(True))}
            if 1 < (folder / "steps.csv").read_bytes().count(b"\n") <= steps:
                peaks = {pid: max(size, peaks.get(pid, 0)) for pid, size in sizes.items()}
    return list(peaks.values())


def startup() -> str:
    imports, firsts = [], []
    for _ in range(TURNS):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import numpy, zmq"], check=True)
        imports.append(time.perf_counter() - began)
        began = time.perf_counter()
        with started(steps=1) as (_, folder):
            while not (folder / "steps.csv").exists() or (folder / "steps.csv").read_bytes().count(b"\n") < 2:
                time.sleep(0.002)
            firsts.append(time.perf_counter() - began)
    bare, first = statistics.median(imports), statistics.median(firsts)
    return f"first step after {first:.2f} s; importing numpy and zmq takes {bare:.2f} s"


def oracle() -> str:
    shares: dict[str, list[float]] = {"zmq": [], "sim": []}
    for _ in range(TURNS):
        for engine, found in shares.items():
            with tempfile.TemporaryDirectory() as folder:
                result = cagenet.run(engine=engine, out=folder, oracle=False, report=False)
                began = time.perf_counter()
                add_regret(result.folder, result.scenario, lambda _: None)
                found.append((time.perf_counter() - began) / result.summary["loop_seconds"])
    return " and ".join(
        f"{statistics.median(found):.2f} of the {engine} run's time" for engine, found in shares.items()
    )


def processes() -> str:
    with started("swarm") as run:
        coordinator, *defenders = watch_memory(*run, steps=300)
        summary = finished(*run)
    return (
        f"{len(defenders)} defenders did {summary['steps']} steps in {summary['loop_seconds']:.0f} s, with at most "
        f"{max(defenders):.1f} MB each and {coordinator:.0f} MB for the coordinator"
    )


def swarm() -> str:
    """The ring grows with the swarm, so that each defender has as many in sight."""
    lines = []
    for count in (250, 1000, 4000):
        sizes = {
            "defenders__count": count,
            "defenders__ring_radius": 0.056 * count,
            "region__radius": 0.056 * count - 0.6,
        }
        with started("swarm", "--engine", "sim", steps=40, **sizes) as run:
            [memory] = watch_memory(*run, steps=40)
            summary = finished(*run)
        step, links = summary["loop_seconds"] / 40, summary["messages_per_step"]
        lines.append(
            f"{count} defenders: {1e3 * step:.0f} ms a step, {1e6 * step / links:.0f} µs a link, {memory:.0f} MB"
        )
    return "; ".join(lines)


def length() -> str:
    lines = []
    for steps in (1500, 15_000):
        with started(steps=steps, network__loss=0.1, network__jitter_ms=5) as run:
            coordinator, *defenders = watch_memory(*run, steps=steps)
            seconds = finished(*run)["loop_seconds"]
        lines.append(
            f"{steps} steps: {seconds:.1f} s, coordinator {coordinator:.1f} MB, defenders up to {max(defenders):.1f} MB"
        )
    return "; ".join(lines)


def delay() -> str:
    with started("--clock", "real", steps=150, network__latency_ms=10) as run:
        finished(*run)
        links = cagenet.load(run[1]).links
    median, tail = np.median(links["delay_p50_ms"]), links["delay_p99_ms"].max()
    return f"10 ms set: median {median:.1f} ms, 99th percentile {tail:.1f} ms on the worst link"


def page() -> str:
    with started("swarm", "--engine", "sim", steps=10_000, network__loss=0.1, region__speed=0.0006) as run:
        finished(*run)
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "cagenet", "report", run[1]], check=True, capture_output=True)
        seconds, report = time.perf_counter() - began, run[1] / "report.html"
        size, redraw = report.stat().st_size / 1e6, redraw_ms(report)
    return f"100 defenders, 10,000 lossy steps: {size:.1f} MB, written in {seconds:.0f} s, {redraw:.0f} ms a frame"


def redraw_ms(report: Path) -> float:
    from playwright.sync_api import sync_playwright

    scrub = """async () => {
        const began = performance.now();
        for (let frame = 0; frame < 200; frame++) {
            cursor.move(frame * 50);
            await new Promise(requestAnimationFrame);
        }
        return (performance.now() - began) / 200;
    }"""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        view = browser.new_page()
        view.goto(report.as_uri())
        view.wait_for_selector("body[data-drawn]")
        return view.evaluate(scrub)


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (startup, oracle, processes, swarm, length, delay, page)}
    for name in sys.argv[1:] or benchmarks:
        print(f"{name}: {benchmarks[name]()}", flush=True)
