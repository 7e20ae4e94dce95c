"""A delay line, for setpoints and for what is sensed."""

from collections import deque

from cagenet.model.geometry.vectors import Array


class Delay:
    """A signal as it was some `seconds` ago: between two ticks, their weighted mean; before the first, `at_first`."""

    def __init__(self, seconds: float, at_first: Array) -> None:
        self._seconds, self._recent = seconds, deque([at_first])

    def passed(self, value: Array, tick: float) -> Array:
        """Take this tick's value, and return the delayed one."""
        whole, part = divmod(round(self._seconds / tick, 9), 1)
        self._recent.appendleft(value)
        if len(self._recent) > whole + 2:
            self._recent.pop()
        newer, older = (self._recent[min(int(age), len(self._recent) - 1)] for age in (whole, whole + 1))
        return newer + part * (older - newer) if part else newer
