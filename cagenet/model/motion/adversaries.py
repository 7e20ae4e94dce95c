"""Who flies the target."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from cagenet.errors import bad_value
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array, choose, dot, length, outer, select, spread, unit
from cagenet.model.problem.mission import Mission
from cagenet.plugins import Plugin, find, register
from cagenet.scenario.command_timing import period
from cagenet.scenario.schema import Scenario


@dataclass(frozen=True, slots=True)
class Situation:
    """What the adversary sees, after the defenders have moved."""

    step: int
    target: Array
    defenders: Array
    field: Array
    worst_direction: Array
    """v*, along which the target can get farthest out of the region."""


class Adversary(Plugin, ABC):
    kind = "adversary"

    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        self.options = mission.options("adversary", mission.scenario.adversary.policy)
        self.settings = replace(mission.scenario.adversary, options=self.options)
        self.random = random
        self._attacks = mission.attacks

    @abstractmethod
    def command(self, situation: Situation) -> Array:
        """The target's command for this step. The world holds it to U_a."""

    def farthest(self, direction: Array) -> Array:
        """The command in U_a that goes farthest along a unit vector."""
        if isinstance(self._attacks, Ball):
            command: Array = self._attacks.radius * direction
        else:
            command = self._attacks.vertices[outer(np.asarray(direction), self._attacks.vertices).argmax(axis=-1)]
        return command


@register("worst_case")
class WorstCase(Adversary):
    def command(self, situation: Situation) -> Array:
        return self.farthest(situation.worst_direction)


@register("idle")
class Idle(Adversary):
    def command(self, situation: Situation) -> Array:
        return np.zeros_like(situation.target)


@register("random")
class Random(Adversary):
    """Full strength in a new direction at every step."""

    def command(self, situation: Situation) -> Array:
        return self.farthest(unit(self.random.normal(size=situation.target.shape[-1:])))


@register("goal")
class Goal(Adversary):
    def command(self, situation: Situation) -> Array:
        goals = self.settings.waypoints or (self.settings.goal,)
        to_go: Array = np.array(goals[min(situation.step, len(goals) - 1)]) - situation.target - situation.field
        return to_go


@register("widest_gap")
class WidestGap(Adversary):
    """Heads in the direction that makes the largest angle with the nearest defender's."""

    _CANDIDATES = spread(1024, 3)

    def command(self, situation: Situation) -> Array:
        bearings = unit(situation.defenders - situation.target)
        return self.farthest(self._in_space(bearings) if bearings.shape[-1] == 3 else self._in_the_plane(bearings))

    def _in_space(self, bearings: Array) -> Array:
        nearest = reduce(np.maximum, (outer(each, self._CANDIDATES) for each in np.moveaxis(bearings, -2, 0)))
        best: Array = self._CANDIDATES[nearest.argmin(axis=-1)]
        return best if bearings.ndim == 2 else best[:, None]

    def _in_the_plane(self, bearings: Array) -> Array:
        """Find the widest gap without angles, as CPUs round those differently."""
        bearings = select(length(bearings) > 0, bearings, [1.0, 0.0])
        x, y = bearings[..., :1], bearings[..., 1:]
        turn = np.copysign(1 - x / (abs(x) + abs(y)), y)  # it rises with the angle
        starts = np.take_along_axis(bearings, turn.argsort(axis=-2, kind="stable"), axis=-2)
        chords = np.roll(starts, -1, axis=-2) - starts
        has_gap = length(chords) > 1e-9
        middles = np.where(has_gap, unit(chords[..., ::-1] * [1.0, -1.0]), -starts)
        best = choose(middles, np.where(has_gap, dot(middles, starts), 2.0)[..., 0].argmin(axis=-1))
        return best if bearings.ndim == 2 else best[:, None]


@register("replay")
class Replay(Adversary):
    """Each command is a displacement over its own period. A step gets its share of each one that it overlaps."""

    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        super().__init__(mission, random)
        self._step = period(mission.scenario) or 1
        self._each = round(1000 * self.settings.command_period_ms) if self.settings.command_period_ms else self._step

    def command(self, situation: Situation) -> Array:
        commands, each = self.settings.commands or (), self._each
        start, end = situation.step * self._step, (situation.step + 1) * self._step
        parts = [
            (min(end, (place + 1) * each) - max(start, place * each)) / each * np.array(commands[place])
            for place in range(start // each, min(-(-end // each), len(commands)))
        ]
        return reduce(np.add, parts) if parts else np.zeros_like(situation.target)


def adversary_class(scenario: Scenario) -> type[Adversary]:
    settings = scenario.adversary
    if settings.policy == "goal" and (settings.goal is None) == (settings.waypoints is None):
        raise bad_value("adversary.policy", '"goal"', "needs adversary.goal or adversary.waypoints, and not both")
    if settings.policy == "replay" and settings.commands is None:
        raise bad_value("adversary.policy", '"replay"', "needs adversary.file or adversary.commands")
    return find(Adversary, settings.policy, "adversary.policy")
