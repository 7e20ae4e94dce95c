"""ZeroMQ sockets on an asyncio loop.

`zmq.asyncio` costs three times as much per message as a plain socket, and cancelling its `recv` can
lose one. So sockets stay plain, and the loop watches their file descriptors.
"""

import asyncio
import errno
import selectors
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeAlias

import zmq

from cagenet import limits
from cagenet.errors import CagenetError

Socket: TypeAlias = zmq.Socket[bytes]

_BATCH = 256
# Plain ints: pyzmq's enums are slow to combine.
DONTWAIT, SNDMORE = int(zmq.DONTWAIT), int(zmq.SNDMORE)
# The compiled method, without the wrapper that pyzmq puts around it for features that are not used here.
send: Callable[[Socket, bytes, int], object] = zmq.backend.Socket.send


class Reader:
    """Calls `read` while the socket has a message, and `then` after each batch.

    The descriptor is edge-triggered, and a send can swallow the edge. So the reader drains the
    socket, and whoever sends on it calls `look_again`.
    """

    def __init__(self, socket: Socket, read: Callable[[], None], then: Callable[[], None] | None = None) -> None:
        self._socket, self._read, self._then = socket, read, then
        self._loop = asyncio.get_running_loop()
        self._readable = [(socket, int(zmq.POLLIN))]  # polling this is quicker than asking the socket for its EVENTS
        self._descriptor = socket.FD
        self._due = False
        self._loop.add_reader(self._descriptor, self.drain)
        self.look_again()

    def drain(self) -> None:
        if self._socket.closed:
            return
        self._due = True
        count = 0
        while count < _BATCH and zmq.backend.zmq_poll(self._readable, 0):
            self._read()
            count += 1
        self._due = False
        if count == _BATCH:
            self.look_again()  # a flood must not starve the timers
        if count and self._then is not None:
            self._then()

    def look_again(self) -> None:
        if not self._due:
            self._due = True
            self._loop.call_soon(self.drain)

    def close(self) -> None:
        self._loop.remove_reader(self._descriptor)


def open_socket(context: zmq.Context[Socket], kind: int, largest: int = limits.CONTROL_BYTES) -> Socket:
    try:
        socket = context.socket(kind)
    except zmq.ZMQError as error:
        raise CagenetError(f"cannot open a socket: {error}; raise the limit on open files (ulimit -n)") from None
    socket.linger = 0
    socket.maxmsgsize = largest
    socket.sndhwm = 0  # a send never blocks and never vanishes
    socket.reconnect_ivl = 20
    socket.reconnect_ivl_max = 500
    return socket


def bind(socket: Socket, address: str) -> str:
    """Listen at `address`, and say where that turned out to be."""
    socket.ipv6 = "[" in address
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        causes = {
            errno.EADDRINUSE: "the port is in use; stop what holds it, or choose another",
            errno.EADDRNOTAVAIL: "this host has no such address",
            errno.ENODEV: "this host has no such address",
        }
        cause = causes.get(error.errno or 0, zmq.strerror(error.errno or 0))
        raise CagenetError(f"cannot listen at {address}: {cause}") from None
    return socket.get_string(zmq.LAST_ENDPOINT)


def connect(socket: Socket, address: str) -> None:
    socket.ipv6 = "[" in address
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        raise CagenetError(f"cannot connect to {address}: {zmq.strerror(error.errno or 0)}") from None


class _Loop(asyncio.SelectorEventLoop):
    """A loop that keeps the real clock's time.

    asyncio's own clock ticks every 15.6 ms on Windows before Python 3.13.
    """

    def __init__(self, precise: bool) -> None:
        super().__init__(selectors.SelectSelector() if precise else None)
        self._clock_resolution = time.get_clock_info("perf_counter").resolution  # how early a timer may fire

    def time(self) -> float:
        return time.perf_counter()


def run_loop(main: Coroutine[Any, Any, None], precise: bool = False) -> None:
    """Run `main` on a selector loop, and end it with any exception that a callback raises.

    epoll rounds timeouts up to whole milliseconds. `precise` takes select(), which does not, but which
    only handles descriptors below 1024.
    """

    async def guarded() -> None:
        task = asyncio.ensure_future(main)

        def fail(_: object, context: dict[str, Any]) -> None:
            failures.append(context.get("exception") or RuntimeError(context["message"]))
            task.cancel()

        asyncio.get_running_loop().set_exception_handler(fail)
        await task

    failures: list[BaseException] = []
    try:
        with asyncio.Runner(loop_factory=lambda: _Loop(precise)) as runner:
            runner.run(guarded())
    except asyncio.CancelledError:
        if not failures:
            raise
    if failures:
        raise failures[0]
