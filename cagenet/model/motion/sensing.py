"""What the defenders sense: their own velocities as they are, and other bodies late and with noise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cagenet.model.geometry.vectors import Array, all_bodies, apart, pick
from cagenet.model.motion.delay import Delay
from cagenet.model.motion.noise import Noise
from cagenet.model.problem.scene import Scene
from cagenet.scenario.units import flies


class Sensing:
    def __init__(self, scene: Scene, tick: float, random: Any, seeds: int | Sequence[int]) -> None:
        mission = scene.stage.mission
        defenders = mission.scenario.defenders
        self.velocities = np.zeros_like(scene.positions)
        self._scene, self._tick, self._random, self._deviation = scene, tick, random, defenders.sensing_noise
        self._seen = scene.stage.target, scene.positions
        self._delay = (
            Delay(defenders.sensing_delay_ms / 1000, all_bodies(*self._seen)) if defenders.sensing_delay_ms else None
        )
        self._noise = Noise(seeds, "sensing", mission.dimension) if flies(mission.scenario) else None

    def follow(self, scene: Scene, ticks: Sequence[Array]) -> None:
        """Take the next scene, with the ticks that led to it. Points have none."""
        before = apart(ticks[-2])[1] if len(ticks) > 1 else self._scene.positions
        self.velocities = (scene.positions - before) / self._tick
        self._scene, self._seen = scene, (scene.stage.target, scene.positions)
        if self._delay:
            for bodies in ticks or [all_bodies(*self._seen)]:
                self._seen = apart(self._delay.passed(bodies, self._tick))

    def sightings(self) -> tuple[Array, Array]:
        """The target as each defender sees it, and the second of each pair in sight as the first does."""
        scene, (target, positions) = self._scene, self._seen
        targets = np.empty_like(scene.positions)
        targets[...] = target
        first, second = scene.in_sight
        others, count = pick(positions, second), targets.shape[-2]
        if self._deviation and self._noise:
            targets += self._deviation * self._noise.normal(scene.step, np.arange(count))
            others += self._deviation * self._noise.normal(scene.step, (first + 1) * count + second)
        elif self._deviation:  # points keep the stream that their seeds have always had
            [stream] = self._random.spawn(1)  # the number of draws varies, and must not shift later steps
            targets += noise_like(targets, stream, self._deviation)
            errors = stream.normal(0, self._deviation, others.shape[-2:]).reshape(others.shape)
            if others.ndim > 2:  # each run draws for its own pairs only
                errors = np.take_along_axis(errors, scene.pairs_seen().cumsum(axis=1) - 1, axis=1)
            others += errors
        return targets, others


def noise_like(rows: Array, random: Any, deviation: float) -> Array:
    errors: Array = random.normal(0, deviation, rows.shape[-2:]).reshape(rows.shape, order="F")
    return errors
