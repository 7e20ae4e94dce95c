"""How a long job tells of its progress.

A job asks for `current_progress()`. Whoever wants to watch it calls it inside `reporting_to`.
"""

import contextlib
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar


class Progress:
    """This one only logs warnings. The command line has one that draws progress bars."""

    def task(self, label: str, total: int) -> Callable[[int], None]:
        """Begin a part of the job. The function returned takes how much of it is done."""
        return lambda _: None

    def say(self, message: str) -> None:
        pass

    def status(self, text: str) -> None:
        """Tell in a few words how the latest part stands."""

    def announce(self, message: str) -> None:
        """Tell of a turn in the job that its result will tell too."""

    def warn(self, message: str) -> None:
        """Tell of something that its user should know even from a script or a notebook."""
        logging.getLogger("cagenet").warning("warning: %s", message)

    def doubt(self, message: str) -> None:
        """Warn that the input may have been meant otherwise. The result has this among its notes too."""
        self.warn(message)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current_progress() -> Progress:
    return _current.get() or Progress()


@contextlib.contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    """Let the jobs that this thread starts inside the block report to `progress`."""
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)
