"""The driver of drones on ROS 2. As a process of its own, it stops them even if the coordinator is frozen or killed."""

import contextlib
import json
import math
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO

from cagenet.children import take_input
from cagenet.drones.ros2_topics import PoseTopic, VelocityTopic, join
from cagenet.errors import CagenetError
from cagenet.phrases import some

_TICK_SECONDS = 0.02
_LAST_ZEROS = 10  # a best-effort subscriber may miss some
_ACKNOWLEDGE_SECONDS = 2.0
_FARTHEST = 1e9
_BASELINE_SECONDS = 0.015  # poses that are closer in time would give a velocity that is mostly noise


class Body:
    """A pose counts only if its stamp is later than all before, so a tracker that repeats itself goes stale."""

    def __init__(self, name: str, topic: PoseTopic) -> None:
        self.name, self._topic = name, topic
        self.position: list[float] = []
        self.velocity = [0.0, 0.0, 0.0]
        self.frame = ""
        self._stamp: int | None = None
        self._before: tuple[int, list[float]] | None = None
        self._fresh_at = self._heard_at = -math.inf

    def read(self, now: float) -> None:
        for message in self._topic.take():
            point, stamp = message.pose.position, 10**9 * message.header.stamp.sec + message.header.stamp.nanosec
            position, self._heard_at = [point.x, point.y, point.z], now
            if not all(abs(each) < _FARTHEST for each in position):
                raise CagenetError(f"{self.name} gave the position ({some(f'{each:.3g}' for each in position)})")
            if self._stamp is not None and stamp > self._stamp:
                self.position, self.frame, self._fresh_at = position, message.header.frame_id, now
                self._measure_velocity(stamp)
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
        if self._fresh_at >= since:
            return None
        return "the stamps did not advance on" if self._heard_at > self._fresh_at else "no pose came on"


class Driver:
    def __init__(self, poses: list[str], velocities: list[str | None], stale_ms: float, wait_ms: float) -> None:
        self._participant = participant = join()
        self._outputs = {row: VelocityTopic(participant, name) for row, name in enumerate(velocities) if name}
        self._bodies = [Body(name, PoseTopic(participant, name)) for name in poses]
        self._stale, self._wait = stale_ms / 1000, wait_ms / 1000

    def serve(self, orders: "queue.SimpleQueue[Any]", ended: threading.Event, answer: Callable[..., None]) -> None:
        """Carry out the coordinator's orders until they end, and raise an error at the first sign of trouble."""
        self._await(self._trouble, ended)
        steered_at = math.inf
        while not ended.is_set():
            order = None
            with contextlib.suppress(queue.Empty):
                order = orders.get(timeout=_TICK_SECONDS)
            if time.monotonic() - steered_at > self._stale:
                raise CagenetError(f"the coordinator gave no setpoint for {1000 * self._stale:g} ms")
            if trouble := self._trouble():
                raise CagenetError(f"{trouble} (vehicles.options.stale_ms = {1000 * self._stale:g})")
            frames = {body.frame for body in self._bodies}
            if len(frames) > 1:
                raise CagenetError(f"the poses are in different frames: {some(map(repr, sorted(frames)))}")
            if order == "locate":
                bodies = self._bodies
                answer(positions=[body.position for body in bodies], velocities=[body.velocity for body in bodies])
            elif order and not ended.is_set():
                steered_at = time.monotonic()
                for row, output in self._outputs.items():
                    output.publish(*order[row])
            elif steered_at == math.inf:
                self.zero()

    def zero(self) -> None:
        for output in self._outputs.values():
            with contextlib.suppress(Exception):  # the others must still be stopped
                output.publish()

    def stand_by(self, ended: threading.Event) -> None:
        ended.wait()
        with contextlib.suppress(CagenetError):
            self._await(self._unheard, threading.Event())

    def stop(self) -> list[str]:
        """Send the last zeros, and return the topics on which they may not have arrived."""
        for _ in range(_LAST_ZEROS):
            self.zero()
            time.sleep(_TICK_SECONDS)
        deadline = time.monotonic() + _ACKNOWLEDGE_SECONDS
        outputs = self._outputs.values()
        return [each.name for each in outputs if not each.delivered(max(deadline - time.monotonic(), 0))]

    def _await(self, trouble: Callable[[], str | None], ended: threading.Event) -> None:
        deadline = time.monotonic() + self._wait
        while (missing := trouble()) and not ended.wait(_TICK_SECONDS):
            self.zero()
            if time.monotonic() > deadline:
                raise CagenetError(f"{missing} (vehicles.options.wait_ms = {1000 * self._wait:g})")

    def _trouble(self) -> str | None:
        now, troubled = time.monotonic(), dict[str, list[str]]()
        for body in self._bodies:
            body.read(now)
            if trouble := body.trouble(now - self._stale):
                troubled.setdefault(trouble, []).append(body.name)
        return "; ".join(f"{trouble} {some(names, 6)}" for trouble, names in troubled.items()) or self._unheard()

    def _unheard(self) -> str | None:
        unheard = [output.name for output in self._outputs.values() if not output.heard]
        return f"nothing subscribes to a Twist on {some(unheard, 6)}" if unheard else None


def main(pipe: BinaryIO) -> None:
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
    ended = threading.Event()
    answers = os.dup(1)
    os.dup2(2, 1)  # DDS can be set to write its log there

    def answer(**fields: object) -> None:
        with contextlib.suppress(OSError):  # the coordinator may be dead
            os.write(answers, json.dumps(fields).encode() + b"\n")

    def read() -> None:
        with contextlib.suppress(ValueError):  # it may have died in the middle of a line
            for line in pipe:
                orders.put(json.loads(line))
        ended.set()
        orders.put(None)

    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):  # they reach the coordinator too, which ends this
        signal.signal(signal.Signals[name], signal.SIG_IGN)
    settings = json.loads(pipe.readline())
    standby = settings.pop("standby", False)
    if standby:
        settings["poses"] = []  # it only ever sends zeros
    threading.Thread(target=read, daemon=True).start()
    driver = None
    try:
        driver = Driver(**settings)
        if standby:
            driver.stand_by(ended)
        else:
            driver.serve(orders, ended, answer)
    except Exception as error:
        if driver:
            driver.zero()
        answer(halted=str(error) if isinstance(error, CagenetError) else f"DDS failed: {error!r}")
    while driver and not ended.wait(_TICK_SECONDS):
        driver.zero()
    answer(unconfirmed=driver.stop() if driver else None)


if __name__ == "__main__":
    main(take_input())
