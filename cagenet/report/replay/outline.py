"""Shapes as lines: the region around its centre and at a scale of 1, and walls and obstacles in their places."""

import itertools

import numpy as np

from cagenet.model.geometry.sets import Ball, Box, ConvexSet, Corridor, Ellipsoid, Faceted
from cagenet.model.geometry.vectors import Array, spread
from cagenet.model.problem.mission import Mission

_CIRCLE = spread(72, 2)[[*range(72), 0]]


def outline(region: ConvexSet, dimension: int, extent: float) -> list[Array]:
    """A corridor is drawn `extent` far in each direction."""
    if isinstance(region, Faceted):
        return _edges(region.vertices)
    if isinstance(region, Corridor):
        rim = region.radius * region.dictionary(12, dimension)
        return [np.array([side - extent * region.axis, side + extent * region.axis]) for side in rim]
    assert isinstance(region, Ball | Ellipsoid)
    radii = region.radius if isinstance(region, Ball) else region.semi_axes
    if dimension == 2:
        return [radii * _CIRCLE]
    across, up = _CIRCLE.T
    meridians = [np.column_stack((across * x, across * y, up)) for x, y in spread(8, 2)[:4]]
    parallels = [np.column_stack((np.sqrt(1 - z * z) * _CIRCLE, np.full(len(up), z))) for z in (-0.6, 0.0, 0.6)]
    return [radii * line for line in meridians + parallels]


def walls(mission: Mission) -> list[Array]:
    room = mission.scenario.room
    edges = _edges(Box(np.array(room.size) / 2).vertices) if room.size else []
    return [np.array(room.centre or 0.0) + edge for edge in edges]


def obstacles(mission: Mission) -> list[list[Array]]:
    solids = mission.surroundings.obstacles
    return [[centre + line for line in outline(shape, mission.dimension, 0.0)] for centre, shape in solids]


def _edges(vertices: Array) -> list[Array]:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(vertices, qhull_options="QJ" if np.linalg.matrix_rank(vertices) < vertices.shape[1] else None)
    if vertices.shape[1] == 2:
        return [vertices[[*hull.vertices, hull.vertices[0]]]]
    # Qhull cuts faces into triangles. An edge is real only between two that are not in one plane.
    edges = []
    triangles = zip(hull.simplices.tolist(), hull.equations, strict=True)
    for (one, plane), (other, other_plane) in itertools.combinations(triangles, 2):
        shared = list(set(one) & set(other))
        if len(shared) == 2 and np.abs(plane - other_plane).max() > 1e-9:
            edges.append(vertices[shared])
    return edges
