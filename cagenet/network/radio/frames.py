"""Packs a round's messages into frames."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from cagenet import limits
from cagenet.errors import CagenetError
from cagenet.model.geometry.vectors import Indices
from cagenet.network.radio.kinds import Hardware


class Load(NamedTuple):
    """What one defender hands to its radio in one round."""

    receivers: tuple[int, ...] = ()
    sizes: tuple[int, ...] = ()
    """The size in bytes of the message for each receiver."""
    shared: bool = False
    """Whether those are all one message, which is then sent once."""

    @property
    def size(self) -> int:
        return max(self.sizes, default=0) if self.shared else sum(self.sizes)


Loads: TypeAlias = tuple[Load, ...]
"""A round's loads, one for each defender."""


class Frames:
    """A defender's messages are laid end to end and cut into frames, which are numbered through the whole team.

    One more frame, `none`, stands for the end of every queue, and never fits in a slot.
    """

    def __init__(self, hardware: Hardware, loads: Loads) -> None:
        most = hardware.frame_bytes
        counts = [max(-(-load.size // most), 1) if load.sizes else 0 for load in loads]
        if sum(counts) > limits.RADIO_FRAMES:
            raise CagenetError(f"a round needs {sum(counts):,} frames; the limit is {limits.RADIO_FRAMES:,}")
        self.none = sum(counts)
        self.counts: Indices = np.array(counts)
        """How many frames each defender has. `first` has the number of its first one."""
        heads = np.cumsum(counts) - counts
        self.first: Indices = np.where(counts, heads, self.none)

        # By frame.
        self.owner: Indices = np.repeat(np.arange(len(loads)), counts)
        self.place: Indices = np.arange(self.none) - heads[self.owner]
        sizes = np.array([load.size for load in loads])
        self.payload: Indices = np.minimum(sizes[self.owner] - most * self.place, most)
        self.airtime = np.array([*map(hardware.airtime, self.payload.tolist()), np.inf])
        self.crossing = np.array([*map(hardware.crossing, self.payload.tolist()), 0.0])
        """The time that each takes on a serial line."""
        before = self.crossing.cumsum() - self.crossing
        self.at_chip = np.append(before[1:] - before[heads[self.owner]], 0.0)
        """How long after its defender has handed all over each has reached the radio chip."""
        is_last = self.place == self.counts[self.owner] - 1
        self.following: Indices = np.append(np.where(is_last, self.none, np.arange(self.none) + 1), self.none)

        # By message, in the order of the loads.
        messages = []
        for sender, load in enumerate(loads):
            at = 0
            for receiver, size in zip(load.receivers, load.sizes, strict=True):
                first = min(at // most, counts[sender] - 1)  # an empty message rides in the last frame
                messages.append((sender, receiver, first, max((at + size - 1) // most, first)))
                if not load.shared:
                    at += size
        self.senders, self.receivers, *spans = np.array(messages, np.intp).reshape(-1, 4).T
        self.spans: Indices = heads[self.senders] + spans
        """The first and the last frame that carry each message."""
        self.work = max(len(messages), self.none * len(loads), 1)
        """The most numbers that one run's arrays hold."""


packed = lru_cache(64)(Frames)
