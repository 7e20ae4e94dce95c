"""Where everyone is at the start of a step. One run, or a batch of runs."""

from collections.abc import Sequence

import numpy as np

from cagenet.model.geometry.pairs import Pairs, close_pairs
from cagenet.model.geometry.vectors import Array, Scalars, length, stack
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.repulsion import Push
from cagenet.model.problem.stage import Stage


class Scene:
    """In a batch, `in_sight` has the pairs of defenders that see each other in any run."""

    def __init__(self, step: int, stage: Stage, positions: Array, in_sight: Pairs | None = None) -> None:
        self.step, self.stage, self.positions = step, stage, positions
        self.in_sight = close_pairs(positions, stage.mission.sight) if in_sight is None else in_sight
        self._rest: Array | None = None

    @classmethod
    def at(cls, mission: Mission, step: int, target: Array, positions: Array) -> "Scene":
        return cls(step, Stage.at(mission, step, target), positions)

    @classmethod
    def batch(cls, scenes: Sequence["Scene"]) -> "Scene":
        """Its `step` is the first one's."""
        count = scenes[0].positions.shape[-2]
        stage, positions = Stage.batch([each.stage for each in scenes]), stack([s.positions for s in scenes], count)
        return cls(scenes[0].step, stage, positions, Pairs.union([each.in_sight for each in scenes], count))

    @property
    def rest_points(self) -> Array:
        """b_i, where each defender ends up if it gives no command."""
        if self._rest is None:
            mission, pairs = self.stage.mission, self.in_sight
            self._rest = self.positions - self.stage.push(mission.team, self.positions).vector
            if len(pairs.first):
                pushes = Push(mission.law, self.pair_gains(), pairs.offsets(self.positions, self.positions))
                self._rest += pairs.total(pushes.vector, self.positions.shape[-2])
            if mission.surroundings:
                self._rest += mission.surroundings.push(mission.law, mission.team.gain, self.positions)
        return self._rest

    def pair_gains(self) -> Array:
        """Two defenders repel each other with the mean of their gains."""
        gains: Array = self.stage.mission.team.gain
        return (gains[self.in_sight.first] + gains[self.in_sight.second]) / 2

    def pairs_seen(self) -> Scalars:
        """In which runs of a batch each pair is in sight."""
        return length(self.in_sight.offsets(self.positions, self.positions)) <= self.stage.mission.sight

    def sees_target(self) -> Scalars:
        """Whether each defender sees the target. It is a plain True if the scenario lets all of them see it."""
        defenders = self.stage.mission.scenario.defenders
        sees: Scalars = True
        if defenders.observers is not None:
            sees = sees & np.isin(np.arange(defenders.count), defenders.observers)[:, None]
        if defenders.sight_range is not None:
            sees = sees & (length(self.stage.target - self.positions) <= defenders.sight_range)
        return sees
