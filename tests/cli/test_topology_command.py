"""The flags of `cagenet topology`."""

import json
from pathlib import Path

from support import cli


def test_the_user_can_name_the_columns():
    Path("links.csv").write_text("1,7,8,2,3\n2,8,9,4,5\n")
    found = json.loads(
        cli("topology", "links.csv", "--json", *(f"--column={c}" for c in ("source=2", "target=3", "rtt_s=4"))).stdout
    )
    assert (found["names"], [link["latency_ms"] for link in found["links"]]) == (["7", "8", "9"], [1000, 2000])


def test_a_matrix_file_can_give_the_graph_and_its_weights(tmp_path):
    (tmp_path / "w.csv").write_text("0.5,0.25,0,0.25\n0.25,0.5,0.25,0\n0,0.25,0.5,0.25\n0.25,0,0.25,0.5\n")
    graph = json.loads(cli("topology", "w.csv", "--weights", "w.csv", "--json").stdout)
    assert [graph[key] for key in ("nodes", "edges", "connected", "diameter", "theta")] == [4, 4, True, 2, 0.5]
