"""Graph files as people save them."""

import gzip
import json
import lzma

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from support import SAMPLES

import cagenet
from cagenet.api.topology import describe_topology

KITE = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]
MATRIX = nx.to_numpy_array(nx.Graph(KITE), dtype=int)
NAMES = ["e", "d", "c", "b", "a"]


def lines(template, shift=0, names=range(9)):
    return "".join(template.format(names[a + shift], names[b + shift]) + "\n" for a, b in KITE)


def grid(separator, labels=("",) * 5):
    return "".join(f"{label}{separator.join(map(str, row))}\n" for label, row in zip(labels, MATRIX, strict=True))


SPELLINGS = {
    "spaces": lines("{} {}"),
    "exponents": lines("{}E+00,{}E+00"),
    "from 1": lines("{},{}", 1),
    "tabs, comments": "# a kite\n" + lines("{}\t{} # an edge"),
    "header": "Source;Target\n" + lines("{};{}"),
    "unknown header": "u v\n" + lines("{} {}"),
    "title": "Flight 7,,\n,,\nfrom,to,weight\n" + lines("{},{},0.5"),
    "title of two words": "My network\n" + lines("{} {}", 1),
    "columns in another order": "weight,target,source\n" + lines("1,{},{}"),
    "weights": lines("{} {} 0.5"),
    "weights with decimal commas": lines("{} {} 0,5"),
    "named": lines("{},{}", names=NAMES),
    "named, with a title": "The squad as flown\n" + lines("{} {}", names=NAMES),
    "named, unknown header": "one,other,km\n" + lines("{},{},3", names=NAMES),
    "excel": b"\xef\xbb\xbfsep=;\r\n" + lines('"{}";"{}";\r').encode(),
    "utf-16": lines("{}\t{}\r").encode("utf-16"),
    "both directions": lines("{0} {1}\n{1} {0}"),
    "numpy edges": lambda path: np.savetxt(path, KITE, header="source target"),
    "pandas edges": pd.DataFrame(KITE, columns=["source", "target"]).to_csv(),
    "R edges": '"","V1","V2"\n' + "".join(f'"{n}",{a + 1},{b + 1}\n' for n, (a, b) in enumerate(KITE, 1)),
    "networkx edges": lambda path: nx.write_edgelist(nx.Graph(KITE), path),
    "matrix": grid(","),
    "matrix, title": "Adjacency\n\n" + grid(";"),
    "matrix, empty zeros": ",e,d,c,b,a\n" + grid(",", [f"{name}," for name in NAMES]).replace("0", ""),
    "MATLAB ascii": lambda path: np.savetxt(path, MATRIX, "%16.7e"),
    "MATLAB literal": "A = [" + grid(" ").replace("\n", "; ") + "];",
    "numpy print": str(MATRIX),
    "JSON matrix": json.dumps(MATRIX.tolist()),
    "pandas": pd.DataFrame(MATRIX).to_csv(),
    "pandas, no index": pd.DataFrame(MATRIX).to_csv(index=False),
    "pandas, no header": pd.DataFrame(MATRIX).to_csv(header=False),
    "pandas, named": pd.DataFrame(MATRIX * 1.0, NAMES, NAMES).to_csv(index_label="node"),
    "pandas, truth": pd.DataFrame(MATRIX > 0).to_csv(sep="\t"),
    "R csv": '"","V1","V2","V3","V4","V5"\n' + grid(",", [f'"{n}",' for n in range(1, 6)]),
    "R table": '"V1" "V2" "V3" "V4" "V5"\n' + grid(" ", [f'"{n}" ' for n in range(1, 6)]),
    "R print": "     [,1] [,2] [,3] [,4] [,5]\n" + grid("    ", [f"[{n},]    " for n in range(1, 6)]),
    "GraphML": lambda path: nx.write_graphml(nx.Graph(KITE), path),
    "GraphML in UTF-16": "\n".join(
        ["<?xml version='1.0' encoding='utf-8'?>", *nx.generate_graphml(nx.Graph(KITE))]
    ).encode("utf-16"),
    "GML": lambda path: nx.write_gml(nx.Graph(KITE), path),
    "node-link": json.dumps(nx.node_link_data(nx.Graph(KITE), edges="edges")),
    "D3": json.dumps({"nodes": [{"name": n} for n in NAMES], "links": [{"source": a, "target": b} for a, b in KITE]}),
    "Matrix Market": "%MatrixMarket matrix coordinate pattern symmetric\n% kite\n5 5 5\n" + lines("{1} {0}", 1),
    "Matrix Market, dense": lambda path: scipy.io.mmwrite(path.open("wb"), MATRIX),
    "dashes": "The squad\n" + lines("{} -- {};", names=NAMES),
    "dashes without spaces": lines("{}--{}"),
    "one dash": lines("{} - {}", names=NAMES),
    "a column of arrows": lines("{},<->,{}"),
    "arrows both ways": lines("{0} -> {1}\n{0} <- {1}"),
    "a chain": "0 -- 1 -- 2 -- 3 -- 4\n0 -- 2",
    "addresses": lines("{} {}", names=["1e01", "0e02", "0e03", "10", "1e1"]),
    "dotted names": "src,dst\n" + lines("{},{}", names=["1.1", "1.10", "1.2", "1.20", "2.1"]),
    "numbered links": "id;i;j\n" + "".join(f"{n};{a};{b}\n" for n, (a, b) in enumerate(KITE)),
    "named links": "edge,one,other,km\n" + "".join(f"e{n},{a},{b},3\n" for n, (a, b) in enumerate(KITE)),
    "weight first": "weight,first,second\n" + lines("7,{},{}"),
    "German": "Nr;Von;Nach\n" + lines("9;{};{}", names=NAMES),
    "addresses and ports": "src_port,dst_port,src_ip,dst_ip\n" + lines("80,81,{},{}", names=NAMES),
    "times called start and end": "start,end,drone_a,drone_b\n" + lines("0,9,{},{}", names=NAMES),
    "R edge table": '"from" "to"\n' + "".join(f'"{n}" {a + 1} {b + 1}\n' for n, (a, b) in enumerate(KITE, 1)),
    "Markdown": "| from | to |\n|---|---|\n" + lines("| {} | {} |"),
    "a count of nodes": "5\n" + lines("{} {}"),
    "a size above weights": "5 5\n" + lines("{} {} 0.5"),
    "SNAP": "# Nodes: 5 Edges: 5\n# FromNodeId\tToNodeId\n" + lines("{}\t{}"),
    "totals": "from,to,km\n" + lines("{},{},2", names=NAMES) + "Total,,10",
    "neighbours": "0 1 2\n1 0 2\n2 0 1 3\n3 2 4\n4 3",
    "neighbours, colons": "e: d, c\nd: c\nc: b\nb: a\na:",
    "networkx neighbours": lambda path: nx.write_adjlist(nx.Graph(KITE), path),
    "JSON neighbours": json.dumps(nx.to_dict_of_lists(nx.Graph(KITE))),
    "JSON links": json.dumps([{"from": a, "to": b} for a, b in KITE]),
    "JSON pairs": json.dumps([[NAMES[a], NAMES[b]] for a, b in KITE]),
    "Cytoscape": json.dumps(nx.cytoscape_data(nx.Graph(KITE))),
    "matrix, size": "5 5\n" + grid(" "),
    "matrix, ids": "5\n11 12 13 14 15\n" + grid(" "),
    "matrix, ids on both sides": pd.DataFrame(MATRIX, range(11, 16), range(11, 16)).to_csv(),
    "matrix, columns in another order": pd.DataFrame(MATRIX, NAMES, NAMES)[sorted(NAMES)].to_csv(),
    "matrix, totals": pd.DataFrame(MATRIX, NAMES, NAMES).assign(Total=MATRIX.sum(1)).to_csv() + "Total,2,2,3,2,1,10",
    "Python's pairs": str(KITE),
    "neighbours, header": "node,n1,n2,n3\n0,1,2,\n1,0,2,\n2,0,1,3\n3,2,4,\n4,3,,",
    "colours and padding": lines("\x1b[32m{}\x1b[0m,{}\0"),
    "a cell of two lines": "from,to,remark\n" + lines('{},{},"seen\ntwice"'),
    "gzip": gzip.compress(lines("{} {}").encode()),
    "xz": lzma.compress("\n".join(nx.generate_gml(nx.Graph(KITE))).encode()),
    "npy": lambda path: np.save(path.open("wb", 0), MATRIX > 0),
    "npy edges": lambda path: np.save(path.open("wb", 0), np.asfortranarray(KITE, ">f4")),
    "mat": lambda path: scipy.io.savemat(path, {"n": 5, "A": MATRIX, "note": "kite"}, appendmat=False),
    "mat, sparse": lambda path: scipy.io.savemat(
        path, {"A": scipy.sparse.csc_array(MATRIX > 0)}, False, "5", False, True
    ),
    "GEXF": lambda path: nx.write_gexf(nx.Graph(KITE), path),
    "Pajek": lambda path: nx.write_pajek(nx.Graph(KITE), path),
    "Pajek, bare": "*Vertices 5\n*Arcs\n*Edges\n" + lines("{} {}", 1),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_graph(graph, spelling):
    found = graph(SPELLINGS[spelling])
    assert (found["nodes"], list(found["edge_list"])) == (5, KITE)


def test_it_says_what_it_merged_and_dropped(graph):
    nodes = "".join(f'node [ id {n} label "Twin" ]\n' for n in range(3))
    edges = "".join(f"edge [ source {a} target {b} ]\n" for a, b in [(0, 1), (1, 0), (1, 1), (1, 2), (1, 2)])
    found = graph(f"graph [\n{nodes}{edges}]")
    assert (found["nodes"], found["edges"]) == (3, 2)
    assert [(note.split()[1], note[-1]) for note in found["notes"]] == [
        ("self-loops", "1"),
        ("parallel", "2"),
        ("nodes", "2"),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "source,target,latency_ms,loss\n0,1,7.5,0.00001",
        "from;to;Delay (µs);Loss (%)\n0;1;7500;0,001",
        "src dst rtt loss\n0 1 0.015s 0.001%",
        "0 1 {'latency': 7.5, 'loss': 1e-05}",
        'graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 latency "7500 us" packet_loss 1e-05 ] ]',
        '{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1, "delay_s": 0.0075, "loss": 1e-5}]}',
    ],
)
def test_latency_and_loss_in_any_unit(graph, content):
    assert graph(content)["links"] == ({"between": [0, 1], "latency_ms": 7.5, "loss": pytest.approx(1e-5)},)


@pytest.mark.parametrize(
    ("content", "option", "edges_by_choice"),
    [
        ("0 1 1\n1 0 1\n0 1 0\n", "one_way", {"keep": 3, "drop": 2, "cut": 3}),
        ("1 2 1\n0 1 1\n2 0 1\n", "file_format", {"edges": 3, "matrix": 3}),
        ("left right\na b\nb c\n", "header", {True: 2, False: 3}),
        ("a b c\nb c\nc d\n", "file_format", {"edges": 3, "neighbours": 4}),
        ("a -> b\nb -> c\nc -> b", "one_way", {"keep": 2, "drop": 1}),
        ("hub 1\n1 2\n2 3\n", "header", {True: 2, False: 3}),
        ("4 3\n0 1\n1 2\n2 3\n", "header", {True: 3, False: 4}),
    ],
)
def test_a_file_with_two_readings_names_the_option_that_decides(graph, content, option, edges_by_choice):
    with pytest.raises(cagenet.InputError, match=f"network.{option}"):
        graph(content)
    for choice, edges in edges_by_choice.items():
        assert graph(content, **{"one_way": "keep", option: choice})["edges"] == edges


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "no rows"),
        ("word", "line 1: an edge needs two nodes"),
        ("source,target", "no edges"),
        ("NaN,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0", "line 1, column 1"),
        ("#DIV/0!,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0", "line 1, column 1"),
        ("0 1\n1\n2 3\n3 4", "line 2: an edge needs two nodes"),
        ("0 1\n1 2.5\n2 3", "line 2: 2.5 is neither"),
        ("0,1,0,1\n1,0,1,0\n0,1,0,l\n1,0,1,0", "line 3, column 4"),
        ("0 1 0 1\n1 0 1\n0 1 0 1\n1 0 1 0", "line 2: has 3 numbers"),
        ("0 1 0\n1 0 1\n0 1 0\n1 1 1", "not square"),
        ("2 -1 0 -1\n-1 2 -1 0\n0 -1 2 -1\n-1 0 -1 2", "line 1: has a negative"),
        ("from,to,loss\n0,1,30", "line 2: loss = 30"),
        ("from,to,latency\n0,1,3 weeks", "line 2.*unit"),
        ("<graphml><graph>", "not valid GraphML.*line 1"),
        ('<!DOCTYPE x [<!ENTITY a "aa">]><graphml/>', "entities"),
        ("graph [ node [ id 0 ] edge [ source 0 target 7 ] ]", "not valid GML.*7"),
        ("graph [" + " a [" * 5000, "nested too deeply"),
        ('{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 0}]}', "not among the nodes"),
        ("%%MatrixMarket matrix coordinate pattern general\n999999999 999999999 1\n1 1", "limit of 10,000"),
        ("%%MatrixMarket matrix array real general\n9000 9000\n1", "announces"),
        ("5\n0 1 1\n1 0 1\n1 1 0", "gives the size as 5"),
        ("# Nodes: 3 Edges: 3\n0 1\n1 2", "gives its size as 3, 3"),
        ("0 5 7 9\n5 0 3 4\n7 3 0 2", "not square"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nx,1,1,0", "labels do not match"),
        ("name,x,y\na,0,1\nb,2,3\nc,4,5", "one name each"),
        ("1,0,1\n2,1,2\n3,2,3\n4,3,0\n5,0,2", "are the two nodes"),
        ("from,to,loss\n0,1,0,5", "line 2: has more cells"),
        ("from,to,latency,loss\n0,1,0.5", "fewer cells"),
        ("from,to,up_delay_ms,down_delay_ms\n0,1,2,3", "could each be the latency"),
        ("from,to,delay_ticks\n0,1,2", "is delay_ticks the latency"),
        ("a -- b\nb -- c 5", "line 2: expected nodes"),
        ("a to b\nb to c\nc to a", "are the two nodes"),
        ("e 1 2\ne 2 3\ne 3 1", "are the two nodes"),
        ("id,x,y\n0,1,2\n1,2,3\n2,0,1\n3,5,5", "are the two nodes"),
        ("1,2,3,4", "no rows"),
        ("u,v", "no rows"),
        ("1 a\n2 b\n#\n1 2", "Trivial Graph Format"),
        ("edges:\n  - [a, b]", "YAML"),
        ("0,1,0,1\n1,1,0\n0,1,0,1\n1,0,1,0", "line 2: has 3 numbers"),
        ('0,1,2\n0,1,1\n"', "line 3: an edge needs two nodes"),
        ("digraph { a -> b [w=1] }", "DOT"),
        ("c a ring\np edge 3 2\ne 1 2\ne 2 3", "DIMACS"),
        ("?SNDlib native format; type: network", "SNDlib"),
        ("<network><nodes/></network>", "root <network>"),
        ("*Vertices 3\n*Edgeslist\n1 2 3", "section .edgeslist"),
        ("*Vertices 2\n*Edges\n1 3", "not among the nodes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_is_refused_with_its_place_and_cause(graph, content, complaint):
    with pytest.raises(cagenet.InputError, match=f"graph.txt.*{complaint}"):
        graph(content)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "count", "complaint"),
    [("{0} {0}1\n", 60_000, "more nodes"), ("0 1\n", 500_000, "more edges"), ("1," * 1200 + "\n", 1200, "more edges")],
    ids=["nodes", "edges", "matrix"],
)
def test_a_huge_table_is_refused_before_its_rows_are_read(graph, row, count, complaint):
    rows = [row.format(number) for number in range(count)]
    rows[-2] = '"' + "x" * 200_000 + "\n"  # reading this one would give another error
    with pytest.raises(cagenet.InputError, match=complaint):
        graph("".join(rows))


def test_a_very_long_cell_does_not_stall_the_reader(graph):
    assert graph("2 3\n" + "1" * 200_000 + "x 2\n3 4")["nodes"] == 4


def test_the_file_sets_the_count_unless_the_scenario_does(tmp_path):
    (tmp_path / "line.txt").write_text("1 2\n2 3\n")
    file = {"network.topology": "line.txt"}
    assert cagenet.load_scenario("paper", file).defenders.count == 3
    assert describe_topology("line.txt", {"defenders.count": 5})["parts"] == [[0], [1, 2, 3], [4]]
    with pytest.raises(cagenet.InputError, match="fewer than the 3 nodes"):
        cagenet.load_scenario("paper", file | {"defenders.count": 2})


@pytest.mark.skipif(not SAMPLES.exists(), reason="needs other people's files, in the folder CAGENET_SAMPLES")
def test_public_files():
    def size(name, **options):
        graph = describe_topology(str(SAMPLES / name), {f"network.{key}": value for key, value in options.items()})
        return graph["nodes"], graph["edges"], len(graph["parts"]), len(graph["links"])

    assert size("zoo_Abilene.graphml") == (11, 14, 1, 0)
    assert size("zoo_Eunetworks.gml") == (15, 19 - 3, 2, 0)
    assert size("shadow_network.gml") == (7, 21, 1, 42)
    assert size("soc-karate.mtx") == (34, 78, 1, 0)
    assert size("fl_adjacency_matrix.csv", one_way="keep")[0] == 12
    refusals = {
        "zoo_Eunetworks.gml": "Hannover",
        "fl_adjacency_matrix.csv": "one_way",
        "kuramoto_adjacency.txt": "not square",
    }
    for name, complaint in refusals.items():
        with pytest.raises(cagenet.InputError, match=complaint):
            cagenet.load_scenario("paper", {"network.topology": SAMPLES / name})
    delays = cagenet.load_scenario(
        "paper", {"network.replay": SAMPLES / "battlemesh_loaded_babel.ping"}
    ).network.replay_ms
    assert (len(delays), delays.count("lost"), delays[:3]) == (1500, 47, ("lost", "lost", 4.81 / 2))
