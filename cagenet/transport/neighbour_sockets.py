"""A defender's sockets to its neighbours: one inbox, and an outbox for each."""

import zmq

from cagenet import limits
from cagenet.engine.messages import Envelope
from cagenet.transport import wire
from cagenet.transport.keys import Key
from cagenet.transport.sockets import DONTWAIT, Socket, bind, connect, open_socket, send


class NeighbourSockets:
    def __init__(self, context: zmq.Context[Socket], address: str, key: Key | None) -> None:
        self._context, self._key = context, key
        self.inbox = open_socket(context, zmq.PULL, limits.MESSAGE_BYTES + 100)
        if key is not None:
            key.guard(self.inbox)
        self.address = bind(self.inbox, address)
        self.may_lose = False
        """Under the real clock, a connection that hangs is replaced, at the cost of what was in it."""
        self._addresses: dict[int, str] = {}
        self._outboxes: dict[int, Socket] = {}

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
            outbox = self._outboxes[neighbour] = self._open(self._addresses[neighbour])
        send(outbox, wire.encode(envelope), DONTWAIT)

    def _open(self, address: str) -> Socket:
        outbox = open_socket(self._context, zmq.PUSH)
        if self._key is not None:
            self._key.present(outbox)
        if self.may_lose:
            # TCP doubles its pause after each failed attempt, and would stay quiet long after a partition.
            outbox.tcp_maxrt = outbox.connect_timeout = 1500
        connect(outbox, address)
        return outbox
