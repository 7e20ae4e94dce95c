"""Flights through ROS 2 that go well."""

import subprocess
import sys

import numpy as np
import pytest
from drones.flight_room import FOLDER, GENTLE, NAMES, PLACES, STOPPED, TRIO
from support import BARE, DATA, await_line, defender_processes, eventually, rows, settings, summary

import cagenet

pytestmark = pytest.mark.slow


def test_the_lab_holds_with_its_defenders_as_processes_under_loss(room):
    room.fill(PLACES)
    flight = room.launch({"steps": 100, "network.loss": 0.3, "adversary.policy": "widest_gap"}, "--strict")
    said, errors = flight.communicate()
    assert flight.returncode == 0, said + errors
    result = cagenet.load(FOLDER)
    facts = result.summary
    assert (facts["status"], facts["clock"], facts["broken"], facts["notes"]) == ("complete", "real", None, [STOPPED])
    assert facts["not_seen_to_stop"] == []
    assert len(set(facts["process_ids"])) == 5 and 0.2 < facts["measured_loss"] < 0.4
    room.await_rest()
    track = np.column_stack((result.trajectory["x"], result.trajectory["y"])).reshape(101, 6, 2)
    np.testing.assert_allclose(track[0], list(PLACES.values()))
    np.testing.assert_allclose(track[-1], [drone["position"][:2] for drone in room.drones().values()], atol=0.2)
    assert track[-1, :, 0].mean() > track[0, :, 0].mean() + 0.3


def test_a_watched_target_is_told_nothing_and_a_crashed_defender_only_avoids(room):
    room.fill(PLACES | {"target": [-1.9, 0], "cf1": [1, 1]})
    crash = {"network.events": [{"kind": "crash", "node": 0, "start": 0}]}
    keys = room.keys | GENTLE | crash | {"steps": 5, "vehicles.options.watch_target": True}
    script = f"import cagenet; cagenet.run('lab', {keys}, out='flight', report=False, fly=True)"
    subprocess.run([*room.inside, sys.executable, "-c", script], stdin=subprocess.DEVNULL, check=True)
    drones = room.drones()
    assert [name for name, drone in drones.items() if drone["orders"]] == NAMES
    assert [name for name, drone in drones.items() if drone["moved"]] == NAMES[1:]
    notes = " ".join(summary(FOLDER)["notes"])
    assert STOPPED not in notes and "every defender was seen to stop. The target was sent nothing" in notes


def test_a_coordinator_flies_defenders_that_were_started_apart(room, start):
    room.fill({name: PLACES[name] for name in ("target", "cf1")})
    keys = room.keys | GENTLE | {"steps": 3}
    flags = [*settings(keys), "--fly", "--bind=127.0.0.1:0", *BARE]
    flight = start("coordinator", "lab", *flags, prefix=room.inside, stdin=subprocess.DEVNULL)
    start("defender", "--coordinator", await_line(flight, "listening at tcp://(.*);")[1], prefix=room.inside)
    await_line(flight, STOPPED)
    assert flight.wait() == 0 and room.drones()["cf1"]["moved"]


def test_a_defender_is_told_its_true_velocity_however_seldom_poses_come(room):
    room.fill({name: PLACES[name] for name in ("target", "cf1")})
    room.drones(cf1={"every": 7, "drift": [0.1, 0, 0]})
    keys = {"vehicles.options.drift_mps": 0.2, "controller.policy": "telling", "steps": 12}
    flight = room.launch(keys | {"repulsion.gain_mps": 0}, "--plugin", DATA / "saboteurs.py")
    assert flight.wait() == 0
    assert np.median(np.loadtxt("velocities")[2:], axis=0) == pytest.approx([0.1, 0], abs=0.02)


def test_a_command_takes_effect_as_late_as_in_simulation(room, run):
    keys = {"network.latency_ms": 40, "network.round_timeout_ms": 150, "network.period_ms": 200, "steps": 40}
    keys |= {"defenders.observers": [0], "network.topology": "complete", "defenders.count": 2}
    # Without avoidance and a speed limit, a setpoint changes just when its command does.
    keys |= {"repulsion.gain_mps": 0, "adversary.policy": "random", "adversary.speed_mps": 0.05}
    simulated = run(keys, "lab")
    room.fill()
    assert room.launch(keys).wait() == 0
    flown = cagenet.load(FOLDER)
    delay = np.median(flown.steps["command_delay_ms"])
    assert delay == pytest.approx(np.median(simulated.steps["command_delay_ms"]), abs=20)
    assert flown.summary["command_delay_ms"] == pytest.approx(flown.delays["delay_ms"].mean())

    # The hijacker's setpoint changes at the start of each step. The last change of all is to zero.
    drones = room.drones()
    starts, changes = (np.array(drones[name]["changes"][:-1]) for name in ("target", "cf2"))
    received = 1000 * (changes - starts[np.searchsorted(starts, changes + 0.001) - 1])
    logged = np.median(flown.delays["delay_ms"][flown.delays["defender"] == 1])
    assert len(received) > 30 and logged >= 40 and np.median(received) == pytest.approx(logged, abs=20)


def test_the_command_of_a_frozen_defender_does_not_stand(room):
    keys = {"controller.policy": "raising", "repulsion.gain_mps": 0, "network.death_timeout_ms": 200_000}
    flight = room.under_way(keys, "--plugin", DATA / "saboteurs.py")
    defender_processes(FOLDER)[1].suspend()
    eventually(lambda: [name for name, drone in room.drones().items() if not any(drone["velocity"])] == ["cf2"])
    assert flight.poll() is None
    defender_processes(FOLDER)[1].resume()
    eventually(lambda: ("1", "100.0") in [(row["defender"], row["delay_ms"]) for row in rows(FOLDER / "delays.csv")])


def test_a_defender_that_dies_after_its_report_goes_back_to_no_older_command(room):
    room.fill()
    keys = {"controller.policy": "quickening", "repulsion.gain_mps": 0, "network.period_ms": 2000}
    flight = room.launch(keys | {"adversary.speed_mps": 0.001}, "--plugin", DATA / "saboteurs.py")
    await_line(flight, "^flying")
    eventually(lambda: room.drones()["cf2"]["velocity"][0] > 0.00075)  # its second command
    defender_processes(FOLDER)[1].kill()
    speeds = []

    def at_rest():
        speeds.append(room.drones()["cf2"]["velocity"][0])
        return speeds[-1] == 0

    eventually(at_rest)
    assert all(speed > 0.00075 for speed in speeds[:-1]) and flight.poll() is None


def test_in_3_d_lagging_drones_climb_through_gusts_until_one_flies_away(room):
    room.fill({name: [*place, 0] for name, place in TRIO.items()}, gust_mps=2)
    keys = {"region.path": [[-1.8, 0, 0], [1.8, 0, 0]], "target.destination": [1.8, 0, 0], "room.size": [9, 9, 9]}
    keys |= {"adversary.policy": "goal", "adversary.goal": [-1.8, 0, 3], "adversary.speed_mps": 0.5}
    keys |= {"controller.policy": "raising", "vehicles.options.drift_mps": 0.25}  # no gust keeps a drone from rest
    flight = room.launch(keys, "--plugin", DATA / "saboteurs.py")
    eventually(lambda: room.drones()["target"]["position"][2] > 0.7)
    room.drones(cf1={"drift": [0, 0, -0.7]})
    room.assert_halted(flight, "the poses of defender cf1 strayed 0.", but=["cf1"])
