"""The coordinator's one socket. Defenders' messages to each other never pass through it."""

from collections.abc import Callable

import zmq

from cagenet.engine.nodes.messages import Control
from cagenet.transport import wire
from cagenet.transport.addresses import is_here
from cagenet.transport.control import FromDefender, Hello
from cagenet.transport.encryption import Key
from cagenet.transport.sockets import DONTWAIT, SNDMORE, Reader, Socket, bind, open_socket, send

HERE = "the coordinator's host"


class CoordinatorSocket:
    def __init__(self, context: zmq.Context[Socket], address: str, key: Key | None) -> None:
        self._socket = open_socket(context, zmq.ROUTER)
        self._socket.router_mandatory = True  # or it would drop messages to a dead peer in silence
        self._socket.linger = 1000  # for the dismissals
        self._socket.backlog = 1024
        self.secured = key is not None
        self.origins: dict[bytes, str] = {}
        """The host from which each separately started defender has greeted."""
        self._monitor = None
        if key is not None:
            key.guard(self._socket)
            failures = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
            self._monitor = self._socket.get_monitor_socket(failures)
        self.address = bind(self._socket, address)
        self._readers: list[Reader] = []

    def listen(
        self,
        handle: Callable[[bytes, FromDefender | None], None],
        then: Callable[[], None],
        turned_away: Callable[[], None],
    ) -> None:
        """`handle` gets each message, None if it is malformed, and `then` is called after each batch."""
        socket, monitor = self._socket, self._monitor

        def read() -> None:
            identity, frame = socket.recv(DONTWAIT), socket.recv(DONTWAIT, copy=False)
            if frame.more:  # no defender sends more than one frame, so the rest is thrown away
                socket.recv_multipart(DONTWAIT)
                message = None
            else:
                message = wire.decode_from_defender(frame.bytes)
            if self.secured and isinstance(message, Hello):
                peer = str(frame.get("Peer-Address"))
                self.origins[identity] = HERE if is_here(peer) else peer
            handle(identity, message)

        self._readers.append(Reader(socket, read, then))
        if monitor is not None:

            def read_failure() -> None:
                monitor.recv_multipart(DONTWAIT)
                turned_away()

            self._readers.append(Reader(monitor, read_failure))

    def send(self, identity: bytes, message: Control) -> bool:
        """Send a message, and return whether that peer is still connected."""
        data = wire.encode(message)
        self._readers[0].look_again()
        try:
            send(self._socket, identity, SNDMORE | DONTWAIT)
        except zmq.ZMQError:
            return False
        send(self._socket, data, DONTWAIT)
        return True

    def close(self) -> None:
        for reader in self._readers:
            reader.close()
        if self._monitor is not None:
            self._socket.disable_monitor()
