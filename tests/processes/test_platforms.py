"""What Windows and macOS do differently, forced here. None of it has been run on them."""

import asyncio
import resource
import socket
import subprocess
import sys
import time
import types

import psutil
import pytest
import zmq
from support import BARE, LOSSY, assert_same_bytes, cli, eventually, settings

from cagenet import children
from cagenet.engine.nodes.clocks import monotonic
from cagenet.transport import outbox
from cagenet.transport.sockets import run_loop

LIKE_MACOS = """
import sys, types
from cagenet.processes import launcher
from cagenet.transport import descriptors
launcher.sys = descriptors.sys = types.SimpleNamespace(platform="darwin")
"""


def test_defenders_are_admitted_where_the_default_loop_cannot_watch_a_socket(force, coordinator, start):
    force("""
import asyncio
class Proactor(asyncio.SelectorEventLoop):
    def add_reader(self, *_):
        raise NotImplementedError
asyncio.new_event_loop = asyncio.events.new_event_loop = Proactor
""")
    process, address = coordinator({"defenders.count": 2, "steps": 3})
    defenders = [start("defender", "--coordinator", address) for _ in range(2)]
    assert [node.wait(60) for node in (process, *defenders)] == [0, 0, 0]


def test_an_authenticator_that_fails_ends_the_run(coordinator, start, tmp_path):
    (tmp_path / "broken.py").write_text("from cagenet.transport.encryption import Key\nKey.admits = lambda *_: 1 / 0\n")
    process, address = coordinator({"defenders.count": 1}, "--plugin", "broken.py", "--wait", 1000)
    start("defender", "--coordinator", address)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "ZeroDivisionError" in errors, "joined" in errors) == (1, True, False)


@pytest.mark.slow
def test_no_child_has_its_pipe_as_standard_input(tmp_path):
    (tmp_path / "curious.py").write_text("""
import cagenet, os, sys
if sys.argv[0].endswith(("local.py", "worker.py")):
    print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), file=open(f"{os.path.basename(sys.argv[0])}.txt", "w"))

@cagenet.register("curious")
class Curious(cagenet.Tracker):
    def track(self, own, *_):
        yield from ()
        return own
""")
    arguments = ["--plugin", "curious.py", "--set", "controller.tracker=curious", "--set", "steps=1", *BARE]
    cli("run", *arguments)
    cli("sweep", *arguments, "--seeds", 1)
    assert [(tmp_path / f"{child}.py.txt").read_text() for child in ("local", "worker")] == ["True\n"] * 2


def test_on_windows_a_child_is_kept_from_the_consoles_ctrl_c(monkeypatch):
    monkeypatch.setattr(children, "sys", types.SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: options)  # Linux refuses the flag
    options = children.start_module("cagenet.studies.pool.worker")
    assert (options["creationflags"], options["process_group"]) == (0x200, None)


def test_the_real_clock_and_its_timers_do_without_a_coarse_monotonic_clock(monkeypatch):
    fine, info, tick = time.monotonic_ns, time.get_clock_info, 15_625_000
    coarse = types.SimpleNamespace(resolution=tick / 1e9)
    monkeypatch.setattr(time, "monotonic_ns", lambda: fine() // tick * tick)
    monkeypatch.setattr(time, "monotonic", lambda: time.monotonic_ns() / 1e9)
    monkeypatch.setattr(time, "get_clock_info", lambda name: coarse if name == "monotonic" else info(name))
    waits = []

    async def wait():
        for _ in range(10):
            began = monotonic()
            asyncio.get_running_loop().call_later(0.001, int)  # as a message would wake the loop
            await asyncio.sleep(0.01)
            waits.append(monotonic() - began)

    run_loop(wait(), precise=True)
    assert min(waits) >= 9_999
    assert any(wait % 15_625 for wait in waits)


@pytest.mark.slow
def test_without_fork_the_bytes_are_those_of_sim(force, run, tmp_path):
    force(LIKE_MACOS)
    scenario = LOSSY | {"steps": 10, "defenders.count": 3}
    assert cli("run", *settings(scenario), "--out", "out", *BARE).returncode == 0
    assert_same_bytes(tmp_path / "out", run(scenario).folder)


@pytest.mark.slow
def test_on_macos_a_socket_is_reckoned_at_two_descriptors(force):
    def run_with_70_files():
        complete = {"steps": 1, "defenders.count": 10, "network.topology": "complete"}
        return cli(
            "run", *settings(complete), *BARE, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (70, 70))
        )

    assert run_with_70_files().returncode == 0
    force(LIKE_MACOS)
    assert "needs 86 open files and the limit is 70" in run_with_70_files().stderr


@pytest.mark.skipif(sys.platform != "linux", reason="Linux's option stands in for that of macOS")
def test_where_tcp_maxrt_does_nothing_each_connection_gets_the_systems_own_limit(monkeypatch):
    monkeypatch.setattr(outbox, "_OWN_OPTION", (socket.TCP_USER_TIMEOUT, 4321))
    with socket.create_server(("127.0.0.1", 0)) as neighbour, zmq.Context() as context:
        address = neighbour.getsockname()
        box = outbox.Outbox(context, f"tcp://127.0.0.1:{address[1]}", None, may_lose=True)

        def limits():
            box.send(b"")
            for found in psutil.Process().net_connections():
                if found.raddr == address and found.status == psutil.CONN_ESTABLISHED:
                    with socket.fromfd(found.fd, found.family, found.type) as connection:
                        yield connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT)

        try:
            for _ in range(2):  # the second has replaced the first
                with neighbour.accept()[0]:
                    eventually(lambda: list(limits()) == [4321], 10)
        finally:
            box.close()
