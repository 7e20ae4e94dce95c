"""Steers real drones while the defenders think: each command counts from its arrival, and avoidance in every tick."""

import time

import numpy as np

from cagenet.drones.hardware import RealFlight
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.engine.step.commands import Commands, mask_of
from cagenet.errors import CagenetError
from cagenet.model.geometry.pairs import closest_pair, least_separation
from cagenet.model.geometry.vectors import Array
from cagenet.phrases import listed
from cagenet.scenario.command_timing import period
from cagenet.scenario.plugin_options import readings_of

_HEIGHT_CHANGE = 0.5  # metres; in 2-D the drones must hold their own heights


class DangerError(CagenetError):
    """The drones are where they must not be."""


class Pilot:
    def __init__(self, world: NodeWorld, flight: RealFlight) -> None:
        scenario = world.scenario
        self._world, self.flight, self.fleet = world, flight, flight.fleet
        count = scenario.defenders.count
        self._standing = Commands(np.zeros((count, scenario.dimension)), mask_of((), count))
        self._heights = np.zeros(0)  # at the start
        self._opened_at = 0.0
        self._carried: set[int] = set()  # the defenders whose commands of this step have been sent on
        world.mission.options_read.update(readings_of(scenario.vehicles.model, scenario.vehicles, "vehicles").values())

    def take_over(self) -> None:
        """The run starts where the drones are."""
        found = self.fleet.found()
        self._heights = found[:, 2]
        if danger := self._danger(found):
            raise CagenetError(f"at the start, {danger}")
        self._world.physics.place(self._in_scenario(found))

    def look(self) -> None:
        self.flight.see(self._in_scenario(found := self.fleet.locate()))
        if danger := self._danger(found):
            raise DangerError(danger)

    def open(self, pending: PendingStep) -> None:
        """A step begins. A command that no setpoint of this step carries takes effect only with the next."""
        self._opened_at, self._carried = time.monotonic(), set()
        pending.acted = np.full(self._standing.counted.shape, period(self._world.scenario))

    def steer(self, pending: PendingStep) -> None:
        """Until a defender reports, its command of the step before stands."""
        world = self._world
        commands = world.command_rule.apply(world.decisions(pending))
        # It is kept, as the report of a defender that dies is taken back.
        self._standing = commands = commands.over(self._standing, mask_of(pending.reports, len(commands.vectors)))
        setpoints = self.flight.setpoints(world.physics.intentions(commands.vectors, commands.counted))
        if not np.isfinite(setpoints).all():
            raise CagenetError(f"a setpoint was not finite in step {pending.step}")
        self.fleet.send(setpoints)
        for node in pending.reports.keys() - self._carried:
            pending.acted[node] = round(1e6 * (time.monotonic() - self._opened_at))
            self._carried.add(node)

    def close(self, pending: PendingStep) -> None:
        """A defender that has missed this step has no command that could stand in the next."""
        assert pending.commands
        self._standing = pending.commands
        self._world.physics.sensing.velocities = self._in_scenario(self.fleet.velocities[1:])

    def _in_scenario(self, positions: Array) -> Array:
        return np.asfortranarray(positions[:, : self._world.mission.dimension])

    def _danger(self, found: Array) -> str | None:
        bodies, risen, names = self._in_scenario(found), found[:, 2] - self._heights, self.fleet.names
        row = np.abs(risen).argmax()
        if bodies.shape[1] == 2 and abs(risen[row]) > _HEIGHT_CHANGE:
            side = "above" if risen[row] > 0 else "below"
            return f"{names[row]} was {abs(risen[row]):.2f} m {side} the height at which it started"
        clearances = np.ravel(self._world.mission.surroundings.clearance(bodies))
        if clearances.min() < 0:
            place = ", ".join(f"{each:z.3f}" for each in bodies[clearances.argmin()])
            where = "outside the room or inside an obstacle" if self._world.scenario.obstacles else "outside the room"
            return f"{names[clearances.argmin()]} was {where}, at ({place})"
        required = self._world.scenario.require.bounds["separation"]
        if (separation := least_separation([bodies])) < required:
            pair = " and ".join(names[row] for row in closest_pair(bodies))
            return f"{pair} were {separation:.4g} m apart, which breaks require.separation = {required:g}"
        if runaways := self.fleet.runaways():
            who, farthest = listed(names[row] for row in runaways), max(runaways.values())
            return (
                f"the poses of {who} strayed {farthest:.2f} m from the setpoints, beyond vehicles.options.max_stray: "
                "a tracker has frozen, or a drone does not obey"
            )
        return None
