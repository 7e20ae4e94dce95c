"""Real drones. The model only describes them: nothing moves unless a coordinator starts their driver."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from cagenet.drones.fleet import Fleet
from cagenet.errors import InputError, bad_key, bad_value
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.flight import Flight
from cagenet.model.problem.mission import Mission
from cagenet.model.vehicles.base import External
from cagenet.model.vehicles.catalogue import vehicle_model
from cagenet.scenario.keys import values_of
from cagenet.scenario.schema import Row, Scenario


class RealFlight(Flight):
    """The flight of real drones.

    Their ticks are seen as they happen, so a step has been flown by the time that it is asked for.
    """

    def __init__(self, mission: Mission, model: type["Hardware"], *more: Any) -> None:
        super().__init__(mission, model, *more)
        self.fleet = Fleet(model.driver, model.settings(mission.scenario), list(mission.scenario.defenders.labels))
        self._seen: tuple[Array, ...] = ()

    def see(self, bodies: Array) -> None:
        self.bodies, self._seen = bodies, (*self._seen, bodies)

    def fly(self, step: int, commands: Sequence[Array]) -> list[Array]:
        if not self._seen:
            raise refusal(self._mission.scenario)
        self._wind.blow(step)
        ticks, self._seen = list(self._seen), ()
        return ticks


class Hardware(External):
    flight = RealFlight
    driver: ClassVar[str]
    """The module of the program that talks to the drones, as `drones/driver_process.py` describes it."""

    @classmethod
    @abstractmethod
    def settings(cls, scenario: Scenario) -> Row:
        """Return the settings of the driver and of the `Fleet`.

        The fleet reads `watch_target`, `stale_ms`, `hold_ms`, `max_stray`, `lag_ms` and `drift_mps`, which are in the
        manual, and `watch_ms`, the longest time for which the driver waits to see the drones stop.
        """

    @classmethod
    def check(cls, scenario: Scenario) -> None:
        for key in ("room.size", "require.separation", "vehicles.max_speed_mps"):
            if values_of(scenario, key) == [None]:
                raise bad_key(key, f'must be set, as vehicles.model = "{scenario.vehicles.model}" guards it')
        cls.settings(scenario)

    def start(self, positions: Array) -> Array:
        return positions

    def fly(self, velocities: Array, seconds: float) -> Array:
        raise NotImplementedError


def hardware_model(scenario: Scenario) -> type[Hardware] | None:
    model = vehicle_model(scenario)
    return model if model and issubclass(model, Hardware) else None


def refuse_hardware(scenario: Scenario) -> None:
    if hardware_model(scenario):
        raise refusal(scenario)


def refusal(scenario: Scenario) -> InputError:
    return bad_value(
        "vehicles.model",
        f'"{scenario.vehicles.model}"',
        "moves real drones, so only `run` or `coordinator` starts it, "
        "and only with --fly (in Python, fly=True); to simulate them, use --set vehicles.model=quadrotor",
    )
