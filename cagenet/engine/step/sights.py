"""What the defenders observe at the start of a step."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from cagenet.model.geometry.vectors import Array, Indices, Scalars, pick
from cagenet.model.motion.physics import Physics
from cagenet.protocol.view import Observation

OUT_OF_SIGHT = 1e12
"""In a batch, these are the coordinates of another defender in the runs in which it is not seen."""


class Sights:
    """What the whole team senses. Building it draws the step's sensing noise, so a step builds it only once."""

    def __init__(self, physics: Physics) -> None:
        self._scene = scene = physics.scene
        self._velocities = physics.sensing.velocities
        self._targets, self._others = physics.sensing.sightings()
        self._gains = scene.pair_gains().reshape(-1, 1)
        self._sees = scene.sees_target()
        if self._sees is not True:
            np.copyto(self._targets, 0.0, where=~self._sees)  # a defender's process must not learn it

    def of_defender(self, node: int, weights: Mapping[int, float]) -> Observation:
        """The observation of one defender in a single run."""
        scene, pairs = self._scene, slice(self._first_pairs[node], self._first_pairs[node + 1])
        return Observation(
            scene.step,
            scene.positions[node],
            self._velocities[node],
            self._sees is True or self._sees.item(node),
            self._targets[node],
            self._others[pairs],
            self._gains[pairs],
            weights,
        )

    def of_cohort(self, members: Indices, weights: Mapping[int, Scalars]) -> Observation:
        """The observations of several defenders in every run of a batch, as arrays (runs, members, …)."""
        scene, (pairs, others, gains) = self._scene, self._padded
        return Observation(
            scene.step,
            pick(scene.positions, members),
            pick(self._velocities, members),
            self._sees is True or pick(self._sees, members),
            pick(self._targets, members),
            pick(others, pairs[members]),
            gains[pairs[members]],
            weights,
        )

    @cached_property
    def _first_pairs(self) -> list[int]:
        """Where each defender's pairs begin among those in sight, and where the last one's end."""
        count = len(self._scene.positions)
        places: list[int] = self._scene.in_sight.first.searchsorted(np.arange(count + 1)).tolist()
        return places

    @cached_property
    def _padded(self) -> tuple[Indices, Array, Array]:
        """Each defender's pairs, and the pairs' positions and gains.

        All defenders get equally many pairs: a further one, which is out of sight, fills up their lists.
        """
        scene, in_sight = self._scene, self._scene.in_sight
        (runs, count, dimension), nobody = scene.positions.shape, len(in_sight.first)
        pairs = np.full((count, in_sight.rank.max(initial=-1) + 1), nobody)
        pairs[in_sight.first, in_sight.rank] = np.arange(nobody)
        others = np.full((runs, nobody + 1, dimension), OUT_OF_SIGHT, order="F")
        np.copyto(others[:, :-1], self._others, where=scene.pairs_seen())
        return pairs, others, np.append(self._gains, 0.0)[:, None]
