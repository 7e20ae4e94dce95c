"""Which defenders are near each other, at a cost that grows with the pairs found."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cagenet.model.vectors import Array, Indices, length

_INDEX_FROM = 48  # below this many points, trying every pair beats a tree


class Pairs(NamedTuple):
    """Ordered pairs: each close pair stands both ways, sorted by `first` and then by `second`."""

    first: Indices
    second: Indices

    @staticmethod
    def joined(each: Sequence["Pairs"], count: int) -> "Pairs":
        """For several teams of `count`, numbered one after the other."""
        shifts = np.repeat(np.arange(len(each)) * count, [len(pairs.first) for pairs in each])
        return Pairs(*(np.concatenate(ends) + shifts for ends in zip(*each, strict=True)))

    def offsets(self, points: Array, others: Array) -> Array:
        return points.take(self.first, axis=-2) - others.take(self.second, axis=-2)

    def total(self, vectors: Array, count: int) -> Array:
        """For each of `count` defenders, the sum of the vectors of the pairs in which it is first."""
        totals = np.zeros((*vectors.shape[:-2], count, vectors.shape[-1]))
        if len(self.first):
            starts = np.flatnonzero(np.concatenate(([True], self.first[1:] != self.first[:-1])))
            totals[..., self.first[starts], :] = np.add.reduceat(vectors, starts, axis=-2)
        return totals


def close_pairs(points: Array, radius: float) -> Pairs:
    if len(points) < _INDEX_FROM:
        every = _all_pairs(len(points))
        close = length(every.offsets(points, points))[:, 0] <= radius
        return Pairs(every.first[close], every.second[close])
    one_way = _tree(points).query_pairs(radius, output_type="ndarray")
    first, second = np.vstack((one_way, one_way[:, ::-1])).T
    order = np.argsort(first * len(points) + second)
    return Pairs(first[order], second[order])


def smallest_distance(points: Array) -> float:
    """Between any two of at least two points."""
    if len(points) < _INDEX_FROM:
        return float(length(_all_pairs(len(points)).offsets(points, points)).min())
    return float(_tree(points).query(points, k=2)[0][:, 1].min())


@cache
def _all_pairs(count: int) -> Pairs:
    return Pairs(*np.nonzero(~np.eye(count, dtype=bool)))


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree  # slow to import, and small teams never need it

    return KDTree(points)
