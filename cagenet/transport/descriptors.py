"""How many open files a node needs. libzmq hangs or aborts when it runs out of them."""

import sys

from cagenet.errors import CagenetError
from cagenet.transport import outbox

_OTHER_FILES = 30
_OTHER_SOCKETS = 10


def for_neighbours(count: int) -> int:
    """Count the open files for so many neighbours. Each needs an outbox, and a connection each way."""
    return count * (outbox.SOCKETS * _per_socket() + 2)


def reserve(for_peers: int, wanted: int = 0) -> None:
    """Raise the limit if need be, and by `wanted` more if that is allowed."""
    if sys.platform == "win32":
        return
    import resource

    needed = for_peers + _OTHER_FILES + _OTHER_SOCKETS * _per_socket()
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise CagenetError(
            f"too few file descriptors: this run needs {needed} open files and the limit is {hard}; "
            "raise it with ulimit -n, or use --engine sim"
        )
    ample = needed + wanted if hard == resource.RLIM_INFINITY else min(needed + wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < ample:
        resource.setrlimit(resource.RLIMIT_NOFILE, (ample, hard))


def _per_socket() -> int:
    """A socket's mailbox is an eventfd on Linux, and a pair of sockets elsewhere."""
    return 1 if sys.platform == "linux" else 2
