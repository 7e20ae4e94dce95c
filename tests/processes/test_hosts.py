"""Nodes that are started separately, here on loopback: joining, rejoining, keys and strangers."""

import contextlib
import socket
import stat
import subprocess
import sys

import msgpack
import numpy as np
import psutil
import pytest
import zmq
from support import (
    BARE,
    LOSSY,
    assert_same_bytes,
    await_line,
    await_steps,
    cli,
    eventually,
    free_port,
    settings,
    steps_done,
    summary,
)

import cagenet
from cagenet.engine.nodes.messages import Envelope
from cagenet.transport import wire
from cagenet.transport.control import Hello
from cagenet.transport.encryption import read_key

PAIR = {"defenders.count": 2, "steps": 1_000_000}


@contextlib.contextmanager
def client(kind, address, configure=lambda _: None):
    with zmq.Context() as context, context.socket(kind) as stranger:
        stranger.linger = 0
        configure(stranger)
        with stranger.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hung_up:
            stranger.connect(address)
            yield stranger, hung_up
            stranger.disable_monitor()


def test_nodes_start_in_any_order_and_give_the_bytes_of_sim(start, run, tmp_path):
    scenario, port, fixed = LOSSY | {"steps": 40, "defenders.count": 3}, free_port(), free_port()
    wishes = [["--id", "2"], ["--bind", f"127.0.0.1:{fixed}", "--advertise", "localhost"]]
    defenders = [start("defender", "--coordinator", f"localhost:{port}", *wish) for wish in wishes]
    await_line(defenders[0], "there is no key")
    coordinator = start("coordinator", "--bind", f"127.0.0.1:{port}", "--out", "out", *settings(scenario), *BARE)
    await_line(defenders[0], "joined as defender 2")
    defenders.append(start("defender", "--coordinator", f"localhost:{port}"))

    assert [node.wait() for node in (coordinator, *defenders)] == [0] * 4
    assert f"joined from tcp://localhost:{fixed}" in coordinator.stderr.read()
    assert_same_bytes(tmp_path / "out", run(scenario).folder)
    key = tmp_path / "keys" / "cagenet.key"
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    assert not any(key.read_bytes().split()[-1] in file.read_bytes() for file in (tmp_path / "out").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["virtual", "real"])
def test_a_restarted_defender_rejoins(coordinator, start, tmp_path, clock):
    scenario = PAIR | {"defenders.count": 3, "network.round_timeout_ms": 5, "network.latency_ms": 0.5}
    process, address = coordinator(scenario, "--clock", clock)
    defenders = [start("defender", "--coordinator", address, "--id", index) for index in range(3)]
    await_steps(tmp_path / "out", 5)
    defenders[1].kill()
    await_line(process, "defender 1 died")
    defenders[1] = start("defender", "--coordinator", address)
    back = int(await_line(process, r"defender 1 rejoined in step (\d+)")[1])
    await_steps(tmp_path / "out", back + 30)
    process.terminate()

    assert [node.wait() for node in (process, *defenders)] == [130, 0, 0, 0]
    result = cagenet.load("out")
    [death] = result.summary["deaths"]
    assert set(result.steps["alive"][death["step"] : back]) == {2}
    assert set(result.steps["alive"][back:]) == {3}
    assert result.steps["delivered"][back:].max() == 6 * 8


@pytest.mark.slow
def test_each_mistake_gets_its_own_message(coordinator, start, tmp_path):
    process, address = coordinator(PAIR)
    await_line(start("defender", "--coordinator", address, "--id", 0), "joined")
    assert cli("keys", "other").returncode == 0
    mistakes = {
        "id 0 is already taken": ["--coordinator", address, "--id", 0],
        "there is no id 7": ["--coordinator", address, "--id", 7],
        "wrong key": ["--coordinator", address, "--keys", "other"],
        "there is no key at": ["--coordinator", address, "--keys", "none", "--wait", 0.1],
        "no coordinator answered": ["--coordinator", f"127.0.0.1:{free_port()}", "--wait", 0.1],
        "the host name 'no..name' is unknown": ["--coordinator", "no..name", "--wait", 0.1],
        "the port is in use": ["--coordinator", address, "--bind", address],
    }
    started = {complaint: start("defender", *arguments) for complaint, arguments in mistakes.items()}
    for complaint, defender in started.items():
        assert complaint in defender.communicate()[1].splitlines()[-1]
        assert defender.returncode == 1
    with client(zmq.DEALER, address, read_key(tmp_path / "keys").present) as (newer, _):
        newer.send(msgpack.packb(["Hello", 99, {"any": "layout"}]))
        assert "wire version 99" in wire.decode_from_coordinator(newer.recv()).reason
    await_line(process, r"still missing 1 of 2 defenders \(ids 1\)")


@pytest.mark.slow
def test_the_coordinator_gives_up_and_leaves_its_folder_free(coordinator, tmp_path):
    process, _ = coordinator(PAIR, "--wait", 0.2)
    assert "gave up after 0.2 s: 2 of 2 defenders (ids 0, 1) are missing" in process.communicate()[1]
    assert (process.returncode, list((tmp_path / "out").iterdir())) == (1, [])


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        done = cli("coordinator", "--bind", f"127.0.0.1:{holder.getsockname()[1]}")
    assert done.returncode == 1
    assert "the port is in use" in done.stderr


@pytest.mark.slow
def test_a_defender_that_cannot_be_reached_is_named(coordinator, start):
    port, wrong = free_port(), f"127.0.0.1:{free_port()}"
    assert cli("keys").returncode == 0
    for arguments in (["--id", 0], ["--id", 1, "--bind", f"127.0.0.1:{free_port()}", "--advertise", wrong]):
        await_line(start("defender", "--coordinator", port, *arguments), "looking for")
    process, _ = coordinator(PAIR, "--wait", 5, "--bind", f"127.0.0.1:{port}")
    assert f"defender 1 cannot be reached at tcp://{wrong} by defenders 0" in process.communicate()[1]


@pytest.mark.slow
@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_a_defender_that_loses_its_coordinator_exits(coordinator, start, tmp_path, fate):
    process, address = coordinator({"defenders.count": 1, "steps": 1_000_000, "network.death_timeout_ms": 1000})
    defender = start("defender", "--coordinator", address)
    await_steps(tmp_path / "out", 3)
    getattr(psutil.Process(process.pid), fate)()
    assert "lost the coordinator" in defender.communicate()[1]
    assert defender.returncode == 1


@pytest.mark.slow
def test_without_the_key_nobody_can_join_read_or_inject(coordinator, start, run, tmp_path):
    scenario = LOSSY | PAIR
    process, address = coordinator(scenario)
    inbox = await_line(start("defender", "--coordinator", address), r"listening at (\S+);")[1]
    key = read_key(tmp_path / "keys")

    def knows_the_public_half(stranger):
        stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
        stranger.curve_serverkey = key.public

    def intrude():
        for configure in (lambda _: None, knows_the_public_half):
            for kind, target in ((zmq.DEALER, address), (zmq.PUSH, inbox)):
                with client(kind, target, configure) as (stranger, hung_up):
                    with contextlib.suppress(zmq.Again):
                        stranger.send(wire.encode(Hello(wire.VERSION)), zmq.DONTWAIT)
                    hung_up.recv_multipart()
                    assert not stranger.poll(0)

    intrude()  # while a seat is free
    start("defender", "--coordinator", address)
    await_steps(tmp_path / "out", 5)
    intrude()
    await_steps(tmp_path / "out", steps_done(tmp_path / "out") + 5)
    process.terminate()
    process.wait()
    found = summary(tmp_path / "out")
    assert (found["refused_messages"], found["deaths"]) == (0, [])
    assert found["refused_connections"] >= 2
    assert_same_bytes(tmp_path / "out", run(scenario | {"steps": found["steps"]}).folder)


@pytest.mark.slow
def test_bad_messages_from_a_key_holder_are_counted_and_dropped(coordinator, start, run, tmp_path):
    process, address = coordinator(PAIR)
    defenders = [start("defender", "--coordinator", address) for _ in range(2)]
    inbox = await_line(defenders[0], r"listening at (\S+);")[1]
    await_steps(tmp_path / "out", 3)
    another_run = wire.encode(Envelope(1, 1, 3, 0, 0, 0, np.zeros(2).tobytes()))
    rubbish = [b"", b"\xc1", b"\x91" * 5000, msgpack.packb(["Report", -1]), another_run]
    key = read_key(tmp_path / "keys")
    with client(zmq.PUSH, inbox, key.present) as (first, _), client(zmq.DEALER, address, key.present) as (second, _):
        for message in rubbish:
            first.send(message)
            second.send(message)
        eventually(lambda: summary(tmp_path / "out")["refused_messages"] == 2 * len(rubbish))
    process.terminate()
    process.wait()
    assert_same_bytes(tmp_path / "out", run(PAIR | {"steps": summary(tmp_path / "out")["steps"]}).folder)


@pytest.mark.slow
def test_a_defender_loads_no_plotting_graph_or_cli_library(coordinator):
    _, address = coordinator({"defenders.count": 1, "steps": 2})
    command = [sys.executable, "-X", "importtime", "-m", "cagenet", "defender", "--coordinator", address]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "zmq" in loaded
    assert not loaded & {"typer", "click", "rich", "networkx", "matplotlib", "scipy"}
