"""The formats that say what they are: GML, Pajek, Matrix Market, GraphML, GEXF and JSON."""

import io
import json
import re
import shlex
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from cagenet.inputs.graphs.matrices import add_entries
from cagenet.inputs.graphs.nodes import end_columns
from cagenet.inputs.graphs.parsed import Link, ParsedGraph, check_size
from cagenet.inputs.graphs.written_lists import add_neighbours
from cagenet.inputs.user_file import MisfitError, parsing
from cagenet.scenario.schema import Topology

_LINKS = ("links", "edges")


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
    """Add a graph of networkx's."""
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


def read_xml(kind: str, parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """Read GraphML or GEXF.

    networkx drops nested graphs and defaults, and refuses an edge with a direction of its own.
    """
    if "<!ENTITY" in text:
        raise MisfitError("defines XML entities, which cagenet does not expand")
    check_size(text.count("<node "), text.count("<edge "))
    with parsing(kind):
        root = fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))  # it is decoded, whatever its declaration says
    graphs = {graph.get("id") or str(place): graph for place, graph in enumerate(root.iterfind("{*}graph"), 1)}
    if (tag := root.tag.rpartition("}")[2]) != kind.lower() or not graphs:
        raise MisfitError(f"is XML with the root <{tag}> and no {kind} graph in it")
    if len(graphs) < len(root.findall("{*}graph")):
        raise MisfitError("holds several graphs with the same id")
    top = parsed.file.choose(graphs, "graphs")
    if top.find(".//{*}hyperedge") is not None:
        raise MisfitError("has a hyperedge, but a link has two ends")
    keys = [*root.iterfind("{*}key"), *top.iterfind("{*}attributes[@class='edge']/{*}attribute")]
    names = {key.get("id", ""): key.get("attr.name") or key.get("title") or key.get("id", "") for key in keys}
    of_edges = [key for key in keys if key.get("for", "all") in ("edge", "all")]
    defaults = _named(((key.get("id", ""), key.findtext("{*}default")) for key in of_edges), names)
    links = _links(top, names | {"weight": "weight"} if kind == "GEXF" else names, defaults)
    ends, declared = {end for link in links for end in link[:2]}, set()
    for node in top.iterfind(".//{*}node"):
        if (name := node.get("id")) is None or name in declared:
            raise MisfitError("has a node without an id" if name is None else f"declares the node {name[:40]!r} twice")
        declared.add(name)
        if node.find("{*}graph") is not None and name not in ends:
            parsed.file.note(f"{name[:40]} only groups other nodes, and is no defender")
            continue
        attributes = _named(((data.get("key", ""), data.text) for data in node.iterfind("{*}data")), names)
        label = node.get("label") if kind == "GEXF" else node.findtext("{*}data//{*}NodeLabel")  # by yEd
        parsed.add_node(name, attributes | ({"label": label} if label else {}))
    parsed.add_links(links)


def _links(top: Element, names: dict[str, str], defaults: dict[str, str]) -> list[Link]:
    links, seen = [], set()
    for graph in (top, *top.iterfind(".//{*}graph")):
        usually = graph.get("edgedefault") or top.get("edgedefault") or top.get("defaultedgetype")
        for edge in (*graph.iterfind("{*}edge"), *graph.iterfind(".//{*}edges/{*}edge")):
            if (tail := edge.get("source")) is None or (head := edge.get("target")) is None:
                raise MisfitError("has an edge without a source or a target")
            directed = edge.get("directed", edge.get("type", usually)) in ("directed", "true", "1")
            if not directed and (head, tail) in seen:  # a parallel edge, and not the way back
                tail, head = head, tail
            seen |= set() if directed else {(tail, head)}
            values = [(data.get("key", ""), data.text) for data in edge.iterfind("{*}data")]
            values += [(value.get("for", ""), value.get("value")) for value in edge.iterfind(".//{*}attvalue")]
            own = {name: edge.attrib[name] for name in ("weight", "start", "end") if name in edge.attrib}
            links.append(Link(tail, head, own | defaults | _named(values, names), directed))
    return links


def _named(values: Iterable[tuple[str, str | None]], names: dict[str, str]) -> dict[str, str]:
    """A value that changes with time comes several times, and then is no number."""
    attributes: dict[str, str] = {}
    for key, value in values:
        if key not in names:
            raise MisfitError(f"uses the key {key[:40]!r}, which it does not declare")
        if value and value.strip():
            attributes[names[key]] = f"{attributes.get(names[key], '')} {value.strip()}".strip()
    return attributes


def read_json(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """Read the nodes and links of networkx, D3, NetJSON, Cytoscape and mesh maps, or each node's neighbours."""
    with parsing("node-link JSON"):
        data = json.loads(text)
        data = {"links": data} if isinstance(data, list) else data
        for inner in (data.get(name) for name in ("graph", "elements") if not data.keys() & _LINKS):
            data = inner if isinstance(inner, dict) and inner.keys() & _LINKS else data
        if data.keys() & _LINKS:
            return _read_links(parsed, data, spec)
        are_nodes = (isinstance(others, list) and set(map(type, others)) <= {str, int} for others in data.values())
        if "nodes" in data or not all(are_nodes):
            raise ValueError('it needs "links" or "edges"')
        return add_neighbours(parsed, [(f"node {node}", [node, *map(str, data[node])]) for node in data], spec)


def _read_links(parsed: ParsedGraph, data: dict[str, Any], spec: Topology) -> None:
    nodes = data.get("nodes", [])
    if isinstance(nodes, dict):
        nodes = [{**attributes, "id": key} for key, attributes in nodes.items()]
    aliases: dict[str, str] = {}
    for place, entry in enumerate(nodes):
        node = _flat(entry) if isinstance(entry, dict) else {"id": entry}
        key = str(next((node[name] for name in ("id", "node_id", "name") if name in node), place))
        if key in parsed.labels:
            raise ValueError(f"nodes[{place}] repeats the id {key!r}")
        aliases |= dict.fromkeys(map(str, node.pop("local_addresses", None) or ()), key)  # NetJSON's
        parsed.add_node(key, node)
    if not any(map(str.isdigit, parsed.labels)):  # D3 may give a link's ends as places in the list of nodes
        aliases |= {str(place): key for place, key in enumerate(parsed.labels)}
    aliases |= {key: key for key in parsed.labels}
    directed = bool(data.get("directed", spec.one_way is not None and not nodes))
    links = []
    for place, entry in enumerate(data["links" if "links" in data else "edges"]):
        tail, head, attributes = _link(entry, place, parsed)
        links.append(Link(aliases.get(tail, tail), aliases.get(head, head), attributes, directed, f"link {place}"))
    parsed.add_links(links)


def _link(entry: Any, place: int, parsed: ParsedGraph) -> tuple[str, str, dict[str, Any]]:
    if isinstance(entry, list) and len(entry) in (2, 3):
        extra = entry[2] if entry[2:] else {}
        tail, head, attributes = *entry[:2], extra if isinstance(extra, dict) else {"third value": extra}
    else:
        attributes = _flat(entry)
        names, named = list(attributes), parsed.file.named
        source, target = [names[place] for place in end_columns(names) or ()] or ["source", "target"]
        tail, head = attributes.pop(named.get("source", source)), attributes.pop(named.get("target", target))
        parsed.file.understood |= {"source", "target"}
    tail, head = (end["id"] if isinstance(end, dict) else end for end in (tail, head))
    if tail is None or head is None:
        raise ValueError(f"link {place} has no node at one end")
    return str(tail), str(head), attributes


def _flat(entry: dict[str, Any]) -> dict[Any, Any]:
    """Include the attributes that some writers put one level down. A node's own id and label come first."""
    inner = [name for name in ("data", "properties", "attributes", "metadata") if isinstance(entry.get(name), dict)]
    outer = {name: value for name, value in entry.items() if name not in inner}
    return {key: value for name in inner for key, value in entry[name].items()} | outer
