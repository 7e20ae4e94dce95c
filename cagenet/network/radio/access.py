"""Access to the channel: when each defender's next frame leaves.

The frames of a run go on the air one by one, in the order of their starts. Each may put off those that wait.
Arrays are (defenders, runs), and a `where` has flat places in them.
"""

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices
from cagenet.model.motion.noise import Words, drawn, uniform
from cagenet.network.radio.frames import Frames
from cagenet.network.radio.kinds import WAITS, Hardware

_UNIT, _ASSESSMENT = 320, 128  # of 802.15.4: a period of back-off, and listening to the channel
_EXPONENTS = np.array([3, 4, 5, 5, 5])
_NOTICE = 4  # of Wi-Fi: from a frame's start until the others find the channel busy


class Aloha:
    """A frame leaves as soon as the radio chip has it. The others build on this."""

    def __init__(self, hardware: Hardware, frames: Frames, handed: Array, ends: Array, keys: Words) -> None:
        """A defender's frames must be over by its entry of `ends`. `keys` has one for each defender and run."""
        self._hardware, self._frames, self._runs = hardware, frames, handed.shape[1]
        self._ends = np.broadcast_to(ends, handed.shape).ravel()
        self._keys, self._handed = keys.ravel(), handed.ravel()
        self.frame: Indices = np.repeat(frames.first, self._runs).reshape(handed.shape)
        self.start: Array = np.empty(handed.shape)
        self.given_up = np.zeros((frames.none + 1, self._runs), bool)
        """Whether each frame was given up in each run, because it never found the channel clear."""
        self._prepare(handed)
        everyone = np.arange(handed.size)
        self._hand_over(everyone, self._once_at_chip(everyone, self._handed))

    @classmethod
    def waits(cls, hardware: Hardware) -> tuple[int, int]:
        """The least and the most time from handing a frame over to its start, on a free channel."""
        return hardware.turnaround, hardware.turnaround

    @classmethod
    def pause(cls, hardware: Hardware) -> int:
        """The time from the end of a frame to handing over the next."""
        return max(hardware.gap - hardware.turnaround, 0)

    def sent(self, where: Indices, end: Array) -> None:
        self.frame.put(where, self._frames.following[self.frame.take(where)])
        self._hand_over(where, self._once_at_chip(where, end + self.pause(self._hardware)))

    def sense(self, start: Array, end: Array, hears: NDArray[np.bool_], busy_until: Array) -> None:
        """Let the waiting defenders react to the frame that has just gone on the air in each run."""

    def _prepare(self, handed: Array) -> None:
        pass

    def _hand_over(self, where: Indices, time: Array) -> None:
        self._plan(where, time + self._hardware.turnaround)

    def _once_at_chip(self, where: Indices, time: Array) -> Array:
        """That time, or a later one if the present frame is then still on the serial line."""
        if not self._hardware.serial_baud:
            return time
        at_chip: Array = self._handed[where] + self._frames.at_chip[self.frame.take(where)]
        return np.maximum(time, at_chip)

    def _plan(self, where: Indices, start: Array) -> None:
        """A frame that could not end in time is cut off, with those behind it."""
        fits = start + self._frames.airtime[self.frame.take(where)] <= self._ends[where]
        self.start.put(where, np.where(fits, start, np.inf))

    def _dice(self, where: Indices) -> Indices:
        """Draw thirty random bits for the present frame of each defender in `where`."""
        place = self.frame.take(where) - self._frames.first[where // self._runs]
        return (uniform(drawn(self._keys[where], place)) * 2**30).astype(np.intp)


class Backoff(Aloha):
    """The unslotted CSMA-CA of 802.15.4: wait at random, listen, and either send or wait longer."""

    @classmethod
    def waits(cls, hardware: Hardware) -> tuple[int, int]:
        least = _ASSESSMENT + hardware.turnaround
        return least, least + _UNIT * (2 ** int(_EXPONENTS[0]) - 1)

    @classmethod
    def pause(cls, hardware: Hardware) -> int:
        return hardware.gap

    def sense(self, start: Array, end: Array, hears: NDArray[np.bool_], busy_until: Array) -> None:
        turnaround = self._hardware.turnaround
        listens = self.start - turnaround  # the last instant of an assessment decides
        where = np.flatnonzero((listens > start) & (listens < busy_until))
        while len(where):
            time, tries = self.start.take(where) - turnaround, self._tries[where] + 1
            self._tries[where] = tries
            spent = where[tries == len(_EXPONENTS)]
            if spent.size:
                self.given_up[self.frame.take(spent), spent % self._runs] = True
                self.frame.put(spent, self._frames.following[self.frame.take(spent)])
                self._begin(spent)
            self._back_off(where, self._once_at_chip(where, time))
            where = where[self.start.take(where) - turnaround < busy_until.take(where)]

    def _prepare(self, handed: Array) -> None:
        self._tries, self._bits = np.zeros((2, handed.size), np.intp)

    def _hand_over(self, where: Indices, time: Array) -> None:
        self._begin(where)
        self._back_off(where, time)

    def _begin(self, where: Indices) -> None:
        self._tries[where], self._bits[where] = 0, self._dice(where)

    def _back_off(self, where: Indices, time: Array) -> None:
        tries = self._tries[where]
        periods = (self._bits[where] >> 5 * tries) & ((1 << _EXPONENTS) - 1)[tries]
        self._plan(where, time + (_UNIT * periods + (_ASSESSMENT + self._hardware.turnaround)))


class Countdown(Aloha):
    """Wi-Fi's CSMA: a frame that finds the channel busy counts down some slots, but only while it is idle."""

    @classmethod
    def waits(cls, hardware: Hardware) -> tuple[int, int]:
        waits = WAITS[hardware.waits]
        return waits.idle, waits.idle + waits.slot * waits.window

    @classmethod
    def pause(cls, hardware: Hardware) -> int:
        return 0

    def sent(self, where: Indices, end: Array) -> None:
        """Move on to the next frame. It counts down, unless the serial line brings it only once the channel is idle."""
        self.frame.put(where, self._frames.following[self.frame.take(where)])
        ready, idle = self._once_at_chip(where, self._handed[where]), np.maximum(end, self._busy_until.take(where))
        self._ready.put(where, ready)
        self._slots[where] = np.where(ready < idle, self._dice(where) & self._waits.window, 0)
        self._count_from(where, np.maximum(ready, idle) + self._waits.idle)

    def sense(self, start: Array, end: Array, hears: NDArray[np.bool_], busy_until: Array) -> None:
        self._busy_until, waits = busy_until, self._waits
        waiting = (self.start >= start + _NOTICE) & (self.start < np.inf) & (self._ready < end)
        where = np.flatnonzero(hears & waiting)
        noticed, slots = start[where % self._runs] + _NOTICE, self._slots[where]
        counted = np.maximum(noticed - 1 - self._resumed[where], 0) // waits.slot
        found_busy = self._ready.take(where) >= noticed
        self._slots[where] = np.where(found_busy, self._dice(where) & waits.window, slots - counted)
        self._count_from(where, np.maximum(self._resumed[where], busy_until.take(where) + waits.idle))

    def _prepare(self, handed: Array) -> None:
        self._waits = WAITS[self._hardware.waits]
        self._ready, self._busy_until = np.zeros((2, *handed.shape))
        self._slots, self._resumed = np.zeros((2, handed.size))

    def _hand_over(self, where: Indices, time: Array) -> None:
        self._ready.put(where, time)
        self._count_from(where, time + self._waits.idle)

    def _count_from(self, where: Indices, time: Array) -> None:
        self._resumed[where] = time
        self._plan(where, time + self._waits.slot * self._slots[where])


def access_of(hardware: Hardware) -> type[Aloha]:
    """Under TDMA too a frame leaves when it is handed over, which is on its defender's turn."""
    if hardware.access != "csma":
        return Aloha
    return Countdown if hardware.freezes else Backoff
