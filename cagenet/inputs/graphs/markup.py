"""Graph formats that say what they are: GraphML, GML, node-link JSON and Matrix Market."""

import contextlib
import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from cagenet.errors import InputError
from cagenet.inputs.graphs.parsed import Drawing
from cagenet.inputs.quantities import fault_settings


def read_graphml(drawing: Drawing, text: str) -> None:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError(f"{drawing.path}: defines XML entities, which cagenet does not expand")
    drawing.check_size(text.count("<node "), text.count("<edge "))
    with _parsing(drawing, "GraphML"):
        # The text is decoded already, and its declaration may name another encoding.
        graph = nx.parse_graphml(re.sub(r"\A\s*<\?xml[^>]*>", "", text), force_multigraph=True)
    _copy(graph, drawing)


def read_gml(drawing: Drawing, text: str) -> None:
    import networkx as nx

    drawing.check_size(*(len(re.findall(rf"{kind}\s*\[", text)) for kind in ("node", "edge")))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)  # or it refuses parallel edges
    text = re.sub(r"(?<=[\s-])(\d+)(?=[eE][+-]?\d+[\s\]])", r"\1.0", text)  # or it reads 1e-05 as 1
    with _parsing(drawing, "GML"):
        graph = nx.parse_gml(text, label=None)
    _copy(graph, drawing)


def read_json(drawing: Drawing, text: str) -> None:
    """networkx's, D3's and NetJSON's. networkx would make up a node for a link's mistyped end."""
    with _parsing(drawing, "node-link JSON"):
        data = json.loads(text)
        if not isinstance(data, dict) or "nodes" not in data or not data.keys() & {"links", "edges"}:
            raise ValueError('it needs "nodes", and "links" or "edges"')
        drawing.directed = bool(data.get("directed"))
        keys = []
        for place, entry in enumerate(data["nodes"]):
            node = entry if isinstance(entry, dict) else {"id": entry}
            keys.append(str(node.get("id", node.get("name", place))))
            if keys[-1] in drawing.labels:
                raise ValueError(f"nodes[{place}] repeats the id {keys[-1]!r}")
            drawing.add_node(keys[-1], _label(node))
        links = data["links" if "links" in data else "edges"]
        ends = [(link["source"], link["target"]) for link in links]
        if not all(str(end) in drawing.labels for pair in ends for end in pair):
            ends = [(_by_place(tail, keys), _by_place(head, keys)) for tail, head in ends]
        for place, (link, (tail, head)) in enumerate(zip(links, ends, strict=True)):
            faults = fault_settings(link | link.get("properties", {}), f"{drawing.path}, link {place}", drawing.note)
            drawing.add_arc(str(tail), str(head), faults)


def read_matrix_market(drawing: Drawing, text: str) -> None:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = re.sub(r"\A\s*%+\s*", "%%", text).rstrip().encode("ascii", "replace").replace(b"\0", b"?") + b"\n"
    with _parsing(drawing, "Matrix Market"):
        rows, columns, entries, layout, *_ = mminfo(io.BytesIO(data))
        if rows != columns:
            raise InputError(f"{drawing.path}: the matrix is not square: it has {rows} rows and {columns} columns")
        drawing.check_size(rows, entries if layout == "coordinate" else 0)
        if not 0 < entries <= len(data):
            raise ValueError(f"its size line announces {entries} entries")
        matrix = coo_array(mmread(io.BytesIO(data)))
    drawing.directed = True
    for node in range(rows):
        drawing.add_node(str(node + 1))
    for tail, head, value in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True):
        if value:
            drawing.add_arc(str(tail + 1), str(head + 1))


@contextlib.contextmanager
def _parsing(drawing: Drawing, kind: str) -> Iterator[None]:
    """On a broken file, these parsers raise whatever their own code trips over."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        causes = {RecursionError: "it is nested too deeply", KeyError: f"{error} is missing or unknown"}
        raise InputError(f"{drawing.path}: is not valid {kind}: {causes.get(type(error), str(error))[:300]}") from None


def _copy(graph: Any, drawing: Drawing) -> None:
    drawing.directed = graph.is_directed()
    for node, attributes in graph.nodes(data=True):
        drawing.add_node(str(node), _label(attributes))
    defaults = graph.graph.get("edge_default")
    for tail, head, attributes in graph.edges(data=True):
        where = f"{drawing.path}, edge from {tail} to {head}"
        given = defaults | attributes if isinstance(defaults, dict) else attributes
        drawing.add_arc(str(tail), str(head), fault_settings(given, where, drawing.note))


def _label(attributes: Mapping[str, object]) -> object:
    return attributes.get("label", attributes.get("name"))


def _by_place(end: object, keys: list[str]) -> str:
    """D3 may give a link's ends as places in the list of nodes."""
    if isinstance(end, int) and 0 <= end < len(keys) and not any(key.isdigit() for key in keys):
        return keys[end]
    if str(end) not in keys:
        raise ValueError(f"a link ends at {end!r}, which is not among the nodes")
    return str(end)
