"""Flights in RotorPy."""

from importlib.util import find_spec

import numpy as np
import pytest
from support import DATA, assert_same_bytes

import cagenet
from cagenet import plugins
from cagenet.model.vehicles.quadrotor import Quadrotor
from cagenet.model.vehicles.rotorpy import RotorPy

pytestmark = pytest.mark.slow

THERE = {"vehicles.model": "rotorpy"}
QUICK = {"report": False, "workers": 1}


@pytest.fixture(autouse=True)
def installed(needs):
    needs(find_spec("rotorpy"), "RotorPy: make extras")


def drone(dimension=2, wind=(0, 0, 0)):
    model = plugins.configured(RotorPy, wind=lambda: np.array(wind[:dimension], dtype=float))
    model.start(np.zeros((1, dimension)))
    return model


def test_it_repeats_the_recording_that_rotorpy_made_by_itself():
    recorded, model = np.loadtxt(DATA / "rotorpy/random_0.5.csv", delimiter=",", skiprows=1)[:300], drone()
    flown = np.vstack([model.fly(row[None, 1:3], 0.02) for row in recorded])
    np.testing.assert_allclose(flown, recorded[:, 3:5], atol=2e-4)


def test_quadrotor_drifts_as_it_does_in_the_strongest_wind_that_gets_no_warning():
    wind = (Quadrotor.checked_wind_mps, 0)
    ours = plugins.configured(Quadrotor, wind=lambda: np.array(wind))
    ours.start(still := np.zeros((1, 2)))
    theirs = drone(wind=wind)
    drifts = [[model.fly(still, 0.02)[0, 0] for model in (ours, theirs)] for _ in range(100)]
    assert drifts[-1][0] > 0.1
    assert np.abs(np.diff(drifts)).max() < 0.02


def test_it_climbs_in_space_and_drifts_with_the_wind():
    model = drone(3, wind=(0, 2, 0))
    x, y, z = [model.fly(np.array([[0.25, 0, -0.7]]), 0.02) for _ in range(100)][-1][0]
    assert (x, y, z) == pytest.approx((0.46, 0.09, -1.4), abs=0.04)
    assert model.heights() == pytest.approx(1, abs=0.05), "a descent that was asked for is no fall"


def test_the_lab_holds(run):
    result = run(THERE | {"steps": 80, "adversary.policy": "widest_gap", "wind.gust_mps": 0.5}, "lab")
    assert result.summary["broken"] is None and result.summary["notes"] == []
    assert result.summary["requirements"]["airborne"]["slack"] > 0.9


def test_a_fall_is_the_verdict_and_is_not_rerun(run):
    keys = {"steps": 30, "adversary.policy": "random", "adversary.speed_mps": 4, "repulsion.radius": 3}
    keys |= dict.fromkeys(("vehicles.max_speed_mps", "require.separation", "require.clearance", "room.size"))
    result = run(THERE | keys, "lab")
    assert result.summary["broken"] == "airborne" and result.summary["reruns"] is None
    assert result._words()[0].startswith("The run failed: the target fell in step")
    target = result.trajectory["x"][result.trajectory["agent"] == "target"]
    assert len(set(target[result.summary["broken_step"] + 1 :])) == 1


def test_a_finding_of_points_replays_with_one_key_and_on_processes(run):
    finding = cagenet.attack("paper", runs=5, overrides={"steps": 1}, **QUICK)
    there = run(THERE, finding.folder)
    assert "network.period_ms was not set, so rotorpy takes 1000;" in there.summary["notes"][0]
    assert there.summary["status"] == "complete" and there.scenario.adversary == finding.scenario.adversary
    assert_same_bytes(there.folder, run(scenario=there.folder, engine="zmq").folder)


def test_a_sweep_and_a_fork_give_the_run_itself():
    keys = {"steps": 4, "wind.gust_mps": 1}
    sim = cagenet.Simulation("lab", THERE | keys)
    rows = [sim.step(), sim.step()]
    fork = sim.fork()
    rows += [sim.step(), sim.step()]
    assert [fork.step(), fork.step()] == rows[2:]
    sweep = cagenet.sweep("lab", {"vehicles.model": ["quadrotor", "rotorpy"]}, seeds=1, overrides=keys, **QUICK)
    ours, theirs = sweep.runs["min_separation"]
    assert ours != theirs == min(row["separation"] for row in rows)
