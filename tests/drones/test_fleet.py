"""The fleet, with drivers that reach no network."""

import numpy as np
import pytest
from support import DATA

import cagenet
from cagenet.drones.fleet import Fleet
from cagenet.drones.ros2_vehicles import Ros2


@pytest.mark.slow
def test_no_drone_is_blamed_for_an_answer_that_was_read_late(monkeypatch):
    """So it is when Ctrl-Z stops the coordinator just after it has asked."""
    monkeypatch.syspath_prepend(DATA)
    keys = {"vehicles.model": "ros2", "defenders.count": 1, "vehicles.options.stale_ms": 5000}
    fleet = Fleet("slow_driver", Ros2.settings(cagenet.load_scenario("lab", keys)), ["cf1"])
    fleet.search()
    try:
        fleet.found()
        fleet.send(np.array([[5.0, 0], [0, 5.0]]))
        fleet.locate()
        assert not fleet.runaways()
    finally:
        fleet.stop()
        fleet.release()
