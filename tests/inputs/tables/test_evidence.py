"""A file is read only where its evidence agrees, and a column that is not used must be harmless."""

import pytest
from support import DATA

import cagenet
from cagenet.api.topology import describe_topology
from cagenet.inputs.scenarios import load_with_notes

FILES = DATA / "inputs"
SPACE = {"region.path": [[0, 0, 0], [1, 0, 0]]}
RING = ((0, 1), (0, 3), (1, 2), (2, 3))
TRIANGLE = ((0, 1), (0, 2), (1, 2))
LINE = ((0, 1), (1, 2))


def points(key, name, overrides=None):
    adversary = cagenet.load_scenario({}, {key: str(name)} | (overrides or {})).adversary
    return adversary.commands or adversary.waypoints


@pytest.mark.parametrize(
    ("name", "delays"),
    [
        ("trace_timeout_setting.csv", (5, 6, 7, 4)),
        ("trace_up_down_stream.csv", (10, 12, 14, 11)),
        ("trace_running_loss_count.csv", (10, "lost", 12, 11, 13)),
        ("trace_tcp_byte_sequence.csv", (10, 11, 9, 12)),
        ("trace_na_in_sequence.txt", (3, 4, "lost", 5)),
        ("trace_two_sources_one_host.csv#right-hub", (50, 60)),
    ],
)
def test_sample_traces(name, delays):
    assert cagenet.load_scenario({}, {"network.replay": FILES / name}).network.replay_ms == delays


@pytest.mark.parametrize(
    ("name", "keys", "edges", "names"),
    [
        ("edges_connected_flag.csv", {"network.file_columns.valid": "connected"}, LINE, "abc"),
        ("edges_connected_flag.csv", {"network.file_columns.valid": "none"}, TRIANGLE, "abc"),
        ("matrix_inf_for_no_link.txt", {}, RING, ""),
        ("matrix_title_of_n_words.txt", {}, TRIANGLE, ""),
        ("gexf_version_1_3.gexf", {}, RING, "abcd"),
        ("gexf_undirected_edges_in_directed.gexf", {}, TRIANGLE, "abc"),
        ("netjson_interface_addresses.json", {}, LINE, ["10.0.0.1", "10.0.0.2", "10.0.0.3"]),
    ],
)
def test_sample_graphs(name, keys, edges, names):
    found = describe_topology(str(FILES / name), keys)
    assert (found["nodes"], found["edge_list"], found["names"] or ()) == (edges[-1][1] + 1, edges, tuple(names))


@pytest.mark.parametrize(
    ("key", "name", "cause"),
    [
        ("network.replay", "trace_histogram.csv", "histogram"),
        ("network.replay", "trace_two_sources_one_host.csv", r"several links \(left-hub, right-hub\)"),
        ("network.replay", "trace_key_value_lines.txt", "keys with values"),
        ("network.topology", "edges_connected_flag.csv", "connected is 0 or no.*file_columns.valid"),
        ("network.topology", "neighbours_in_one_cell.csv", "is a list of nodes"),
        ("network.topology", "edges_keyword_first.txt", "are the two nodes"),
        ("adversary.goal", "flight_two_drones_by_id.csv", r"several bodies \(1, 2\)"),
        ("adversary.goal", "flight_wind_beside_position.csv", "wind_x, wind_y, or east, north"),
        ("adversary.goal", "advice_names_rotation.csv", r"RX, TX mm could each be the x; name one in \S+\.x$"),
        ("adversary.file", "commands_velocity_and_acceleration.csv", "vx, ax could each be the x"),
    ],
)
def test_sample_refusals_give_the_cause_and_the_plain_form(key, name, cause):
    with pytest.raises(cagenet.InputError, match=f"(?m){name}.*{cause}.*\nThis plain form always works:\n"):
        cagenet.load_scenario({}, {key: FILES / name})


@pytest.mark.parametrize("key", ["network.topology", "network.weights", "network.replay", "adversary.goal"])
def test_the_plain_form_of_a_refusal_is_read(save, key):
    with pytest.raises(cagenet.InputError) as refusal:
        cagenet.load_scenario({}, {key: save("?")})
    form = "\n".join(str(refusal.value).partition("works:")[2].split())
    count = {"defenders.count": 2} if key == "network.weights" else {}
    assert cagenet.load_scenario({}, {key: save(form)} | count) != cagenet.load_scenario({}, count)


def test_sample_points():
    assert points("adversary.goal", FILES / "flight_two_drones_by_id.csv#1") == ((0, 0), (0.1, 0), (0.2, 0))
    wind = {"adversary.file_columns": {"x": "east", "y": "north"}}
    assert points("adversary.goal", FILES / "flight_wind_beside_position.csv", wind) == ((1, 2), (1.1, 2.1), (1.2, 2.3))
    speeds = {"adversary.file_columns": {"x": "vx", "y": "vy"}}
    commands = points("adversary.file", FILES / "commands_velocity_and_acceleration.csv", speeds)
    assert commands == ((0.01, 0.05), (0.02, 0.02))
    named = SPACE | {"adversary.file_columns": {"x": "TX mm", "y": "TY mm", "z": "TZ mm"}}
    short = SPACE | {"adversary.file_columns": {"x": "TX", "y": "TY", "z": "TZ"}}
    for name, keys in (("mocap_rate_above_header.csv", short), ("advice_names_rotation.csv", named)):
        assert points("adversary.goal", FILES / name, keys) == ((100, 200, 900), (110, 210, 900))


def test_a_number_that_may_stand_for_no_link_is_named(caplog):
    cagenet.load_scenario({}, {"network.topology": FILES / "matrix_9999_for_no_link.csv"})
    assert "warning: 9999 is taken as a link" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "delay,timeout\n10,1\n,1\n12,1\n11,1",
        "delay,timeout_s\n10,1\n,2\n12,1\n11,2",
        "seq,delay,dropped\n1,10,0\n3,12,1\n4,11,1",
        "seq,delay,lost\n1,10,0\n3,12,1\n4,11,0",
        "delay,lost\n10,0\n0,1\n12,1\n11,1",
        "delay,cum_lost\n10,0\n1000,1\n12,1\n11,1",
        "delay,lost\n10,0\n11,1\n12,0\n11,0",
        "delay,loss_pct\n10,0\n,1\n12,1\n11,0",
        "delay,total_received\n10,0\n,1\n12,1\n11,2",
        "delay,link_ok\n10,1\n0,0\n12,1\n11,1",
        "delay,gps_lost\n10,0\n,0\n12,1\n11,0",
        "delay,queue\n10,drop tail\n,drop tail\n12,drop tail\n11,drop tail",
        "delay,direction\n10,up\n,down\n12,up\n11,down",
        "delay,status\n10,200\n,504\n12,304\n11,200",
        "seq,delay\n1,10\n65,\n105,12\n185,11",
        "seq,delay\n1,10\n13,\n25,12\n42,11",
        "seq,delay\n254,10\n255,\n0,12\n1,11",
        "seq,delay\n4093,10\n4095,12\n0,11",
        "seq,delay\n1,10\n-1,-1\n3,12\n4,11",
        "seq,delay\n1,10\nnan,nan\n3,12\n4,11",
        "delay,phase,ttl\n10,climb,64\n,climb,64\n12,cruise,63\n11,cruise,64",
        "host,ip,delay\nb,10.0.0.2,10\n-,-,\nb,10.0.0.2,12\nb,10.0.0.2,11",
    ],
)
def test_no_loss_is_invented_or_missed(trace, text):
    assert trace(text) == (10, "lost", 12, 11)


def test_a_named_column_is_believed(trace):
    assert trace("delay,lost\n10,0\n11,1\n12,1", replay_columns={"lost": "lost"}) == (10, "lost", "lost")
    assert trace("seq,delay\n0,4\n200,5\n400,6", replay_columns={"seq": "seq"}).count("lost") == 398


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("delay,packets\n1,3\n2,40\n3,17\n4,2", "count"),
        ("delay,n\n1,50\n2,30\n5,20", "count"),
        ("delay,packets\n1,9\n2,8\n5,3", "count"),
        ("delay,anzahl\n9,12\n5,20\n2,30\n1,40", "count"),
        ("delay,F\n1,0.25\n2,0.5\n5,0.75\n9,1", "count"),
        ("src_host,src_ip,delay\nx,a,5\nx,b,50\nx,a,6", "series"),
        ("client_ip,server_ip,delay\na,h,5\nb,h,50\na,h,6", "series"),
        ("p,delay\n50,4\n90,5\n95,9", "count"),
        ("delay,dropped\n5,0\n6,1\n4,1", "lost"),
        ("delay,share\n1,0.5\n2,0.25\n9,0.25", "count"),
        ("percentile,delay\n25,4\n50,5\n75,9", "count"),
        ("level,delay\n50,4\n90,5\n99.9,9", "count"),
        ("stat,delay\np50,4\np90,5\np99,9", "count"),
        ("delay,iface\n5,wlan\n6,cell\n7,wlan\n5,cell", "series"),
        ("delay,drone_id\n5,1\n6,1\n7,2\n5,2", "series"),
        ("t,flow,delay\n0,1,5\n1,1,6\n0,2,7\n1,2,5", "series"),
        ("delay,valid\n5,1\n6,0\n4,1", "valid"),
    ],
)
def test_a_column_that_changes_a_trace_is_a_question(trace, text, meaning):
    with pytest.raises(cagenet.InputError, match=f"replay_columns.{meaning}"):
        trace(text)
    header, *rows = (row.split(",") for row in text.split())
    assert trace(text, replay_columns={meaning: "none"}) == tuple(int(row[header.index("delay")]) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "track,x,y\n1,0,0\n2,5,5\n1,1,0\n2,6,5\n1,1,1\n2,6,6\n1,1.5,1\n2,6,6.5",
        "track,x,y\n1,0,0\n1,1,0\n1,1,1\n1,1.5,1\n2,15,5\n2,16,5\n2,16,6",
        "frame,object,x,y\n0,1,0,0\n1,1,1,0\n2,1,1,1\n3,1,1.5,1\n0,2,5,5\n1,2,6,5\n2,2,6,6\n3,2,6,7",
    ],
)
def test_bodies_are_told_apart_under_any_heading(save, text):
    with pytest.raises(cagenet.InputError, match=r"several bodies \(1, 2\)"):
        points("adversary.goal", save(text))
    assert points("adversary.goal", save(text) + "#1") == ((0, 0), (1, 0), (1, 1), (1.5, 1))


@pytest.mark.parametrize(
    ("text", "switch"),
    [
        ("from,to,sent,received\na,b,100,95\nb,c,100,80\na,c,100,0", "received"),
        ("from,to,sent,received\na,b,100,30\nb,c,100,40\na,c,100,0", "received"),
        ("from,to,probes,acks\na,b,50,48\nb,c,40,40\na,c,50,0", "acks"),
        ("from,to,in_range\na,b,yes\nb,c,yes\na,c,no", "in_range"),
        ("from,to,oper\na,b,up\nb,c,up\nc,c,down", "oper"),
        ("from,to,link\na,b,1\nb,c,1\nc,c,0", "link"),
        ("a,b,1\nb,c,1\na,c,0", 3),
        ("a b {'active': True}\nb c {'active': True}\na c {'active': False}", "active"),
    ],
)
def test_a_column_that_switches_edges_off_is_a_question(graph, text, switch):
    with pytest.raises(cagenet.InputError, match=r"file_columns\.valid"):
        graph(text)
    assert graph(text, file_columns={"valid": switch})["edge_list"] == LINE


def test_any_other_flag_is_a_warning(save):
    scenario, notes = load_with_notes({}, {"network.topology": save("from,to,encrypted\na,b,1\nb,c,0")})
    assert scenario.network.edges == LINE
    assert any(note.kind == "doubt" and "network.file_columns.valid" in note.text for note in notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('from,to\na,"b c"\nb,"a c"\nc,"a b"', "list of nodes"),
        ("source,target\n1,2;3\n2,3\n3,4\n4,1", "list of nodes"),
        ('node,neighbours\na,"b,c"\nb,"a,c"\nc,"a,b"', "list of nodes"),
        ("node,neighbours\n1,2 3\n2,1 3\n3,1 2", "list of nodes"),
        ("from,to\na,b/c\nb,a/c\nc,a/b", "list of nodes"),
        ("edge 1 2\nedge 1 3", "are the two nodes"),
        ("edge 1 2\nedge 1 3\nedge 1 4", "are the two nodes"),
        ("source,target\n1,2\n2,3\n3,inf", "inf is neither"),
        ("source,target\n1,2\n2,3\n3,#REF!", "#REF! is neither"),
        ("a,b,,c\n0,2,a,4\n2,0,b,3\n4,3,c,0", "those of a matrix"),
        ("edge a b\nedge b c\nnode a 5", "are the two nodes"),
        ("0 2 x 4\n2 0 3 x\nx 3 0 1\n4 x 1 0", "those of a matrix"),
    ],
)
def test_what_is_no_node_is_refused(graph, text, cause):
    with pytest.raises(cagenet.InputError, match=cause):
        graph(text)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("Adjacency matrix A", None),
        ("swarm of 3", None),
        ("My Test Swarm", None),
        ("red blue pink", ("red", "blue", "pink")),
    ],
)
def test_words_above_a_matrix_are_a_title_or_names(graph, top, names):
    found = graph(f"{top}\n0 1 1\n1 0 1\n1 1 0")
    assert (found["edge_list"], found["names"]) == (TRIANGLE, names)


def test_the_attributes_of_gexf_have_defaults(graph):
    text = """<gexf xmlns="http://gexf.net/1.3"><graph>
    <attributes class="edge"><attribute id="0" title="latency_ms"><default>4</default></attribute></attributes>
    <nodes><node id="a"/><node id="b"/><node id="c"/></nodes><edges><edge source="a" target="b" type="mutual"/>
    <edge source="b" target="c"><attvalues><attvalue for="0" value="9"/></attvalues></edge></edges></graph></gexf>"""
    assert [link["latency_ms"] for link in graph(text)["links"]] == [4, 9]


@pytest.mark.parametrize(
    ("key", "text", "warning"),
    [
        ("replay", "rtt\n20\n999\n22", "999 is taken as a delay"),
        ("replay", "delay\n200\n1e9\n22", "1000000000 is taken as a delay"),
        ("replay", "seq,delay\n0,4\n1,5\n2,4\n1450,6", 'replay_columns.seq = "none"'),
        ("topology", "from,to,latency\na,b,5\nb,c,9999", "9999 is taken as a latency"),
        ("replay", "route,delay\na,5\na,6\nb,50\nb,60", "replay_columns.series"),
        ("replay", "delay,k\n1,9\n2,8\n5,3", "may be a histogram"),
        ("topology", "from,to,connected\na,b,x\nb,c,x\na,c,", "whatever connected says"),
        ("topology", "from,to,state\na,b,active\nb,c,active\na,c,removed", "whatever state says"),
        ("topology", "from,to,out,in\na,b,100,95\nb,c,100,50", "in may count some of out"),
        ("topology", "0 40 255\n40 0 30\n255 30 0", "255 is taken as a link"),
        ("topology", "0 200 1000\n200 0 300\n1000 300 0", "1000 is taken as a link"),
    ],
)
def test_a_doubt_is_a_warning(save, key, text, warning):
    notes = load_with_notes({}, {f"network.{key}": save(text)})[1]
    assert any(note.kind == "doubt" and warning in note.text for note in notes)


@pytest.mark.parametrize("none", ["Inf", "-inf", "1e308", "1.7976931348623157e+308"])
def test_any_infinity_is_no_link(graph, none):
    assert graph(f"0 2 {none}\n2 0 3\n{none} 3 0")["edge_list"] == LINE


def test_words_above_numbered_edges_are_no_nodes(graph):
    found = graph("Test flight 2\n1 2 5\n2 3 6\n3 1 7")
    assert (found["nodes"], found["edge_list"]) == (3, TRIANGLE)


def test_a_header_may_be_a_comment_below_a_title(trace, graph, save):
    assert trace("Flight 7\n# t rtt_ms\n1 44\n2 64\n3 40") == (22, 32, 20)
    assert trace("t rtt_ms\n# high delay\n1 44\n2 64") == (22, 32)
    assert points("adversary.goal", save("Test flight\n# t py px\n0 2 1\n1 4 3")) == ((1, 2), (3, 4))
    assert graph("source target\n# low latency\na b\nb c")["edge_list"] == LINE
    for top in ("Run 1\n# node1,node2,delay_us", "# first,second,delay_us"):
        assert [link["latency_ms"] for link in graph(f"{top}\na,b,2000\nb,c,3000")["links"]] == [2, 3]


def test_an_acceleration_beside_any_other_command_is_a_question(save):
    with pytest.raises(cagenet.InputError, match="speed_x, ax could each be the x"):
        points("adversary.file", save("speed_x,speed_y,ax,ay\n1,2,3,4"))
