"""How the bodies move: points jump, and vehicles fly. One run, or a batch of runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cagenet.errors import ContractError, DivergenceError, shown
from cagenet.model.geometry.pairs import least_separation
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array, Scalars, all_bodies, apart, norm, stack, total
from cagenet.model.motion.adversaries import Situation, adversary_class
from cagenet.model.motion.flight import Flight
from cagenet.model.motion.sensing import Sensing, noise_like
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.scene import Scene
from cagenet.model.problem.stage import Stage
from cagenet.model.requirements.builtin import State
from cagenet.model.requirements.monitor import RequirementMonitor
from cagenet.model.requirements.walls import WallPush
from cagenet.model.vehicles.base import External
from cagenet.model.vehicles.catalogue import vehicle_model
from cagenet.notes import Note
from cagenet.scenario.units import jumps_freely

_START = 0.05  # σ of the defenders' places around their slots


@dataclass(frozen=True, slots=True)
class Transition:
    """What came of a step."""

    before: Scene
    after: Scene
    field: Array
    margin: Scalars
    slacks: dict[str, Scalars]
    """The slack of each requirement."""
    wall_push: Scalars
    separation: Scalars | None = None
    """For vehicles, the least separation in any tick."""

    @classmethod
    def batch(cls, moves: Sequence["Transition"]) -> "Transition":
        before, after, fields, margins = zip(*((m.before, m.after, m.field, m.margin) for m in moves), strict=True)
        slacks = {name: stack([move.slacks[name] for move in moves]) for name in moves[0].slacks}
        separations = [move.separation for move in moves if move.separation is not None]
        separation = np.hstack(separations) if separations else None
        pushes = stack([move.wall_push for move in moves])
        return cls(Scene.batch(before), Scene.batch(after), stack(fields), stack(margins), slacks, pushes, separation)


class _Reached(NamedTuple):
    target: Array
    positions: Array
    field: Array
    margin: Scalars
    ticks: list[Array]


class Physics:
    """`random` is the run's generator. For a batch of runs with these `seeds`, it draws for each of them at once."""

    def __init__(self, mission: Mission, random: Any = None, seeds: Sequence[int] | None = None) -> None:
        scenario = mission.scenario
        self.mission = mission
        random = random or np.random.default_rng(scenario.seed)
        # A stream for each purpose, so that turning one noise on leaves the others as they were.
        self._sensing_stream, self._actuation_stream, attacks = random.spawn(3)
        self.adversary = adversary_class(scenario)(mission, attacks)
        self._commands = mission.team.commands
        slots, target = mission.centre(0) + mission.team.slot, np.array(scenario.target.start or mission.centre(0))
        self._executed = np.zeros(slots.shape if seeds is None else (len(seeds), *slots.shape), order="F")
        start = self._executed + np.array(
            scenario.defenders.start or slots + noise_like(self._executed, random, _START)
        )
        if seeds is not None:
            target = np.asfortranarray(np.broadcast_to(target, (len(seeds), 1, len(target))))
        self._jumps_freely, self._seeds = jumps_freely(scenario), seeds or scenario.seed
        self._attack: Array | None = None
        self._actuation_noise: Array | None = None
        """The adversary's command and the actuation noise, which are drawn once in a step."""
        self.flight: Flight | None = None
        if model := vehicle_model(scenario):
            kind = model.flight if issubclass(model, External) and model.flight else Flight
            self.flight = kind(mission, model, all_bodies(target, start), self._seeds, random)
            target, start = apart(self.flight.bodies)
        mission.surroundings.check("defenders.start, as this seed draws it", start.reshape(-1, mission.dimension))
        self.scene, self.sensing, self.monitor = self._start(target, start)
        self._walls = WallPush(mission, target)

    def place(self, bodies: Array) -> None:
        """Start where real drones turn out to be."""
        assert self.flight
        self.flight.bodies = bodies
        self.scene, self.sensing, self.monitor = self._start(*apart(bodies))

    def intentions(self, commands: Array, commanded: Scalars) -> Array:
        """What all vehicles would fly in this step, given these commands of the defenders."""
        return all_bodies(self._hijack_in_flight(None), self._execute(commands, commanded))

    def warnings(self, run: int = 0) -> list[Note]:
        return self.monitor.warnings(run) + (self.flight.warnings(run) if self.flight else [])

    def advance(
        self,
        commands: Array,
        commanded: Scalars = True,
        attack: Array | None = None,
        delays: Scalars = None,
        down: Scalars = False,
    ) -> Transition:
        """Execute the commands that count, with the adversary's, and go on to the next scene.

        `attack` overrules the adversary, except where it is NaN. A vehicle's command acts after its delay, which is
        in microseconds. The defenders that are `down` are no part of the cage.
        """
        scene, stage, executed = self.scene, self.scene.stage, self._execute(commands, commanded)
        target, positions, field, margin, ticks = (
            self._fly(self.flight, executed, attack, delays) if self.flight else self._jump(executed, attack)
        )
        self._executed, self._attack, self._actuation_noise = executed, None, None
        if target.ndim == 1 and not norm(target) + norm(positions) < 1e100:
            raise DivergenceError(f"the positions stopped being finite in step {scene.step}")
        self.scene = Scene.at(self.mission, scene.step + 1, target, positions)
        self.sensing.follow(self.scene, ticks)
        push = 0.0
        if self.mission.surroundings:
            push = self._walls.follow(stage.target, ticks or [all_bodies(target, positions)], margin, down)
        state = State(scene.step, target, positions, stage.centre, stage.scale, margin, ticks, self._heights(), push)
        slacks = self.monitor.slacks(state)
        return Transition(scene, self.scene, field, margin, slacks, push, least_separation(ticks) if ticks else None)

    def _start(self, target: Array, defenders: Array) -> tuple[Scene, Sensing, RequirementMonitor]:
        mission, centre = self.mission, self.mission.centre(0)
        scene = Scene.at(mission, 0, target, defenders)
        sensing = Sensing(
            scene, self.flight.tick if self.flight else mission.seconds, self._sensing_stream, self._seeds
        )
        outside, _ = mission.region.boundary(target - centre)
        return (
            scene,
            sensing,
            RequirementMonitor(mission, State(0, target, defenders, centre, 1.0, outside, (), self._heights())),
        )

    def _heights(self) -> Array | None:
        return self.flight.heights() if self.flight else None

    def _jump(self, executed: Array, attack: Array | None) -> _Reached:
        """As in the paper, the target answers the positions that the defenders are about to take."""
        mission, scene, stage = self.mission, self.scene, self.scene.stage
        positions = self._limited(scene.positions, scene.rest_points + executed)
        field = _field(stage, positions)
        margin, worst = stage.margin(field)
        target = stage.target + self._hijack(positions, field, worst, attack) + field
        if not self._jumps_freely:
            push = mission.surroundings.push(mission.law, mission.body_gains.item(0), stage.target)
            target = self._limited(stage.target, target + push)
            margin = stage.outside(target)  # the paper's margin foresees neither the push nor the limit
        return _Reached(target, positions, field, margin, [])

    def _fly(self, flight: Flight, executed: Array, attack: Array | None, delays: Scalars) -> _Reached:
        """All move at once. No command bounds where a body with inertia ends up, so the margin is where it did."""
        scene, stage = self.scene, self.scene.stage
        hijack = self._hijack_in_flight(attack)
        if delays is None or not delays.any():
            commands = [all_bodies(hijack, executed)] * flight.ticks
        else:
            commands = [all_bodies(hijack, each) for each in flight.handover(self._executed, executed, delays)]
        ticks = flight.fly(scene.step, commands)
        target, positions = apart(ticks[-1])
        return _Reached(
            target, positions, _field(replace(stage, target=target), positions), stage.outside(target), ticks
        )

    def _hijack_in_flight(self, attack: Array | None) -> Array:
        if self._attack is None:
            stage, positions = self.scene.stage, self.scene.positions
            field = _field(stage, positions)
            self._attack = self._hijack(positions, field, stage.margin(field)[1], attack)
        return self._attack

    def _limited(self, start: Array, end: Array) -> Array:
        fastest = self.mission.scenario.vehicles.max_speed_mps
        return end if fastest is None else start + Ball(fastest * self.mission.seconds).project(end - start)

    def _hijack(self, positions: Array, field: Array, worst: Array, attack: Array | None) -> Array:
        """The adversary is asked even when overruled, so that its state and its random stream keep in step."""
        chosen = self._ask_adversary(Situation(self.scene.step, self.scene.stage.target, positions, field, worst))
        return self.mission.attacks.project(chosen if attack is None else np.where(np.isnan(attack), chosen, attack))

    def _execute(self, commands: Array, commanded: Scalars) -> Array:
        defenders = self.mission.scenario.defenders
        if defenders.actuation_noise:
            if self._actuation_noise is None:
                self._actuation_noise = noise_like(self._executed, self._actuation_stream, defenders.actuation_noise)
            commands = commands + self._actuation_noise
        executed = self._commands.project(commands)
        if commanded is not True and not commanded.all():
            executed = executed * commanded
        if defenders.max_acceleration is not None:
            executed = self._executed + Ball(defenders.max_acceleration).project(executed - self._executed)
        return executed

    def _ask_adversary(self, situation: Situation) -> Array:
        answer, target = self.adversary.command(situation), situation.target
        try:
            chosen = np.asarray(answer, dtype=float)
            return chosen.reshape(target.shape) if target.ndim == 1 else np.broadcast_to(chosen, target.shape)
        except (TypeError, ValueError):
            rule = f"`command` must return a vector of {target.shape[-1]} numbers, not {shown(answer)}"
            raise ContractError(rule, type(self.adversary)) from None


def _field(stage: Stage, positions: Array) -> Array:
    return total(stage.push(stage.mission.team, positions).vector, keepdims=positions.ndim > 2)
