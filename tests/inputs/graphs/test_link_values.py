"""Latencies and losses of links, from headings, attributes and matrices; and GraphML's finer points."""

import json

import numpy as np
import pytest
import scipy.io

import cagenet


def graphml(body, keys=""):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{body}</graphml>'


NODES = '<node id="a"/><node id="b"/><node id="c"/>'


@pytest.mark.parametrize(
    ("headings", "cells", "faults", "unused"),
    [
        ("min_delay,avg_delay,max_delay", "1,2,3", {"latency_ms": 2}, "min_delay, max_delay"),
        ("rtt_p95,rttMedian,rtt_mdev", "9,4,1", {"latency_ms": 2}, "rtt_p95, rtt_mdev"),
        ("queue_delay_ms,latency_us", "9,2000", {"latency_ms": 2}, "queue_delay_ms"),
        ("Round-trip time (s),rssi", "0.004,-60", {"latency_ms": 2}, "rssi"),
        ("latency_samples,delay_jitter_ms", "100,2", {"jitter_ms": 2}, "latency_samples"),
        ("loss_count,path_loss_db,loss_rate", "7,80,0.25", {"loss": 0.25}, "loss_count, path_loss_db"),
        ("PDR (%),km", "75,1", {"loss": 0.25}, "km"),
        ("link quality,pdr_std", "0.75,0.1", {"loss": 0.25}, "pdr_std"),
        ("latency,loss,km\n-,-,s,%,km", "0.002,25,1", {"latency_ms": 2, "loss": 0.25}, "km km"),
    ],
)
def test_columns_go_by_their_whole_heading(graph, headings, cells, faults, unused):
    found = graph(f"source,target,{headings}\n0,1,{cells}")
    assert found["links"] == ({"between": [0, 1], **faults},)
    assert f"graph.txt: not used: {unused}" in found["notes"]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"links": [{"source": "a", "target": "b", "source_tq": 0.75, "target_tq": 0.5}]}),
        "source,target,target_tq,source_tq\na,b,0.5,0.75",
        "from,to,loss_fwd,loss_rev\na,b,0.25,0.5",
        "tx,rx,prr\na,b,0.75\nb,a,0.5",
        "from,to,lq,nlq\na,b,0.5,0.75",
    ],
)
def test_each_direction_has_its_own_loss(graph, content):
    assert graph(content)["links"] == ({"from": 0, "to": 1, "loss": 0.25}, {"from": 1, "to": 0, "loss": 0.5})


@pytest.mark.parametrize(
    ("matrix", "content", "faults"),
    [
        ("latency_ms", "0 2 0\n2 0 4\n0 4 0", [{"latency_ms": 2}, {"latency_ms": 4}]),
        ("rtt_s", ",a,b,c\na,-,.004,inf\nb,.004,-,.008\nc,inf,.008,-", [{"latency_ms": 2}, {"latency_ms": 4}]),
        ("pdr", "1 .5 0\n.5 1 1\n0 1 1", [{"loss": 0.5}, {"loss": 0}]),
        ("loss_percent", "0 50 100\n50 0 0\n100 0 0", [{"loss": 0.5}, {"loss": 0}]),
        ("pdr", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 .5\n3 2 1", [{"loss": 0.5}, {"loss": 0}]),
        ("laplacian", "1 -1 0\n-1 2 -1\n0 -1 1", []),
    ],
)
def test_the_user_says_what_a_matrix_holds(graph, matrix, content, faults):
    found = graph(content, matrix=matrix)
    assert found["edge_list"] == ((0, 1), (1, 2))
    assert found["links"] == tuple({"between": [a, a + 1], **keys} for a, keys in enumerate(faults))


@pytest.mark.parametrize(
    ("matrix", "complaint"), [("laplacian", "unlike a Laplacian"), ("colour", "expected adjacency")]
)
def test_a_matrix_that_is_not_what_the_user_says(graph, matrix, complaint):
    with pytest.raises(cagenet.InputError, match=complaint):
        graph("0 1\n1 0", matrix=matrix)


def test_a_symmetric_matrix_does_not_lose_its_first_row_to_a_header(graph):
    assert graph("0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0", matrix="latency_ms")["nodes"] == 4


@pytest.mark.parametrize(("node", "latency"), [('host_bandwidth_up "1 Gbit"', 2000), ("", 2)])
def test_only_shadow_counts_in_seconds(graph, node, latency):
    text = f"graph [ node [ id 0 {node} ] node [ id 1 ] edge [ source 0 target 1 latency 2 packet_loss 0.0 ] ]"
    assert graph(text)["links"][0]["latency_ms"] == latency


def test_an_edge_of_graphml_may_have_its_own_direction(graph):
    edges = '<edge source="a" target="b"/><edge source="b" target="c" directed="true"/>'
    text = graphml(f'<graph edgedefault="undirected">{NODES}{edges}</graph>')
    with pytest.raises(cagenet.InputError, match=r"1 of its links are one-way \(b→c\)"):
        graph(text)
    assert graph(text, one_way="drop")["edge_list"] == ((0, 1),)


def test_a_group_in_graphml_is_no_defender(graph):
    text = graphml(f'<graph><node id="g"><graph>{NODES}</graph></node><edge source="a" target="c"/></graph>')
    assert graph(text)["names"] == ("a", "b", "c")


@pytest.mark.parametrize(
    "content",
    [
        graphml(f'<graph id="A"><node id="a"/></graph><graph id="B">{NODES}</graph>'),
        lambda path: scipy.io.savemat(path, {"A": np.eye(2), "B": 1 - np.eye(3)}, appendmat=False),
    ],
    ids=["GraphML", "mat"],
)
def test_one_of_several_graphs_is_named_after_the_file(graph, content):
    with pytest.raises(cagenet.InputError, match=r"several \w+ \(A, B\).*graph.txt#A"):
        graph(content)
    assert graph(content, "#B")["nodes"] == 3


def test_weights_go_by_their_labels(save):
    save("from,to\na,b\nb,c", "line.csv")
    save(",c,a,b\nb,1/4,1/2,1/4\na,0,1/2,1/2\nc,3/4,0,1/4", "w.csv")
    network = cagenet.load_scenario({"network": {"topology": "line.csv", "weights": "w.csv"}}).network
    assert network.weights == ((0.5, 0.5, 0), (0.5, 0.25, 0.25), (0, 0.25, 0.75))
