"""A plug-in tracker under `controller.threshold` or `controller.precision` gets what it would get without."""

import numpy as np
import pytest

import cagenet

pytestmark = pytest.mark.parametrize("saving", [{"controller.threshold": 1e-3}, {"controller.precision": 16}])


def played(saving, message, more=None):
    """What a tracker heard in six steps, in time and late, if it sent `message(step, number)`."""
    in_time, late = [], []

    @cagenet.register("listening")
    class Listening(cagenet.Tracker):
        step = 0

        def track(self, contribution, peers):
            heard = yield cagenet.Round("track", message(self.step, peers.index))
            after = yield cagenet.Round("other", None)
            self.step += 1
            in_time.extend(heard.values())
            late.extend(each.message for each in (*heard.late, *after.late))
            return contribution

    keys = {"controller.tracker": "listening", "controller.direction": "projection"}
    sim = cagenet.Simulation("paper", keys | saving | (more or {}))
    for _ in range(6):
        sim.step()
    return in_time, late


@pytest.mark.parametrize("latency", [70, 120])
def test_late_messages_are_numbers(saving, latency):
    _, late = played(saving, lambda step, number: np.full((2, 2), 1.5), {"network.latency_ms": latency})
    assert late
    assert all(each.tolist() == [[1.5, 1.5]] * 2 for each in late)


def test_messages_may_differ_in_length(saving):
    in_time, _ = played(saving, lambda step, number: np.ones(2 + (step + number) % 3), {"network.loss": 0.3})
    assert {each.sum() for each in in_time} == {2, 3, 4}


@pytest.mark.parametrize(("message", "rule"), [(np.full(2, np.nan), "NaN"), (np.ones(2) * 1j, "real"), (1.0, "real")])
def test_a_broken_rule_names_the_tracker(saving, message, rule):
    with pytest.raises(cagenet.CagenetError, match=f"the tracker .*Listening.*{rule}"):
        played(saving, lambda step, number: message)
