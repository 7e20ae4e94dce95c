"""One small made-up file of each kind that is easily misread."""

import pytest
from support import DATA, cli

import cagenet
from cagenet.api.topology import describe_topology

FILES = DATA / "inputs"
RING = ((0, 1), (0, 3), (1, 2), (2, 3))
TRIANGLE = ((0, 1), (0, 2), (1, 2))
LINE = ((0, 1), (1, 2))

TRACES = {
    "ping_german.txt": (2.1, 3, "lost", 2.7),
    "ping_two_sessions_stamped.txt": (2, 2, "lost", 2, 40, "lost", 40, 40),
    "ping_windows.txt": (2, "lost", 3),
    "trace_ping_number_column.csv": (10, 11, "lost", 12),
    "trace_status_timeout.csv": (10, "lost", 11, "lost"),
    "trace_units_row.csv": (10, 11, "lost", 12, 13),
}
GRAPHS = {
    "matrix_size_and_ids.txt": (RING, {}),
    "edges_dashes.txt": (RING, {}),
    "edges_link_id_first.csv": (((0, 1), (0, 2), (0, 3), (1, 2), (2, 3)), {"latency_ms": [5] * 5}),
    "adjacency_list.txt": (((0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (3, 4)), {}),
    "edges_hex_addresses.csv": (RING, {}),
    "edges_std_before_mean.csv": (TRIANGLE, {"latency_ms": [20, 40, 30]}),
    "edges_pdr.csv": (TRIANGLE, {"latency_ms": [5] * 3, "loss": [0.5, 1, 0.1]}),
    "links_only.json": (LINE, {}),
    "networkx_numpy_values.edgelist": (LINE, {"latency_ms": [2.5, 3.5]}),
    "ring.npy": (RING, {}),
    "default_for_all.graphml": (LINE, {"loss": [0.4, 0.4]}),
    "nested_groups.graphml": (((0, 1), (0, 2), (0, 3), (2, 3), (3, 4)), {}),
}
COMMANDS = {
    "commands_y_first_with_unit.csv": ((0.05, 0.01), (0.06, 0.02)),
    "commands_unit_headings.csv": ((0.01, 0), (0.02, 0.01)),
}
REFUSALS = {
    "ping_quiet.txt": ("network.replay", "6 of 6 arrived, but there are no replies"),
    "mahimahi.up": ("network.replay", "delivery chances"),
    "matrix_header_only.csv": ("network.topology", "no rows"),
    "ring.dot": ("network.topology", "Graphviz DOT"),
    "undeclared_node.graphml": ("network.topology", "'aa', which is not among the nodes"),
}


@pytest.mark.parametrize("name", TRACES)
def test_traces(name):
    assert cagenet.load_scenario({}, {"network.replay": FILES / name}).network.replay_ms == TRACES[name]


@pytest.mark.parametrize("name", GRAPHS)
def test_graphs(name):
    found, (edges, faults) = describe_topology(str(FILES / name), {}), GRAPHS[name]
    assert (found["nodes"], found["edge_list"]) == (max(map(max, edges)) + 1, edges)
    keys = {key for link in found["links"] for key in link} - {"between"}
    assert {key: [link[key] for link in found["links"]] for key in keys} == faults


@pytest.mark.parametrize("name", COMMANDS)
def test_commands(name):
    assert cagenet.load_scenario({}, {"adversary.file": FILES / name}).adversary.commands == COMMANDS[name]


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name):
    key, cause = REFUSALS[name]
    with pytest.raises(cagenet.InputError, match=f"{name}.*{cause}"):
        cagenet.load_scenario({}, {key: FILES / name})


def test_what_was_understood_is_shown():
    files = [f"adversary.file={FILES / 'commands_are_positions.csv'}", f"network.replay={FILES / 'ping_german.txt'}"]
    notes = " ".join(cli("scenario", *(f"--set={file}" for file in files)).stderr.split())
    assert "about 50 times U_a, to which each is cut, and look like positions" in notes
    assert "3 of 4 arrived (25% lost), with a median one-way delay of 2.7 ms" in notes
    assert "not used: time" in notes
