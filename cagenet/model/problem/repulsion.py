"""ρ, the push that one body's collision avoidance takes from another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from cagenet.errors import ContractError
from cagenet.model.geometry.vectors import Array, Scalars, dot, length, positive, reciprocal
from cagenet.plugins import Plugin, register


class RepulsionLaw(Plugin, ABC):
    """How strong the push is at each distance, for a gain of 1."""

    kind = "repulsion law"

    def __init__(self, radius: float, options: Mapping[str, Any]) -> None:
        self.radius = radius
        self.options = options

    @abstractmethod
    def profile(self, distance: Scalars) -> tuple[Scalars, Scalars]:
        """The strength χ and its derivative, at a float or an array of distances. 0 beyond `radius`."""


@register("quadratic")
class Quadratic(RepulsionLaw):
    """χ = [1 − distance/radius]₊²"""

    def profile(self, distance: Scalars) -> tuple[Scalars, Scalars]:
        nearness = positive(1 - distance / self.radius)
        return nearness * nearness, nearness * (-2 / self.radius)


@register("inverse")
class Inverse(RepulsionLaw):
    """χ = [1/distance − 1/radius]₊, held constant within a tenth of the radius so that it stays finite."""

    def profile(self, distance: Scalars) -> tuple[Scalars, Scalars]:
        core = self.radius / 10
        inverse = 1 / np.maximum(distance, core)
        falling = (distance > core) & (distance < self.radius)
        return positive(inverse - 1 / self.radius), -inverse * inverse * falling


class Push:
    """ρ(a, b) and its derivative, for `offset` = a − b. Everything is 0 where a = b."""

    __slots__ = ("_inverse", "_offset", "_slope", "_turning", "distance", "vector")

    def __init__(self, law: RepulsionLaw, gain: Scalars, offset: Array) -> None:
        self.distance = length(offset)
        self._offset, self._inverse = offset, reciprocal(self.distance)
        answer = law.profile(self.distance)
        try:
            strength, slope = answer
            self._slope = gain * slope
            self._turning = gain * strength * self._inverse
        except (TypeError, ValueError):
            raise ContractError("`profile` must return the strength and its derivative", type(law)) from None
        self.vector: Array = offset * self._turning

    @property
    def direction(self) -> Array:
        direction: Array = self._offset * self._inverse
        return direction

    def pull_back(self, pull: Array) -> Array:
        """Aᵀ·pull, with A the Jacobian of ρ(a, ·) at b."""
        radial = (self._turning - self._slope) * dot(self._offset, pull) * self._inverse * self._inverse
        pulled: Array = radial * self._offset - self._turning * pull
        return pulled
