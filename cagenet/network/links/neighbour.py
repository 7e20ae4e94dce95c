"""What a defender's process is told about one of its links."""

import msgspec


class Neighbour(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """The controller gets `index` and `weight`. The rest is for the link layer, and hidden from it."""

    index: int
    weight: float
    alive: bool
    profile: int
    """Which faults the link towards it has."""
    blocked: float
    """The share of messages that a cut, partition or jam takes on top of those faults."""
    distance: float
    dropped: tuple[int, ...]
    """The rounds of this step in which the script drops the message."""
