"""The rest of the paper, and the controllers that go beyond it."""

import dataclasses

import numpy as np
import pytest
from support import LOSSY, PROJECTION, assert_same_bytes

import cagenet

FLOW = PROJECTION | {"controller.tracker": "flow"}
BURSTY = {"network.loss": 0.5, "network.burst_length": 8}


def track(result, agent):
    rows = result.trajectory["agent"] == str(agent)
    return np.column_stack((result.trajectory["x"][rows], result.trajectory["y"][rows]))


def test_resilient_changes_only_the_controller():
    paper, resilient = cagenet.load_scenario("paper"), cagenet.load_scenario("resilient")
    assert dataclasses.replace(resilient, controller=paper.controller) == paper


@pytest.mark.slow
def test_resilient_has_far_less_regret_in_as_many_rounds(run):
    seed = {"seed": 4021}
    paper = run(seed, oracle=True).summary
    clean, bursty = (run(seed | faults, "resilient", oracle=True).summary for faults in ({}, BURSTY))
    assert clean["rounds_per_step"] == paper["rounds_per_step"] == 9
    assert paper["cumulative_regret"] > 100 * clean["cumulative_regret"] > 0
    assert paper["cumulative_regret"] > 50 * bursty["cumulative_regret"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["safe", "corridor", "space", "swarm"])
def test_each_preset_holds_its_target_and_delivers_it(run, preset):
    summary = run(scenario=preset).summary
    assert (summary["status"], summary["escaped"]) == ("complete", False)
    assert summary["max_margin"] < (0 if preset == "safe" else 0.5)
    assert summary["arrival_step"] is not None


def test_after_loss_stops_only_flow_loses_its_drift(run):
    spell = {"steps": 150, "network.events": [{"kind": "change", "loss": 0.5, "start": 5, "stop": 50}]}
    flow, paper = run(FLOW | spell).steps["field_drift"], run(PROJECTION | spell).steps["field_drift"]
    assert flow[5:50].max() > 1e-3
    assert flow[60:].max() < 1e-13
    assert paper[60:].min() > 1e-3


def test_flow_recovers_from_a_crash_and_restart(run):
    steps = run(FLOW | {"steps": 80, "network.events": [{"kind": "crash", "node": 2, "start": 20, "stop": 40}]}).steps
    assert list(steps["alive"]) == [5] * 20 + [4] * 20 + [5] * 40
    assert steps["field_drift"][20:40].max() > 1e-3
    assert steps["field_drift"][45:].max() < 1e-13


def test_the_centralized_controller_plays_the_oracle(run):
    result = run({"steps": 25, "controller.mode": "centralized"}, oracle=True, engine="zmq")
    assert result.summary["sent"] == 0
    assert result.regret["regret"].max() < 1e-9
    assert result.steps["cost"][0] == pytest.approx(run({"steps": 1}, oracle=True).regret["oracle_cost"][0])


def test_step_schedules_follow_the_theorem(run):
    known = {"steps": 16, "controller.diameter": 3, "controller.oracle_speed": 0.5, "controller.gradient_bound": 2}
    horizon = run(known | {"controller.step_schedule": "horizon"}).steps["step_size"]
    doubling = run(known | {"controller.step_schedule": "doubling"}).steps["step_size"]
    epochs = np.array([1] + [2] * 2 + [4] * 4 + [8] * 8 + [16])
    np.testing.assert_allclose(horizon, np.sqrt(9 + 6 * 8) / (2 * 4))
    np.testing.assert_allclose(doubling, np.sqrt(9 + 3 * epochs) / (2 * np.sqrt(epochs)))


def test_counting_the_defenders_costs_rounds_and_changes_nothing_else(run):
    known, counted = run({"steps": 55}), run({"steps": 55, "controller.network_size": "estimated"})
    assert_same_bytes(known.folder, counted.folder, ["trajectory.csv"])
    assert list(np.flatnonzero(counted.steps["rounds"] == 11)) == [0, 50]
    short = run({"steps": 2, "controller.network_size": "estimated", "controller.size_rounds": 1})
    assert list(short.steps["size_error"]) == [2, 2]


def test_a_relayed_target_is_as_good_as_a_seen_one_until_messages_are_lost(run):
    few = {"steps": 40, "defenders.observers": [0]}
    relayed = run(few)
    assert_same_bytes(run({"steps": 40}).folder, relayed.folder, ["trajectory.csv"])
    assert set(relayed.steps["rounds"]) == {11}
    assert relayed.summary["mean_e_loc"] < 1e-14
    assert run(few | {"network.loss": 0.5}).summary["mean_e_loc"] > 1e-3


@pytest.mark.parametrize("noise", ["sensing_noise", "actuation_noise"])
def test_noise_shows_in_the_local_error_and_the_three_errors_add_up(run, noise):
    steps = run({"steps": 40, f"defenders.{noise}": 0.02}).steps
    parts = np.array([steps[name] for name in ("e_net", "e_dir", "e_loc")])
    assert steps["e_loc"].min() > 1e-5
    assert (steps["e_total"] <= parts.sum(axis=0) + 1e-12).all()
    assert (steps["e_total"] >= 2 * parts.max(axis=0) - parts.sum(axis=0) - 1e-12).all()


@pytest.mark.slow
def test_everything_at_once_is_equal_on_both_engines(run):
    scenario = LOSSY | {
        "steps": 30,
        "region": {"shape": "ellipsoid", "semi_axes": [1.3, 1.0], "growth": -0.002},
        "adversary": {"policy": "random", "shape": "polytope", "vertices": [[0.1, 0], [0, 0.05], [-0.05, -0.05]]},
        "defenders": {"shape": "box", "half_widths": [0.2, 0.1], "scale": [1, 2, 1, 0.5, 1], "observers": [1, 3]},
        "defenders.sensing_noise": 0.01,
        "defenders.actuation_noise": 0.01,
        "repulsion": {"law": "inverse", "gain": [0.1, 0.2, 0.1, 0.15, 0.1]},
        "controller": {"network_size": "estimated", "step_schedule": "doubling"},
    }
    assert_same_bytes(run(scenario).folder, run(scenario, engine="zmq").folder)


def test_each_adversary_flies_as_it_should(run, tmp_path):
    def flown(**adversary):
        return track(run({"steps": 3, "repulsion.gain": 0, "adversary": adversary}), "target") - [-3.6, 0]

    (tmp_path / "commands.csv").write_text("k;u_x;u_y\n0;0,01;0,02\n1;0;-5\n")
    np.testing.assert_allclose(flown(policy="idle"), 0)
    np.testing.assert_allclose(flown(policy="goal", goal=[-3.6, 0.1])[:, 1], [0, 0.07, 0.1, 0.1])
    np.testing.assert_allclose(flown(policy="replay", file="commands.csv")[1:], [[0.01, 0.02], *[[0.01, -0.05]] * 2])
    np.testing.assert_allclose(np.linalg.norm(np.diff(flown(policy="random"), axis=0), axis=1), 0.07)
    east = {"count": 3, "max_step": 0, "start": [[-3.6, 1], [-2.6, 0], [-3.6, -1]]}
    gap = run({"steps": 1, "repulsion.gain": 0, "defenders": east, "adversary.policy": "widest_gap"})
    np.testing.assert_allclose(track(gap, "target")[1], [-3.67, 0], atol=1e-12)


def test_transport_progress_is_the_push_towards_the_destination(run):
    result = run({"steps": 30, "adversary.policy": "idle"})
    target = track(result, "target")
    to_go = [3.6, 0] - target[:-1]
    progress = (np.diff(target, axis=0) * to_go).sum(axis=1) / np.linalg.norm(to_go, axis=1)
    np.testing.assert_allclose(result.steps["transport_progress"], progress, atol=1e-12)
    assert list(result.steps["transporting"]) == list((progress >= 0.012) & (result.steps["margin"] <= 0))


@pytest.mark.slow
@pytest.mark.parametrize("region", [{"shape": "ball"}, {"shape": "ellipsoid", "semi_axes": [1.4, 1.0]}])
def test_the_log_does_not_depend_on_how_its_steps_are_batched(run, monkeypatch, region):
    crash = {"kind": "crash", "node": 2, "start": 9, "stop": 22}
    scenario = LOSSY | {
        "steps": 30,
        "region": region,
        "defenders.count": 14,
        "cost.min_spacing": 2,
        "network.events": [crash],
    }
    monkeypatch.setattr("cagenet.engine.nodes.rows._BATCH_REPORTS", 1)
    one_by_one = run(scenario)
    monkeypatch.setattr("cagenet.engine.nodes.rows._BATCH_REPORTS", 1000)
    monkeypatch.setattr("cagenet.engine.nodes.rows._BATCH_SECONDS", 1e9)
    assert_same_bytes(one_by_one.folder, run(scenario).folder)
