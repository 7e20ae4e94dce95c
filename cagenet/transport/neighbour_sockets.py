"""A defender's sockets to its neighbours: one inbox, and an outbox for each."""

from collections.abc import Callable

import zmq

from cagenet import limits
from cagenet.engine.nodes.messages import Envelope
from cagenet.transport import wire
from cagenet.transport.encryption import Key
from cagenet.transport.outbox import Outbox
from cagenet.transport.sockets import Socket, bind, open_socket


class NeighbourSockets:
    """`route` turns the address that a neighbour advertises into the one that this host must connect to."""

    def __init__(
        self, context: zmq.Context[Socket], address: str, key: Key | None, route: Callable[[str], str] = str
    ) -> None:
        self._context, self._key, self._route = context, key, route
        self.inbox = open_socket(context, zmq.PULL, limits.MESSAGE_BYTES + 2000)
        if key is not None:
            key.guard(self.inbox)
        self.address = bind(self.inbox, address)
        self.may_lose = False
        """Whether a connection that hangs is replaced, as it is under the real clock."""
        self._addresses: dict[int, str] = {}
        self._outboxes: dict[int, Outbox] = {}

    def learn(self, neighbour: int, address: str) -> None:
        self.forget(neighbour)
        self._addresses[neighbour] = address

    def forget(self, neighbour: int) -> None:
        self._addresses.pop(neighbour, None)
        if neighbour in self._outboxes:
            self._outboxes.pop(neighbour).close()

    def post(self, neighbour: int, envelope: Envelope) -> None:
        outbox = self._outboxes.get(neighbour)
        if outbox is None:
            if neighbour not in self._addresses:
                return  # it died while the message was waiting out its delay
            address = self._route(self._addresses[neighbour])
            outbox = self._outboxes[neighbour] = Outbox(self._context, address, self._key, self.may_lose)
        outbox.send(wire.encode(envelope))
