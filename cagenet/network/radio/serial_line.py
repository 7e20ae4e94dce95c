"""The serial line between a defender's processor and its radio chip. Each way carries one frame at a time."""

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array
from cagenet.network.radio.frames import Frames


def in_turn(frames: Frames, ready: Array, durations: Array) -> Array:
    """When each frame is through a stage that takes a defender's frames one by one, each once it is `ready`."""
    # Each defender is put so far behind the one before that a single queue serves for all.
    behind = frames.owner * (ready.max(initial=0) + durations.sum())
    total = durations.cumsum()
    through: Array = total + np.maximum.accumulate(ready + behind - (total - durations)) - behind
    return through


def arrivals_by_line(frames: Frames, starts: Array, got: NDArray[np.bool_]) -> Array:
    """When each message's last frame has crossed its receiver's line, in an array of the shape (messages, runs).

    Every frame that a radio has `got` crosses, whoever it was meant for.
    """
    runs = np.arange(starts.shape[1])
    lasts, row_of_message = np.unique(frames.spans[1], return_inverse=True)
    rows = np.full(len(starts), len(lasts))  # the frames that end no message share a spare row
    rows[lasts] = np.arange(len(lasts))
    busy_until = np.zeros((len(runs), len(frames.counts)))
    crossed = np.empty((len(lasts) + 1, *busy_until.shape))
    for frame in starts[:-1].argsort(axis=0):
        end = starts[frame, runs] + frames.airtime[frame]
        through = np.maximum(busy_until, end[:, None]) + frames.crossing[frame, None]
        np.copyto(busy_until, through, where=got[frame, :, runs])
        crossed[rows[frame], runs] = through
    arrivals: Array = crossed[row_of_message, :, frames.receivers]
    return arrivals
