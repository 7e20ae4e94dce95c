"""Flights through ROS 2, against an rclpy node in a network namespace that has only loopback."""

import contextlib
import json
import math
import os
import resource
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    BARE,
    CAGENET,
    DATA,
    ROOT,
    await_line,
    await_steps,
    defender_processes,
    eventually,
    is_gone,
    settings,
    summary,
)

import cagenet

pytestmark = pytest.mark.slow

RCLPY = ROOT / ".venv/rclpy/bin/python"
NAMES = [f"cf{number}" for number in range(1, 6)]
RING = [[-1.8 + 0.7 * math.cos(0.4 * math.pi * node), 0.7 * math.sin(0.4 * math.pi * node)] for node in range(5)]
PLACES = {"target": [-1.75, 0.05], **dict(zip(NAMES, RING, strict=True))}
# So patient that a busy machine sets off no fail-safe, and so long that only a fail-safe ends the run.
KEYS = {"vehicles.model": "ros2", "defenders.names": NAMES, "vehicles.options.stale_ms": 2000, "steps": 2000}
GENTLE = {"adversary.speed_mps": 0.02, "vehicles.max_speed_mps": 0.02}
ZEROED = "every setpoint was set to zero"
FOLDER = Path("flight")


class Room:
    def __init__(self, inside, start, stack):
        self.inside, self._start, self._stack = inside, start, stack

    def fill(self, places=PLACES):
        command = [*self.inside, RCLPY, DATA / "ros2_drones.py", json.dumps(places)]
        self.node = self._stack.enter_context(piped(command, env=os.environ | {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}))

    def drones(self, **changes):
        print(json.dumps(changes), file=self.node.stdin, flush=True)
        return json.loads(self.node.stdout.readline())

    def launch(self, keys, *flags):
        flags = [*settings(KEYS | keys), "--fly", "--no-report", "--out", FOLDER, *flags]
        self.drones()
        return self._start("run", "lab", *flags, prefix=self.inside)

    def under_way(self, keys=None, *flags):
        """A flight in which every drone is moving, too slowly to come to harm."""
        self.fill()
        flight = self.launch(GENTLE | (keys or {}), *flags)
        await_line(flight, "^flying")
        await_steps(FOLDER, 2)
        eventually(lambda: all(any(drone["velocity"]) for drone in self.drones().values()))
        return flight

    def await_rest(self, but=()):
        eventually(lambda: not any(any(drone["velocity"]) for name, drone in self.drones().items() if name not in but))

    def assert_halted(self, flight, cause, code=1, status="failed", but=()):
        _, errors = flight.communicate()
        assert flight.returncode == code, errors
        assert summary(FOLDER)["status"] == status and cause in summary(FOLDER)["reason"]
        assert (ZEROED in errors) == (not but)
        self.await_rest(but)
        return errors


@contextlib.contextmanager
def piped(command, **options):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def room(needs, start, monkeypatch):
    needs(find_spec("cyclonedds") and RCLPY.exists(), "cyclonedds and rclpy: make extras")
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    monkeypatch.setenv("ROS_HOME", str(Path.cwd()))
    alone = ["sh", "-c", "unshare --net --map-root-user sh -c 'ip link set lo up && echo $$ && exec cat'"]
    with piped(alone) as holder, contextlib.ExitStack() as stack:
        needs(holder_id := holder.stdout.readline().strip(), "a network namespace, by unshare and iproute2")
        yield Room(["nsenter", f"--target={holder_id}", "--user", "--net", "--preserve-credentials"], start, stack)


def drivers_of(flight):
    """The one that steers, and the spare. They are started in that order."""
    drivers = [each for each in psutil.Process(flight.pid).children() if "cagenet.drones.ros2_driver" in each.cmdline()]
    return sorted(drivers, key=lambda each: (each.create_time(), each.pid))


def test_the_lab_holds_with_its_defenders_as_processes_under_loss(room):
    room.fill()
    flight = room.launch({"steps": 100, "network.loss": 0.3, "adversary.policy": "widest_gap"}, "--strict")
    said, errors = flight.communicate()
    assert flight.returncode == 0, said + errors
    result = cagenet.load(FOLDER)
    facts = result.summary
    assert (facts["status"], facts["clock"], facts["broken"], facts["notes"]) == ("complete", "real", None, [ZEROED])
    assert len(set(facts["process_ids"])) == 5 and 0.2 < facts["measured_loss"] < 0.4
    room.await_rest()
    track = np.column_stack((result.trajectory["x"], result.trajectory["y"])).reshape(101, 6, 2)
    np.testing.assert_allclose(track[0], list(PLACES.values()))
    np.testing.assert_allclose(track[-1], [drone["position"][:2] for drone in room.drones().values()], atol=0.2)
    assert track[-1, :, 0].mean() > track[0, :, 0].mean() + 0.3


def test_a_watched_target_is_told_nothing_and_a_crashed_defender_only_avoids(room):
    room.fill(PLACES | {"target": [-1.9, 0], "cf1": [1, 1]})
    crash = {"network.events": [{"kind": "crash", "node": 0, "start": 0}]}
    keys = KEYS | GENTLE | crash | {"steps": 5, "vehicles.options.watch_target": True}
    script = f"import cagenet; cagenet.run('lab', {keys}, out='flight', report=False, fly=True)"
    subprocess.run([*room.inside, sys.executable, "-c", script], check=True)
    drones = room.drones()
    assert [name for name, drone in drones.items() if drone["orders"]] == NAMES
    assert [name for name, drone in drones.items() if drone["moved"]] == NAMES[1:]


def test_a_coordinator_flies_defenders_that_were_started_apart(room, start):
    room.fill({name: PLACES[name] for name in ("target", "cf1")})
    keys = KEYS | GENTLE | {"defenders.count": 1, "defenders.names": ["cf1"], "steps": 3}
    flight = start("coordinator", "lab", *settings(keys), "--fly", "--bind=127.0.0.1:0", *BARE, prefix=room.inside)
    start("defender", "--coordinator", await_line(flight, "listening at tcp://(.*);")[1], prefix=room.inside)
    await_line(flight, ZEROED)
    assert flight.wait() == 0 and room.drones()["cf1"]["moved"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mute": True}, "no pose came on /cf2/pose"),
        ({"frozen": True}, "the stamps did not advance on /cf2/pose"),
        ({"position": [math.nan, 0.0, 1.0]}, "/cf2/pose gave the position (nan, "),
        ({"frame": "odom"}, "different frames: 'odom', 'world'"),
        ({"position": [0.0, 2.5, 1.0]}, "defender cf2 was outside the room"),
        ({"position": [-1.6, 0.7, 0.2]}, "defender cf2 was 0.80 m below the height"),
    ],
    ids=["stale", "frozen stamp", "NaN", "another frame", "outside", "sunk"],
)
def test_a_bad_pose_halts_all(room, change, cause):
    flight = room.under_way()
    room.drones(cf2=change)
    assert cause in room.assert_halted(flight, cause)


def test_ctrl_c_does_not_hide_the_danger_that_came_first(room):
    keys = {"network.death_timeout_ms": 200_000, "network.period_ms": 5000}
    room.fill()
    flight = room.launch(GENTLE | keys)
    await_line(flight, "^flying")
    defender_processes(FOLDER)[0].suspend()  # so that the coordinator waits for its report after the halt
    room.drones(cf2={"position": [0.0, 2.5, 1.0]})
    await_line(flight, ZEROED)
    flight.send_signal(signal.SIGINT)
    flight.communicate()
    assert "defender cf2 was outside the room" in summary(FOLDER)["reason"]


def test_a_defender_is_told_its_true_velocity_however_seldom_poses_come(room):
    room.fill({name: PLACES[name] for name in ("target", "cf1")})
    room.drones(cf1={"every": 7, "drift": 0.1})
    keys = {"defenders.count": 1, "defenders.names": ["cf1"], "controller.policy": "telling", "steps": 12}
    flight = room.launch(keys | {"repulsion.gain_mps": 0}, "--plugin", DATA / "saboteurs.py")
    assert flight.wait() == 0
    assert np.median(np.loadtxt("velocities")[2:], axis=0) == pytest.approx([0.1, 0], abs=0.02)


def test_a_broken_separation_halts_all_and_is_the_verdict(room):
    flight = room.under_way()
    x, y, z = room.drones()["target"]["position"]
    room.drones(cf3={"position": [x + 0.05, y, z]})
    room.assert_halted(flight, "the target and defender cf3 were 0.")
    assert (summary(FOLDER)["broken"], summary(FOLDER)["broken_bodies"]) == ("separation", "target 2")
    assert "explain" not in " ".join(cagenet.load(FOLDER)._words())
    for command in ("explain", "run"):
        again = subprocess.run([*room.inside, *CAGENET, command, FOLDER], capture_output=True, text=True)
        assert again.returncode == 2 and "moves real drones" in again.stderr


def test_a_drone_that_stops_listening_halts_the_others_and_is_named(room):
    flight = room.under_way()
    room.drones(cf2={"deaf": True})
    errors = room.assert_halted(flight, "nothing subscribes to a Twist on /cf2/cmd_vel", but=["cf2"])
    assert "nothing confirmed those on /cf2/cmd_vel" in errors


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"mute": True}, "/cf2/pose"), ({"position": [9.0, 0.0, 1.0]}, "at the start, defender cf2 was")],
    ids=["absent", "outside"],
)
def test_nothing_moves_after_a_bad_start(room, change, cause):
    room.fill()
    room.drones(cf2=change)
    flight = room.launch({"vehicles.options.wait_ms": 4000} if "mute" in change else {})
    _, errors = flight.communicate()
    assert flight.returncode == 1 and cause in errors
    assert not any(drone["moved"] for drone in room.drones().values()) and not list(FOLDER.glob("*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_to_every_process_halts_all(room, number):
    flight = room.under_way()
    for process in (*drivers_of(flight), flight):
        process.send_signal(number)
    room.assert_halted(flight, "it was asked to stop", 130, "interrupted")


@pytest.mark.parametrize(
    ("keys", "cause", "code", "status"),
    [
        ({"controller.policy": "raising"}, "a bug in a defender", 1, "failed"),
        ({"controller.policy": "diverging"}, "became NaN", 0, "diverged"),
        ({"require.own": ["raising"]}, "a bug in the coordinator", 1, "failed"),
    ],
    ids=["defender", "divergence", "coordinator"],
)
def test_an_error_halts_all(room, keys, cause, code, status):
    flight = room.under_way(keys, "--plugin", DATA / "saboteurs.py")
    Path("sabotage").touch()
    room.assert_halted(flight, cause, code, status)


def test_a_folder_that_cannot_be_written_halts_all(room):
    flight = room.under_way()
    psutil.Process(flight.pid).rlimit(resource.RLIMIT_FSIZE, (1, 1))
    _, errors = flight.communicate()
    assert flight.returncode == 1 and "File too large" in errors and ZEROED in errors
    room.await_rest()


def test_a_frozen_coordinator_leaves_no_setpoint_standing(room):
    flight = room.under_way()
    flight.send_signal(signal.SIGSTOP)
    room.await_rest()
    flight.send_signal(signal.SIGCONT)
    room.assert_halted(flight, "the coordinator gave no setpoint for 2000 ms")


def test_a_killed_coordinator_leaves_neither_a_setpoint_nor_its_driver(room):
    flight = room.under_way()
    drivers = drivers_of(flight)
    flight.kill()
    room.await_rest()
    eventually(lambda: all(map(is_gone, drivers)))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda number: number.name)
def test_the_spare_driver_sends_the_zeros_if_the_first_cannot(room, number):
    flight = room.under_way()
    drivers_of(flight)[0].send_signal(number)
    room.assert_halted(flight, "the process that talks to the drones has died")


def test_the_command_of_a_frozen_defender_does_not_stand(room):
    keys = {"controller.policy": "raising", "repulsion.gain_mps": 0, "network.death_timeout_ms": 200_000}
    flight = room.under_way(keys, "--plugin", DATA / "saboteurs.py")
    defender_processes(FOLDER)[3].suspend()
    eventually(lambda: [name for name, drone in room.drones().items() if not any(drone["velocity"])] == ["cf4"])
    assert flight.poll() is None
