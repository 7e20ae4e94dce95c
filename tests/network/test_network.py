"""Events, changing graphs, the control period and the real clock, in whole runs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOSSY, OWN, PROJECTION, ROOT, assert_counts_add_up, assert_same_bytes, random_scenario

import cagenet


def lossy_links(result):
    return set(zip(result.losses["from"].tolist(), result.losses["to"].tolist(), strict=True))


@pytest.mark.parametrize(
    ("event", "links"),
    [
        ({"kind": "cut", "from": 2, "to": 3}, {(2, 3)}),
        ({"kind": "cut", "between": [2, 3]}, {(2, 3), (3, 2)}),
        ({"kind": "partition", "groups": [[0, 1]]}, {(1, 2), (2, 1), (0, 4), (4, 0)}),
        ({"kind": "partition", "groups": [[0, 1]], "one_way": True}, {(1, 2), (0, 4)}),
        ({"kind": "pause", "node": 3}, {(2, 3), (4, 3)}),
        ({"kind": "drop", "from": 2, "to": 3}, {(2, 3)}),
        ({"kind": "change", "from": 1, "to": 0, "latency_ms": 900}, {(1, 0)}),
        ({"kind": "jam", "centre": [-2.1, 0], "radius": 0.6}, {(0, 1), (1, 0), (0, 4), (4, 0)}),
        ({"kind": "crash", "node": 3}, {(2, 3), (4, 3)}),
    ],
)
def test_an_event_hits_its_own_links_in_its_own_steps(run, event, links):
    result = run({"steps": 9, "network.events": [event | {"start": 2, "stop": 6}]})
    assert lossy_links(result) == links
    assert list(result.steps["dropped"] + result.steps["late"]) == [0] * 2 + [9 * len(links)] * 4 + [0] * 3


def test_scripted_drops_and_misses_repeat_a_run_without_its_faults(run):
    faulty = run(LOSSY | {"steps": 12, "network.period_ms": 420}, trace=True)
    messages, misses = pd.DataFrame(faulty.messages), pd.DataFrame(faulty.misses)
    lost = messages[messages.fate != "delivered"][["k", "round", "from", "to"]].rename(columns={"k": "start"})
    events = [{"kind": "drop", **message} for message in lost.to_dict("records")]
    events += [{"kind": "miss", "start": k, "node": node} for k, node in misses.to_numpy()]
    scripted = run({"steps": 12, "network.events": events}, engine="zmq")
    assert 0 < len(misses) == faulty.summary["missed_commands"] < 60
    assert scripted.summary["dropped"] == len(lost)
    assert_same_bytes(faulty.folder, scripted.folder, ["trajectory.csv", "misses.csv"])


def test_a_pause_keeps_the_memory_that_a_crash_loses(run):
    def disagreement(kind):
        everyone = [{"kind": kind, "node": node, "start": 5, "stop": 7} for node in range(5)]
        result = run({"steps": 8, "network.events": everyone})
        assert list(result.steps["alive"][4:]) == [5, 0, 0, 5]
        return result.steps["disagreement"][7]

    assert disagreement("pause") < disagreement("crash") * 0.8


def test_a_cut_shifts_no_other_loss(run):
    def losses(events):
        table = run({"steps": 30, "network.loss": 0.3, "network.burst_length": 3, "network.events": events}).losses
        return {row for row in zip(*table.values(), strict=True) if not (5 <= row[0] < 9 and row[1:3] == (2, 3))}

    assert losses([{"kind": "cut", "from": 2, "to": 3, "start": 5, "stop": 9}]) == losses([])


def test_links_override_the_default_in_one_direction_or_both(run):
    overrides = [{"between": [0, 1], "latency_ms": 7}, {"from": 1, "to": 0, "latency_ms": 9}]
    links = run({"steps": 2, "network.latency_ms": 2, "network.links": overrides}).links
    delays = dict(zip(zip(links["from"], links["to"], strict=True), links["delay_p50_ms"], strict=True))
    assert (delays.pop((0, 1)), delays.pop((1, 0)), set(delays.values())) == (7, 9, {2})


def test_arrival_at_the_deadline_is_on_time(run):
    exact, over = (run({"steps": 1, "network.latency_ms": delay}).steps for delay in (50, 50.001))
    assert (exact["late"][0], exact["duration_ms"][0]) == (0, 450)
    assert over["late"][0] == 90


@pytest.mark.parametrize("clock", ["virtual", "real"])
def test_with_every_message_lost_a_run_still_ends(run, clock):
    result = run({"steps": 10, "network.loss": 1, "network.round_timeout_ms": 2}, engine="zmq", clock=clock)
    assert (result.summary["status"], result.summary["dropped"], result.summary["delivered"]) == ("complete", 900, 0)


def test_the_real_clock_gives_the_virtual_trajectory_and_waits_out_delays(run):
    scenario = {"steps": 15, "network.latency_ms": 3, "network.round_timeout_ms": 20_000}
    real = run(scenario, engine="zmq", clock="real")
    assert_same_bytes(real.folder, run(scenario).folder, ["trajectory.csv"])
    assert real.summary["delivered"] == 15 * 90
    assert real.summary["loop_seconds"] > 15 * 9 * 0.003


def test_a_command_that_misses_the_period_is_not_played(run):
    slow = {"steps": 10, "network.latency_ms": 20}
    missed, made = run(slow | {"network.period_ms": 170}), run(slow | {"network.period_ms": 180})
    assert_same_bytes(made.folder, run(slow).folder, ["trajectory.csv"])
    assert (made.summary["missed_commands"], missed.summary["missed_commands"]) == (0, 50)
    assert set(missed.steps["late"]) == {10}
    assert missed.steps["e_loc"].min() > 1e-3 > made.steps["e_loc"].max()


def test_the_trace_has_every_message_and_agrees_with_the_counts(run):
    traced, simulated = (run(LOSSY | {"steps": 12}, trace=True, engine=engine) for engine in ("zmq", "sim"))
    assert_same_bytes(traced.folder, simulated.folder, ["messages.csv", "estimates.csv"])
    messages = traced.messages
    for fate in ("delivered", "dropped", "late"):
        assert list(np.bincount(messages["k"][messages["fate"] == fate], minlength=12)) == list(traced.steps[fate])
    arrived = messages["fate"] != "dropped"
    late = messages["arrival_ms"] > 50 * (messages["round"] + 1)
    assert list(late[arrived]) == list(messages["fate"][arrived] == "late")
    np.testing.assert_allclose(np.hypot(traced.estimates["direction_x"], traced.estimates["direction_y"]), [1] * 60)


def test_theta_and_connectedness_follow_a_schedule(run):
    schedule = [{"steps": 2, "topology": "complete"}, {"steps": 1, "edges": [[0, 1]]}]
    steps = run({"steps": 6, "network.schedule": schedule}).steps
    assert list(steps["connected"]) == [1, 1, 0] * 2
    np.testing.assert_allclose(steps["theta"], [0, 0, 1] * 2, atol=1e-12)
    assert list(steps["sent"]) == [11 * 20, 11 * 20, 11 * 2] * 2


def test_a_proximity_graph_follows_the_positions(run):
    result = run(PROJECTION | {"steps": 40, "network.topology": "proximity", "network.reach": 1.6})
    points = np.column_stack((result.trajectory["x"], result.trajectory["y"])).reshape(41, 6, 2)[:-1, 1:]
    near = (np.linalg.norm(points[:, :, None] - points[:, None], axis=-1) <= 1.6).sum(axis=(1, 2)) - 5
    assert list(result.steps["sent"]) == list(near)
    assert len(set(near)) > 1


@pytest.mark.parametrize("count", [12, 260])
@pytest.mark.parametrize("weights", ["metropolis", "max_degree", "best_constant"])
def test_theta_agrees_with_a_dense_computation(run, weights, count):
    settings = {"steps": 1, "defenders.count": count, "network.topology": "small_world", "network.weights": weights}
    result = run(PROJECTION | settings)
    graph = nx.Graph(result.scenario.network.edges)
    spectrum = nx.laplacian_spectrum(graph)
    for a, b in graph.edges:
        graph[a][b]["weight"] = {
            "metropolis": 1 / (1 + max(graph.degree[a], graph.degree[b])),
            "max_degree": 1 / max(degree for _, degree in graph.degree),
            "best_constant": 2 / (spectrum[1] + spectrum[-1]),
        }[weights]
    assert result.steps["theta"][0] == pytest.approx(np.abs(1 - nx.laplacian_spectrum(graph)[1:]).max(), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted((ROOT / "topologies").glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_runs_as_it_is_and_again_from_its_run_folder(run, example):
    result = run(scenario=example)
    assert (result.summary["status"], result.summary["escaped"]) == ("complete", False)
    assert cagenet.load_scenario(result.folder) == result.scenario
    assert list(run({"steps": 20}, result.folder).steps["cost"]) == list(result.steps["cost"][:20])


@settings(max_examples=16)
@given(seed=st.integers(0, 2**32))
def test_the_engines_agree_on_random_graphs_faults_events_and_controllers(run, seed):
    scenario = random_scenario(seed)
    simulated, real = (run(scenario=scenario, plugins=OWN, engine=engine) for engine in ("sim", "zmq"))
    assert_same_bytes(simulated.folder, real.folder, ("steps.csv", "trajectory.csv", "links.csv"))
    assert_counts_add_up(real.steps)
    assert_counts_add_up(real.links)
    assert real.links["sent"].sum() == real.steps["sent"].sum() == real.phases["sent"].sum()


def test_a_jammer_that_the_target_carries_takes_the_links_of_whoever_is_near_it(run):
    jammer = {"kind": "jam", "centre": "target", "radius": 1.3}
    result = run({"steps": 120, "region.speed": 0.02, "network.events": [jammer]})
    bodies = np.column_stack([result.trajectory[axis] for axis in "xy"]).reshape(121, 6, 2)[:-1]
    near = np.linalg.norm(bodies[:, 1:] - bodies[:, :1], axis=2) <= 1.3
    jammed_edges = (near | np.roll(near, 1, axis=1)).sum(axis=1)
    assert list(result.steps["dropped"]) == list(2 * jammed_edges * result.steps["rounds"])
    assert near.any() and (near != (np.linalg.norm(bodies[:, 1:] - bodies[0, 0], axis=2) <= 1.3)).any()
    with pytest.raises(cagenet.InputError, match=r"events\[0\].centre = 'hijacker': expected a point, or \"target\""):
        cagenet.load_scenario("paper", {"network.events": [jammer | {"centre": "hijacker"}]})
