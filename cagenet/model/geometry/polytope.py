"""Bounded convex polytopes, from vertices or from half-spaces.

Importing scipy is slow, so only a scenario with a polytope imports this module.
"""

import itertools

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from cagenet.errors import bad_key
from cagenet.model.geometry.sets import Faceted
from cagenet.model.geometry.vectors import Array, Scalars, choose, dot, length, per_vector, reciprocal, select
from cagenet.scenario.schema import Outline, Rows


class Polytope(Faceted):
    def __init__(self, points: Array) -> None:
        hull = ConvexHull(points)
        super().__init__(points[np.sort(hull.vertices)])
        facets = sorted(hull.equations.tolist(), key=_tie_order)
        self._normals = np.array(facets)[:, :-1]
        self._offsets = -np.array(facets)[:, -1:]
        edges = {edge for simplex in hull.simplices for edge in itertools.combinations(sorted(simplex), 2)}
        self._tails, heads = points[np.array(sorted(edges)).T]
        self._spans = heads - self._tails

    def boundary(self, points: Array) -> tuple[Scalars, Array]:
        """The nearest boundary point is on the facet that the point is highest above, or else on an edge."""
        heights = self._heights(points)
        facet = heights[..., 0].argmax(axis=-1)
        height, normal = per_vector(choose(heights, facet)), self._normals[facet]
        overhang = per_vector(self._heights(points - height * normal).max(axis=-2))
        past_facet = (height > 0) & (overhang > 1e-12 * self.slope)
        if not np.any(past_facet):
            return height, normal
        offsets = points[..., None, :] - self._tails
        along = np.clip(dot(offsets, self._spans) / dot(self._spans, self._spans), 0, 1)
        offsets = offsets - along * self._spans
        offset = choose(offsets, length(offsets)[..., 0].argmin(axis=-1))
        distance = length(offset)
        return (select(past_facet, distance, height), select(past_facet, offset * reciprocal(distance), normal))

    def _heights(self, points: Array) -> Array:
        heights: Array = dot(points[..., None, :], self._normals) - self._offsets
        return heights


def build_polytope(outline: Outline, dimension: int, name: str) -> Polytope:
    key = f"{name}.vertices" if outline.half_spaces is None else f"{name}.half_spaces"
    try:
        if outline.half_spaces is not None:
            return Polytope(_corners(outline.half_spaces, dimension, key))
        if not outline.vertices:
            raise bad_key(key, "the polytope is empty")
        return Polytope(np.array(outline.vertices))
    except QhullError:
        flat = "on one line" if dimension == 2 else "in one plane"
        raise bad_key(key, f"the polytope has an empty interior: its vertices lie {flat}") from None


def _corners(half_spaces: Rows, dimension: int, key: str) -> Array:
    if not half_spaces or any(len(row) != dimension + 1 or not any(row[:-1]) for row in half_spaces):
        raise bad_key(key, f"each row needs a normal of {dimension} numbers, not all 0, and then a bound")
    normals, bounds = np.array(half_spaces)[:, :-1], np.array(half_spaces)[:, -1]
    # The centre of the largest ball inside is the interior point that Qhull starts from.
    ball = linprog([0] * dimension + [-1], np.hstack((normals, length(normals))), bounds, bounds=(None, None))
    if ball.success and ball.x[-1] <= 1e-12:
        raise bad_key(key, "the polytope is empty: no point lies inside all the half-spaces")
    axes = np.vstack((np.eye(dimension), -np.eye(dimension)))
    if not ball.success or not all(linprog(axis, normals, bounds, bounds=(None, None)).success for axis in axes):
        raise bad_key(key, "the polytope is unbounded; add half-spaces, or use a corridor")
    corners: Array = HalfspaceIntersection(np.column_stack((normals, -bounds)), ball.x[:-1]).intersections
    return corners


def _tie_order(facet: list[float]) -> tuple[int, bool, list[float]]:
    axis = int(np.abs(facet[:-1]).argmax())
    return axis, facet[axis] < 0, facet
