"""Real processes: how they start, die and are stopped."""

import os
import signal

import psutil
import pytest
from support import (
    BARE,
    LOSSY,
    assert_counts_add_up,
    assert_same_bytes,
    await_steps,
    defender_processes,
    eventually,
    is_gone,
    settings,
    steps_done,
    summary,
)

import cagenet

ENDLESS = ["--set", "steps=1000000"]


@pytest.mark.parametrize(
    ("engine", "number"), [("zmq", signal.SIGINT), ("sim", signal.SIGINT), ("zmq", signal.SIGTERM)]
)
def test_ctrl_c_keeps_the_finished_steps_and_leaves_no_process(start, tmp_path, engine, number):
    launcher = start("run", *ENDLESS, "--engine", engine, "--out", tmp_path, start_new_session=True)
    await_steps(tmp_path, 20)
    family = psutil.Process(launcher.pid).children(recursive=True)
    assert len(family) == (5 if engine == "zmq" else 0)

    os.killpg(launcher.pid, number)  # as a terminal does
    output, errors = launcher.communicate(timeout=30)

    assert launcher.returncode == 130
    assert "interrupted" in output
    assert errors.startswith("Running ") and errors.splitlines()[2:] == []
    assert all(map(is_gone, family))
    result = cagenet.load(tmp_path)
    assert result.summary["status"] == "interrupted"
    assert result.summary["steps"] == steps_done(tmp_path) >= 20
    assert result.trajectory["k"][-1] == result.summary["steps"]


def test_when_the_launcher_is_killed_its_nodes_end_and_the_folder_opens(start, tmp_path, tmp_path_factory):
    temporary = tmp_path_factory.mktemp("t")
    launcher = start("run", *ENDLESS, "--out", tmp_path, env=os.environ | {"TMPDIR": str(temporary)})
    await_steps(tmp_path, 20)
    defenders = defender_processes(tmp_path)

    launcher.kill()

    eventually(lambda: all(map(is_gone, defenders)))
    assert list(temporary.iterdir()) == []
    result = cagenet.load(tmp_path)
    assert result.summary["status"] == "interrupted"
    assert result.summary["steps"] == len(result.steps["k"]) >= 20


@pytest.mark.slow
def test_two_runs_at_once_get_their_own_folders_and_the_same_results(start, run, tmp_path):
    lossy = LOSSY | {"steps": 80}
    both = [start("run", *settings(lossy), *BARE) for _ in range(2)]
    assert [launcher.wait() for launcher in both] == [0, 0]
    folders, alone = list((tmp_path / "runs").iterdir()), run(lossy)
    assert len(folders) == 2
    for folder in folders:
        assert_same_bytes(folder, alone.folder)


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["ipc", "tcp"])
def test_local_runs_listen_only_on_ipc_or_loopback(start, tmp_path, transport):
    too_long_for_ipc = tmp_path / ("x" * 110)
    too_long_for_ipc.mkdir()
    environment = os.environ | ({"TMPDIR": str(too_long_for_ipc)} if transport == "tcp" else {})
    launcher = start("run", *ENDLESS, "--out", tmp_path, env=environment)
    await_steps(tmp_path, 5)
    nodes = [psutil.Process(launcher.pid), *defender_processes(tmp_path)]
    sockets = [connection for node in nodes for connection in node.net_connections("inet")]
    listening = [connection.laddr.ip for connection in sockets if connection.status == psutil.CONN_LISTEN]
    assert listening == (["127.0.0.1"] * 6 if transport == "tcp" else [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("clock", "number", "victim"),
    [
        ("virtual", signal.SIGKILL, 0),
        ("real", signal.SIGKILL, 3),
        ("virtual", signal.SIGSTOP, 3),
        ("real", signal.SIGSTOP, 0),
    ],
)
def test_a_run_outlives_a_defender_that_is_killed_or_frozen(start, tmp_path, clock, number, victim):
    scenario = {"steps": 500, "network.round_timeout_ms": 0.3, "network.death_timeout_ms": 2500}
    launcher = start("run", *settings(scenario), "--clock", clock, "--out", tmp_path, *BARE)
    await_steps(tmp_path, 3)
    defenders = defender_processes(tmp_path)

    defenders[victim].send_signal(number)
    output, _ = launcher.communicate()

    assert launcher.returncode == 0
    result = cagenet.load(tmp_path)
    [death] = result.summary["deaths"]
    assert (result.summary["status"], result.summary["steps"], death["node"]) == ("degraded", 500, victim)
    assert f"defender {victim} died in step {death['step']}" in output
    assert list(result.steps["alive"]) == [5] * death["step"] + [4] * (500 - death["step"])
    assert_counts_add_up(result.steps)
    assert all(map(is_gone, defenders))


@pytest.mark.slow
def test_the_world_keeps_its_period_while_a_defender_is_frozen(start, tmp_path):
    scenario = {"steps": 150, "network.period_ms": 30, "network.round_timeout_ms": 2, "network.death_timeout_ms": 60000}
    launcher = start("run", *settings(scenario), "--clock", "real", "--out", tmp_path, *BARE)
    await_steps(tmp_path, 3)
    frozen, neighbour = defender_processes(tmp_path)[1:3]

    frozen.suspend()
    wakeups = neighbour.num_ctx_switches().voluntary
    eventually(lambda: neighbour.num_ctx_switches().voluntary > wakeups + 200)  # the others go on stepping
    frozen.resume()

    assert launcher.wait() == 0
    assert summary(tmp_path)["status"] == "complete"
    assert summary(tmp_path)["missed_commands"] > 0
    assert_counts_add_up(cagenet.load(tmp_path).steps)


@pytest.mark.slow
def test_a_run_fails_when_no_defender_is_left(start, tmp_path):
    launcher = start("run", *ENDLESS, "--out", tmp_path)
    await_steps(tmp_path, 3)
    for defender in reversed(defender_processes(tmp_path)):
        defender.kill()
    assert "every defender has died" in launcher.communicate()[1]
    assert (launcher.returncode, summary(tmp_path)["status"]) == (1, "failed")
