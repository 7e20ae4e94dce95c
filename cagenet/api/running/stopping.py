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


class _Requests:
    """The handler of Ctrl-C and SIGTERM."""

    def __init__(self, may_interrupt: Callable[[], bool]) -> None:
        self._may_interrupt = may_interrupt
        self._made = False

    def __call__(self, *_: object) -> None:
        if self._made and self._may_interrupt():
            raise KeyboardInterrupt
        self._made = True

    def made(self) -> bool:
        return self._made


@contextlib.contextmanager
def stop_requests(may_interrupt: Callable[[], bool] = lambda: True) -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C and SIGTERM into a flag, so that a job can stop between two steps.

    A second one interrupts at once if it may, in case a plug-in never returns. Inside another such block, the outer
    one stays in charge.
    """
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    outer = signal.getsignal(signal.SIGINT)
    request = outer if signals and isinstance(outer, _Requests) else _Requests(may_interrupt)
    # A handler that the host program installed from C could not be put back, so it is left in charge.
    previous = {number: signal.signal(number, request) for number in signals if signal.getsignal(number) is not None}
    try:
        yield request.made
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
