"""Studies on a real Dask cluster."""

import json
import os
import subprocess
import sys

import pytest
from support import ROOT, assert_same_bytes, await_line, cli, eventually

import cagenet

GRID = ["--vary", "preset=paper,resilient", "--vary", "network.loss=0,0.4", "--set", "steps=40", "--no-report"]
TABLES = ("runs.csv", "means.csv")


def runs_done(folder):
    return (folder / "runs.csv").read_text().count("\n") - 1 if (folder / "runs.csv").exists() else 0


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, which cannot see the test's folder by a relative path."""
    elsewhere, processes = tmp_path / "elsewhere", []
    elsewhere.mkdir()

    def launch(kind, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", kind, *local, *arguments]
        environment = os.environ | {"TMPDIR": str(elsewhere)}
        processes.append(subprocess.Popen(command, cwd=elsewhere, env=environment, stderr=subprocess.PIPE, text=True))
        return processes[-1]

    try:
        address = await_line(launch("scheduler", "--port", "0"), r"Scheduler at:\s+(\S+)")[1]
        workers = [launch("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        for worker in workers:
            await_line(worker, "Registered to")
        yield address, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_sweep_outlives_a_worker_and_equals_a_local_one(cluster, start, tmp_path):
    address, workers = cluster
    sweep = start("sweep", *GRID, "--seeds", 5, "--out", "out", "--cluster", address)
    eventually(lambda: runs_done(tmp_path / "out") >= 3)
    workers[0].kill()
    assert runs_done(tmp_path / "out") < 20
    assert sweep.wait() == 0
    assert cli("sweep", *GRID, "--seeds", 5, "--out", "local").returncode == 0
    assert_same_bytes(tmp_path / "out", tmp_path / "local", TABLES)

    leaky = {"overrides": {"controller.tracker": "leaky", "steps": 5}, "plugins": [ROOT / "nodes" / "leaky_tracker.py"]}
    remote, local = (cagenet.sweep(seeds=2, report=False, cluster=where, **leaky) for where in (address, None))
    assert_same_bytes(remote.folder, local.folder, TABLES)
    assert list(remote.runs["status"]) == ["complete"] * 2
    assert json.loads((remote.folder / "sweep.json").read_text())["status"] == "complete"
