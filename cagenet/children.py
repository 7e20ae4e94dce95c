"""Starting cagenet's own child processes. This module loads quickly, so that it can be used before the others."""

import atexit
import os
import subprocess
import sys
from typing import BinaryIO

from cagenet import limits

Child = subprocess.Popen[bytes]

_DEFENDERS = "cagenet.processes.defender.local"
_CREATE_NEW_PROCESS_GROUP = 0x200  # `subprocess` has it only on Windows
_standby: list[Child] = []


def start_module(module: str, stdout: int | None = None) -> Child:
    """Start a process that can import what this one can, and that ends when its standard input closes.

    A process group of its own keeps Ctrl-C from it, so that it is dismissed in order.
    """
    environment = os.environ | limits.SINGLE_THREADED | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", module]
    group, flags = (None, _CREATE_NEW_PROCESS_GROUP) if sys.platform == "win32" else (0, 0)
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=stdout, env=environment, process_group=group, creationflags=flags
    )


def take_input() -> BinaryIO:
    """In a child process, take the pipe from its parent away from standard input, and return it.

    On Windows, loading scipy inspects standard input, and waits for any thread that is reading it
    (numpy issue 24290). Nor can a plug-in now read what is meant for its process.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def start_defender() -> Child:
    """Return a defender process that waits for its settings. One that is on standby is used first."""
    return _standby.pop() if _standby else start_module(_DEFENDERS)


def put_on_standby() -> None:
    """Let the first defender do its imports while this process does its own."""
    _standby.append(start_module(_DEFENDERS))
    atexit.register(_end_standby)


def _end_standby() -> None:
    while _standby:
        with _standby.pop() as unused:
            unused.kill()
