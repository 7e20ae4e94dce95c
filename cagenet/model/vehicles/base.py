"""Vehicles: how bodies follow their setpoints."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from cagenet.errors import InputError
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array
from cagenet.plugins import Plugin, register
from cagenet.scenario.schema import Scenario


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

    def heights(self) -> Array:
        """For bodies that can fall: how far each may still sink. Below 0 it has fallen, and the run has failed."""
        raise NotImplementedError


def can_fall(model: type[Vehicles]) -> bool:
    return model.heights is not Vehicles.heights


class External(Vehicles, ABC):
    """Bodies that another `library` moves, which an `extra` installs. They are flown one run at a time."""

    library: ClassVar[str]
    extra: ClassVar[str]
    effort: ClassVar[float] = 0.0
    """The seconds of a core that it takes to fly one body for one second."""
    period_ms: ClassVar[float | None] = None
    """For a scenario that has none."""

    @classmethod
    def check(cls, scenario: Scenario) -> None:
        """Refuse a scenario that it cannot fly."""
        cls.check_library(scenario)

    @classmethod
    def check_library(cls, scenario: Scenario) -> None:
        if find_spec(cls.library) is None:
            raise InputError(
                f'vehicles.model = "{scenario.vehicles.model}": needs {cls.library}; '
                f'in cagenet\'s checkout, run pip install ".[{cls.extra}]"'
            )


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
