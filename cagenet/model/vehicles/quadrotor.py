"""The built-in model of a drone that lags."""

import numpy as np

from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.delay import Delay
from cagenet.model.vehicles.base import Vehicles
from cagenet.plugins import register


@register("quadrotor")
class Quadrotor(Vehicles):
    """A Crazyflie under velocity control, fitted to RotorPy's. With the setpoint w, a tick of length h is

        a += h·(cut((0.966·w(t − 0.04) + 0.024·wind − v)/0.088, 11.3) − a)/0.206;   v += h·a;   x += h·v

    Drag makes RotorPy's drone settle 2.4% short of a steady setpoint, so the wind carries it along by that share.
    """

    fitted_mps = 1.0
    checked_wind_mps = 3.0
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
