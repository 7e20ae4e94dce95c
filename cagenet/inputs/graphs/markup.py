"""Graph formats that say what they are: GraphML, GML, node-link JSON and Matrix Market."""

import contextlib
import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from cagenet.errors import InputError
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.quantities import fault_settings


def read_graphml(parsed: ParsedGraph, text: str) -> None:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError(f"{parsed.path}: defines XML entities, which cagenet does not expand")
    parsed.check_size(text.count("<node "), text.count("<edge "))
    with _parsing(parsed, "GraphML"):
        # The text is decoded already, and its declaration may name another encoding.
        graph = nx.parse_graphml(re.sub(r"\A\s*<\?xml[^>]*>", "", text), force_multigraph=True)
    _copy(graph, parsed)


def read_gml(parsed: ParsedGraph, text: str) -> None:
    import networkx as nx

    parsed.check_size(*(len(re.findall(rf"{kind}\s*\[", text)) for kind in ("node", "edge")))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)  # or it refuses parallel edges
    text = re.sub(r"(?<=[\s-])(\d+)(?=[eE][+-]?\d+[\s\]])", r"\1.0", text)  # or it reads 1e-05 as 1
    with _parsing(parsed, "GML"):
        graph = nx.parse_gml(text, label=None)
    _copy(graph, parsed)


def read_json(parsed: ParsedGraph, text: str) -> None:
    """networkx's, D3's and NetJSON's. networkx would make up a node for a link's mistyped end."""
    with _parsing(parsed, "node-link JSON"):
        data = json.loads(text)
        if not isinstance(data, dict) or "nodes" not in data or not data.keys() & {"links", "edges"}:
            raise ValueError('it needs "nodes", and "links" or "edges"')
        parsed.directed = bool(data.get("directed"))
        keys = []
        for place, entry in enumerate(data["nodes"]):
            node = entry if isinstance(entry, dict) else {"id": entry}
            keys.append(str(node.get("id", node.get("name", place))))
            if keys[-1] in parsed.labels:
                raise ValueError(f"nodes[{place}] repeats the id {keys[-1]!r}")
            parsed.add_node(keys[-1], _label(node))
        links = data["links" if "links" in data else "edges"]
        ends = [(link["source"], link["target"]) for link in links]
        if not all(str(end) in parsed.labels for pair in ends for end in pair):
            ends = [(_by_place(tail, keys), _by_place(head, keys)) for tail, head in ends]
        for place, (link, (tail, head)) in enumerate(zip(links, ends, strict=True)):
            faults = fault_settings(link | link.get("properties", {}), f"{parsed.path}, link {place}", parsed.note)
            parsed.add_arc(str(tail), str(head), faults)


def read_matrix_market(parsed: ParsedGraph, text: str) -> None:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = re.sub(r"\A\s*%+\s*", "%%", text).rstrip().encode("ascii", "replace").replace(b"\0", b"?") + b"\n"
    with _parsing(parsed, "Matrix Market"):
        rows, columns, entries, layout, *_ = mminfo(io.BytesIO(data))
        if rows != columns:
            raise InputError(f"{parsed.path}: the matrix is not square: it has {rows} rows and {columns} columns")
        parsed.check_size(rows, entries if layout == "coordinate" else 0)
        if not 0 < entries <= len(data):
            raise ValueError(f"its size line announces {entries} entries")
        matrix = coo_array(mmread(io.BytesIO(data)))
    parsed.directed = True
    for node in range(rows):
        parsed.add_node(str(node + 1))
    for tail, head, value in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True):
        if value:
            parsed.add_arc(str(tail + 1), str(head + 1))


@contextlib.contextmanager
def _parsing(parsed: ParsedGraph, kind: str) -> Iterator[None]:
    """On a broken file, these parsers raise whatever their own code trips over."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        causes = {RecursionError: "it is nested too deeply", KeyError: f"{error} is missing or unknown"}
        raise InputError(f"{parsed.path}: is not valid {kind}: {causes.get(type(error), str(error))[:300]}") from None


def _copy(graph: Any, parsed: ParsedGraph) -> None:
    parsed.directed = graph.is_directed()
    for node, attributes in graph.nodes(data=True):
        parsed.add_node(str(node), _label(attributes))
    defaults = graph.graph.get("edge_default")
    for tail, head, attributes in graph.edges(data=True):
        where = f"{parsed.path}, edge from {tail} to {head}"
        given = defaults | attributes if isinstance(defaults, dict) else attributes
        parsed.add_arc(str(tail), str(head), fault_settings(given, where, parsed.note))


def _label(attributes: Mapping[str, object]) -> object:
    return attributes.get("label", attributes.get("name"))


def _by_place(end: object, keys: list[str]) -> str:
    """D3 may give a link's ends as places in the list of nodes."""
    if isinstance(end, int) and 0 <= end < len(keys) and not any(key.isdigit() for key in keys):
        return keys[end]
    if str(end) not in keys:
        raise ValueError(f"a link ends at {end!r}, which is not among the nodes")
    return str(end)
