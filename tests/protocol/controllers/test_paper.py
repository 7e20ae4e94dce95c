"""What the paper claims of its controller, and what loss does to those claims."""

import numpy as np
import pytest
from support import LOSSY, assert_counts_add_up, assert_same_bytes

import cagenet


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return cagenet.run(engine="sim", report=False, out=tmp_path_factory.mktemp("paper"))


def bounds(result):
    return {bound["name"]: bound for bound in result.summary["bounds"]}


def test_a_step_takes_9_rounds_and_90_messages(paper):
    assert set(paper.steps["rounds"]) == {9}
    assert set(paper.steps["sent"]) == set(paper.steps["delivered"]) == {90}
    assert set(paper.steps["bytes"]) == {10 * 8 * (2 + 6 * 32 + 2 * 2)}
    assert list(zip(paper.phases["phase"][:3], paper.phases["rounds"][:3], strict=True)) == [
        ("track", 1),
        ("score", 6),
        ("max", 2),
    ]


def test_the_target_is_held_just_outside_the_region_and_carried_to_its_destination(paper):
    summary = paper.summary
    assert (summary["status"], summary["steps"], summary["escaped"]) == ("complete", 600, False)
    assert 0 < summary["median_margin"] < 0.03
    assert summary["cumulative_regret"] == pytest.approx(3.0, abs=0.1)
    assert summary["arrival_step"] > 400


def test_without_loss_the_sum_invariant_and_the_tracking_bound_hold_at_every_step(paper):
    positions = np.column_stack((paper.trajectory["x"], paper.trajectory["y"])).reshape(601, 6, 2)[:-1]
    offsets = positions[:, :1] - positions[:, 1:]
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    change = np.diff(0.3 * np.maximum(1 - distances / 1.4, 0) ** 2 * offsets / distances, axis=0)
    input_disagreement = np.linalg.norm(change - change.mean(axis=1, keepdims=True), axis=(1, 2))
    theta = (1 + 2 * np.cos(2 * np.pi / 5)) / 3
    disagreement = paper.steps["disagreement"]

    assert paper.steps["field_drift"].max() < 1e-13
    assert (disagreement[1:] <= theta * disagreement[:-1] + input_disagreement + 1e-13).all()
    np.testing.assert_allclose(paper.steps["input_disagreement"][1:], input_disagreement, atol=1e-13)
    np.testing.assert_allclose(paper.steps["theta"], theta)


def test_every_bound_holds_and_only_the_regret_bound_lacks_its_premises(paper):
    found = bounds(paper)
    assert set(found) == {"tracking_step", "tracking", "direction", "violation", "regret"}
    assert all(0 < bound["measured"] <= bound["bound"] + 1e-12 for bound in found.values())
    assert [name for name, bound in found.items() if not bound["premises_held"]] == ["regret"]


def test_the_direction_bound_holds_in_3d_too(run):
    path = [[0, 0, 0], [3, 0, 1]]
    result = run({"steps": 80, "region.path": path, "target.destination": path[1], "defenders.count": 12})
    assert bounds(result)["direction"]["holds"]
    assert bounds(result)["direction"]["premises_held"]


def test_one_way_loss_makes_the_estimates_drift_for_good(run):
    result = run({"steps": 120, "network.events": [{"kind": "cut", "from": 2, "to": 3, "start": 10, "stop": 45}]})
    drift = result.steps["field_drift"]
    assert drift[:11].max() < 1e-15
    assert drift[46:].min() > 1e-3
    assert bounds(result)["tracking"]["unmet"] == ["messages were lost or late"]
    assert not bounds(result)["direction"]["premises_held"]


def test_without_containment_and_transport_the_target_escapes(run):
    summary = run({"steps": 150, "cost.containment": 0, "cost.transport": 0}).summary
    assert summary["escaped"]
    assert summary["status"] == "complete"


@pytest.mark.slow
def test_lossy_runs_repeat_to_the_byte_on_both_engines(run):
    lossy = LOSSY | {"steps": 150}
    first, second, simulated = run(lossy, engine="zmq"), run(lossy, engine="zmq"), run(lossy)
    for other in (second, simulated):
        assert_same_bytes(first.folder, other.folder, ("steps.csv", "trajectory.csv", "links.csv", "losses.csv"))
    assert_counts_add_up(first.steps)
    assert_counts_add_up(first.links)
    assert first.summary["late"] > 0
    assert first.summary["measured_loss"] == pytest.approx(0.2, abs=4 * (0.2 * 0.8 / 13_500) ** 0.5)
    assert (run(lossy | {"seed": 12}).steps["dropped"] != first.steps["dropped"]).any()
