"""What one drone's poses show."""

import math
from collections import deque

from cagenet.drones.ros2_topics import PoseTopic
from cagenet.errors import CagenetError
from cagenet.phrases import some

_FARTHEST = 1e9
_BASELINE_SECONDS = 0.015  # poses that are closer in time would give a velocity that is mostly noise
_REST_NANOSECONDS = 500_000_000  # a drone is watched for so long before it counts as being at rest


class Body:
    """A pose counts only if its stamp is later than all before, so a tracker that repeats itself goes stale."""

    def __init__(self, name: str, topic: PoseTopic) -> None:
        self.name, self._topic = name, topic
        self.position: list[float] = []
        self.velocity = [0.0, 0.0, 0.0]
        self.frame = ""
        self._stamp: int | None = None
        self._before: tuple[int, list[float]] | None = None
        self.fresh_at = self._heard_at = -math.inf
        self.trail: deque[tuple[int, list[float]]] = deque()
        """The latest stamps and positions."""

    def read(self, now: float) -> None:
        for message in self._topic.take():
            point, stamp = message.pose.position, 10**9 * message.header.stamp.sec + message.header.stamp.nanosec
            position, self._heard_at = [point.x, point.y, point.z], now
            if not all(abs(each) < _FARTHEST for each in position):
                raise CagenetError(f"{self.name} gave the position ({some(f'{each:.3g}' for each in position)})")
            if self._stamp is not None and stamp > self._stamp:
                self.position, self.frame, self.fresh_at = position, message.header.frame_id, now
                self._measure_velocity(stamp)
                self.trail.append((stamp, position))
                while len(self.trail) > 1 and stamp - self.trail[1][0] >= _REST_NANOSECONDS:
                    self.trail.popleft()
            self._stamp = max(stamp, self._stamp or stamp)

    def _measure_velocity(self, stamp: int) -> None:
        """Take the time between two poses from their stamps, as poses need not come once in each tick."""
        if self._before:
            then, there = self._before
            if (seconds := (stamp - then) / 1e9) < _BASELINE_SECONDS:
                return
            self.velocity = [(now - before) / seconds for now, before in zip(self.position, there, strict=True)]
        self._before = stamp, self.position

    def trouble(self, since: float) -> str | None:
        if self.fresh_at >= since:
            return None
        return "the stamps did not advance on" if self._heard_at > self.fresh_at else "no pose came on"

    def recent_speed(self) -> float | None:
        """Return how fast it has left the points of its trail, or None if that is too short to tell."""
        if not self.trail or (span := self.trail[-1][0] - self.trail[0][0]) < _REST_NANOSECONDS:
            return None
        return max(math.dist(position, self.position) for _, position in self.trail) / (span / 1e9)
