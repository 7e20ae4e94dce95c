"""The driver of drones on ROS 2. As a process of its own, it stops them even if the coordinator is frozen or killed.

`driver_process.py` describes its orders and its answers.
"""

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
from cagenet.drones.ros2_body import Body
from cagenet.drones.ros2_topics import PoseTopic, VelocityTopic, join
from cagenet.errors import CagenetError
from cagenet.phrases import some

_TICK_SECONDS = 0.02
_SPARE_TICK_SECONDS = 0.1  # its zeros come on top of the first driver's, on a radio with little room


class Orders:
    """A thread reads the orders, so that a halt overtakes any setpoints that are still waiting."""

    def __init__(self, pipe: BinaryIO) -> None:
        self.waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.engaged, self.halted = threading.Event(), threading.Event()
        self.released, self.ended = threading.Event(), threading.Event()
        threading.Thread(target=self._read, args=(pipe,), daemon=True).start()

    def _read(self, pipe: BinaryIO) -> None:
        with contextlib.suppress(ValueError):  # the coordinator may have died in the middle of a line
            for line in pipe:
                order = json.loads(line)
                if order == "release":
                    self.released.set()
                    break
                if order == "engage":
                    self.engaged.set()
                elif order == "halt":
                    self.halted.set()
                self.waiting.put(order)
        self.halted.set()
        self.ended.set()
        self.waiting.put("halt")


class Driver:
    def __init__(self, settings: dict[str, Any], orders: Orders, answer: Callable[..., None]) -> None:
        self._settings, self._orders, self._answer = settings, orders, answer
        self._participant = participant = join()
        topics = enumerate(settings["velocities"])
        self._outputs = {row: VelocityTopic(participant, name) for row, name in topics if name}
        self._bodies = [Body(name, PoseTopic(participant, name)) for name in settings["poses"]]
        self._stale: float = settings["stale_ms"] / 1000
        self._tick = _SPARE_TICK_SECONDS if settings["spare"] else _TICK_SECONDS
        self._unwritable: set[int] = set()

    def find(self) -> None:
        """Wait for a pose and a subscriber for each drone."""
        wait_ms = self._settings["wait_ms"]
        deadline = time.monotonic() + wait_ms / 1000
        while (missing := self._silent() or self._unheard()) and not self._orders.halted.wait(_TICK_SECONDS):
            if time.monotonic() > deadline:
                raise CagenetError(f"{missing} (vehicles.options.wait_ms = {wait_ms:g})")
        self._note_subscribers()
        self._answer(found=True)

    def steer(self) -> None:
        """Carry out the coordinator's orders until it halts, and raise an error at the first sign of trouble."""
        orders, steered_at = self._orders, math.inf
        while True:
            order = None
            with contextlib.suppress(queue.Empty):
                order = orders.waiting.get(timeout=_TICK_SECONDS)
            if orders.halted.is_set():
                return
            if time.monotonic() - steered_at > self._stale:
                raise CagenetError(f"the coordinator gave no setpoint for {1000 * self._stale:g} ms")
            self._check()
            if order == "locate":
                self._answer(
                    positions=[body.position for body in self._bodies],
                    velocities=[body.velocity for body in self._bodies],
                    ages=[time.monotonic() - body.fresh_at for body in self._bodies],
                )
            elif order == "engage":
                self._note_subscribers()
            elif order:
                steered_at = time.monotonic()
                for row, output in self._outputs.items():
                    output.publish(*order[row])

    def zero(self) -> None:
        if not self._orders.engaged.is_set() or self._orders.released.is_set():
            return
        for row, output in self._outputs.items():
            try:
                output.publish()
                self._unwritable.discard(row)
            except Exception:  # the others must still be stopped
                self._unwritable.add(row)

    def hold(self) -> None:
        """Send zeros until the drones are released, and tell the coordinator whether they stop."""
        orders = self._orders
        self._zero_until(orders.halted)
        if not orders.engaged.is_set():
            return
        doubts = self._watch()
        self._answer(unconfirmed=list(doubts.items()), positions=[body.position for body in self._bodies])
        self._zero_until(orders.ended)
        seconds = self._settings["hold_ms"] / 1000
        if not orders.released.is_set() and not self._settings["spare"]:
            text = f"the coordinator has died; zero setpoints go on for {seconds:g} s, and then nothing is sent"
            if doubts:
                named = (f"{self._outputs[row].name} ({doubt})" for row, doubt in doubts.items())
                text += f"; these were not seen to stop: {some(named)}"
            threading.Thread(target=_warn, args=(text,), daemon=True).start()  # a terminal can block
        self._zero_until(orders.released, time.monotonic() + seconds + self._tick)

    def _zero_until(self, event: threading.Event, deadline: float = math.inf) -> None:
        while time.monotonic() < deadline and not event.wait(self._tick):
            self.zero()

    def _watch(self) -> dict[int, str]:
        """Send zeros until the drones are seen at rest. Return the rows of those that are not, with the reasons."""
        self.zero()
        deadline = time.monotonic() + self._settings["watch_ms"] / 1000
        for row in self._outputs:
            self._doubt(row)
            self._bodies[row].trail.clear()  # only what comes after the zeros can show a stop
        while True:
            released = self._orders.released.wait(self._tick)
            self.zero()
            doubts = {row: doubt for row in self._outputs if (doubt := self._doubt(row))}
            if released or not doubts or time.monotonic() > deadline:
                return doubts

    def _doubt(self, row: int) -> str | None:
        """Read a drone's poses, and say why it cannot be taken to have stopped."""
        body, now = self._bodies[row], time.monotonic()
        try:
            body.read(now)
            deserted = self._outputs[row].deserted
        except Exception:  # nothing may end the zeros
            body.trail.clear()
            return "no usable poses"
        speed = body.recent_speed()
        if row in self._unwritable:
            return "DDS refused the zeros"
        if speed is None or body.trouble(now - self._stale):
            return "no fresh poses"
        if speed > self._settings["rest_mps"]:
            return f"still moving at {speed:.2f} m/s"
        return "a subscriber has gone" if deserted else None

    def _check(self) -> None:
        if silent := self._silent():
            raise CagenetError(f"{silent} (vehicles.options.stale_ms = {1000 * self._stale:g})")
        if deserted := [output.name for output in self._outputs.values() if output.deserted]:
            raise CagenetError(f"a subscriber that was there at the start has gone from {some(deserted, 6)}")
        frames = {body.frame for body in self._bodies}
        if len(frames) > 1:
            raise CagenetError(f"the poses are in different frames: {some(map(repr, sorted(frames)))}")

    def _note_subscribers(self) -> None:
        for output in self._outputs.values():
            output.note_subscribers()

    def _silent(self) -> str:
        now, troubled = time.monotonic(), dict[str, list[str]]()
        for body in self._bodies:
            body.read(now)
            if trouble := body.trouble(now - self._stale):
                troubled.setdefault(trouble, []).append(body.name)
        return "; ".join(f"{trouble} {some(names, 6)}" for trouble, names in troubled.items())

    def _unheard(self) -> str | None:
        unheard = [output.name for output in self._outputs.values() if not output.heard]
        return f"nothing subscribes to a Twist on {some(unheard, 6)}" if unheard else None


def _warn(text: str) -> None:
    with contextlib.suppress(OSError):
        os.write(2, f"warning: {text}\n".encode())


def main(pipe: BinaryIO) -> None:
    answers = os.dup(1)
    os.dup2(2, 1)  # DDS can be set to write its log there

    def answer(**fields: object) -> None:
        with contextlib.suppress(OSError):  # the coordinator may be dead
            os.write(answers, json.dumps(fields).encode() + b"\n")

    # The first three reach the coordinator too, which ends this. The last would suspend it for writing to a terminal.
    for name in {"SIGINT", "SIGTERM", "SIGHUP", "SIGTTOU"} & set(dir(signal)):
        signal.signal(signal.Signals[name], signal.SIG_IGN)
    settings = json.loads(pipe.readline())
    orders, driver = Orders(pipe), None
    try:
        driver = Driver(settings, orders, answer)
        driver.find()
        if settings["spare"]:
            orders.halted.wait()
        else:
            driver.steer()
    except Exception as error:
        if driver:
            driver.zero()
        answer(halted=str(error) if isinstance(error, CagenetError) else f"DDS failed: {error!r}")
    if driver:
        driver.hold()


if __name__ == "__main__":
    main(take_input())
