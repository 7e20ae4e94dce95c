"""The bodies: what each defender can see of them, and how they move. One run, or a batch of runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cagenet.errors import ContractError, DivergenceError
from cagenet.model.adversaries import Situation, adversary_class
from cagenet.model.mission import Mission
from cagenet.model.referee import Referee
from cagenet.model.repulsion import Push
from cagenet.model.requirements import State
from cagenet.model.sets import Ball
from cagenet.model.spatial import Pairs, close_pairs
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array, Scalars, length, norm, pick, stack, total

_START_NOISE = 0.05


class Scene:
    """Where everyone is at the start of a step. In a batch, `in_sight` has the pairs that are so in any run."""

    def __init__(self, step: int, stage: Stage, positions: Array, in_sight: Pairs | None = None) -> None:
        self.step, self.stage, self.positions = step, stage, positions
        self.in_sight = close_pairs(positions, stage.mission.sight) if in_sight is None else in_sight
        self._rest: Array | None = None

    @classmethod
    def at(cls, mission: Mission, step: int, target: Array, positions: Array) -> "Scene":
        return cls(step, Stage.at(mission, step, target), positions)

    @classmethod
    def batch(cls, scenes: Sequence["Scene"]) -> "Scene":
        """Its `step` is the first one's."""
        count = scenes[0].positions.shape[-2]
        stage, positions = Stage.batch([each.stage for each in scenes]), stack([s.positions for s in scenes], count)
        return cls(scenes[0].step, stage, positions, Pairs.union([each.in_sight for each in scenes], count))

    @property
    def rest_points(self) -> Array:
        """b_i, where each defender ends up if it gives no command."""
        if self._rest is None:
            mission, pairs = self.stage.mission, self.in_sight
            self._rest = self.positions - self.stage.push(mission.team, self.positions).vector
            if len(pairs.first):
                pushes = Push(mission.law, self.pair_gains(), pairs.offsets(self.positions, self.positions))
                self._rest += pairs.total(pushes.vector, self.positions.shape[-2])
        return self._rest

    def pair_gains(self) -> Array:
        """Two defenders repel each other with the mean of their gains."""
        gains: Array = self.stage.mission.team.gain
        return (gains[self.in_sight.first] + gains[self.in_sight.second]) / 2

    def pairs_seen(self) -> Scalars:
        """In which runs of a batch each pair is in sight."""
        return length(self.in_sight.offsets(self.positions, self.positions)) <= self.stage.mission.sight

    def sees_target(self) -> Scalars:
        """For each defender; or a plain True, if the scenario lets all of them see it."""
        defenders = self.stage.mission.scenario.defenders
        sees: Scalars = True
        if defenders.observers is not None:
            sees = sees & np.isin(np.arange(defenders.count), defenders.observers)[:, None]
        if defenders.sight_range is not None:
            sees = sees & (length(self.stage.target - self.positions) <= defenders.sight_range)
        return sees


@dataclass(frozen=True, slots=True)
class Move:
    """What came of a step."""

    before: Scene
    after: Scene
    field: Array
    margin: Scalars
    slacks: dict[str, Scalars]
    """Of each requirement."""

    @classmethod
    def batch(cls, moves: Sequence["Move"]) -> "Move":
        before, after, fields, margins = zip(*((m.before, m.after, m.field, m.margin) for m in moves), strict=True)
        slacks = {name: stack([move.slacks[name] for move in moves]) for name in moves[0].slacks}
        return cls(Scene.batch(before), Scene.batch(after), stack(fields), stack(margins), slacks)


class Physics:
    """`random` is the run's generator. For a batch of `runs`, it draws for each of them at once."""

    def __init__(self, mission: Mission, random: Any = None, runs: int | None = None) -> None:
        scenario = mission.scenario
        self.mission = mission
        random = random or np.random.default_rng(scenario.seed)
        # A stream for each purpose, so that turning one noise on leaves the others as they were.
        self._sensing, self._actuation, attacks = random.spawn(3)
        self.adversary = adversary_class(scenario)(mission, attacks)
        self._commands = mission.team.commands
        slots, target = mission.centre(0) + mission.team.slot, np.array(scenario.target.start or mission.centre(0))
        self._shape = slots.shape if runs is None else (runs, *slots.shape)
        self._executed = np.zeros(self._shape, order="F")
        start = np.array(scenario.defenders.start or slots + self._noise(random, _START_NOISE))
        if runs is not None:
            target = np.asfortranarray(np.broadcast_to(target, (runs, 1, len(target))))
        self.scene = Scene.at(mission, 0, target, self._executed + start)
        outside, _ = mission.region.boundary(target - mission.centre(0))
        self.referee = Referee(mission, State(0, target, self.scene.positions, mission.centre(0), 1.0, outside))

    def sense(self) -> tuple[Array, Array]:
        """The target as each defender sees it, and the second of each pair in sight as the first does."""
        scene = self.scene
        targets = np.empty_like(scene.positions)
        targets[...] = scene.stage.target
        others = pick(scene.positions, scene.in_sight.second)
        if noise := self.mission.scenario.defenders.sensing_noise:
            [stream] = self._sensing.spawn(1)  # the number of draws varies, and must not shift later steps
            targets += self._noise(stream, noise)
            errors = stream.normal(0, noise, others.shape[-2:]).reshape(others.shape)
            if others.ndim > 2:  # each run draws for its own pairs only
                errors = np.take_along_axis(errors, scene.pairs_seen().cumsum(axis=1) - 1, axis=1)
            others += errors
        return targets, others

    def advance(self, commands: Array, commanded: Scalars = True, attack: Array | None = None) -> Move:
        """Execute the commands that count, let the adversary answer, and go on to the next scene.

        `attack` overrules the adversary, except where it is NaN.
        """
        mission, scene, stage = self.mission, self.scene, self.scene.stage
        positions = scene.rest_points + self._execute(commands, commanded)
        field = total(stage.push(mission.team, positions).vector, keepdims=positions.ndim > 2)
        margin, worst = stage.margin(field)
        # It is asked even when overruled, so that its state and its random stream keep in step.
        wish = self._ask_adversary(Situation(scene.step, stage.target, positions, field, worst))
        wish = wish if attack is None else np.where(np.isnan(attack), wish, attack)
        target = stage.target + mission.attacks.project(wish) + field
        if target.ndim == 1 and not norm(target) + norm(positions) < 1e100:
            raise DivergenceError(f"the positions stopped being finite in step {scene.step}")
        self.scene = Scene.at(mission, scene.step + 1, target, positions)
        slacks = self.referee.slacks(State(scene.step, target, positions, stage.centre, stage.scale, margin))
        return Move(scene, self.scene, field, margin, slacks)

    def _execute(self, commands: Array, commanded: Scalars) -> Array:
        defenders = self.mission.scenario.defenders
        if defenders.actuation_noise:
            commands = commands + self._noise(self._actuation, defenders.actuation_noise)
        executed = self._commands.project(commands)
        if commanded is not True:
            executed = executed * commanded
        if defenders.max_acceleration is not None:
            executed = self._executed + Ball(defenders.max_acceleration).project(executed - self._executed)
        self._executed = executed
        return executed

    def _ask_adversary(self, situation: Situation) -> Array:
        answer, target = self.adversary.command(situation), situation.target
        try:
            wish = np.asarray(answer, dtype=float)
            return wish.reshape(target.shape) if target.ndim == 1 else np.broadcast_to(wish, target.shape)
        except (TypeError, ValueError):
            rule = f"`command` must return a vector of {target.shape[-1]} numbers, not {answer!r:.60}"
            raise ContractError(rule, type(self.adversary)) from None

    def _noise(self, random: Any, deviation: float) -> Array:
        errors: Array = random.normal(0, deviation, self._shape[-2:]).reshape(self._shape, order="F")
        return errors
