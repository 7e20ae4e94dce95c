"""GraphML, as its schema has it. networkx drops nested graphs and some defaults, and makes up mistyped nodes."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from cagenet.inputs.graphs.markup import check_ends, parse_xml
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.user_file import MisfitError
from cagenet.scenario.schema import Topology


def read_graphml(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    root = parse_xml(parsed, text, "GraphML")
    graphs = {graph.get("id") or str(place): graph for place, graph in enumerate(root.iterfind("{*}graph"), 1)}
    if root.tag.rpartition("}")[2] != "graphml" or not graphs:
        raise MisfitError(f"is XML with the root <{root.tag.rpartition('}')[2]}> and no GraphML graph in it")
    if len(graphs) < len(root.findall("{*}graph")):
        raise MisfitError("holds several graphs with the same id")
    top = parsed.file.choose(graphs, "graphs")
    if top.find(".//{*}hyperedge") is not None:
        raise MisfitError("has a hyperedge, but a link has two ends")
    keys = {key.get("id", ""): key for key in root.iterfind("{*}key")}
    links = list(_links(top, keys))
    ends = {end for link in links for end in link[:2]}
    declared = set()
    for node in top.iterfind(".//{*}node"):
        name = node.get("id")
        if name is None or name in declared:
            raise MisfitError("has a node without an id" if name is None else f"declares the node {name[:40]!r} twice")
        declared.add(name)
        if node.find("{*}graph") is not None and name not in ends:
            parsed.note(f"{name[:40]} only groups other nodes, and is no defender")
            continue
        drawn = [label.text for label in node.iterfind("{*}data//{*}NodeLabel")]  # by yEd
        parsed.add_described_node(name, _attributes(node, keys) | ({"label": drawn[0]} if drawn and drawn[0] else {}))
    if declared:
        check_ends(links, declared)
    parsed.add_links(links)


def _links(top: Element, keys: dict[str, Element]) -> Iterator[Link]:
    defaults = {
        _name(key): default.text.strip()
        for key in keys.values()
        if key.get("for", "all") in ("edge", "all") and (default := key.find("{*}default")) is not None and default.text
    }
    seen = set()
    for graph in (top, *top.iterfind(".//{*}graph")):
        usually = "true" if graph.get("edgedefault", top.get("edgedefault")) == "directed" else "false"
        for edge in graph.iterfind("{*}edge"):
            tail, head = edge.get("source"), edge.get("target")
            if tail is None or head is None:
                raise MisfitError("has an edge without a source or a target")
            directed = edge.get("directed", usually) in ("true", "1")
            if not directed and (head, tail) in seen:  # a parallel edge, and not the way back
                tail, head = head, tail
            seen |= set() if directed else {(tail, head)}
            yield Link(tail, head, defaults | _attributes(edge, keys), directed, f"edge from {tail} to {head}")


def _attributes(element: Element, keys: dict[str, Element]) -> dict[str, str]:
    attributes = {}
    for data in element.iterfind("{*}data"):
        if (key := keys.get(data.get("key", ""))) is None:
            raise MisfitError(f"uses the key {data.get('key', '')[:40]!r}, which it does not declare")
        if value := (data.text or "").strip():
            attributes[_name(key)] = value
    return attributes


def _name(key: Element) -> str:
    return key.get("attr.name") or key.get("id", "")
