"""A network namespace that has only loopback, with mock drones of an rclpy node in it."""

import contextlib
import json
import math
import os
import subprocess
from pathlib import Path

import psutil
import pytest
from support import DATA, ROOT, await_line, await_steps, eventually, settings, summary

RCLPY = ROOT / ".venv/rclpy/bin/python"
NAMES = [f"cf{number}" for number in range(1, 6)]
RING = [[-1.8 + 0.7 * math.cos(0.4 * math.pi * node), 0.7 * math.sin(0.4 * math.pi * node)] for node in range(5)]
PLACES = {"target": [-1.75, 0.05], **dict(zip(NAMES, RING, strict=True))}
TRIO = {name: PLACES[name] for name in ("target", "cf1", "cf2")}
# So patient that a busy machine sets off no fail-safe, and so long that only a fail-safe ends the run.
KEYS = {
    "vehicles.model": "ros2",
    "vehicles.options.stale_ms": 2000,
    "vehicles.options.lag_ms": 1000,
    "vehicles.options.wait_ms": 60_000,
    "vehicles.options.hold_ms": 0,
    "steps": 2000,
}
GENTLE = {"adversary.speed_mps": 0.02, "vehicles.max_speed_mps": 0.02}
STOPPED = "zero setpoints were sent, and every drone was seen to stop"
FOLDER = Path("flight")

either_reliability = pytest.mark.parametrize("reliable", [True, False], ids=["reliable", "best-effort"])


class Room:
    def __init__(self, inside, start, stack):
        self.inside, self._start, self._stack = inside, start, stack
        self.node, self.keys = None, KEYS

    def add_node(self, **arguments):
        command = [*self.inside, RCLPY, DATA / "ros2_drones.py", json.dumps(arguments)]
        return self._stack.enter_context(piped(command, env=os.environ | {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}))

    def fill(self, places=TRIO, **arguments):
        self.node = self.add_node(places=places, **arguments)
        self.keys = KEYS | {"defenders.count": len(places) - 1, "defenders.names": list(places)[1:]}

    def drones(self, **changes):
        return ask(self.node, changes)

    def launch(self, keys, *flags, stdin=subprocess.DEVNULL):
        """A key of None keeps its default."""
        keys = {key: value for key, value in (self.keys | keys).items() if value is not None}
        flags = [*settings(keys), "--fly", "--no-report", "--out", FOLDER, *flags]
        self.drones()
        prefix = [*self.inside, "env", "--default-signal=HUP"]  # the tests may run under nohup
        return self._start("run", "lab", *flags, prefix=prefix, stdin=stdin)

    def under_way(self, keys=None, *flags, **options):
        """A flight in which every drone is moving, too slowly to come to harm."""
        if not self.node:
            self.fill()
        flight = self.launch(GENTLE | (keys or {}), *flags, **options)
        await_line(flight, "^flying")
        await_steps(FOLDER, 2)
        eventually(lambda: all(any(drone["velocity"]) for drone in self.drones().values()))
        return flight

    def await_rest(self, but=()):
        eventually(lambda: not any(any(drone["velocity"]) for name, drone in self.drones().items() if name not in but))

    def await_zeros(self, count=20):
        """Wait until every drone has had so many further setpoints, and is at rest."""
        before = self.drones()
        eventually(lambda: all(now["orders"] >= before[name]["orders"] + count for name, now in self.drones().items()))
        assert not any(any(drone["velocity"]) for drone in self.drones().values())

    def assert_halted(self, flight, cause, code=1, status="failed", but=()):
        """All drones `but` these are at rest, and the terminal and the summary say just that."""
        _, errors = flight.communicate()
        assert flight.returncode == code, errors
        facts = summary(FOLDER)
        assert facts["status"] == status and cause in facts["reason"], errors
        assert facts["not_seen_to_stop"] == list(but), errors
        assert (STOPPED in errors) == (STOPPED in facts["notes"]) == (not but)
        for name in but:
            assert any(name in line.partition("not seen to stop")[2] for line in errors.splitlines())
        self.await_rest(but)
        return errors


def ask(node, changes):
    print(json.dumps(changes), file=node.stdin, flush=True)
    return json.loads(node.stdout.readline())


@contextlib.contextmanager
def piped(command, **options):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def drivers_of(flight):
    """The one that steers, and the spare. They are started in that order."""
    drivers = [each for each in psutil.Process(flight.pid).children() if "cagenet.drones.ros2_driver" in each.cmdline()]
    return sorted(drivers, key=lambda each: (each.create_time(), each.pid))
