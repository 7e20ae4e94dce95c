"""The coordinator program: it takes the world through its steps, with the defenders at the end of a socket."""

import asyncio
import contextlib
from collections.abc import Callable

from cagenet.drones.hardware import RealFlight
from cagenet.drones.pilot import DangerError, Pilot
from cagenet.engine.nodes.messages import Report
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.errors import CagenetError, DivergenceError
from cagenet.processes.coordinator import diagnosis
from cagenet.processes.coordinator.membership import Membership, StoppedError
from cagenet.results.run.run_writer import RunWriter
from cagenet.transport.coordinator_socket import CoordinatorSocket

_POLL_SECONDS = 0.02


class Coordinator:
    def __init__(
        self,
        world: NodeWorld,
        writer: RunWriter,
        socket: CoordinatorSocket,
        stopped: Callable[[], bool],
        say: Callable[[str], None],
    ) -> None:
        self._world, self._writer, self._say = world, writer, say
        self._members = Membership(
            world, writer.facts, socket, stopped, say, self._take, self._mark_dead, self._check_for_stall
        )
        self._stall = diagnosis.StallWatch(world.scenario.network, world.clock)
        self._loop = asyncio.get_running_loop()
        self._open: dict[int, PendingStep] = {}
        self._dead: set[int] = set()
        self._pilot: Pilot | None = None

    async def run(self, wait: float) -> None:
        """Give the defenders `wait` seconds to join, and then play every step."""
        complaint: str | None = "the run has failed; the coordinator says why"
        try:
            with contextlib.suppress(StoppedError):
                await self._members.convene(wait)
                try:
                    await self._take_over()
                    await self._play()
                finally:
                    if self._pilot:
                        self._pilot.fleet.halt()
                await self._members.until(self._all_reported)
            complaint = None
        except DivergenceError:
            complaint = None
            raise
        except CagenetError as error:
            complaint = f"the run has failed: {error}"
            raise
        finally:
            self._members.dismiss(complaint)
            self._writer.record(self._world.rows.take())

    async def _take_over(self) -> None:
        """Real drones are looked for last, so that the run and its folder start where they then are."""
        if isinstance(flight := self._world.physics.flight, RealFlight):
            self._say("looking for the drones")
            self._pilot = Pilot(self._world, flight)
            flight.fleet.search()
            while not flight.fleet.answered:
                await self._members.until(lambda: False, self._loop.time() + _POLL_SECONDS)
            self._pilot.take_over()
            self._writer.facts["broken_at_start"] = self._world.physics.monitor.broken_at_start()
            self._writer.open()
            self._say("flying; Ctrl-C ends the flight, and sends zero setpoints")

    async def _play(self) -> None:
        world, real = self._world, self._world.clock == "real"
        period_ms = world.scenario.network.period_ms
        self._writer.start_loop()
        began = due = self._loop.time()
        for step in range(world.scenario.steps):
            self._readmit(step)
            pending = self._open[step] = world.open(
                self._dead, round((self._loop.time() - began) * 1e6) if real else None
            )
            if self._pilot:
                self._pilot.open(pending)
            for node, briefing in pending.briefings.items():
                self._members.seats.send(node, briefing)
            # While the defenders are busy with this step:
            world.physics.scene.rest_points  # noqa: B018 (it is cached for the move)
            if world.rows.due:
                self._writer.record(world.rows.take())
            if real and period_ms is not None:
                # Keep the beat, but after a stall of this process give the defenders half a period at least.
                due = max(due + period_ms / 1000, self._loop.time() + period_ms / 2000)
                # Under "play", the commands that leave only at the period's end still count.
                grace = period_ms / 2000 if world.scenario.network.overrun == "play" else 0.0
                await (self._fly(self._pilot, pending, due, grace) if self._pilot else self._wait(due, grace))
                due = self._loop.time() if grace and not self._pilot else due
            else:
                await self._members.until(self._all_reported)
            world.close(pending)
            if self._pilot:
                self._pilot.close(pending)
            self._open = {number: each for number, each in self._open.items() if not each.complete}

    async def _wait(self, due: float, grace: float) -> None:
        await self._members.until(lambda: False, due)
        if grace:
            await self._members.until(self._all_reported, due + grace)

    async def _fly(self, pilot: Pilot, pending: PendingStep, due: float, grace: float) -> None:
        """Real drones fly a step during its period, and not at its end."""
        until, tick = self._members.until, pilot.flight.tick
        ends = [due - left * tick for left in reversed(range(pilot.flight.ticks))]
        overtime = [due + (more + 1) * tick for more in range(round(grace / tick))]
        try:
            for end in ends + overtime:
                if end > due and pending.complete:
                    break
                pilot.steer(pending)
                if not pending.complete and await until(lambda: pending.complete, end):
                    pilot.steer(pending)
                if any(report.diverged for report in pending.reports.values()):
                    break
                await until(lambda: False, end)
                pilot.look()
        except DangerError:
            pilot.fleet.halt()
            self._world.close(pending)  # so that the folder has the step that broke it
            with contextlib.suppress(StoppedError):  # whoever sees the danger presses Ctrl-C, and must learn its cause
                await until(self._all_reported, self._loop.time() + self._world.mission.seconds)
            raise

    def _all_reported(self) -> bool:
        return all(pending.complete for pending in self._open.values())

    def _take(self, node: int, report: Report) -> bool:
        pending = self._open.get(report.step)
        if (
            pending is None
            or node in pending.reports
            or not diagnosis.is_sound(report, node, pending, self._world.mission)
        ):
            return False
        pending.reports[node] = report
        return True

    def _mark_dead(self, node: int) -> None:
        """From here on it counts as crashed. Its neighbours stop waiting, so its part in this step is void."""
        if node in self._dead:
            return
        self._dead.add(node)
        playing = [
            pending for pending in self._open.values() if node not in pending.reports or pending.commands is None
        ]
        for pending in playing:
            pending.briefings.pop(node, None)
            pending.reports.pop(node, None)
        step = min((pending.step for pending in playing), default=self._world.step)
        self._writer.record_death(node, step)
        self._say(f"defender {node} died in step {step}; the run goes on without it")
        if len(self._dead) == self._world.scenario.defenders.count:
            raise CagenetError(f"every defender has died, the last in step {step}")

    def _readmit(self, step: int) -> None:
        for node in sorted(self._dead):
            if self._members.reintroduce(node):
                self._dead.remove(node)
                self._world.forget(node)
                self._writer.record_return(node, step)
                self._say(f"defender {node} rejoined in step {step}")

    def _check_for_stall(self) -> None:
        self._writer.record(self._world.rows.take())
        waiting = next((pending for pending in self._open.values() if not pending.complete), None)
        seats = self._members.seats
        self._stall.check(None if any(seat.left for seat in seats.taken.values()) else waiting, seats)
