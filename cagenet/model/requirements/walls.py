"""A wall is no defender: a target that only a wall stops has escaped, though its margin stays small.

Its *wall push* adds up how far walls and obstacles have pushed it since it left the region, less what the living
defenders pushed the same way, and less how far it gave way. That is about the way which the walls have cost it. The
sum cannot grow while the target is in the convex hull of the living defenders. It is not cleared there, since
defenders that only flank a target at a wall keep taking it into their hull for a moment.

So a target that brushes past a wall, or drifts off it, gathers next to nothing. One that presses against it, or slides
along it, gathers all of its speed towards the wall, however slow or fast that is.

A defender that is down can be wedged between the two, and then passes the wall's push on.
"""

import math
from collections.abc import Sequence

import numpy as np

from cagenet.model.geometry.hull import outside_hull
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array, Scalars, dot, length, positive, select, total, unit
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.repulsion import Push
from cagenet.scenario.schema import Scenario

_ALLOWED = 0.25  # of the repulsion radius; a hijacker of the lab has gathered this much as the wall brings it to rest
_ON_THE_HULL = 1e-3  # of the repulsion radius


def allowed_push(scenario: Scenario) -> float:
    """Return the wall push above which the target has escaped."""
    return _ALLOWED * scenario.repulsion.radius


def margin_slack(bound: float, margin: Scalars, wall_push: Scalars, scenario: Scenario) -> Scalars:
    """Return what the margin leaves of its bound. Walls use that up by degrees, so a search can follow it down.

    They leave a bound below the escape's alone: that one is about the margin itself, and an escape counts beside it.
    """
    slack = bound - margin
    if bound < scenario.repulsion.radius:
        return slack
    return select(slack > 0, slack * (1 - wall_push / allowed_push(scenario)), slack)


class WallPush:
    """It follows the target of one run, or those of a batch, from step to step."""

    def __init__(self, mission: Mission, target: Array) -> None:
        self._mission = mission
        self._longest = Ball((mission.scenario.vehicles.max_speed_mps or math.inf) * mission.seconds)
        self._none: Scalars = 0.0 if target.ndim == 1 else np.zeros((len(target), 1, 1))
        self._gathered = self._none

    def follow(self, start: Array, ticks: Sequence[Array], margin: Scalars, down: Scalars) -> Scalars:
        """Return the wall push after a step, in which the target set out from `start`.

        `ticks` are all bodies after each tick, or after their jump. `down` is a mask of the defenders.
        """
        outside = margin > 0
        if np.any(outside):
            self._gathered = self._gather(start, ticks, np.ravel(outside), down)
        else:
            self._gathered = self._none
        return self._gathered

    def _gather(self, start: Array, ticks: Sequence[Array], outside: Scalars, down: Scalars) -> Scalars:
        mission, runs = self._mission, len(outside)
        places = np.concatenate([np.atleast_2d(start), *(bodies[..., :1, :] for bodies in ticks[:-1])], axis=-2)
        pushes = mission.surroundings.push(mission.law, mission.body_gains.item(0), places)
        if not (pushes.any() or np.any(self._gathered) or np.any(down)):
            return self._none
        by_walls = self._longest.project(total(pushes.reshape(runs, len(ticks), -1), keepdims=True) / len(ticks))
        bodies = ticks[-1].reshape(runs, -1, mission.dimension)
        target, offsets = bodies[:, :1], bodies[:, 1:] - bodies[:, :1]
        living = np.broadcast_to(np.logical_not(down), (*offsets.shape[:2], 1))
        by_each = Push(mission.law, mission.team.gain, -offsets).vector
        if np.any(down):
            by_walls = by_walls + self._passed_on(total(by_each * ~living, keepdims=True), bodies, ~living)
        away, by_defenders = unit(by_walls), total(by_each * living, keepdims=True)
        resisted = length(by_walls) - positive(dot(by_defenders, away)) - positive(dot(target - start, away))
        pressed = np.flatnonzero(outside & (resisted.ravel() > 0))  # few, so the hulls cost next to nothing
        if len(pressed):
            resisted[pressed[~self._is_uncaged(offsets[pressed], living[pressed])]] = 0.0
        gathered = np.where(outside, positive(self._gathered + resisted).ravel(), 0.0)
        return gathered.item() if start.ndim == 1 else gathered.reshape(runs, 1, 1)

    def _passed_on(self, by_down: Array, bodies: Array, down: Scalars) -> Array:
        """Return as much of the push of the defenders that are down as the walls push them the same way."""
        mission, away = self._mission, unit(by_down)
        on_each = mission.surroundings.push(mission.law, mission.body_gains, bodies)[:, 1:]
        backing = total(positive(dot(on_each, away)) * down, keepdims=True)
        passed: Array = away * np.minimum(length(by_down), backing)
        return passed

    def _is_uncaged(self, offsets: Array, living: Scalars) -> Scalars:
        """A defender that is down is moved onto a living one, which leaves the hull of the living."""
        stand_ins = np.take_along_axis(offsets, living.argmax(axis=1)[:, None], axis=1)
        outside = outside_hull(np.where(living, offsets, stand_ins), _ON_THE_HULL * self._mission.law.radius)
        return outside | ~living.any(axis=(1, 2))
