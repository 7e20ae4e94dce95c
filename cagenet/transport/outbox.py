"""The socket to one neighbour."""

import contextlib
import socket
import sys

import zmq
from zmq.utils.monitor import recv_monitor_message

from cagenet.transport.encryption import Key
from cagenet.transport.sockets import DONTWAIT, Socket, connect, open_socket, send

_PATIENCE_MS = 1500
# libzmq's TCP_MAXRT does nothing on macOS, which has TCP_RXT_CONNDROPTIME, in seconds, for the same job.
_OWN_OPTION = (0x80, 2) if sys.platform == "darwin" else None

SOCKETS = 1 if _OWN_OPTION is None else 3
"""The most sockets that an outbox needs, counting both ends of its monitor."""


class Outbox:
    """With `may_lose`, a connection that hangs is replaced, at the cost of what was in it.

    TCP doubles its pause after each failed attempt, and would stay quiet long after a partition.
    """

    def __init__(self, context: zmq.Context[Socket], address: str, key: Key | None, may_lose: bool) -> None:
        self._socket = open_socket(context, zmq.PUSH)
        self._connections: Socket | None = None
        if key is not None:
            key.present(self._socket)
        if may_lose and address.startswith("tcp:"):
            self._socket.tcp_maxrt = self._socket.connect_timeout = _PATIENCE_MS
            if _OWN_OPTION is not None:
                self._connections = self._socket.get_monitor_socket(zmq.EVENT_CONNECTED)
        connect(self._socket, address)

    def send(self, data: bytes) -> None:
        while self._connections is not None and self._connections.poll(0):
            _limit_retries(recv_monitor_message(self._connections)["value"])
        send(self._socket, data, DONTWAIT)

    def close(self) -> None:
        if self._connections is not None:
            self._socket.disable_monitor()
            self._connections.close(0)
        self._socket.close()


def _limit_retries(descriptor: int) -> None:
    assert _OWN_OPTION is not None
    # The connection may have closed since.
    with contextlib.suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, *_OWN_OPTION)
