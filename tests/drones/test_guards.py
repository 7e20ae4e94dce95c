"""What keeps real drones from being started by accident. None of it needs an extra, and none reaches DDS."""

import sys

import pytest
from support import cli

import cagenet
from cagenet.drones import fleet
from cagenet.drones.ros2_vehicles import Ros2
from cagenet.report.run.run_wording import comparison, verdict

REAL = {"vehicles.model": "ros2", "steps": 2}
EXTRAS = {"rotorpy": "rotorpy", "ros2": "cyclonedds"}


@pytest.fixture(autouse=True)
def grounded(monkeypatch):
    """Should a guard fail, no driver starts here, and that of another process ends before it joins a network."""
    monkeypatch.setattr(fleet, "DriverProcess", lambda *_: pytest.fail("a driver was started"))
    monkeypatch.setenv("ROS_DOMAIN_ID", "none")


@pytest.mark.parametrize(
    "start",
    [
        lambda: cagenet.run("lab", REAL),
        lambda: cagenet.run("lab", REAL, clock="real", fly="no"),
        lambda: cagenet.Simulation("lab", REAL),
        lambda: cagenet.sweep("lab", {"vehicles.model": ["quadrotor", "ros2"]}),
        lambda: cagenet.limit("lab", {"adversary.speed_mps": (0.1, 1)}, overrides=REAL),
        lambda: cagenet.attack("lab", overrides=REAL),
        lambda: cagenet.explain("lab", overrides=REAL),
    ],
    ids=["run", "real clock", "Simulation", "sweep", "limit", "attack", "explain"],
)
def test_a_scenario_alone_starts_nothing(tmp_path, start):
    with pytest.raises(cagenet.InputError, match=r"moves real drones.*--fly"):
        start()
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run"], ["coordinator", "--bind=127.0.0.1:0"], ["compose"]], ids=lambda it: it[0])
def test_a_command_that_does_not_ask_starts_nothing(command):
    done = cli(*command, "lab", "--set=vehicles.model=ros2", "--clock=real")
    assert done.returncode == 2 and "moves real drones" in done.stderr


@pytest.mark.parametrize(
    ("keys", "options", "complaint"),
    [
        ({}, {}, '--fly: vehicles.model = "quadrotor" moves no real drones'),
        (REAL, {"engine": "sim"}, "needs the defenders as processes"),
        (REAL | {"controller.mode": "centralized"}, {}, "needs the defenders as processes"),
    ],
)
def test_a_flight_needs_drones_and_processes(keys, options, complaint):
    with pytest.raises(cagenet.InputError, match=complaint):
        cagenet.run("lab", keys, fly=True, **options)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"room.size": None, "require.clearance": None}, "room.size: must be set"),
        ({"require.separation": None}, "require.separation: must be set"),
        ({"vehicles.max_speed_mps": None}, "vehicles.max_speed_mps: must be set"),
        ({"defenders.names": [*"abcd", "cf-5"]}, "defenders.names: 'cf-5' gives '/cf-5/pose', which is no ROS"),
        ({"defenders.names": list("12345")}, "defenders.names: '1' gives '/1/pose'"),
        ({"defenders.names": list("abcda")}, "defenders.names"),
        ({"vehicles.options.target": "defender3"}, "a defender is named 'defender3' too"),
        ({"vehicles.options.watch_targt": True}, "vehicles.options.watch_targt: unknown key; did you mean"),
        ({"vehicles.options.stale_ms": 1e6}, "vehicles.options.stale_ms"),
        ({"vehicles.options.max_stray": 0}, "vehicles.options.max_stray"),
        ({"vehicles.options.hold_ms": -1}, "vehicles.options.hold_ms"),
        ({"vehicles.options.pose_topic": "/pose"}, "with {name} in it"),
        ({"vehicles.options.velocity_topic": "/{name}/cmd_vel_legacy"}, "tilt and thrust"),
    ],
)
def test_a_scenario_that_cannot_be_flown_safely_is_refused(keys, complaint):
    with pytest.raises(cagenet.InputError, match=complaint):
        cagenet.load_scenario("lab", REAL | keys)


def test_topics_follow_the_names():
    options = {"target": "0", "watch_target": True, "pose_topic": "/uav{name}/local_position/pose"}
    options["velocity_topic"] = "/uav{name}/go"
    keys = {"defenders.count": 2, "defenders.names": ["7", "8"], "vehicles.options": options}
    settings = Ros2.settings(cagenet.load_scenario("lab", REAL | keys))
    assert settings["poses"] == [f"/uav{number}/local_position/pose" for number in "078"]
    assert settings["velocities"] == [None, "/uav7/go", "/uav8/go"]


@pytest.mark.parametrize("model", EXTRAS)
def test_a_missing_extra_gives_the_line_that_installs_it(monkeypatch, model):
    monkeypatch.setitem(sys.modules, EXTRAS[model], None)
    with pytest.raises(cagenet.InputError, match=rf'pip install "\.\[{model}\]"'):
        cagenet.run("lab", {"vehicles.model": model}, fly=model == "ros2")


@pytest.mark.parametrize(("unconfirmed", "start"), [([], "The target was held"), (["2"], "The flight has no verdict")])
def test_an_interrupted_flight_is_held_only_if_its_drones_were_seen_to_stop(run, unconfirmed, start):
    result = run({"steps": 2}, "lab")
    result.summary |= {"flown": True, "status": "interrupted", "not_seen_to_stop": unconfirmed}
    assert verdict(result).startswith(start)
    assert ("no verdict" in comparison({"flown": result, "simulated": run({"steps": 2}, "lab")})) == bool(unconfirmed)
