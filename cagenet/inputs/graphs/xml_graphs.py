"""GraphML and GEXF. networkx drops nested graphs and defaults, and refuses an edge with a direction of its own."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, fromstring

from cagenet.inputs.graphs.parsed import Link, ParsedGraph, check_size
from cagenet.inputs.user_file import MisfitError, parsing
from cagenet.scenario.schema import Topology


def read_xml(kind: str, parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """The two `kind`s differ in little but their words for attributes and directions."""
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
