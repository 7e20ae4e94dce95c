"""How a long job tells of its progress."""

from collections.abc import Callable


class Watcher:
    """This one ignores everything. The command line's draws progress bars."""

    def task(self, label: str, total: int) -> Callable[[int], None]:
        """Begin a part of the job. The function returned takes how much of it is done."""
        return lambda _: None

    def say(self, message: str) -> None:
        pass
