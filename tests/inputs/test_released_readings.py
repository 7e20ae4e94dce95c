"""What a release read rightly stays read. Where there is a second reading, a warning names the key for it."""

import pytest
from support import DATA

from cagenet.inputs.scenarios import read_scenario

FILES = DATA / "inputs"
TRIANGLE = ((0, 1), (0, 2), (1, 2))
COMMANDS = ((0.01, 0.05), (0.02, 0.02))
BROADCAST = """PING 192.0.2.255 (192.0.2.255) 56(84) bytes of data.
64 bytes from 192.0.2.2: icmp_seq=1 ttl=64 time=2 ms
64 bytes from 192.0.2.25: icmp_seq=1 ttl=64 time=8 ms (DUP!)
64 bytes from 192.0.2.25: icmp_seq=3 ttl=64 time=4 ms
64 bytes from 192.0.2.2: icmp_seq=3 ttl=64 time=6 ms (DUP!)
3 packets transmitted, 2 received, +2 duplicates, 33% packet loss, time 2003ms
"""


def read(key, name):
    """The content, and the warnings."""
    scenario, notes = read_scenario({}, {key: name})
    content = scenario.network.edges or scenario.network.replay_ms or scenario.adversary.commands
    return content, " ".join(note.text for note in notes if note.kind == "doubt")


@pytest.mark.parametrize(
    ("key", "name", "content", "deciding"),
    [
        ("network.topology", "old_title_with_node_number.txt", TRIANGLE, "network.header"),
        ("network.topology", "old_type_directed.csv", TRIANGLE, "network.one_way"),
        ("network.topology", "old_lone_edge_with_kind.csv", ((0, 1),), "network.header"),
        ("network.topology", "old_two_by_two_labelled.txt", ((0, 1),), "network.file_format"),
        ("network.topology", "old_latency_with_suffix.csv", ((0, 1), (1, 2)), "network.file_columns.latency"),
        ("network.replay", "old_epoch_seconds_with_gap.csv", (10.2, 12.4, 8, 14), "network.replay_columns.seq"),
        ("network.replay", "old_both_directions_trace.csv", (5, 6, 7, 8), "network.replay_columns.series"),
        ("adversary.file", "old_commands_forward_left.csv", COMMANDS, "adversary.file_columns"),
    ],
)
def test_samples(key, name, content, deciding):
    found, warnings = read(key, FILES / name)
    assert found == content
    assert deciding in warnings


@pytest.mark.parametrize(
    ("key", "text", "content", "deciding"),
    [
        ("network.replay", "rtt_raw\n10\n14", (5, 7), "replay_columns.delay"),
        ("network.replay", "0.1\n0.2\n0.35\n0.4\n0.7\n0.9", (0.1, 0.2, 0.35, 0.4, 0.7, 0.9), "replay_columns.delay"),
        ("network.replay", "src,dst,rtt\na,b,2\nb,a,6\na,b,4\nb,a,", (1, 3, 2, "lost"), "#a-b or #b-a"),
        ("network.replay", BROADCAST, (1, "lost", 2), "192.0.2.2, 192.0.2.25"),
        ("network.replay", BROADCAST.replace(" (DUP!)", ""), (1, "lost", 2), "192.0.2.2, 192.0.2.25"),
        ("adversary.file", "ux,uy,duration\n0.01,0.05,5\n0.02,0.02,1", COMMANDS, "whatever duration says"),
        ("adversary.file", "t,accel_y,accel_x\n0,0.05,0.01\n1,0.02,0.02", COMMANDS, "adversary.file_columns"),
    ],
)
def test_their_kinds(save, key, text, content, deciding):
    found, warnings = read(key, save(text))
    assert found == content
    assert deciding in warnings


def test_a_latency_with_a_suffix_keeps_its_values():
    network = read_scenario({}, {"network.topology": FILES / "old_latency_with_suffix.csv"})[0].network
    assert [link["latency_ms"] for link in network.links] == [5, 7]


def test_the_second_reading_can_be_chosen(trace, graph):
    assert trace(BROADCAST, "#192.0.2.25") == (4, "lost", 2)
    assert trace((FILES / "old_both_directions_trace.csv").read_text(), "#b-a") == (6, 8)
    assert trace((FILES / "old_epoch_seconds_with_gap.csv").read_text(), replay_columns={"seq": 1})[2] == "lost"
    assert graph((FILES / "old_title_with_node_number.txt").read_text(), header=False)["nodes"] == 4


def test_each_link_may_have_its_own_word_for_a_latency(graph):
    found = graph("a b {'latency': 4}\nb c {'delay': 5}\nc d {'rtt_ms': 12}")
    assert [link["latency_ms"] for link in found["links"]] == [4, 5, 6]


def test_a_declined_column_or_a_weight_of_0_raises_no_new_question(trace, graph):
    assert trace("delay,lost\n5,0\n6,1\n4,0", replay_columns={"lost": "none"}) == (5, 6, 4)
    assert trace("host,delay\na,5\nb,50\na,6\nb,60", replay_columns={"target": "none"}) == (5, 50, 6, 60)
    assert graph("a b {'weight': 0}\nb c {'weight': 3}")["edges"] == 2


def test_a_lone_delay_ij_counts_both_ways(graph):
    assert graph("i,j,delay_ij\n0,1,4")["links"] == ({"between": [0, 1], "latency_ms": 4},)
    one_way = graph("i,j,delay_ij\n0,1,4", file_columns={"latency_ms_forward": "delay_ij"})
    assert one_way["links"] == ({"from": 0, "to": 1, "latency_ms": 4},)


def test_a_title_may_stand_above_a_header_of_named_nodes(graph):
    assert graph("My measurements\nnode neighbor km\na b 4\nb c 5")["names"] == ("a", "b", "c")


def test_the_numbers_of_two_links_are_no_switch(graph):
    assert graph("link,source,target\n0,a,b\n1,b,c")["edges"] == 2


@pytest.mark.parametrize("names", [("a|1", "b|1", "c|2"), ("0 0", "0 1", "1 1"), ("a", "b", "<b>c</b>&nbsp;")])
def test_names_that_all_have_parts_are_no_lists(graph, names):
    assert graph("source,target\n{0},{1}\n{1},{2}".format(*names))["names"] == names
