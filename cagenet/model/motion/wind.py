"""The wind that vehicles fly in."""

import math
from collections.abc import Sequence

import numpy as np

from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.noise import Noise
from cagenet.model.problem.mission import Mission


class Wind:
    """Gusts are a random walk that is pulled back to 0, and start from its steady spread."""

    def __init__(self, mission: Mission, seeds: int | Sequence[int]) -> None:
        wind = mission.scenario.wind
        self._steady, self._spread = np.array(wind.steady_mps or np.zeros(mission.dimension)), wind.gust_mps
        self._kept = math.exp(-1000 * mission.seconds / wind.gust_ms)
        self._noise = Noise(seeds, "gusts", mission.dimension)
        self._gust = np.zeros(mission.dimension)
        self._blown = self._felt = False

    @property
    def ignored(self) -> bool:
        return self._blown and not self._felt

    def blow(self, step: int) -> None:
        self._blown = bool(self._spread or self._steady.any())
        if self._spread:
            kept, fresh = self._kept if step else 0.0, self._noise.normal(step, np.arange(1))
            self._gust = kept * self._gust + math.sqrt(1 - kept * kept) * self._spread * fresh

    def velocity(self) -> Array:
        self._felt = True
        velocity: Array = self._steady + self._gust
        return velocity
