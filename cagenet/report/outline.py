"""The region's shape as lines, around its centre and at a scale of 1."""

import itertools

import numpy as np

from cagenet.model.sets import Ball, ConvexSet, Corridor, Ellipsoid, Faceted
from cagenet.model.vectors import Array, spread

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


def _edges(vertices: Array) -> list[Array]:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(vertices, qhull_options="QJ" if np.linalg.matrix_rank(vertices) < vertices.shape[1] else None)
    if vertices.shape[1] == 2:
        return [vertices[[*hull.vertices, hull.vertices[0]]]]
    # Qhull cuts faces into triangles. An edge is real only between two that are not in one plane.
    return [
        vertices[shared]
        for (one, plane), (other, other_plane) in itertools.combinations(
            zip(hull.simplices.tolist(), hull.equations, strict=True), 2
        )
        if len(shared := list(set(one) & set(other))) == 2 and np.abs(plane - other_plane).max() > 1e-9
    ]
