"""The bodies: what each defender can see of them, and how they move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cagenet.errors import DivergenceError
from cagenet.model.adversaries import Situation, adversary_class
from cagenet.model.mission import Mission
from cagenet.model.repulsion import Push
from cagenet.model.spatial import close_pairs
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array, norm

_START_NOISE = 0.05


class Scene:
    """Where everyone is at the start of a step."""

    def __init__(self, mission: Mission, step: int, target: Array, positions: Array) -> None:
        self.step = step
        self.stage = Stage.at(mission, step, target)
        self.positions = positions
        self.in_sight = close_pairs(positions, mission.sight)

    @cached_property
    def rest_points(self) -> Array:
        """b_i, where each defender ends up if it gives no command."""
        mission, pairs = self.stage.mission, self.in_sight
        rest = self.positions - self.stage.push(mission.team, self.positions).vector
        if len(pairs.first):
            pushes = Push(mission.law, self.pair_gains(), pairs.offsets(self.positions, self.positions))
            rest += pairs.total(pushes.vector, len(rest))
        return rest

    def pair_gains(self) -> Array:
        """Two defenders repel each other with the mean of their gains."""
        gains: Array = self.stage.mission.team.gain
        return (gains[self.in_sight.first] + gains[self.in_sight.second]) / 2


@dataclass(frozen=True, slots=True)
class Move:
    """What came of a step."""

    before: Scene
    after: Scene
    push: Push
    field: Array
    margin: float


class Physics:
    def __init__(self, mission: Mission) -> None:
        scenario = mission.scenario
        self.mission = mission
        # A stream for each purpose, so that turning one noise on leaves the others as they were.
        starts = np.random.default_rng(scenario.seed)
        self._sensing, self._actuation, attacks = starts.spawn(3)
        self.adversary = adversary_class(scenario)(mission, attacks)
        self._commands = mission.team.commands
        slots = mission.centre(0) + mission.team.slot
        positions = np.array(scenario.defenders.start or slots + starts.normal(0, _START_NOISE, slots.shape))
        self.scene = Scene(mission, 0, np.array(scenario.target.start or mission.centre(0)), positions)

    def sense(self) -> tuple[Array, Array]:
        """The target as each defender sees it, and the second of each pair in sight as the first does."""
        scene = self.scene
        targets = np.repeat(scene.stage.target[None], len(scene.positions), axis=0)
        others = scene.positions[scene.in_sight.second]
        if noise := self.mission.scenario.defenders.sensing_noise:
            [stream] = self._sensing.spawn(1)  # the number of draws varies, and must not shift later steps
            targets += stream.normal(0, noise, targets.shape)
            others += stream.normal(0, noise, others.shape)
        return targets, others

    def advance(self, commands: Array, commanded: list[bool], attack: Array | None = None) -> Move:
        """Execute the commands, let the adversary answer unless `attack` does, and go on to the next scene."""
        mission, scene, stage = self.mission, self.scene, self.scene.stage
        if noise := mission.scenario.defenders.actuation_noise:
            commands = commands + self._actuation.normal(0, noise, commands.shape)
        executed = self._commands.project(commands)
        if not all(commanded):
            executed = executed * np.array(commanded)[:, None]
        positions = scene.rest_points + executed
        push = stage.push(mission.team, positions)
        field = push.vector.sum(axis=0)
        margin, worst = stage.margin(field)
        wish = self.adversary.command(Situation(scene.step, stage.target, positions, field, worst))
        if attack is None:  # it is asked all the same, so that its state and random stream keep in step
            attack = np.asarray(wish, dtype=float).reshape(mission.dimension)
        target = stage.target + mission.attacks.project(attack) + field
        if not norm(target) + norm(positions) < 1e100:
            raise DivergenceError(f"the positions stopped being finite in step {scene.step}")
        self.scene = Scene(mission, scene.step + 1, target, positions)
        return Move(scene, self.scene, push, field, float(margin))
