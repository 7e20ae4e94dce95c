"""The coordinator's dealings with defender processes: joining, linking up, heartbeats and leaving."""

import asyncio
import contextlib
import dataclasses
import math
import secrets
from collections.abc import Callable

from cagenet.engine.nodes.messages import Offer, Report
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.errors import CagenetError
from cagenet.phrases import some
from cagenet.processes.coordinator import diagnosis, reachability
from cagenet.processes.coordinator.dispatcher import Dispatcher
from cagenet.processes.coordinator.seats import TICK_SECONDS, Seats
from cagenet.scenario.schema import Network, Row, Scenario
from cagenet.transport import wire
from cagenet.transport.control import Directory, Down, Failure, FromDefender, Hello, Leaving, Linked, Pulse, Welcome
from cagenet.transport.coordinator_socket import CoordinatorSocket

_REMIND_SECONDS = 5.0
_LINK_SECONDS = 20.0


class StoppedError(Exception):
    """The user has asked the run to stop."""


class Membership:
    """Keeps track of the defender processes. `on_report` returns whether a report was sound and expected."""

    def __init__(
        self,
        world: NodeWorld,
        facts: Row,
        socket: CoordinatorSocket,
        stopped: Callable[[], bool],
        say: Callable[[str], None],
        on_report: Callable[[int, Report], bool],
        on_death: Callable[[int], None],
        on_tick: Callable[[], None],
    ) -> None:
        self.seats = Seats(world.scenario.defenders.count, socket.send)
        self._dispatcher = Dispatcher(world, self.seats)
        self._world, self._socket, self._say = world, socket, say
        self._stopped: Callable[[], bool] = lambda: self._deserted or stopped()
        self._on_report, self._on_death, self._on_tick = on_report, on_death, on_tick
        self._facts = facts
        self._run = secrets.randbits(48)
        self._arithmetic = wire.arithmetic()
        self._loop = asyncio.get_running_loop()
        self._linking = self._playing = self._deserted = False
        self._refused: dict[bytes, int] = {}
        self._awaited: Callable[[], bool] = lambda: False
        self._woken = asyncio.Event()
        self._timer = self._loop.call_later(TICK_SECONDS, self._tick)
        socket.listen(self._handle, self._wake, self._turned_away)

    async def convene(self, wait: float) -> None:
        """Return when every defender has joined and every link is confirmed."""
        seats, deadline = self.seats, self._loop.time() + wait
        while not await self.until(lambda: not seats.vacant, min(deadline, self._loop.time() + _REMIND_SECONDS)):
            missing = f"{len(seats.vacant)} of {seats.count} defenders (ids {some(seats.vacant)})"
            if self._loop.time() >= deadline:
                raise CagenetError(f"gave up after {wait:g} s: {missing} are missing at {self._socket.address}")
            self._say(f"still missing {missing}; giving up in {deadline - self._loop.time():.0f} s")
        self._linking = True
        graphs = [mixing.graph for mixing in self._world.plan.mixings]
        graphs = graphs or [self._world.plan.mixing(0, self._world.physics.scene.positions).graph]
        for node in seats.taken:
            neighbours = sorted({neighbour for graph in graphs for neighbour in graph.neighbours[node]})
            seats.send(node, Directory(self._addresses(), neighbours))
        patience = min(wait, _LINK_SECONDS + seats.count)
        if not await self.until(self._all_linked, self._loop.time() + patience):
            raise CagenetError(diagnosis.unlinked(seats, patience))
        for seat in seats.taken.values():
            seat.heard_at = seats.ticks
        self._playing = True
        self._facts["process_ids"] = [seats.taken[node].hello.process for node in range(seats.count)]

    async def until(self, condition: Callable[[], bool], deadline: float | None = None) -> bool:
        """Handle messages until the condition holds or the loop's time reaches the deadline."""
        if not condition():
            self._awaited = condition
            self._woken.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._woken.wait()
        if self._stopped():
            raise StoppedError
        return condition()

    def reintroduce(self, node: int) -> bool:
        """If a new process is ready to take a dead defender's place, tell the others where it is."""
        seat = self.seats.taken.get(node)
        if seat is None or not seat.linked:
            return False
        self.seats.broadcast(Directory([(node, seat.hello.address)]))
        self._facts["process_ids"][node] = seat.hello.process
        return True

    def dismiss(self, complaint: str | None) -> None:
        self._timer.cancel()
        self._dispatcher.close()
        self.seats.dismiss_all(complaint)
        self._socket.close()

    def _all_linked(self) -> bool:
        return all(seat.linked for seat in self.seats.taken.values())

    def _addresses(self) -> list[tuple[int, str]]:
        return [(node, seat.hello.address) for node, seat in self.seats.taken.items()]

    def _wake(self) -> None:
        if self._awaited() or self._stopped():
            self._woken.set()

    def _handle(self, identity: bytes, message: FromDefender | None) -> None:
        node = self.seats.heard_from(identity)
        match message:
            case Report() if node is not None and self._on_report(node, message):
                self._count_refused(identity, message.refused)
                self._dispatcher.answer()
            case Offer() if node is not None and self._dispatcher.take(node, message):
                pass
            case Pulse() if node is not None:
                self.seats.taken[node].pulse = message
                self._count_refused(identity, message.refused)
            case Linked() if node is not None:
                self.seats.taken[node].linked = True
            case Failure() if node is not None:
                raise CagenetError(f"defender {node} failed:\n{message.text.rstrip()}")
            case Leaving():
                self.seats.let_go(identity)
                if node is not None and not self._linking:
                    self.seats.remove(node, None)
            case Hello() if node is None:
                self.seats.claim(identity, message)
                self._seat_claimants()
            case _:
                self._facts["refused_messages"] += 1

    def _count_refused(self, identity: bytes, so_far: int) -> None:
        if so_far > self._refused.get(identity, 0):
            self._facts["refused_messages"] += so_far - self._refused.get(identity, 0)
            self._refused[identity] = so_far

    def _turned_away(self) -> None:
        facts = self._facts
        facts["refused_connections"] += 1
        if facts["refused_connections"] == 1:
            self._say("turned away a client with a wrong key, or none")

    def _seat_claimants(self) -> None:
        world, mission = self._world, self._world.mission
        for node in self.seats.settle_claims():
            self._refuse_the_unreachable(node)
            if node not in self.seats.taken:
                continue
            hello = self.seats.taken[node].hello
            if hello.arithmetic != self._arithmetic:
                self._facts["notes"].append(
                    f"defender {node} computes differently ({hello.arithmetic}) from the coordinator "
                    f"({self._arithmetic}), so the last digits may differ from a run on one host"
                )
            tables = mission.team.slot.tobytes(), mission.dictionary.tobytes()
            part = _defenders_part(world.scenario)
            self.seats.send(node, Welcome(self._run, node, part, *tables, world.clock, world.trace))
            if self._playing:
                self.seats.send(node, Directory(self._addresses(), []))
            if self._socket.secured:  # a local run has nothing to tell here
                self._say(f"defender {node} joined from {hello.address}")

    def _refuse_the_unreachable(self, newcomer: int) -> None:
        """Turn away a defender that its neighbours cannot reach. Once the run is under way, the newcomer has to go."""
        for hidden, reason in reachability.unreachable(
            newcomer, self.seats.taken, self._socket.origins, self._world.plan
        ):
            refused = newcomer if self._playing else hidden
            if refused in self.seats.taken:
                self.seats.remove(refused, reason)
                self._say(f"refused defender {refused}: {reason}")

    def _tick(self) -> None:
        self._timer = self._loop.call_later(TICK_SECONDS, self._tick)
        # Starting up on a busy host can take any time, so until step 0 only a closed connection is a death.
        patience = self._world.scenario.network.death_timeout_ms / 1000 if self._playing else math.inf
        gone = self.seats.tick(patience)
        if gone and all(self.seats.taken[node].left for node in gone) and len(gone) == len(self.seats.taken):
            self._deserted = True  # to stop every defender is to stop the run
        if self._stopped():  # those who were stopped with it have not died
            self._wake()
            return
        for node in gone:
            self.seats.remove(node, "the coordinator took this defender for dead; start it again to rejoin")
            if self._playing:
                self.seats.broadcast(Down(node))
                self._on_death(node)
                self._dispatcher.answer()
            elif self._linking:
                raise CagenetError(f"defender {node} left before the first step")
        self._seat_claimants()
        self._on_tick()
        self._wake()


def _defenders_part(scenario: Scenario) -> Scenario:
    """Return the scenario without what a defender must not know: the graph, the faults and the adversary's plan."""
    network = scenario.network
    return dataclasses.replace(
        scenario,
        target=dataclasses.replace(scenario.target, start=None),
        adversary=dataclasses.replace(
            scenario.adversary, policy="", goal=None, waypoints=None, commands=None, options={}, options_for={}
        ),
        defenders=dataclasses.replace(scenario.defenders, start=None, names=None),
        network=Network(
            round_timeout_ms=network.round_timeout_ms,
            period_ms=network.period_ms,
            overrun=network.overrun,
            death_timeout_ms=network.death_timeout_ms,
        ),
    )
