"""Studies on a real Dask cluster, and the pool of this host."""

import os
import subprocess
import sys

import psutil
import pytest
from support import BARE, ROOT, assert_same_bytes, await_line, cli, eventually, is_gone

import cagenet
from cagenet.api.running.progress import Progress, reporting_to
from cagenet.engine.trials import Trial
from cagenet.studies.pool.runner import Runner

SMALL = ["--vary", "network.loss=0,0.4", "--set", "steps=5", "--seeds", 2, "--out", "out", *BARE]
TABLES = ("runs.csv", "means.csv")
SHORT = cagenet.load_scenario("paper", {"steps": 3})

# Whoever loads this dies if it is sent bytecode, as a worker with another version of Python would.
NO_BYTECODE = """
import os, sys
sys.addaudithook(lambda event, what: event == "pickle.find_class" and "cloudpickle" in what[0] and os._exit(139))
"""


@pytest.fixture
def launch(tmp_path):
    """Starts Python where it cannot see the test's folder by a relative path."""
    elsewhere, processes = tmp_path / "elsewhere", []
    elsewhere.mkdir()

    def launch(*arguments):
        environment = os.environ | {"TMPDIR": str(elsewhere)}
        command = [sys.executable, *arguments]
        processes.append(subprocess.Popen(command, cwd=elsewhere, env=environment, stderr=subprocess.PIPE, text=True))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


class Cluster:
    """A scheduler, at first without workers."""

    def __init__(self, launch):
        self._launch = launch
        self.scheduler = self._start("scheduler", "--port", "0")
        self.address = await_line(self.scheduler, r"Scheduler at:\s+(\S+)")[1]

    def add_worker(self, preload=NO_BYTECODE):
        worker = self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--preload", preload)
        await_line(worker, "Registered to")
        return worker

    def _start(self, kind, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return self._launch("-m", "dask", kind, *local, *arguments)


@pytest.fixture
def cluster(launch):
    return Cluster(launch)


@pytest.mark.slow
def test_a_sweep_equals_a_local_one_and_its_plugins_travel_as_text(cluster):
    worker = cluster.add_worker()
    leaky = {"overrides": {"controller.tracker": "leaky", "steps": 5}, "plugins": [ROOT / "nodes" / "leaky_tracker.py"]}
    remote, local = (
        cagenet.sweep(vary={"network.loss": [0, 0.4]}, seeds=2, report=False, cluster=where, **leaky)
        for where in (cluster.address, None)
    )
    assert_same_bytes(remote.folder, local.folder, TABLES)
    assert list(remote.runs["status"]) == ["complete"] * 4
    assert worker.poll() is None


@pytest.mark.slow
def test_results_that_are_lost_with_the_last_worker_are_waited_for_aloud(cluster):
    class Listener(Progress):
        def warn(self, message):
            said.append(message)
            cluster.add_worker()

    def in_memory():
        return len(set().union(*client.has_what().values()))

    from distributed import Client

    worker, said = cluster.add_worker(), []
    groups = [(SHORT, [Trial(seed)]) for seed in range(4)]
    with (
        reporting_to(Listener()),
        Runner([SHORT], cluster=cluster.address) as runner,
        Client(cluster.address, set_as_default=False) as client,
    ):
        stream = runner.stream(groups)
        rows = [next(stream)]
        eventually(lambda: in_memory() >= 3)
        worker.kill()
        eventually(lambda: not client.nthreads())
        rows += stream
        again = runner.run(SHORT, [Trial(seed) for seed in range(4)])

    assert [row for *_, row in sorted(rows)] == again
    assert {row["status"] for row in again} == {"complete"}
    assert said == [f"--cluster {cluster.address}: has no worker; waiting for one to join"]


@pytest.mark.slow
def test_an_adaptive_cluster_is_asked_for_its_first_worker(launch):
    script = """
import signal, sys, distributed
cluster = distributed.LocalCluster(0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None)
cluster.adapt(minimum=0, maximum=1, interval="100ms")
print("at", cluster.scheduler_address, file=sys.stderr, flush=True)
signal.pause()
"""
    done = cli("sweep", *SMALL, "--cluster", await_line(launch("-c", script), r"^at (\S+)")[1])
    assert (done.returncode, "has no worker" in done.stderr) == (0, True)
    assert list(cagenet.load("out").runs["status"]) == ["complete"] * 4


@pytest.mark.slow
def test_a_worker_without_this_cagenet_ends_the_sweep_and_lives_on(cluster):
    unfit = {
        "has cagenet 0.0.1": "import cagenet\ncagenet.__version__ = '0.0.1'",
        "No module named": "import sys\nsys.modules['cagenet'] = None",
    }
    for complaint, preload in unfit.items():
        worker = cluster.add_worker(preload)
        with pytest.raises(cagenet.CagenetError, match=f"every worker needs cagenet .*{complaint}"):
            cagenet.sweep(SHORT, seeds=2, out="out", cluster=cluster.address)
        assert (len(cagenet.load("out").runs["seed"]), worker.poll()) == (0, None)
        worker.kill()
        await_line(cluster.scheduler, "Lost all workers")


@pytest.mark.slow
def test_a_sweep_that_loses_its_scheduler_says_so(cluster, start):
    sweep = start("sweep", *SMALL, "--cluster", cluster.address)
    await_line(sweep, "has no worker")
    cluster.scheduler.kill()
    errors = sweep.communicate()[1]
    assert (sweep.returncode, "lost the scheduler" in errors, "Traceback" in errors) == (1, True, False), errors


def test_a_worker_of_this_host_that_dies_between_tasks_fails_no_run():
    others = set(psutil.Process().children())
    with Runner([SHORT], workers=1) as runner:
        before = runner.run(SHORT, [Trial(1)])
        [worker] = set(psutil.Process().children()) - others
        worker.kill()
        eventually(lambda: is_gone(worker) and worker.num_threads() == 1)
        assert runner.run(SHORT, [Trial(1)]) == before


@pytest.mark.slow
def test_a_search_equals_a_local_one(cluster):
    cluster.add_worker()
    remote, local = (
        cagenet.attack(overrides={"steps": 5}, runs=220, report=False, cluster=where)
        for where in (cluster.address, None)
    )
    assert_same_bytes(remote.folder, local.folder, ("attack.json", "scenario.toml"))
