"""The `zmq` engine on one host: start the defenders, coordinate them, and leave nothing behind."""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from contextvars import copy_context

import zmq

from cagenet import plugins
from cagenet.children import Child, start_defender
from cagenet.engine.named_plugins import defenders_classes
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.errors import CagenetError
from cagenet.network.links.faults import LinkModel
from cagenet.processes.coordinator.coordinator import Coordinator
from cagenet.processes.coordinator.seats import TICK_SECONDS
from cagenet.results.run.run_writer import RunWriter
from cagenet.transport import descriptors
from cagenet.transport.coordinator_socket import CoordinatorSocket
from cagenet.transport.encryption import Key, secured_context
from cagenet.transport.sockets import run_loop

_IPC_PATH_LIMIT = 100
_START_SECONDS = 60.0


def run_locally(world: NodeWorld, writer: RunWriter, stopped: Callable[[], bool], say: Callable[[str], None]) -> None:
    count = world.scenario.defenders.count
    degree = max((len(near) for mixing in world.plan.mixings for near in mixing.graph.neighbours), default=count)
    # Only Linux can safely fork a process that has loaded the system's libraries.
    families = [list(range(count))] if sys.platform == "linux" else [[index] for index in range(count)]
    files = max(count + len(families), descriptors.for_neighbours(count if world.plan.varies else degree))
    descriptors.reserve(files)
    settings = {"sources": _plugin_sources(world), "clock": world.clock, "files": files}
    processes: list[Child] = []

    def start(address: str) -> None:
        for ids in families:
            process = start_defender()
            processes.append(process)
            _tell(process, settings | {"coordinator": address, "folder": folder, "ids": ids})

    def stopped_or_failed() -> bool:
        if not stopped() and not writer.looping and any(process.poll() for process in processes):
            raise CagenetError("the defender processes ended before the first step")
        return stopped()

    with _socket_folder() as folder:
        address = "tcp://127.0.0.1:*" if folder is None else f"ipc://{folder}/coordinator"
        try:
            coordinate(world, writer, address, None, _START_SECONDS + count, stopped_or_failed, say, start)
        finally:
            _end(processes)


def coordinate(
    world: NodeWorld,
    writer: RunWriter,
    address: str,
    key: Key | None,
    wait: float,
    stopped: Callable[[], bool],
    say: Callable[[str], None],
    listening: Callable[[str], None],
) -> None:
    """Run the coordinator at `address`. `listening` is told where defenders can find it."""

    async def serve() -> None:
        with secured_context(key) as context:
            socket = CoordinatorSocket(context, address, key)
            listening(socket.address)
            await Coordinator(world, writer, socket, stopped, say).run(wait)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # a notebook's loop is running in this thread
        with futures.ThreadPoolExecutor(1) as thread:
            serving = thread.submit(copy_context().run, run_loop, serve())
            while not serving.done():  # on Windows, a signal is not handled during a wait
                futures.wait([serving], TICK_SECONDS)
            return serving.result()
    return run_loop(serve())


def _plugin_sources(world: NodeWorld) -> list[str]:
    """What a defender process must load to have the plug-ins that this run uses."""
    models = (plugins.find(LinkModel, faults.model, "network.model") for faults in world.plan.profiles)
    return plugins.sources_of({*defenders_classes(world.scenario), type(world.mission.law), *models})


@contextlib.contextmanager
def _socket_folder() -> Iterator[str | None]:
    """A private folder for ipc sockets, or None where loopback TCP has to do."""
    with tempfile.TemporaryDirectory(prefix="cagenet-", ignore_cleanup_errors=True) as folder:
        usable = os.name == "posix" and zmq.has("ipc") and len(os.fsencode(f"{folder}/coordinator")) <= _IPC_PATH_LIMIT
        yield folder if usable else None


def _tell(process: Child, settings: Mapping[str, object]) -> None:
    assert process.stdin
    with contextlib.suppress(BrokenPipeError):  # its end is noticed while waiting for it to join
        os.write(process.stdin.fileno(), json.dumps(settings).encode() + b"\n")


def _end(processes: list[Child]) -> None:
    for process in processes:
        if process.stdin is not None:
            process.stdin.close()
        _signal_family(process, "SIGCONT")  # a frozen defender cannot see its lifeline close
    for process in processes:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(2)
        _signal_family(process, "SIGKILL")
        process.kill()
        process.wait()


def _signal_family(process: Child, name: str) -> None:
    if os.name == "posix":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.Signals[name])
