"""The coordinator program: it takes the world through its steps, with the defenders at the end of a socket."""

import asyncio
import contextlib
from collections.abc import Callable

from cagenet.engine.messages import Report
from cagenet.engine.turn import Turn
from cagenet.engine.world import World
from cagenet.errors import CagenetError, DivergenceError
from cagenet.processes import diagnosis
from cagenet.processes.membership import Membership, StoppedError
from cagenet.results.run_writer import RunWriter
from cagenet.transport.coordinator_socket import CoordinatorSocket


class Coordinator:
    def __init__(
        self,
        world: World,
        writer: RunWriter,
        socket: CoordinatorSocket,
        stopped: Callable[[], bool],
        say: Callable[[str], None],
    ) -> None:
        self._world, self._writer, self._say = world, writer, say
        self._members = Membership(
            world, writer.facts, socket, stopped, say, self._take, self._bury, self._check_for_stall
        )
        self._stall = diagnosis.StallWatch(world.scenario.network, world.clock)
        self._loop = asyncio.get_running_loop()
        self._open: dict[int, Turn] = {}
        self._dead: set[int] = set()

    async def run(self, wait: float) -> None:
        """Give the defenders `wait` seconds to join, and then play every step."""
        complaint: str | None = "the run has failed; the coordinator says why"
        try:
            with contextlib.suppress(StoppedError):
                await self._members.convene(wait)
                await self._play()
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

    async def _play(self) -> None:
        world, real = self._world, self._world.clock == "real"
        period_ms = world.scenario.network.period_ms
        self._writer.start_loop()
        began = due = self._loop.time()
        for step in range(world.scenario.steps):
            self._readmit(step)
            turn = self._open[step] = world.open(self._dead, round((self._loop.time() - began) * 1e6) if real else None)
            for node, briefing in turn.briefings.items():
                self._members.seats.send(node, briefing)
            # While the defenders are busy with this step:
            world.physics.scene.rest_points  # noqa: B018 (it is cached for the move)
            if world.rows.due:
                self._writer.record(world.rows.take())
            if real and period_ms is not None:
                # Keep the beat, but after a stall of this process give the defenders half a period at least.
                due = max(due + period_ms / 1000, self._loop.time() + period_ms / 2000)
                await self._members.until(lambda: False, due)
                if world.scenario.network.overrun == "play":  # the commands that leave only now are still played
                    await self._members.until(self._all_reported, due + period_ms / 2000)
                    due = self._loop.time()
            else:
                await self._members.until(self._all_reported)
            world.move(turn)
            self._open = {number: each for number, each in self._open.items() if not each.complete}
        await self._members.until(self._all_reported)

    def _all_reported(self) -> bool:
        return all(turn.complete for turn in self._open.values())

    def _take(self, node: int, report: Report) -> bool:
        turn = self._open.get(report.step)
        if turn is None or node in turn.reports or not diagnosis.is_sound(report, node, turn, self._world.mission):
            return False
        turn.reports[node] = report
        return True

    def _bury(self, node: int) -> None:
        """From here on it counts as crashed. Its neighbours stop waiting, so its part in this step is void."""
        if node in self._dead:
            return
        self._dead.add(node)
        playing = [turn for turn in self._open.values() if node not in turn.reports or not turn.commanded]
        for turn in playing:
            turn.briefings.pop(node, None)
            turn.reports.pop(node, None)
        step = min((turn.step for turn in playing), default=self._world.physics.scene.step)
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
        waiting = next((turn for turn in self._open.values() if not turn.complete), None)
        seats = self._members.seats
        self._stall.check(None if any(seat.left for seat in seats.taken.values()) else waiting, seats)
