"""The fleet, with drivers that reach no network."""

import numpy as np
import pytest
from support import DATA

import cagenet
from cagenet.drones.fleet import Fleet
from cagenet.drones.following import FollowingMonitor
from cagenet.drones.ros2_vehicles import Ros2


@pytest.mark.slow
def test_no_drone_is_blamed_for_an_answer_that_was_read_late(monkeypatch):
    """So it is when Ctrl-Z stops the coordinator just after it has asked."""
    monkeypatch.syspath_prepend(DATA)
    keys = {"vehicles.model": "ros2", "defenders.count": 1, "vehicles.options.stale_ms": 5000}
    fleet = Fleet("slow_driver", Ros2.settings(cagenet.load_scenario("lab", keys)), ["cf1"])
    warnings = []
    fleet.warn = warnings.append
    fleet.search()
    try:
        assert "its motors are cut after 2 s" in warnings[0]
        fleet.found()
        fleet.send(np.array([[5.0, 0], [0, 5.0]]))
        fleet.locate()
        assert not fleet.runaways()
    finally:
        fleet.stop()
        fleet.release()


@pytest.mark.parametrize(("descent", "height", "named"), [(0, 0.9, []), (0, 0.02, ["cf1"]), (1, 0.3, [])])
def test_a_drone_that_is_at_rest_on_the_floor_was_not_seen_to_stop(monkeypatch, descent, height, named):
    scenario = cagenet.load_scenario("lab", {"vehicles.model": "ros2", "defenders.count": 1})
    fleet = Fleet("unused", Ros2.settings(scenario), ["cf1"])
    fleet._positions, fleet.velocities = np.array([[0.0, 0, 1], [1, 0, 1]]), np.array([[0.0, 0, 0], [0, 0, -descent]])
    monkeypatch.setattr(fleet, "_report", lambda: {"unconfirmed": [], "positions": [[0, 0, 1], [1, 0, height]]})
    assert fleet._confirm(FollowingMonitor(0.0, fleet._positions, 0.6, 0.1)).unconfirmed == named
