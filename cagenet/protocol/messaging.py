"""How a controller, a tracker or a direction rule talks.

An algorithm is a generator. It yields a `Round` to send a message, and is resumed with what it heard
in that round, so it reads from top to bottom and still never blocks:

    heard = yield Round("track", state)
    state = peers.mix(state, heard)
"""

from collections.abc import Generator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from msgspec import Struct

from cagenet.errors import ContractError
from cagenet.model.geometry.vectors import Array, Scalars

T = TypeVar("T")

Message: TypeAlias = Array | bytes

_as_array = lru_cache(1024)(np.array)  # numpy would convert a plain float anew at every use


class Round(Struct, frozen=True, gc=False):
    """One round of messages with the neighbours. Defenders may take different numbers of rounds."""

    phase: str
    """The name under which the log counts this round."""
    message: Message | Mapping[int, Message | None] | None
    """One message for all neighbours, or a mapping with a message for each of some. With None it only listens."""


class Packed(np.ndarray[Any, Any]):
    """In a batch, numbers that stand for their own bytes. Any other array travels as 64-bit floats."""


class Late(NamedTuple):
    """A message that came after its round was over."""

    sender: int
    step: int
    round: int
    phase: str
    message: Any


class Heard(dict[int, Any]):
    """The messages that arrived in time, by sender, in the order of the senders' numbers."""

    late: Sequence[Late] = ()
    """What has come since the last round but belongs to an earlier one, in the order of arrival."""

    def came(self, neighbour: int) -> Scalars:
        """Whether that neighbour was heard. In a batch, this differs from run to run."""
        return neighbour in self


Talk: TypeAlias = Generator[Round, Heard, T]
"""A computation that takes any number of rounds and then returns a T."""


class Peers(Struct, frozen=True, gc=False):
    """A defender's place in the network during one step."""

    weights: Mapping[int, float]
    """w_ij for each neighbour j."""
    size: float
    """The number of defenders n, which is known or estimated."""
    index: int = 0
    """The defender's own number."""

    def mix(self, own: Array, heard: Mapping[int, Array]) -> Array:
        """One consensus step. The weight of a neighbour that was not heard stays with the receiver."""
        mixed = own
        for neighbour, theirs in heard.items():
            try:
                difference = theirs - own
                if type(theirs) is np.ndarray and difference.size != theirs.size:
                    raise ValueError
            except (TypeError, ValueError):
                raise ContractError(
                    f"`mix` needs messages like its own, {kind_of(own)}, not {kind_of(theirs)}"
                ) from None
            mixed = mixed + _as_array(self.weights[neighbour]) * difference
        return mixed


def kind_of(value: object) -> str:
    """Describe a value for an error message."""
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    return f"{len(value)} bytes" if isinstance(value, bytes) else f"the {type(value).__name__} {value!r:.40}"


def no_rounds(result: T) -> Talk[T]:
    """A talk that sends nothing."""
    yield from ()
    return result
