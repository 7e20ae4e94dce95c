"""What a run must keep to. Each requirement has a slack in every step, and is broken where that is below 0."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cagenet.model.geometry.pairs import closest_pair, least_separation
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array, Scalars, all_bodies, select
from cagenet.model.problem.mission import Mission
from cagenet.model.requirements.walls import margin_slack
from cagenet.notes import Note
from cagenet.plugins import Plugin, register
from cagenet.scenario.units import jumps_freely

Body = int | Literal["target"]
"""A body is a defender's number, or the target."""


@dataclass(frozen=True, slots=True)
class State:
    """A state says where a step has left the bodies and the region."""

    step: int
    target: Array
    defenders: Array
    centre: Array
    scale: float
    """This is the region's size, relative to step 0."""
    margin: Scalars
    ticks: Sequence[Array] = ()
    """For vehicles, these are all bodies, with the target first, after each tick of the step."""
    heights: Array | None = None
    """For vehicles that can fall, this says how far each body may still sink."""
    wall_push: Scalars = 0.0
    """This says how far walls and obstacles have held the target back while no cage was around it."""


class Requirement(Plugin, ABC):
    """Each run has one instance, which is asked after every step."""

    kind = "requirement"

    options: Mapping[str, Any]
    """This is `require.options`, which is there before `__init__` runs."""

    @abstractmethod
    def slack(self, state: State) -> Scalars:
        """Return how far it is from being broken, in any unit. Of several numbers, the least counts."""

    def bodies(self, state: State) -> Sequence[Body]:
        """Return the bodies that break it in this state, which is of a single run even in a batch."""
        return ()


class Bound(Requirement, ABC):
    """A bound is a built-in requirement, which one number sets."""

    def __init__(self, mission: Mission, bound: float) -> None:
        self.mission, self.bound = mission, bound

    def bodies(self, state: State) -> Sequence[Body]:
        return ("target",)

    def why_vacuous(self) -> Note | None:
        """Return why no run can meet it, or none can break it."""
        return None


@register("escape")
class Escape(Bound):
    def slack(self, state: State) -> Scalars:
        return margin_slack(self.bound, state.margin, state.wall_push, self.mission.scenario)


@register("margin")
class Margin(Escape):
    def why_vacuous(self) -> Note | None:
        mission, scenario = self.mission, self.mission.scenario
        if self.bound >= scenario.repulsion.radius:
            reason = f"cannot break before the target escapes, at a margin of {scenario.repulsion.radius:g}"
            return Note(reason, "cannot_break")
        if scenario.region.shape == "polytope":  # only the other shapes are deepest at their centres
            return None
        depth = float(mission.region.boundary(np.zeros(mission.dimension))[0])
        least = depth * min(mission.scale(1), mission.scale(mission.steps))
        least += mission.attacks.radius if isinstance(mission.attacks, Ball) and jumps_freely(scenario) else 0.0
        return (
            Note(f"cannot be met: even at the centre the margin comes to {least:.3g}") if self.bound < least else None
        )


@register("separation")
class Separation(Bound):
    def slack(self, state: State) -> Scalars:
        return least_separation(_ticks(state)) - self.bound

    def bodies(self, state: State) -> Sequence[Body]:
        return list(map(_body, closest_pair(min(_ticks(state), key=lambda bodies: least_separation([bodies])))))

    def why_vacuous(self) -> Note | None:
        return None if self.bound else Note("cannot break, as no distance is below 0", "cannot_break")


@register("clearance")
class Clearance(Bound):
    def slack(self, state: State) -> Scalars:
        return self._of_each(state).min(axis=(-2, -1)) - self.bound

    def bodies(self, state: State) -> Sequence[Body]:
        return [_body(int(self._of_each(state).argmin()))]

    def _of_each(self, state: State) -> Array:
        least: Array = np.minimum.reduce([self.mission.surroundings.clearance(bodies) for bodies in _ticks(state)])
        return least


@register("outside_steps")
class OutsideSteps(Bound):
    """It goes by where the target is, and not by where the adversary could have put it."""

    def __init__(self, mission: Mission, bound: float) -> None:
        super().__init__(mission, bound)
        self._stay: Scalars = 0

    def slack(self, state: State) -> Scalars:
        distance, _ = self.mission.region.boundary((state.target - state.centre) / state.scale)
        self._stay = select(distance > 0, self._stay + 1, 0)
        return self.bound - self._stay

    def why_vacuous(self) -> Note | None:
        steps = self.mission.steps
        return Note(f"cannot break in a run of {steps:,} steps", "cannot_break") if self.bound >= steps else None


@register("airborne")
class Airborne(Requirement):
    """A scenario has it exactly if its vehicles can fall."""

    def slack(self, state: State) -> Scalars:
        return state.heights

    def bodies(self, state: State) -> Sequence[Body]:
        return [_body(int(np.asarray(state.heights).argmin()))]


def _ticks(state: State) -> Sequence[Array]:
    return state.ticks or [all_bodies(state.target, state.defenders)]


def _body(row: int) -> Body:
    return row - 1 if row else "target"
