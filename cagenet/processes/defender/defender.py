"""The defender program: a node between two sets of sockets."""

import asyncio
import contextlib
import os
import signal
from collections.abc import Callable, Iterator

import numpy as np
import zmq

from cagenet.engine.nodes.clocks import RealNode, VirtualNode, monotonic
from cagenet.engine.nodes.messages import GREETING, Briefing, Control, Envelope, Offer, RadioGrant, Report
from cagenet.engine.nodes.node import NEVER, Node
from cagenet.errors import CagenetError, as_ours
from cagenet.model.problem.mission import Mission
from cagenet.transport import wire
from cagenet.transport.control import Directory, Dismiss, Down, Failure, Hello, Leaving, Linked, Ping, Pulse, Welcome
from cagenet.transport.neighbour_sockets import NeighbourSockets
from cagenet.transport.sockets import DONTWAIT, Reader, Socket, send

_ANSWER_SECONDS = 2.0
_LINGER_MS = 10
_LINGER_MESSAGES = 512


class DefenderProgram:
    """`control` is a DEALER socket connected to the coordinator."""

    def __init__(
        self, control: Socket, neighbours: NeighbourSockets, say: Callable[[str], None] = lambda _: None
    ) -> None:
        self.welcome: Welcome | None = None
        self.heard = 0
        """How many messages the coordinator has sent. A watchdog can tell from this that it is still there."""
        self._control, self._neighbours, self._say = control, neighbours, say
        control.rcvtimeo = neighbours.inbox.rcvtimeo = _LINGER_MS
        self._both = [(control, int(zmq.POLLIN)), (neighbours.inbox, int(zmq.POLLIN))]
        self._loop = asyncio.get_running_loop()
        self._dismissed: asyncio.Future[None] = self._loop.create_future()
        self._node: Node | None = None
        self._greeted: set[int] = set()
        self._unconfirmed: set[int] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = NEVER
        self._inbox: Reader | None = None
        self._orders = Reader(control, self._guarded(self._read_order), self._carry_on)

    async def run(self, wanted: int | None, address: str) -> None:
        """Join, and serve until dismissed. Neighbours are told to connect to `address`."""
        with _signals_put_off(lambda: self._loop.call_soon_threadsafe(self._leave)):
            self._send(Hello(wire.VERSION, wanted, address, wire.arithmetic(), os.getpid()))
            try:
                await self._dismissed
            finally:
                for reader in (self._orders, self._inbox):
                    if reader is not None:
                        reader.close()
                if self._timer is not None:
                    self._timer.cancel()

    def _leave(self) -> None:
        """A defender that is asked to stop says so first, so that the coordinator can tell a stop from a crash."""
        self._send(Leaving())
        self._loop.call_later(_ANSWER_SECONDS if self.heard else 0, self._dismissed.cancel)

    def _send(self, message: Control) -> None:
        send(self._control, wire.encode(message), DONTWAIT)
        self._orders.look_again()

    def _guarded(self, action: Callable[[], None]) -> Callable[[], None]:
        """An exception, most likely a plug-in's, goes to the coordinator, which ends the run with it."""

        def guarded() -> None:
            try:
                action()
            except Exception as error:
                self._node = None
                self._send(Failure(str(as_ours(error))[-99_000:]))

        return guarded

    def _carry_on(self) -> None:
        if isinstance(self._node, VirtualNode):
            self._guarded(self._linger)()
        else:
            self._set_timer()

    def _linger(self) -> None:
        """Wait briefly for the next message right here, as a trip through the loop costs as much as a round.

        The virtual clock has no timer that this could delay.
        """
        with contextlib.suppress(zmq.Again):
            for _ in range(_LINGER_MESSAGES):
                if self._node is None:
                    break
                if self._node.busy and not self._node.offering:
                    self._read_envelope()
                elif not (ready := zmq.backend.zmq_poll(self._both, _LINGER_MS)):
                    break
                elif ready[0][0] is self._control:
                    self._read_order()
                else:  # a neighbour may take more rounds, and waits for an answer
                    self._read_envelope()
        for reader in (self._orders, self._inbox):
            if reader is not None:
                reader.look_again()

    def _read_order(self) -> None:
        order, node = wire.decode_from_coordinator(self._control.recv()), self._node
        self.heard += 1
        match order:
            case Briefing() if node is not None:
                node.brief(order)
            case RadioGrant() if node is not None:
                node.transmit(order)
            case Ping():
                self._send(self._pulse())
            case Welcome() if self.welcome is None:
                self._join(order)
            case Directory() if self.welcome is not None:
                self._link(order, self.welcome)
            case Down() if node is not None:
                self._neighbours.forget(order.index)
                node.mark_dead(order.index)
            case Dismiss() if not self._dismissed.done():
                self._node = None
                if order.reason is None:
                    self._dismissed.set_result(None)
                else:
                    self._dismissed.set_exception(CagenetError(order.reason))
            case None if node is not None:
                node.refused += 1

    def _join(self, welcome: Welcome) -> None:
        self.welcome = welcome
        dimension = welcome.scenario.dimension
        slots, dictionary = (np.frombuffer(data).reshape(-1, dimension) for data in (welcome.slots, welcome.dictionary))
        mission = Mission(welcome.scenario, slots, dictionary)
        self._neighbours.may_lose = welcome.clock == "real"
        kind = RealNode if welcome.clock == "real" else VirtualNode
        self._node = kind(mission, welcome.index, welcome.run, welcome.trace, self._neighbours.post, self._submit)
        self._inbox = Reader(self._neighbours.inbox, self._guarded(self._read_envelope), self._carry_on)
        self._say(f"joined as defender {welcome.index} of {len(slots)}")

    def _submit(self, _: int, message: Report | Offer) -> None:
        self._send(message)

    def _link(self, directory: Directory, welcome: Welcome) -> None:
        for neighbour, address in directory.addresses:
            self._neighbours.learn(neighbour, address)
        if directory.confirm is not None and self._node is not None:
            self._unconfirmed = set(directory.confirm)
            for neighbour in directory.confirm:
                self._neighbours.post(neighbour, Envelope(welcome.run, welcome.index, GREETING, 0, 0, 0, None))
            self._confirm()

    def _confirm(self) -> None:
        if self._unconfirmed is not None and self._unconfirmed <= self._greeted:
            self._unconfirmed = None
            self._send(Linked())

    def _read_envelope(self) -> None:
        envelope, node = wire.decode_envelope(self._neighbours.inbox.recv()), self._node
        if node is None or self.welcome is None:
            return
        if envelope is None:
            node.refused += 1
        elif envelope.step == GREETING and envelope.run == self.welcome.run:
            self._greeted.add(envelope.sender)
            self._confirm()
        else:
            node.receive(envelope)

    def _pulse(self) -> Pulse:
        if self._node is None:
            return Pulse(GREETING, 0, [], 0)
        if self._unconfirmed is not None:
            return Pulse(GREETING, 0, sorted(self._unconfirmed - self._greeted), self._node.refused)
        return Pulse(self._node.step, *self._node.progress(), self._node.refused)

    def _set_timer(self) -> None:
        if not isinstance(self._node, RealNode) or (due := self._node.wakeup) == self._timer_due:
            return
        if self._timer is not None:
            self._timer.cancel()
        self._timer_due = due
        self._timer = None if due == NEVER else self._loop.call_later((due - monotonic()) / 1e6, self._tick)

    def _tick(self) -> None:
        if self._inbox is not None:
            self._inbox.drain()  # what has arrived is not late, however long this process was kept waiting
        if isinstance(self._node, RealNode):
            self._guarded(self._node.tick)()
        self._timer_due = -1
        self._set_timer()


@contextlib.contextmanager
def _signals_put_off(tell: Callable[[], object]) -> Iterator[None]:
    """Ctrl-C or SIGTERM calls `tell`, and acts only when the block ends. A second one acts at once."""
    caught: list[int] = []

    def catch(number: int, _: object) -> None:
        restore()
        caught.append(number)
        tell()

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    for number in previous:
        signal.signal(number, catch)
    try:
        yield
    finally:
        restore()
        if caught:
            signal.raise_signal(caught[0])
