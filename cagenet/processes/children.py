"""Starting cagenet's own child processes. This module loads quickly, so that it can be used before the others."""

import atexit
import os
import subprocess
import sys

from cagenet import limits

Child = subprocess.Popen[bytes]

_DEFENDERS = "cagenet.processes.local"
_standby: list[Child] = []


def start_module(module: str, stdout: int | None = None) -> Child:
    """A process that imports what this one can, and ends when its standard input closes.

    A process group of its own keeps Ctrl-C from it, so that it is dismissed in order.
    """
    environment = os.environ | limits.SINGLE_THREADED | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command, group = [sys.executable, "-P", "-m", module], 0 if os.name == "posix" else None
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, env=environment, process_group=group)


def start_defender() -> Child:
    """It waits for its settings."""
    return _standby.pop() if _standby else start_module(_DEFENDERS)


def put_on_standby() -> None:
    """Let the first defender do its imports while this process does its own."""
    _standby.append(start_module(_DEFENDERS))
    atexit.register(_end_standby)


def _end_standby() -> None:
    while _standby:
        with _standby.pop() as unused:
            unused.kill()
