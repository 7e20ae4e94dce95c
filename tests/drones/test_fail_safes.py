"""What halts a flight: poses that are bad or in a bad place, and drones that do not obey."""

import math
import subprocess

import pytest
from drones.flight_room import FOLDER, GENTLE, PLACES, ask, either_reliability
from support import CAGENET, DATA, summary

import cagenet

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mute": True}, "no pose came on /cf2/pose"),
        ({"frozen": True}, "the stamps did not advance on /cf2/pose"),
        ({"position": [math.nan, 0.0, 1.0]}, "/cf2/pose gave the position (nan, "),
        ({"position": [0.0, 2.5, 1.0]}, "defender cf2 was outside the room"),
        ({"position": [-1.6, 0.7, 0.2]}, "defender cf2 was 0.80 m below the height"),
    ],
    ids=["stale", "frozen stamp", "NaN", "outside", "sunk"],
)
def test_a_bad_pose_halts_all_and_confirms_nothing(room, change, cause):
    flight = room.under_way()
    room.drones(cf2=change)
    assert cause in room.assert_halted(flight, cause, but=["cf2"])
    room.await_rest()


def test_poses_in_another_frame_halt_all(room):
    flight = room.under_way()
    room.drones(cf2={"frame": "odom"})
    room.assert_halted(flight, "different frames: 'odom', 'world'")


def test_by_default_a_pose_is_stale_after_300_ms(room):
    room.fill({name: PLACES[name] for name in ("target", "cf1")})
    room.drones(cf1={"mute_once_ordered": True})
    flight = room.launch(GENTLE | {"vehicles.options.stale_ms": None})
    room.assert_halted(flight, "no pose came on /cf1/pose (vehicles.options.stale_ms = 300)", but=["cf1"])
    drone = room.drones()["cf1"]
    assert not any(drone["velocity"]) and drone["changes"][-1] - drone["posed_at"] >= 0.3


def test_a_drone_inside_an_obstacle_halts_all(room):
    flight = room.under_way({"vehicles.options.max_stray": 5}, "--set=obstacles=[{centre=[-1.6, 1.2], radius=0.2}]")
    room.drones(cf2={"position": [-1.6, 1.15, 1.0]})
    room.assert_halted(flight, "defender cf2 was outside the room or inside an obstacle, at (-1.")
    assert summary(FOLDER)["broken"] == "clearance"


def test_a_broken_separation_halts_all_and_is_the_verdict(room):
    flight = room.under_way({"vehicles.options.max_stray": 5})
    x, y, z = room.drones()["target"]["position"]
    room.drones(cf2={"position": [x + 0.05, y, z]})
    room.assert_halted(flight, "the target and defender cf2 were 0.")
    assert (summary(FOLDER)["broken"], summary(FOLDER)["broken_bodies"]) == ("separation", "target 1")
    assert "explain" not in " ".join(cagenet.load(FOLDER)._words())
    for command in ("explain", "run"):
        again = subprocess.run([*room.inside, *CAGENET, command, FOLDER], capture_output=True, text=True)
        assert again.returncode == 2 and "moves real drones" in again.stderr


def cruising(room, **arguments):
    """A flight in which the target crosses the room at 0.2 m/s, with nothing in its way."""
    room.fill({"target": [-2.5, 0], "cf1": [-2.5, 1.5]}, **arguments)
    keys = {"adversary.policy": "goal", "adversary.goal": [2.8, 0], "adversary.speed_mps": 0.2}
    keys |= {"vehicles.max_speed_mps": 0.5, "repulsion.gain_mps": 0, "controller.policy": "raising"}
    return room.under_way(keys, "--plugin", DATA / "saboteurs.py")


@either_reliability
def test_a_tracker_that_repeats_one_position_halts_all(room, reliable):
    flight = cruising(room, reliable=reliable)
    frozen_at = room.drones(target={"stuck": True})["target"]["position"]
    room.assert_halted(flight, "the poses of the target strayed 0.", but=["target"])
    room.await_rest()
    assert 0.5 < math.dist(frozen_at, room.drones()["target"]["position"]) < 1.2
    assert 0.5 < summary(FOLDER)["largest_stray"] < 1
    assert "held" not in " ".join(cagenet.load(FOLDER)._words())


@either_reliability
def test_a_drone_that_climbs_slowly_in_2_d_halts_all(room, reliable):
    room.fill(reliable=reliable)
    flight = room.under_way({"vehicles.options.drift_mps": 0.5})
    room.drones(cf2={"drift": [0, 0, 0.25]})
    errors = room.assert_halted(flight, "m above the height at which it started", but=["cf2"])
    assert "defender cf2 (still moving at 0.2" in errors


@either_reliability
def test_a_drone_that_flies_away_halts_all(room, reliable):
    room.fill(reliable=reliable)
    flight = room.under_way()
    room.drones(cf1={"drift": [0.4, 0, 0]})
    errors = room.assert_halted(flight, "the poses of defender cf1 strayed 0.", but=["cf1"])
    assert "defender cf1 (still moving at 0.4" in errors


@either_reliability
def test_a_subscriber_that_leaves_halts_all_though_a_recorder_listens(room, reliable):
    room.fill(reliable=reliable, recorded=["cf2"])
    flight = room.under_way()
    room.drones(cf2={"deaf": True})
    room.assert_halted(flight, "a subscriber that was there at the start has gone from /cf2/cmd_vel", but=["cf2"])


@either_reliability
def test_a_killed_bridge_halts_all_before_dds_has_noticed(room, reliable):
    bridge = room.add_node(places={}, reliable=reliable, bridges=["target"])
    ask(bridge, {})
    flight = cruising(room, reliable=reliable, bridged=["target"], recorded=["target"])
    bridge.kill()
    bridge.wait()
    room.drones(target={"stubborn": True, "velocity": [0.0] * 3})  # as a drone does that times out
    room.assert_halted(flight, "the poses of the target strayed 0.", but=["target"])
