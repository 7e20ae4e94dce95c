"""The defender processes of a run on one host.

The first defender imports everything and then forks the others, which start at once and share its
memory. Standard input brings a line of settings, and is then a lifeline: when the launcher closes it,
or dies, they all end.
"""

import contextlib
import gc
import json
import os
import shutil
import signal
import sys
import threading
from typing import BinaryIO, NoReturn

import numpy as np
import zmq

from cagenet import plugins
from cagenet.children import take_input
from cagenet.errors import CagenetError
from cagenet.processes.defender.defender import DefenderProgram
from cagenet.transport import descriptors
from cagenet.transport.encryption import secured_context
from cagenet.transport.neighbour_sockets import NeighbourSockets
from cagenet.transport.sockets import connect, open_socket, run_loop


def main(
    launcher: BinaryIO,
    coordinator: str,
    folder: str | None,
    ids: list[int],
    sources: list[str],
    clock: str,
    files: int,
) -> None:
    descriptors.reserve(files)
    for source in sources:
        plugins.load(source)
    np.seterr(all="ignore")
    gc.freeze()  # or the collector would touch, and so copy, every shared page
    gc.set_threshold(20_000)  # a round leaves no cycles, and a collection empties the cache
    index = _fork(ids)
    if clock == "virtual":
        _share_cores(ids.index(index), len(ids))
    lifeline = threading.Thread(target=_end_with_launcher, args=(launcher, folder), daemon=True)
    lifeline.start()
    inbox = "tcp://127.0.0.1:*" if folder is None else f"ipc://{folder}/{index}"
    with contextlib.suppress(CagenetError):  # the coordinator tells the user
        run_loop(_serve(coordinator, inbox, index), precise=True)
    lifeline.join()


def _fork(ids: list[int]) -> int:
    """Become one process for each id, and return this one's. No ZeroMQ context may exist yet."""
    for index in ids[1:]:
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leave no zombies
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return index
    return ids[0]


def _share_cores(place: int, count: int) -> None:
    """With more defenders than cores, neighbours share a core and do not preempt each other.

    That saves context switches but makes each wait longer, so it is not for the real clock.
    """
    if sys.platform != "linux":
        return
    cores = sorted(os.sched_getaffinity(0))
    if count > len(cores):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, {cores[place * len(cores) // count]})
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


async def _serve(coordinator: str, inbox: str, index: int) -> None:
    with secured_context(None) as context:
        control, neighbours = open_socket(context, zmq.DEALER), NeighbourSockets(context, inbox, None)
        connect(control, coordinator)
        await DefenderProgram(control, neighbours).run(index, neighbours.address)


def _end_with_launcher(launcher: BinaryIO, folder: str | None) -> NoReturn:
    os.read(launcher.fileno(), 1)
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()  # a plug-in may have printed
    if folder is not None:
        shutil.rmtree(folder, ignore_errors=True)
    if hasattr(os, "wait"):
        with contextlib.suppress(ChildProcessError):
            os.wait()  # returns only when the forked defenders are all gone
    os._exit(0)


if __name__ == "__main__":
    pipe = take_input()
    if settings := pipe.readline():
        main(pipe, **json.loads(settings))
