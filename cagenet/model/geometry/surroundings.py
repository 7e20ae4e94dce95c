"""Walls and obstacles: how far bodies are from them, and how they push back."""

from typing import NamedTuple

import numpy as np

from cagenet.errors import bad_key
from cagenet.model.geometry.sets import Ball, Box, ConvexSet
from cagenet.model.geometry.vectors import Array, Scalars, dot, positive
from cagenet.model.problem.repulsion import RepulsionLaw
from cagenet.scenario.schema import Scenario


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
        self.obstacles = [
            _Solid(np.array(each.centre), Ball(each.radius) if each.radius else Box(np.array(each.half_widths)))
            for each in scenario.obstacles
        ]

    def __bool__(self) -> bool:
        return bool(self._walls or self.obstacles)

    def gaps(self, points: Array) -> list[tuple[Scalars, Array]]:
        """Return each surface's distance, which is negative on its wrong side, and the direction away from it."""
        return [wall.gap(points) for wall in self._walls] + [solid.gap(points) for solid in self.obstacles]

    def clearance(self, points: Array) -> Scalars:
        return np.minimum.reduce([gap for gap, _ in self.gaps(points)])

    def nearest_points(self, points: Array) -> Array:
        """The nearest point of each surface, in an array of the shape (..., surfaces, dimension)."""
        nearest = [points - gap * away for gap, away in self.gaps(points)]
        return np.stack(nearest, axis=-2) if nearest else np.empty((*points.shape[:-1], 0, points.shape[-1]))

    def push(self, law: RepulsionLaw, gain: Scalars, points: Array) -> Array:
        """Add up the surfaces' pushes, each as if a body stood at its nearest point.

        A point that has got through a surface is pushed back, and not further on.
        """
        pushes = np.zeros_like(points)
        for gap, away in self.gaps(points):
            if np.any(gap < law.radius):
                pushes += (gain * law.profile(positive(gap))[0]) * away
        return pushes

    def check(self, key: str, points: Array, joined: bool = False) -> None:
        """Refuse points that are not in the free space, and if they are `joined`, the lines between them too."""
        for wall in self._walls:
            _refuse_contact(key, points, wall, "beyond a wall of the room")
        for index, solid in enumerate(self.obstacles):
            nearest = _nearest_along(points, solid) if joined and len(points) > 1 else points
            _refuse_contact(key, nearest, solid, f"inside obstacles[{index}]")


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
