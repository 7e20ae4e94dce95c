"""Many short runs at once on a loaded machine: no hang, no orphan, and no difference from `sim`."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import tomli_w
from support import BARE, OWN, assert_same_bytes, cli, is_gone, random_scenario, summary

ON_THE_SCENARIO = re.compile(
    "can cost a command|would fit|to count its rounds|too late to be heard|cannot act|to which quadrotor was fitted"
)


@pytest.fixture
def load():
    spinners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count())]
    yield
    for spinner in spinners:
        spinner.kill()
        spinner.wait()


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_200_lossy_runs(run, tmp_path, load):
    def on_processes(seed):
        (tmp_path / f"{seed}.toml").write_text(tomli_w.dumps(random_scenario(seed)), encoding="utf-8")
        done = cli("run", f"{seed}.toml", "--out", f"zmq{seed}", "--plugin", *OWN, *BARE)
        assert done.stderr.startswith("Running "), "its first two lines say what is run"
        complaints = [line for line in done.stderr.splitlines()[2:] if not ON_THE_SCENARIO.search(line)]
        assert (done.returncode, complaints) == (0, [])
        defenders = summary(tmp_path / f"zmq{seed}")["process_ids"]
        assert defenders
        assert all(is_gone(process) for process in psutil.process_iter() if process.pid in defenders)

    with ThreadPoolExecutor(3 * os.cpu_count()) as threads:
        list(threads.map(on_processes, range(200)))
    for seed in range(200):
        assert_same_bytes(tmp_path / f"zmq{seed}", run(scenario=random_scenario(seed), plugins=OWN).folder)
