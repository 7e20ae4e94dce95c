"""Whether a point lies among others, in the plane or in space."""

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, dot, reciprocal, total

_PASSES = 100


def outside_hull(offsets: Array, tolerance: float) -> NDArray[np.bool_]:
    """Say for each team of `offsets` (teams, count, dimension) whether a plane parts it from the origin.

    It looks for the point of the team's convex hull that is nearest to the origin, as a weighted mean of the team. Each
    pass shifts weight from the member that lies farthest along that mean to the one that lies least far (the method of
    Mitchell, Demyanov and Malozemov). It needs no facets, so a flat team is no special case. An origin within
    `tolerance` of the hull is inside, and so is one so near to it that the passes leave it undecided.
    """
    teams, count, _ = offsets.shape
    outside, undecided = np.zeros(teams, bool), np.arange(teams)
    weights = np.full((teams, count, 1), 1 / count)
    for _ in range(_PASSES):
        mean = total(weights * offsets, keepdims=True)
        along, size = dot(offsets, mean)[..., 0], np.sqrt(dot(mean, mean))[:, 0, 0]
        parted = along.min(axis=1) > tolerance * size
        outside[undecided[parted]] = True
        going = ~parted & (size > tolerance)
        if not going.any():
            break
        undecided, offsets, weights, mean, along = (each[going] for each in (undecided, offsets, weights, mean, along))
        rows = np.arange(len(undecided))
        least, farthest = along.argmin(axis=1), np.where(weights[..., 0] > 0, along, -np.inf).argmax(axis=1)
        chord = offsets[rows, farthest] - offsets[rows, least]
        shift = np.minimum(dot(mean[:, 0], chord) * reciprocal(dot(chord, chord)), weights[rows, farthest])
        weights[rows, farthest] -= shift
        weights[rows, least] += shift
    return outside
