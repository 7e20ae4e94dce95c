"""Closed convex sets around the origin: the shapes of the region and of both command sets."""

import itertools
from abc import ABC, abstractmethod

import numpy as np

from cagenet.model.geometry.vectors import (
    Array,
    Scalars,
    dot,
    length,
    outer,
    per_vector,
    positive,
    reciprocal,
    select,
    spread,
    unit,
)

_TINY = 1e-200


class ConvexSet(ABC):
    slope: float
    """A Lipschitz constant of the support function over unit vectors."""

    @abstractmethod
    def support(self, directions: Array) -> Scalars:
        """σ(v), the largest x·v over the set, for unit vectors v."""

    @abstractmethod
    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        """The signed distance, negative inside, and the outward normal at the nearest boundary point.

        Ties go to the first axis, positive side.
        """

    def project(self, points: Array) -> Array:
        distance, normal = self.boundary(points)
        projected: Array = points - positive(distance) * normal
        return projected

    def dictionary(self, count: int, dimension: int) -> Array:
        """Evenly spread unit vectors, among the directions in which the set is bounded."""
        return spread(count, dimension)


class Ball(ConvexSet):
    slope = 0.0

    def __init__(self, radius: Scalars) -> None:
        self.radius = radius

    def support(self, directions: Array) -> Scalars:
        return self.radius

    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        distance = length(points)
        normal = points * reciprocal(distance)
        if not (distance if points.ndim == 1 else distance.min(initial=1.0)) > 0:
            normal[..., :1] += distance == 0
        return distance - self.radius, normal

    def project(self, points: Array) -> Array:
        distance = length(points)
        if points.ndim == 1:
            return points if distance <= self.radius else points * (self.radius / distance)
        projected: Array = points * np.fmin(self.radius / np.maximum(distance, _TINY), 1.0)
        return projected


class Faceted(ConvexSet):
    """A set that is the convex hull of its vertices."""

    def __init__(self, vertices: Array) -> None:
        self.vertices = vertices
        self.slope = float(length(vertices).max())

    def support(self, directions: Array) -> Scalars:
        return per_vector(dot(directions[..., None, :], self.vertices).max(axis=-2))


class Box(Faceted):
    def __init__(self, half_widths: Array) -> None:
        super().__init__(half_widths * np.array(list(itertools.product((1, -1), repeat=len(half_widths)))))
        self.half_widths = half_widths
        self._axes = np.eye(len(half_widths))

    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        excess = np.abs(points) - self.half_widths
        beyond = np.maximum(excess, 0.0)
        outside = length(beyond)
        depth = per_vector(np.minimum(excess.max(axis=-1, keepdims=True), 0.0))
        normal = np.where(outside > 0, beyond * reciprocal(outside), self._axes[excess.argmax(axis=-1)])
        return outside + depth, np.where(points < 0, -normal, normal)

    def project(self, points: Array) -> Array:
        return np.clip(points, -self.half_widths, self.half_widths)


class Ellipsoid(ConvexSet):
    def __init__(self, semi_axes: Array) -> None:
        self.semi_axes = semi_axes
        self.slope = float(semi_axes.max())
        self._gaps = semi_axes**2 - semi_axes.min() ** 2
        self._nudge = 1e-14 * semi_axes * (np.arange(len(semi_axes)) == semi_axes.argmin())

    def support(self, directions: Array) -> Scalars:
        return length(directions * self.semi_axes)

    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        """The normal is p / (s + gaps), for the one s > 0 that makes a·p / (s + gaps) a unit vector.

        Newton's method on the reciprocal of that length climbs to s from below and never overshoots.
        """
        # A point on the plane across the shortest axis has two nearest points; the nudge picks one.
        nudged = np.where(np.abs(points) < self._nudge, self._nudge, points)
        scaled = np.abs(nudged) * self.semi_axes
        shift = per_vector((scaled - self._gaps).max(axis=-1, keepdims=True))
        for _ in range(100):
            ratio = scaled / (shift + self._gaps)
            size = length(ratio)
            going = size >= 1 + 1e-14  # a point that has converged stays put, whatever else is in its batch
            if not np.any(going):
                break
            shift = shift + going * (size - 1) * (size * size) / dot(ratio, ratio / (shift + self._gaps))
        normal = unit(nudged / (shift + self._gaps))
        return dot(points, normal) - self.support(normal), normal


class Corridor(ConvexSet):
    """All points within `radius` of a line: a strip in 2-D, a tube in 3-D."""

    slope = 0.0

    def __init__(self, radius: float, axis: Array) -> None:
        self.radius = radius
        self.axis = unit(axis)
        across = np.eye(len(axis)) - np.outer(self.axis, self.axis)
        self._side = unit(across[np.argmax(length(across) > 0.1)])

    def support(self, directions: Array) -> Scalars:
        bounded = abs(dot(directions, self.axis)) < 1e-9
        return select(bounded, self.radius, np.inf)

    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        across = points - dot(points, self.axis) * self.axis
        distance = length(across)
        # Near the axis, rounding leaves a part along it, where the support function is infinite.
        across = across - dot(across, self.axis) * self.axis
        return distance - self.radius, np.where(length(across) > 1e-12, unit(across), self._side)

    def dictionary(self, count: int, dimension: int) -> Array:
        if dimension == 2:
            return np.array([self._side, -self._side])
        around: Array = outer(spread(count, 2), np.column_stack((self._side, np.cross(self.axis, self._side))))
        return around


class Scaled(ConvexSet):
    """Another set, enlarged by one factor or by one per defender."""

    def __init__(self, shape: ConvexSet, scale: Scalars) -> None:
        self.shape = shape
        self.scale = scale
        self.slope = shape.slope * float(np.max(scale))

    def support(self, directions: Array) -> Scalars:
        return self.scale * self.shape.support(directions)

    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        distance, normal = self.shape.boundary(points / self.scale)
        return self.scale * distance, normal
