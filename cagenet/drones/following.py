"""Checks that real drones follow their setpoints.

The setpoints that a drone was sent add up to a path. A drone that lags is not at the end of that path, but it is near
some point of its latest stretch. Its distance from that stretch is how far it has strayed. Wind and an inexact speed
carry every drone off a little, so the path is drawn towards the drone, but only as fast as those two could explain.

A frozen tracker, a dead bridge and a fly-away all look alike from here: the poses and the path part.
"""

import math
from collections import deque

import numpy as np

from cagenet.model.geometry.vectors import Array

_SPACING = 0.02  # the most seconds between two points of a path
_SPEED_ERROR = 0.2  # the share by which a drone may miss a steady setpoint
_NOTICEABLE = 0.01  # metres; a tracker that works shows a move as long as this
_JITTER = 0.001  # metres; a frozen tracker may still vary by this much, and a drone in the air moves more


class FollowingMonitor:
    """Arrays have a row for each drone. Times are seconds on one clock.

    A drone may be up to `lag` seconds behind its setpoints, and the wind may carry it along at `drift` m/s.
    """

    def __init__(self, now: float, positions: Array, lag: float, drift: float) -> None:
        self._lag, self._drift = lag, drift
        self._times, self._path = deque([now]), deque([positions])
        self._setpoints = np.zeros_like(positions)
        self._positions = positions  # where each was when it last moved by more than a jitter
        self._shifts = np.zeros_like(positions)  # how far each path has been drawn towards its drone
        self._allowances = np.zeros(len(positions))  # how much further it may be
        self._unanswered = np.zeros_like(positions)  # the move that was asked for since the position last changed
        self.strays = np.zeros(len(positions))
        """How far each drone was from its path when it was last seen."""

    def sent(self, now: float, setpoints: Array) -> None:
        self._extend_path(now)
        self._setpoints = setpoints

    def seen(self, now: float, positions: Array, ages: Array) -> None:
        """Take the newest positions, which arrived `ages` seconds ago."""
        self._extend_path(now)
        earliest = now - ages - self._lag
        while self._times[0] < earliest.min():
            self._times.popleft()
            self._path.popleft()
        gaps = positions - self._shifts - np.array(self._path)
        distances = np.where(np.array(self._times)[:, None] >= earliest, np.linalg.norm(gaps, axis=-1), np.inf)
        nearest = distances.argmin(axis=0), np.arange(len(positions))
        # No wind holds a drone exactly still, so a position that only repeats itself is forgiven nothing.
        changed = np.linalg.norm(positions - self._positions, axis=1) > _JITTER
        forgiven = np.where(changed, np.minimum(self._allowances, distances[nearest]), 0.0)
        self._shifts += gaps[nearest] * (forgiven / np.maximum(distances[nearest], 1e-12))[:, None]
        self.strays = distances[nearest] - forgiven
        self._allowances[changed], self._unanswered[changed] = 0.0, 0.0
        self._positions = np.where(changed[:, None], positions, self._positions)

    def is_frozen(self, row: int, position: list[float]) -> bool:
        """Whether this later position is still the one that the drone has been told to leave."""
        repeated = math.dist(position, self._positions[row]) <= _JITTER
        return repeated and bool(np.linalg.norm(self._unanswered[row]) > _NOTICEABLE)

    def _extend_path(self, now: float) -> None:
        then, end = self._times[-1], self._path[-1]
        seconds = now - then
        pieces = math.ceil(seconds / _SPACING)
        for piece in range(1, pieces + 1):
            self._times.append(now - seconds * (pieces - piece) / pieces)
            self._path.append(end + self._setpoints * (seconds * piece / pieces))
        self._allowances += seconds * (self._drift + _SPEED_ERROR * np.linalg.norm(self._setpoints, axis=1))
        self._unanswered += seconds * self._setpoints
