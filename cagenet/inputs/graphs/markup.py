"""Graph formats that a library reads: GML, GEXF, Pajek and Matrix Market."""

import contextlib
import io
import re
import shlex
import warnings
from collections.abc import Container, Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from cagenet.errors import InputError
from cagenet.inputs.graphs.matrices import add_adjacency, add_quantities
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.user_file import MisfitError
from cagenet.scenario.schema import Topology


def read_gml(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    import networkx as nx

    parsed.check_size(*(len(re.findall(rf"{kind}\s*\[", text)) for kind in ("node", "edge")))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)  # or it refuses parallel edges
    text = re.sub(r"(?<=[\s-])(\d+)(?=[eE][+-]?\d+[\s\]])", r"\1.0", text)  # or it reads 1e-05 as 1
    with parsing("GML"):
        graph = nx.parse_gml(text, label=None)
    # Shadow's nodes have bandwidths, and its edges a quoted latency beside a packet_loss.
    by_shadow = re.search(r"\bhost_bandwidth_(up|down)\b", text) or ("packet_loss" in text and 'latency "' in text)
    _copy(graph, parsed, "seconds" if by_shadow else "")


def read_gexf(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    import networkx as nx

    root = parse_xml(parsed, text, "GEXF")
    with parsing("GEXF"):
        graph = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    declared = {node.get("id") for node in root.iterfind(".//{*}node")}
    check_ends((Link(tail, head, {}, False, f"edge from {tail} to {head}") for tail, head in graph.edges()), declared)
    _copy(graph, parsed)


def read_pajek(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """networkx reads one section of edges, and merges nodes by label. So it is given each section, and numbers."""
    import networkx as nx

    _, *parts = re.split(r"(?m)^\*(\w+)(.*)", re.sub(r"(?m)^%.*", "", text))
    keys: list[str] = []
    links: list[Link] = []
    with parsing("Pajek"):
        for name, rest, body in zip(map(str.lower, parts[::3]), parts[1::3], parts[2::3], strict=True):
            lines = [line for line in body.split("\n") if line.strip()]
            parsed.check_size(0, len(links) + len(lines))
            if name == "vertices" and not keys:
                parsed.check_size(int(rest.split()[0]), 0)
                keys = [str(number + 1) for number in range(int(rest.split()[0]))]
                labels = {cells[0]: cells[1:2] for cells in (shlex.split(line[:2000]) for line in lines)}
                if not labels.keys() <= set(keys):
                    raise ValueError(f"it announces {len(keys)} vertices, and lists others")
                for key in keys:
                    parsed.add_node(key, *labels.get(key, ()))
            elif name in ("edges", "arcs") and all(len(line) < 2000 and len(line.split()) > 1 for line in lines):
                for tail, head, attributes in nx.parse_pajek(_numbered(keys, name, lines)).edges(data=True):
                    links.append(Link(tail, head, attributes, name == "arcs", f"edge from {tail} to {head}"))
            elif name != "network":
                raise MisfitError(
                    f"its section *{name[:20]} is not read; Pajek's *Edges and *Arcs are, an edge to a line"
                )
    check_ends(links, parsed.labels)
    parsed.add_links(links)


def _numbered(keys: list[str], section: str, lines: list[str]) -> list[str]:
    return [f"*vertices {len(keys)}", *(f"{key} {key}" for key in keys), f"*{section}", *lines]


def read_matrix_market(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    matrix = sparse_matrix(parsed, text)
    keys = [str(node + 1) for node in range(matrix.shape[0])]
    for key in keys:
        parsed.add_node(key)
    rows = [f"row {key}" for key in keys]
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
    if spec.matrix in (None, "adjacency", "laplacian"):
        # Collections of sparse matrices are used as graphs whatever their signs.
        nonzero = ((i, j, value if spec.matrix else abs(value)) for i, j, value in entries if value)
        add_adjacency(parsed, keys, nonzero, spec.matrix, rows)
    else:
        add_quantities(parsed, keys, ((i, j, str(value), rows[i]) for i, j, value in entries), spec.matrix or "")


def sparse_matrix(parsed: ParsedGraph, text: str) -> Any:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = re.sub(r"\A\s*%+\s*", "%%", text).rstrip().encode("ascii", "replace").replace(b"\0", b"?") + b"\n"
    with parsing("Matrix Market"):
        rows, columns, entries, layout, *_ = mminfo(io.BytesIO(data))
        if rows != columns:
            raise MisfitError(f"the matrix is not square: it has {rows} rows and {columns} columns")
        parsed.check_size(rows, entries if layout == "coordinate" else 0)
        if not 0 < entries <= len(data):
            raise ValueError(f"its size line announces {entries} entries")
        matrix = coo_array(mmread(io.BytesIO(data)))
    return abs(matrix) if matrix.dtype.kind == "c" else matrix


def parse_xml(parsed: ParsedGraph, text: str, kind: str) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise MisfitError("defines XML entities, which cagenet does not expand")
    parsed.check_size(text.count("<node "), text.count("<edge "))
    with parsing(kind):
        # The text is decoded already, and its declaration may name another encoding.
        return ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))


def check_ends(links: Iterable[Link], declared: Container[str | None]) -> None:
    """A mistyped end must not become a defender."""
    for link in links:
        for end in link[:2]:
            if end not in declared:
                raise MisfitError(f"{link.where}: ends at {end[:40]!r}, which is not among the nodes")


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """On a broken file, these parsers raise whatever their own code trips over."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MisfitError):
        raise
    except Exception as error:
        causes = {RecursionError: "it is nested too deeply", KeyError: f"{error} is missing or unknown"}
        raise MisfitError(f"is not valid {kind}: {causes.get(type(error), str(error))[:300]}") from None


def _copy(graph: Any, parsed: ParsedGraph, usual_unit: str = "") -> None:
    for node, attributes in graph.nodes(data=True):
        parsed.add_described_node(str(node), attributes)
    defaults = graph.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    links = [
        Link(str(tail), str(head), defaults | attributes, graph.is_directed(), f"edge from {tail} to {head}")
        for tail, head, attributes in graph.edges(data=True)
    ]
    parsed.add_links(links, usual_unit)
