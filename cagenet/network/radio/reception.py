"""Who gets each frame, when all arrive at the same power.

A receiver keeps to the first frame that starts while it is listening. One other frame may spoil the bits that it
overlaps, and two others at once spoil the frame. Arrays are (defenders, runs).
"""

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices
from cagenet.model.motion.noise import Words, drawn, uniform
from cagenet.network.radio.frames import Frames
from cagenet.network.radio.kinds import Hardware


class Reception:
    def __init__(self, hardware: Hardware, frames: Frames, keys: Words) -> None:
        """`keys` has a key for the random draws of each defender in each run."""
        self._hardware, self._keys, self._runs = hardware, keys.ravel(), keys.shape[1]
        self._survival = (1 - hardware.bit_loss) ** (hardware.rate_kbit / 1000) if hardware.capture else 0.0
        """The chance that a frame survives one microsecond of overlap with another."""
        self.got = np.zeros((frames.none + 1, *keys.shape), bool)
        """Whether a frame was received, in an array of the shape (frames, receivers, runs)."""
        self.busy_until: Array = np.zeros(keys.shape)
        self._crowded_until: Array = np.zeros(keys.shape)  # two or more frames are on the air
        self._deaf_until: Array = np.zeros(keys.shape)
        # The frame that it keeps to.
        self._frame: Indices = np.full(keys.shape, frames.none)
        self._from: Array = np.zeros(keys.shape)
        self._until: Array = np.zeros(keys.shape)

    def send(self, where: Indices, start: Array, end: Array) -> None:
        """Make the defenders at the flat places `where` deaf while they send, and while they switch over."""
        turnaround = self._hardware.turnaround
        self._spoil(where[self._until.take(where) > start - turnaround])
        self._until.put(where, 0)
        self._deaf_until.put(where, end + turnaround)

    def hear(self, frame: Indices, start: Array, end: Array, hears: NDArray[np.bool_], own: Array) -> None:
        """In each run, that frame reaches the defenders in `hears`. Their `own` next frames start no earlier."""
        locks = hears & (np.maximum(self._until, self._deaf_until) <= start) & (own > start + self._hardware.turnaround)
        self.got[frame, :, np.arange(self._runs)] = locks.T
        for kept, new in ((self._frame, frame), (self._from, start), (self._until, end)):
            np.copyto(kept, new, where=locks)
        where = np.flatnonzero(hears & (self.busy_until > start) & (self._until > start))
        if len(where):
            runs = where % self._runs
            self._overlap(where, frame[runs], start[runs], end[runs])
        ends = np.where(hears, end, 0)
        self._crowded_until = np.maximum(self._crowded_until, np.minimum(self.busy_until, ends))
        self.busy_until = np.maximum(self.busy_until, ends)

    def _overlap(self, where: Indices, frame: Indices, start: Array, end: Array) -> None:
        """The new frame meets one or more that are on the air. Their receiver keeps to one of all these."""
        shared = np.minimum(end, self.busy_until.take(where)) - start
        together = (self._frame.take(where) != frame) & (start - self._from.take(where) < self._hardware.locking)
        unlucky = uniform(drawn(self._keys[where], frame)) >= self._survival**shared
        self._spoil(where[(self._crowded_until.take(where) > start) | together | unlucky])

    def _spoil(self, where: Indices) -> None:
        self.got.reshape(len(self.got), -1)[self._frame.take(where), where] = False
