"""How a user stops a long job."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

_GRACE_SECONDS = 7  # Docker kills after 10


class RunInterrupted(KeyboardInterrupt):
    """A job was stopped, and what it had finished is in `folder`."""

    def __init__(self, folder: Path, advice: str = "") -> None:
        super().__init__(f"the finished steps are in {folder}{advice}")
        self.folder = folder


@contextlib.contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C and SIGTERM into a flag, so that a job can stop between two steps.

    A second one interrupts at once, in case a plug-in never returns.
    """
    requested = threading.Event()

    def request(*_: object) -> None:
        if requested.is_set():
            raise KeyboardInterrupt
        requested.set()

    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    # A handler that the host program installed from C could not be put back, so it is left in charge.
    previous = {number: signal.signal(number, request) for number in signals if signal.getsignal(number) is not None}
    try:
        yield requested.is_set
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def finish_despite_sigterm() -> None:
    """Compose may stop every container once the defenders have left, with regret and report still to write."""
    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.signal(signal.SIGTERM, lambda *_: signal.alarm(_GRACE_SECONDS))


def ignore_stop_requests() -> None:
    """This is for a process that ends by other means. One that is already exiting would die of the signal instead."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
