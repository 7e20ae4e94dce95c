"""The monitor alone, over many simulated flights. Each row of the arrays is a drone."""

import math

import numpy as np
import pytest

from cagenet.drones.following import FollowingMonitor
from cagenet.drones.ros2_vehicles import Options

TICK = 0.02
DEFAULTS = Options()


def lengths(vectors):
    return np.linalg.norm(vectors, axis=1)


def cut(vectors, most):
    return vectors * (most / np.maximum(lengths(vectors), most))[:, None]


def monitor_of(positions):
    return FollowingMonitor(0.0, positions, DEFAULTS.lag_ms / 1000, DEFAULTS.drift_mps)


def farthest_strays(seed, fastest, drones=250, seconds=10, lag=0.3):
    """Drones with a real Crazyflie's lag and tilt get erratic setpoints, in gusts of σ = 2 m/s.

    Their poses have 2 mm of noise, are 40 ms old when they come, and come at 10 to 50 Hz.
    """
    random, level = np.random.default_rng(seed), np.array([1, 1, 0])
    position = velocity = setpoints = shown = np.zeros((drones, 3))
    wind, kept = 2 * level * random.normal(size=(drones, 3)), math.exp(-TICK)
    every, restlessness = random.integers(1, 6, drones), random.uniform(0.01, 0.2, drones)
    monitor, ages, farthest = monitor_of(shown), np.zeros(drones), np.zeros(drones)
    sent, flown = [setpoints] * 2, [position] * 2
    for tick in range(round(seconds / TICK)):
        fresh = cut(fastest * level * random.normal(size=(drones, 3)), fastest)
        setpoints = np.where((random.random(drones) < restlessness)[:, None], fresh, setpoints)
        monitor.sent(tick * TICK, setpoints)
        sent.append(setpoints)
        wind = kept * wind + math.sqrt(1 - kept * kept) * 2 * level * random.normal(size=(drones, 3))
        velocity = velocity + TICK * cut((0.98 * sent.pop(0) + 0.024 * wind - velocity) / lag, 3.6)
        position = position + TICK * velocity
        flown.append(position)
        posed = tick % every == 0
        shown = np.where(posed[:, None], flown.pop(0) + random.normal(0, 0.002, (drones, 3)), shown)
        ages = np.where(posed, 0.0, ages + TICK)
        monitor.seen((tick + 1) * TICK, shown, ages)
        farthest = np.maximum(farthest, monitor.strays)
    return farthest


@pytest.mark.parametrize("fastest", [0.1, 0.5, 1.0, 1.5])
def test_drones_that_obey_raise_no_alarm(fastest):
    assert farthest_strays(1, fastest).max() < DEFAULTS.max_stray


def test_drones_that_lag_far_more_than_is_allowed_do():
    assert np.median(farthest_strays(1, 1.5, drones=20, lag=2)) > DEFAULTS.max_stray


def alarm_after(setpoint, seen_velocity, noise=0.0, tick=TICK):
    """The seconds until the alarm, if a drone is sent one velocity along x and its poses show another."""
    random, monitor = np.random.default_rng(0), monitor_of(np.zeros((1, 3)))
    monitor.sent(0.0, np.array([[setpoint, 0, 0]]))
    for now in np.arange(tick, 60, tick):
        monitor.seen(now, np.array([[now * seen_velocity, 0, 0]]) + random.normal(0, noise, (1, 3)), np.zeros(1))
        if monitor.strays[0] > DEFAULTS.max_stray:
            return now
    return math.inf


@pytest.mark.parametrize("speed", [0.01, 0.06, 0.35, 1.5])
def test_a_frozen_tracker_is_noticed_at_any_speed(speed):
    expected = DEFAULTS.max_stray / speed + DEFAULTS.lag_ms / 1000
    assert alarm_after(speed, 0) == pytest.approx(expected, abs=2 * TICK)


@pytest.mark.parametrize(
    ("setpoint", "seen", "within"),
    [(0.5, 0, 2.4), (0, 0.5, 1.4), (0.5, -0.5, 1.2), (0.5, 1.0, 1.8)],
    ids=["dead bridge", "fly-away", "mirrored frame", "twice as fast"],
)
def test_a_drone_that_does_not_obey_is_noticed(setpoint, seen, within):
    assert alarm_after(setpoint, seen, noise=0.002) < within


def test_neither_a_steady_wind_nor_a_slow_coordinator_adds_up_to_an_alarm():
    assert alarm_after(0, 0.09, noise=0.002) == alarm_after(1.5, 1.35, tick=0.7) == math.inf


def test_a_position_counts_as_frozen_only_if_its_drone_was_told_to_leave_it():
    start = np.zeros((3, 3))
    monitor = monitor_of(start)
    monitor.sent(0.0, np.array([[0.1, 0, 0], [0.1, 0, 0], [0, 0, 0]]))
    monitor.seen(0.2, start, np.zeros(3))
    later = [[0.0, 0.0, 0.0], [0.02, 0.0, 0.0], [0.0, 0.0, 0.0]]
    assert [monitor.is_frozen(row, position) for row, position in enumerate(later)] == [True, False, False]


@pytest.mark.parametrize("speed", [0.06, 0.12, 0.5])
def test_a_frozen_tracker_that_jitters_is_noticed_as_soon(speed):
    assert alarm_after(speed, 0, noise=0.0001) == pytest.approx(alarm_after(speed, 0), abs=2 * TICK)
