"""How a long job tells of its progress."""

import logging
from collections.abc import Callable


class Progress:
    """This one only logs warnings. The command line's draws progress bars."""

    def task(self, label: str, total: int) -> Callable[[int], None]:
        """Begin a part of the job. The function returned takes how much of it is done."""
        return lambda _: None

    def say(self, message: str) -> None:
        pass

    def status(self, text: str) -> None:
        """How the latest part stands, in a few words."""

    def announce(self, message: str) -> None:
        """Of a turn in the job that its result will tell too."""

    def warn(self, message: str) -> None:
        """Of something that its user should know even from a script or a notebook."""
        logging.getLogger("cagenet").warning("warning: %s", message)
