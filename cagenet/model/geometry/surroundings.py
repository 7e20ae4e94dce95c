"""Walls and obstacles: how far bodies are from them, and how they push back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cagenet.errors import bad_key
from cagenet.model.geometry.sets import Ball, Box, ConvexSet
from cagenet.model.geometry.vectors import Array, Scalars, dot, length, positive, reciprocal
from cagenet.model.problem.repulsion import RepulsionLaw
from cagenet.scenario.schema import Scenario

_SIFT_FROM = 8  # below this many obstacles, asking each is quicker than finding the near ones
_SPARE = 1e-6  # so that rounding sifts out no obstacle that matters


class _Wall(NamedTuple):
    normal: Array
    """It points into the room."""
    place: float

    def gap(self, points: Array) -> tuple[Scalars, Array]:
        return dot(points, self.normal) - self.place, self.normal


class _Solid(NamedTuple):
    centre: Array
    shape: ConvexSet

    def gap(self, points: Array) -> tuple[Scalars, Array]:
        return self.shape.boundary(points - self.centre)


class Surroundings:
    """Each wall is a surface of its own, so a corner pushes from two sides."""

    def __init__(self, scenario: Scenario) -> None:
        room, axes = scenario.room, np.eye(scenario.dimension)
        middle = np.array(room.centre or np.zeros(scenario.dimension))
        self._walls = [
            _Wall(side * axis, side * dot(middle, axis) - size / 2)
            for axis, size in zip(axes, room.size or (), strict=False)
            for side in (1.0, -1.0)
        ]
        self._given = given = scenario.obstacles
        self._solids: dict[int, _Solid] = {}
        """Each is made when it is first needed, as most of a large map never is."""
        self._centres = np.array([each.centre for each in given], order="F")
        self._radii = np.array([each.radius or math.hypot(*each.half_widths or ()) for each in given])
        """Each obstacle lies within so much of its centre."""

    def __bool__(self) -> bool:
        return bool(self._walls or self._given)

    @property
    def obstacles(self) -> list[_Solid]:
        return list(map(self._solid, range(len(self._given))))

    def clearance(self, points: Array) -> Scalars:
        return np.minimum.reduce([gap for gap, _ in self._gaps(points, self._near(points))])

    def nearest_points(self, points: Array) -> Array:
        """The nearest point of each surface, in an array of the shape (..., surfaces, dimension)."""
        nearest = [points - gap * away for gap, away in self._gaps(points, range(len(self._given)))]
        return np.stack(nearest, axis=-2) if nearest else np.empty((*points.shape[:-1], 0, points.shape[-1]))

    def push(self, law: RepulsionLaw, gain: Scalars, points: Array) -> Array:
        """Add up the surfaces' pushes, each as if a body stood at its nearest point.

        A point that has got through a surface is pushed back, and not further on.
        """
        pushes = np.zeros_like(points)
        for gap, away in self._gaps(points, self._near(points, law.radius)):
            if np.any(gap < law.radius):
                pushes += (gain * law.profile(positive(gap))[0]) * away
        return pushes

    def check(self, key: str, points: Array, joined: bool = False) -> None:
        """Refuse points that are not in the free space, and if they are `joined`, the lines between them too."""
        for wall in self._walls:
            _refuse_contact(key, points, wall, "beyond a wall of the room")
        for index in self._near(points, 0.0):
            nearest = points
            if joined and len(points) > 1:
                if _distance_from_path(points, self._centres[index]) > self._radii[index] + _SPARE:
                    continue
                nearest = _nearest_along(points, self._solid(index))
            _refuse_contact(key, nearest, self._solid(index), f"inside obstacles[{index}]")

    def _gaps(self, points: Array, obstacles: Sequence[int]) -> list[tuple[Scalars, Array]]:
        """Return the distance of the walls and these obstacles, negative on the wrong side, and the direction away."""
        return [wall.gap(points) for wall in self._walls] + [self._solid(index).gap(points) for index in obstacles]

    def _solid(self, index: int) -> _Solid:
        if index not in self._solids:
            given = self._given[index]
            shape = Ball(given.radius) if given.radius else Box(np.array(given.half_widths))
            self._solids[index] = _Solid(np.array(given.centre), shape)
        return self._solids[index]

    def _near(self, points: Array, reach: float | None = None) -> Sequence[int]:
        """Return in order the obstacles that may be within `reach` of a point, or without one, the nearest to it."""
        if len(self._given) < _SIFT_FROM:
            return range(len(self._given))
        rows = points.reshape(-1, points.shape[-1])
        below, above = np.fmin.reduce(rows) - self._centres, self._centres - np.fmax.reduce(rows)
        if reach is None:
            reach = length(np.minimum(below, above)).min()  # no point is farther than this from some centre
        far = length(positive(np.maximum(below, above)))[:, 0] - self._radii > reach + _SPARE
        near: list[int] = np.flatnonzero(~far).tolist()
        return near


def _distance_from_path(path: Array, point: Array) -> float:
    offsets, legs = point - path[:-1], np.diff(path, axis=0)
    along = np.clip(dot(offsets, legs) * reciprocal(dot(legs, legs)), 0, 1)
    return float(length(offsets - along * legs).min())


def _nearest_along(path: Array, solid: _Solid) -> Array:
    """Find the point of each leg of the path that is nearest to the solid.

    Along a line the distance to a convex set is convex, so each pass can rule out a third of what is left.
    """
    low, high = path[:-1], path[1:]
    for _ in range(60):
        first, second = (2 * low + high) / 3, (low + 2 * high) / 3
        earlier = solid.gap(first)[0] < solid.gap(second)[0]
        low, high = np.where(earlier, low, first), np.where(earlier, second, high)
    return low


def _refuse_contact(key: str, points: Array, surface: _Wall | _Solid, where: str) -> None:
    gaps, _ = surface.gap(points)
    if gaps.min() <= 1e-9:
        point = ", ".join(f"{each:z.3g}" for each in points[gaps.argmin()].round(6))
        raise bad_key(key, f"the point ({point}) is {where}, or touches it")
