"""Which defenders are near each other, at a cost that grows with the pairs found."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array, Indices, Scalars, length, pick

_INDEX_FROM = 48  # below this many points, trying every pair beats a tree


class Pairs(NamedTuple):
    """Ordered pairs: each close pair stands both ways, sorted by `first` and then by `second`."""

    first: Indices
    second: Indices

    @staticmethod
    def union(each: Sequence["Pairs"], count: int) -> "Pairs":
        # Not `np.unique`, whose first call imports a large module in mid-run.
        keys = np.sort(np.concatenate([first * count + second for first, second in each]))
        return Pairs(*np.divmod(np.concatenate((keys[:1], keys[1:][keys[1:] != keys[:-1]])), count))

    @property
    def rank(self) -> Indices:
        """Each pair's place among the pairs that have the same `first`."""
        ranks: Indices = np.arange(len(self.first)) - self.first.searchsorted(self.first)
        return ranks

    def offsets(self, points: Array, others: Array) -> Array:
        offsets: Array = pick(points, self.first) - pick(others, self.second)
        return offsets

    def total(self, vectors: Array, count: int) -> Array:
        """For each of `count` defenders, add up in order the vectors of the pairs in which it is `first`."""
        totals = np.zeros((*vectors.shape[:-2], count, vectors.shape[-1]), order="F")
        if vectors.ndim == 2:
            np.add.at(totals, self.first, vectors)
            return totals
        rank = self.rank
        for place in range(rank.max(initial=-1) + 1):
            pairs = np.flatnonzero(rank == place)
            totals.T[:, self.first[pairs]] += pick(vectors, pairs).T
        return totals


def close_pairs(points: Array, radius: float) -> Pairs:
    """Find the pairs of points within `radius` of each other. In a batch, a pair counts if it is so in any team."""
    count = points.shape[-2]
    if count < _INDEX_FROM:
        every = _all_pairs(count)
        close = length(every.offsets(points, points))[..., 0] <= radius
        close = close if points.ndim == 2 else close.any(axis=0)
        return Pairs(every.first[close], every.second[close])
    if points.ndim > 2:
        return Pairs.union([close_pairs(team, radius) for team in points], count)
    if not np.isfinite(points).all():
        return _all_pairs(0)
    one_way = _tree(points).query_pairs(radius, output_type="ndarray")
    first, second = np.vstack((one_way, one_way[:, ::-1])).T
    order = np.argsort(first * count + second)
    return Pairs(first[order], second[order])


def nearer_than(radius: Scalars, others: Array, point: Array) -> Array | None:
    """Return those of the `others` (..., count, width) that are nearer to the point than `radius`, or None.

    In a batch, it is enough to be that near in one run.
    """
    if point.ndim == 1:
        here = point.tolist()
        near = [other for other in others.tolist() if math.dist(here, other) < radius]
        return np.array(near) if near else None
    columns = np.flatnonzero((length(point[..., None, :] - others)[..., 0] < radius).any(axis=(0, 1)))
    return pick(others, columns) if len(columns) else None


def smallest_distance(teams: Array) -> Array:
    """The smallest distance between two points of a team, for each team of a batch. A team has at least two."""
    count = teams.shape[1]
    if count >= _INDEX_FROM:
        return np.array([_tree(team).query(team, k=2)[0][:, 1].min() for team in np.nan_to_num(teams)])
    smallest: Array = length(_all_pairs(count, both_ways=False).offsets(teams, teams)).min(axis=(1, 2))
    return smallest


def least_separation(ticks: Sequence[Array]) -> Scalars:
    """The smallest distance between two bodies at any of the ticks: a float, or an array for a batch."""
    if ticks[0].ndim == 2:
        return float(smallest_distance(np.array(ticks)).min())
    return np.minimum.reduce([smallest_distance(teams) for teams in ticks])


def closest_pair(points: Array) -> tuple[int, int]:
    """The rows of the two points that are nearest to each other."""
    pairs = close_pairs(points, 1.001 * smallest_distance(points[None]).item())
    nearest = length(pairs.offsets(points, points)).argmin()
    return int(pairs.first[nearest]), int(pairs.second[nearest])


@cache
def _all_pairs(count: int, both_ways: bool = True) -> Pairs:
    return Pairs(*(np.nonzero(~np.eye(count, dtype=bool)) if both_ways else np.triu_indices(count, 1)))


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree  # slow to import, and small teams never need it

    return KDTree(points)
