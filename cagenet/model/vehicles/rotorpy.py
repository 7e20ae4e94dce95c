"""Every body as a Crazyflie of the simulator RotorPy."""

import math
from typing import Any

import numpy as np

from cagenet.model.geometry.vectors import Array
from cagenet.model.vehicles.base import External
from cagenet.plugins import register

_CONTROL_SECONDS = 0.01
_HEIGHT = 1.0  # in metres; a drone that has lost this much has fallen
_CLIMB = 2.0  # in m/s for each metre lost; RotorPy's velocity control has no integrator to hold a height


@register("rotorpy")
class RotorPy(External):
    """A drone is held at the height to which its setpoints have led. One that has fallen stays where it is."""

    library = extra = "rotorpy"
    checked_wind_mps = 3.0  # its Crazyflie has no drag that grows with the square of the speed
    effort = 0.11
    period_ms = 1000.0

    def start(self, positions: Array) -> Array:
        from rotorpy.vehicles.crazyflie_params import quad_params as crazyflie
        from rotorpy.vehicles.multirotor import Multirotor

        self._drone = drone = Multirotor(crazyflie, control_abstraction="cmd_vel")
        hover = math.sqrt(drone.mass * drone.g / drone.num_rotors / drone.k_eta)
        at_rest = {"v": np.zeros(3), "w": np.zeros(3), "q": np.eye(4)[3], "rotor_speeds": np.full(4, hover)}
        self._states: list[dict[str, Any]] = [at_rest | {"x": _in_space(point)} for point in positions]
        self._levels = self._positions()[:, 2]
        return positions

    def fly(self, velocities: Array, seconds: float) -> Array:
        if not np.isfinite(velocities).all():  # the run ends as diverged, where RotorPy's solver would raise
            return velocities
        parts = math.ceil(round(seconds / _CONTROL_SECONDS, 9))
        part, wind = seconds / parts, _in_space(self.wind())
        # Within 0.1 mm of RotorPy's default integrator on the recordings, in half the time.
        self._drone.integrator_kwargs = {"method": "RK23", "first_step": part}
        for body in np.flatnonzero(self.heights() >= 0):
            state, setpoint = self._states[body] | {"wind": wind}, _in_space(velocities[body])
            for _ in range(parts):
                climb = np.array([0, 0, _CLIMB * (self._levels[body] - state["x"][2])])
                state = self._drone.step(state, {"cmd_v": setpoint + climb}, part)
                self._levels[body] += part * setpoint[2]
            self._states[body] = state
        return self._positions()[:, : velocities.shape[-1]]

    def heights(self) -> Array:
        heights: Array = _HEIGHT + self._positions()[:, 2] - self._levels
        return heights

    def _positions(self) -> Array:
        return np.array([state["x"] for state in self._states], order="F")


def _in_space(vector: Array) -> Array:
    return np.append(vector, 0.0)[:3]
