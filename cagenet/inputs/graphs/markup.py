"""GML, Pajek and Matrix Market."""

import io
import re
import shlex
from typing import Any

from cagenet.inputs.graphs.matrices import add_entries
from cagenet.inputs.graphs.parsed import Link, ParsedGraph, check_size
from cagenet.inputs.user_file import MisfitError, parsing
from cagenet.scenario.schema import Topology


def read_gml(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    import networkx as nx

    check_size(*(len(re.findall(rf"{kind}\s*\[", text)) for kind in ("node", "edge")))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)  # or it refuses parallel edges
    text = re.sub(r"(?<=[\s-])(\d+)(?=[eE][+-]?\d+[\s\]])", r"\1.0", text)  # or it reads 1e-05 as 1
    with parsing("GML"):
        graph = nx.parse_gml(text, label=None)
    # Shadow's nodes have bandwidths, and its edges a quoted latency beside a packet_loss.
    by_shadow = re.search(r"\bhost_bandwidth_(up|down)\b", text) or ("packet_loss" in text and 'latency "' in text)
    add_graph(parsed, graph, "seconds" if by_shadow else "")


def add_graph(parsed: ParsedGraph, graph: Any, usual_unit: str = "") -> None:
    """One of networkx's."""
    for node, attributes in graph.nodes(data=True):
        parsed.add_node(str(node), attributes)
    if len(parsed.labels) < len(graph):
        raise MisfitError("has nodes that differ only in their type, as 1 and '1' do")
    links = [Link(str(tail), str(head), data, graph.is_directed()) for tail, head, data in graph.edges(data=True)]
    parsed.add_links(links, usual_unit)


def read_pajek(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """networkx would read just one section of edges, and merge nodes by their labels."""
    _, *parts = re.split(r"(?m)^\*(\w+)(.*)", re.sub(r"(?m)^%.*", "", text))
    links: list[Link] = []
    with parsing("Pajek"):
        for name, rest, body in zip(map(str.lower, parts[::3]), parts[1::3], parts[2::3], strict=True):
            check_size(0, len(links) + body.count("\n"))
            rows = [shlex.split(line[:2000]) for line in body.split("\n") if line.strip()]
            if name == "vertices" and not parsed.labels:
                labels = {row[0]: {"label": "".join(row[1:2])} for row in rows}
                for key in map(str, range(1, int(rest.split()[0]) + 1)):
                    parsed.add_node(key, labels.pop(key, None))
                if labels:
                    raise ValueError(f"it announces {len(parsed.labels)} vertices, and lists others")
            elif name in ("edges", "arcs"):
                for tail, head, *more in rows:
                    attributes = dict(zip(["weight", *more[1::2]], more[::2], strict=False))
                    links.append(Link(tail, head, attributes, name == "arcs"))
            elif name != "network":
                raise MisfitError(f"its section *{name[:20]} is not read; Pajek's *Edges and *Arcs are")
    parsed.add_links(links)


def read_matrix_market(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    matrix = sparse_matrix(text)
    for node in range(matrix.shape[0]):
        parsed.add_node(str(node + 1))
    values = matrix.data if spec.matrix else abs(matrix.data)  # collections serve as graphs whatever their signs
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), values.tolist(), strict=True)
    add_entries(parsed, ((i, j, str(value), f"row {i + 1}") for i, j, value in entries), spec.matrix, "")


def sparse_matrix(text: str) -> Any:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    text = re.sub(r"\A\s*%+\s*", "%%", text.replace("\xa0", " ").replace("\0", "?"))
    data = text.rstrip().encode("ascii", "replace") + b"\n"
    with parsing("Matrix Market"):
        rows, columns, entries, layout, *_ = mminfo(io.BytesIO(data))
        if rows != columns:
            raise MisfitError(f"the matrix is not square: it has {rows} rows and {columns} columns")
        check_size(rows, entries if layout == "coordinate" else 0)
        if not 0 < entries <= len(data):
            raise ValueError(f"its size line announces {entries} entries")
        matrix = coo_array(mmread(io.BytesIO(data)))
    return abs(matrix) if matrix.dtype.kind == "c" else matrix
