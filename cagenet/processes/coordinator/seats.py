"""Who is in the cage: admitting defenders, and noticing when one has died.

Time is counted in ticks of the coordinator's own timer. If the coordinator itself is suspended, no
ticks pass, and nobody is blamed for the silence.
"""

from collections.abc import Callable
from dataclasses import dataclass

from cagenet.engine.nodes.messages import Control
from cagenet.transport import wire
from cagenet.transport.control import Dismiss, Hello, Ping, Pulse

TICK_SECONDS = 0.25
GRACE_SECONDS = 3.0
"""Signals that stop a whole cage land in any order. So a defender that leaves keeps its seat until none has
left for this long: if the run is stopped by then, it has not died."""


@dataclass
class Seat:
    identity: bytes
    hello: Hello
    heard_at: int
    linked: bool = False
    pulse: Pulse | None = None
    left: bool = False


class Seats:
    """The defenders' ids, and who holds each. `send` returns whether the defender is still connected."""

    def __init__(self, count: int, send: Callable[[bytes, Control], bool]) -> None:
        self.count = count
        self.ticks = 0
        self.taken: dict[int, Seat] = {}
        self._send = send
        self._index_of: dict[bytes, int] = {}
        self._claims: dict[bytes, tuple[Hello, int]] = {}
        self._last_left_at = 0

    @property
    def vacant(self) -> list[int]:
        return [index for index in range(self.count) if index not in self.taken]

    def heard_from(self, identity: bytes) -> int | None:
        """Note that this peer is alive, and return its id if it has a seat."""
        index = self._index_of.get(identity)
        if index is not None:
            self.taken[index].heard_at = self.ticks
        return index

    def claim(self, identity: bytes, hello: Hello) -> None:
        if hello.version != wire.VERSION:
            reason = f"this defender speaks wire version {hello.version} and the coordinator version {wire.VERSION}"
            self._send(identity, Dismiss(f"{reason}; install the same cagenet on both hosts"))
        elif hello.wanted is not None and hello.wanted >= self.count:
            self._send(identity, Dismiss(f"there is no id {hello.wanted}: this cage has ids 0 to {self.count - 1}"))
        else:
            self._claims[identity] = hello, self.ticks

    def let_go(self, identity: bytes) -> None:
        """Answer a defender that was asked to stop."""
        self._send(identity, Dismiss())
        self._claims.pop(identity, None)
        if identity in self._index_of:
            self.taken[self._index_of[identity]].left = True
            self._last_left_at = self.ticks

    def settle_claims(self) -> list[int]:
        """Seat whoever can be seated, and return their ids.

        A claim on a taken seat waits until the holder shows life or is found dead, as a restarted
        defender can be back before its death is noticed.
        """
        seated = []
        for identity, (hello, since) in sorted(self._claims.items(), key=lambda claim: claim[1][0].wanted is None):
            options = range(self.count) if hello.wanted is None else [hello.wanted]
            index = next((option for option in options if option not in self.taken), None)
            if index is not None:
                self.taken[index], self._index_of[identity] = Seat(identity, hello, self.ticks), index
                seated.append(index)
            elif all(self.taken[option].heard_at > since + 1 for option in options):
                taken = f"all {self.count} ids are" if hello.wanted is None else f"id {hello.wanted} is"
                self._send(identity, Dismiss(f"{taken} already taken by a running defender"))
            else:
                continue
            del self._claims[identity]
        return seated

    def tick(self, patience: float) -> list[int]:
        """Ping everyone, and return those who have left, are disconnected or were silent for `patience` seconds."""
        self.ticks += 1
        for identity in [identity for identity in self._claims if not self._send(identity, Ping())]:
            del self._claims[identity]
        return [index for index, seat in self.taken.items() if self._is_gone(seat, patience)]

    def _is_gone(self, seat: Seat, patience: float) -> bool:
        if seat.left:
            return (self.ticks - self._last_left_at) * TICK_SECONDS > GRACE_SECONDS
        return not self._send(seat.identity, Ping()) or (self.ticks - seat.heard_at) * TICK_SECONDS > patience

    def send(self, index: int, message: Control) -> None:
        self._send(self.taken[index].identity, message)

    def broadcast(self, message: Control) -> None:
        for seat in self.taken.values():
            self._send(seat.identity, message)

    def remove(self, index: int, reason: str | None) -> None:
        self.send(index, Dismiss(reason))
        del self._index_of[self.taken.pop(index).identity]

    def dismiss_all(self, reason: str | None) -> None:
        self.broadcast(Dismiss(reason))
        for identity in self._claims:
            self._send(identity, Dismiss(reason or "the run is over"))
