"""Vehicles: how bodies follow their setpoints."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from cagenet.errors import bad_value
from cagenet.model.geometry.vectors import Array
from cagenet.plugins import Plugin
from cagenet.scenario.schema import Scenario


class Vehicles(Plugin, ABC):
    """One instance flies all the bodies of a run. Arrays have a row for each, and the target's is row 0."""

    kind = "vehicle model"

    fitted_mps: ClassVar[float] = math.inf
    """A run with a faster setpoint gets a warning."""
    checked_wind_mps: ClassVar[float] = math.inf
    """So does a run in a stronger wind."""
    options: Mapping[str, Any]
    """The keys of `vehicles.options`. Like `random` and `wind`, they are there before `__init__` runs."""
    random: np.random.Generator
    wind: Callable[[], Array]
    """A function that returns the wind's present velocity."""

    @abstractmethod
    def start(self, positions: Array) -> Array:
        """Put the bodies at rest in these positions, and return where they really are."""

    @abstractmethod
    def fly(self, velocities: Array, seconds: float) -> Array:
        """Follow these setpoints for one tick, and return the positions reached."""

    def heights(self) -> Array:
        """Return how far each body may still sink, if bodies can fall. Below 0 it has fallen, and the run fails."""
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
    """The control period that is used if the scenario sets none."""
    flight: ClassVar[type | None] = None
    """The subclass of `Flight` that moves its bodies, if they do not simply follow `fly`."""

    @classmethod
    def check(cls, scenario: Scenario) -> None:
        """Refuse a scenario that it cannot fly."""
        cls.check_library(scenario)

    @classmethod
    def check_library(cls, scenario: Scenario) -> None:
        if find_spec(cls.library) is None:
            raise bad_value(
                "vehicles.model",
                f'"{scenario.vehicles.model}"',
                f'needs {cls.library}; in cagenet\'s checkout, run pip install ".[{cls.extra}]"',
            )
