"""Vehicles: how bodies follow their setpoints."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from cagenet.model.sets import Ball
from cagenet.model.vectors import Array
from cagenet.plugins import Plugin, find, register
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import flies


class Vehicles(Plugin, ABC):
    """One instance flies all the bodies of a run. Arrays have a row for each, and the target's is row 0."""

    kind = "vehicle model"

    fitted_mps: ClassVar[float] = math.inf
    """A run with a faster setpoint gets a warning."""
    options: Mapping[str, Any]
    """`vehicles.options`. Like the next two, it is there before `__init__` runs."""
    random: np.random.Generator
    wind: Callable[[], Array]
    """Gives the air's present velocity."""

    @abstractmethod
    def start(self, positions: Array) -> Array:
        """Put the bodies at rest in these positions, and return where they really are."""

    @abstractmethod
    def fly(self, velocities: Array, seconds: float) -> Array:
        """Follow these setpoints for one tick, and return the positions reached."""


@register("quadrotor")
class Quadrotor(Vehicles):
    """A Crazyflie under velocity control, fitted to RotorPy's. With the setpoint w, a tick of length h is

        a += h·(cut((0.966·w(t − 0.04) + 0.024·wind − v)/0.088, 11.3) − a)/0.206;   v += h·a;   x += h·v

    Drag makes RotorPy's drone settle 2.4% short of a steady setpoint, so the wind carries it along by that share.
    """

    fitted_mps = 1.0
    _GAIN, _DELAY, _SETTLING, _TILTING = 0.966, 0.04, 0.088, 0.206
    _DRAG = 0.024
    _THRUST = Ball(11.3)

    def start(self, positions: Array) -> Array:
        self._position = positions
        self._velocity = self._acceleration = np.zeros_like(positions)
        self._setpoints = Delay(self._DELAY, self._velocity)
        return positions

    def fly(self, velocities: Array, seconds: float) -> Array:
        aim = self._GAIN * self._setpoints.passed(velocities, seconds) + self._DRAG * self.wind()
        wanted = self._THRUST.project((aim - self._velocity) / self._SETTLING)
        self._acceleration = self._acceleration + seconds / self._TILTING * (wanted - self._acceleration)
        self._velocity = self._velocity + seconds * self._acceleration
        self._position = self._position + seconds * self._velocity
        return self._position


class Delay:
    """A signal as it was some `seconds` ago: between two ticks, their weighted mean; before the first, `at_first`."""

    def __init__(self, seconds: float, at_first: Array) -> None:
        self._seconds, self._recent = seconds, deque([at_first])

    def passed(self, value: Array, tick: float) -> Array:
        """Take this tick's value, and return the delayed one."""
        whole, part = divmod(round(self._seconds / tick, 9), 1)
        self._recent.appendleft(value)
        if len(self._recent) > whole + 2:
            self._recent.pop()
        newer, older = (self._recent[min(int(age), len(self._recent) - 1)] for age in (whole, whole + 1))
        return newer + part * (older - newer) if part else newer


def vehicle_model(scenario: Scenario) -> type[Vehicles] | None:
    """None for points, which jump."""
    return find(Vehicles, scenario.vehicles.model, "vehicles.model") if flies(scenario) else None
