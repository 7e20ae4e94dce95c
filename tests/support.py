"""What many tests need: the command line, running processes, and the tables as text."""

import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
SAMPLES = Path(os.environ.get("CAGENET_SAMPLES", ROOT.parent / "shared" / "samples"))
CAGENET = [sys.executable, "-m", "cagenet"]
LOSSY = {"network.loss": 0.2, "network.latency_ms": 35, "network.jitter_ms": 25}
PROJECTION = {"controller.direction": "projection"}


def cli(*arguments, **options):
    return subprocess.run([*CAGENET, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)


def settings(overrides):
    return [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def assert_same_bytes(first, second, names=("steps.csv", "trajectory.csv")):
    for name in names:
        assert (first / name).read_bytes() == (second / name).read_bytes(), name


def assert_counts_add_up(table):
    assert (table["sent"] == table["delivered"] + table["dropped"] + table["late"]).all()
    assert (table["late"] >= 0).all()


def eventually(condition, seconds=60):
    """Poll for something that another process does. The time limit only turns a hang into a failure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


def steps_done(folder):
    path = folder / "steps.csv"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


def await_steps(folder, count):
    eventually(lambda: steps_done(folder) >= count)


def defender_processes(folder):
    return [psutil.Process(pid) for pid in summary(folder)["process_ids"]]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
