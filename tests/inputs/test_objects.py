"""From Python, a key that takes a file also takes a graph, an array, a DataFrame or a Series."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cagenet

LINE = nx.Graph([("a", "b", {"latency_ms": 4}), ("b", "c", {"latency_ms": 6})])
DELAYS = [1.5, np.nan, 12.5]
POINTS = ((0.0, 1.0), (1.5, -0.75), (2.5, 1.0))


def load(key, value, **network):
    return cagenet.load_scenario({"network": network}, {key: value})


@pytest.mark.parametrize(
    ("value", "keys"),
    [
        (LINE, {}),
        (LINE.to_directed(), {}),
        (nx.MultiGraph(LINE), {}),
        (nx.Graph((a, b, {"delay": pd.Timedelta(ms, "ms")}) for a, b, ms in LINE.edges(data="latency_ms")), {}),
        (nx.to_pandas_edgelist(LINE), {}),
        (nx.to_pandas_edgelist(LINE).set_index(["source", "target"]), {}),
        (nx.to_pandas_adjacency(LINE, weight="latency_ms", nonedge=np.nan), {"matrix": "latency_ms"}),
        (nx.to_pandas_adjacency(LINE, weight="latency_ms")[["c", "a", "b"]], {"matrix": "latency_ms"}),
        (nx.to_pandas_adjacency(LINE, weight="latency_ms").reset_index(drop=True), {"matrix": "latency_ms"}),
    ],
)
def test_a_graph_with_names_and_latencies(value, keys):
    scenario = load("network.topology", value, **keys)
    assert (scenario.defenders.names, scenario.network.edges) == (("a", "b", "c"), ((0, 1), (1, 2)))
    assert [link["latency_ms"] for link in scenario.network.links] == [4, 6]
    assert cagenet.load_scenario(scenario) == scenario


@pytest.mark.parametrize(
    "value",
    [
        nx.path_graph(4),
        nx.to_scipy_sparse_array(nx.path_graph(4)),
        nx.to_pandas_adjacency(nx.path_graph("abij")),
        nx.to_numpy_array(nx.path_graph(4)),
        nx.to_numpy_array(nx.path_graph(4)) > 0,
        nx.to_numpy_array(nx.path_graph(4), nonedge=np.nan),
        np.array([[0, 1], [1, 2], [2, 3]]),
        pd.DataFrame([[0, 1], [1, 2], [2, 3]]),
        pd.DataFrame({"u": [0, 1, 2], "v": [1, 2, 3], "weight": [0.5, 1.5, 1]}),
    ],
)
def test_a_graph_of_numbers(value):
    scenario = load("network.topology", value)
    assert (scenario.defenders.count, scenario.network.edges) == (4, ((0, 1), (1, 2), (2, 3)))


@pytest.mark.parametrize(
    "value",
    [
        np.array(DELAYS),
        np.ma.masked_invalid(DELAYS),
        pd.Series(DELAYS),
        pd.array(DELAYS, dtype="Float64"),
        pd.Series(pd.to_timedelta(DELAYS, unit="ms")),
        np.array([1_500_000, "NaT", 12_500_000], "timedelta64[ns]"),
        pd.Series(DELAYS, name="lag", dtype="Float64"),
        pd.Series(DELAYS, name="rtt_us") * 2000,
        pd.Series([1.5, 12.5], pd.Index([1, 3], name="seq")),
        pd.DataFrame({"rssi": [-60, -90, -61], "delay_ms": DELAYS}, pd.date_range("2031", periods=3)),
    ],
)
def test_a_trace_has_nan_for_a_loss(value):
    assert load("network.replay", value).network.replay_ms == (1.5, "lost", 12.5)


def test_nothing_is_guessed_of_an_array():
    assert load("network.replay", np.arange(9)).network.replay_ms == tuple(range(9))


@pytest.mark.parametrize(
    "value",
    [
        np.array(POINTS),
        np.array([point[::-1] for point in POINTS], [("y", float), ("x", float)]),
        pd.DataFrame(POINTS),
        pd.DataFrame(POINTS, columns=["x", "y"])[["y", "x"]].rename_axis("t"),
    ],
)
def test_points(value):
    keys = dict.fromkeys(("region.path", "defenders.start", "adversary.goal", "adversary.file"), value)
    scenario = cagenet.load_scenario({}, keys)
    assert scenario.region.path == scenario.defenders.start == POINTS
    assert scenario.adversary.waypoints == scenario.adversary.commands == POINTS
    assert load("adversary.goal", np.array([1.0, 2.0])).adversary.goal == (1, 2)


def test_a_dict_may_hold_them_anywhere_and_labels_count():
    weights = pd.DataFrame([[0.75, 0, 0.25], [0, 0.5, 0.5], [0.25, 0.5, 0.25]], list("cab"), list("cab"))
    network = {"topology": LINE, "weights": weights, "links": [{"between": [0, 1], "replay": pd.Series(DELAYS)}]}
    start = pd.DataFrame(POINTS, list("cab"), ["x", "y"])
    scenario = cagenet.load_scenario({"network": network, "defenders": {"start": start}})
    assert scenario.network.weights == ((0.5, 0.5, 0), (0.5, 0.25, 0.25), (0, 0.25, 0.75))
    assert scenario.network.links[-1]["replay_ms"] == [1.5, "lost", 12.5]
    assert scenario.defenders.start == (POINTS[1], POINTS[2], POINTS[0])
    schedule = {"schedule": [{"topology": graph, "steps": 2} for graph in (nx.cycle_graph(3), nx.path_graph(3))]}
    assert [len(graph.edges) for graph in cagenet.load_scenario({"network": schedule}).network.schedule] == [3, 2]


def test_a_run_and_a_sweep_store_what_they_were_given(run):
    given = {"steps": 2, "network.topology": LINE, "network.replay": pd.Series(DELAYS)}
    assert cagenet.load_scenario(run(given).folder) == cagenet.load_scenario("paper", given)
    vary = {"network.replay": [np.array([1.0]), np.array([2.0, 3.0])]}
    del given["network.replay"]
    sweep = cagenet.sweep("paper", vary, seeds=1, overrides=given, out="out", report=False, oracle=False, workers=1)
    assert cagenet.load_scenario(sweep.folder / "cells" / "1.toml").network.replay_ms == (2, 3)


@pytest.mark.parametrize(
    ("key", "value", "complaint"),
    [
        ("network.topology", nx.DiGraph([(0, 1)]), "one_way"),
        ("network.topology", nx.Graph(), "no nodes"),
        ("network.topology", np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        ("network.topology", nx.Graph([(1, 2), (2, "1")]), "only in their type"),
        ("network.topology", np.array([[0, 1.5], [2.5, 3], [4, 5]]), "neither a node's number nor a name"),
        ("network.topology", np.array([[0, 1], [1, 2]]), "file_format"),
        ("network.replay", pd.DataFrame({"host": list("abab"), "delay": [4, 5, 6, 7]}), "pass the rows of one"),
        ("network.weights", pd.DataFrame(np.ones((2, 3))), "not square"),
        ("network.replay", np.array([4, -3]), "row 1"),
        ("network.replay", np.array([]), "one or more rows"),
        ("network.replay", LINE, "one or more rows"),
        ("adversary.file", np.array([[1, np.nan]]), "row 0, column 2"),
    ],
)
def test_a_refusal_names_the_key(key, value, complaint):
    with pytest.raises(cagenet.InputError, match=f"{key}.*{complaint}"):
        load(key, value)


def test_an_array_loads_neither_pandas_nor_networkx():
    code = """import sys, numpy, cagenet
cagenet.load_scenario({}, {"network.topology": 1 - numpy.eye(3), "network.replay": numpy.ones(3)})
print(sorted({"pandas", "networkx"} & sys.modules.keys()))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_square_of_edges_is_read_once_it_is_called_so():
    edges = np.array([[0, 1, 5], [1, 2, 6], [2, 0, 7]])
    assert load("network.topology", edges, file_format="edges").network.edges == ((0, 1), (0, 2), (1, 2))
