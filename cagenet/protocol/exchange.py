"""How a tracker or a direction rule talks.

An algorithm is a generator. It yields a `Round` to send a message, and is resumed with what it heard
in that round, so it reads from top to bottom and still never blocks:

    heard = yield Round("track", state)
    state = peers.mix(state, heard)
"""

from collections.abc import Generator, Mapping
from functools import lru_cache
from typing import TypeAlias, TypeVar

import numpy as np
from msgspec import Struct

from cagenet.model.vectors import Array

T = TypeVar("T")

_as_array = lru_cache(1024)(np.array)  # numpy would convert a plain float anew at every use


class Round(Struct, frozen=True, gc=False):
    """One exchange with every neighbour. All defenders must go through the same rounds in a step."""

    phase: str
    """A name under which the log counts it."""
    message: Array | Mapping[int, Array]
    """One array for all neighbours, or one of the same shape for each. What comes back has that shape."""


Heard: TypeAlias = dict[int, Array]
"""The messages that arrived in time, by sender, in the order of the senders' numbers."""

Talk: TypeAlias = Generator[Round, Heard, T]
"""A computation that takes any number of rounds and then returns a T."""


class Peers(Struct, frozen=True, gc=False):
    """A defender's place in the network during one step."""

    weights: Mapping[int, float]
    """w_ij for each neighbour j."""
    size: float
    """n, known or estimated."""

    def mix(self, own: Array, heard: Heard) -> Array:
        """One consensus step. The weight of a neighbour that was not heard stays with the receiver."""
        mixed = own
        for neighbour, theirs in heard.items():
            mixed = mixed + _as_array(self.weights[neighbour]) * (theirs - own)
        return mixed


def no_rounds(result: T) -> Talk[T]:
    """A talk that sends nothing."""
    yield from ()
    return result
