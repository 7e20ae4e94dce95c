"""Graphs in JSON: the nodes and links of networkx, D3, NetJSON, Cytoscape and mesh maps, or each node's neighbours."""

import json
from typing import Any

from cagenet.inputs.graphs.markup import check_ends, parsing
from cagenet.inputs.graphs.nodes import end_columns
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.graphs.written_lists import add_neighbours
from cagenet.scenario.schema import Topology

_LINKS = ("links", "edges")
_WRAPPERS = ("graph", "elements")
_INNER = ("data", "properties", "attributes", "metadata")


def read_json(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    with parsing("node-link JSON"):
        data = json.loads(text)
        data = {"links": data} if isinstance(data, list) else data
        for inner in (data.get(name) for name in _WRAPPERS if not data.keys() & _LINKS):
            data = inner if isinstance(inner, dict) and inner.keys() & _LINKS else data
        if data.keys() & _LINKS:
            _read_links(parsed, data, spec)
        elif "nodes" not in data and all(map(_is_list_of_nodes, data.values())):
            add_neighbours(parsed, [(f"node {node}", [node, *map(str, others)]) for node, others in data.items()], spec)
        else:
            raise ValueError('it needs "links" or "edges"')


def _is_list_of_nodes(value: object) -> bool:
    return isinstance(value, list) and all(type(node) in (str, int) for node in value)


def _read_links(parsed: ParsedGraph, data: dict[str, Any], spec: Topology) -> None:
    nodes = data.get("nodes", [])
    if isinstance(nodes, dict):
        nodes = [{**attributes, "id": key} for key, attributes in nodes.items()]
    for place, entry in enumerate(nodes):
        node = _flat(entry) if isinstance(entry, dict) else {"id": entry}
        key = str(next((node[name] for name in ("id", "node_id", "name") if name in node), place))
        if key in parsed.labels:
            raise ValueError(f"nodes[{place}] repeats the id {key!r}")
        parsed.add_described_node(key, node)
    directed = bool(data.get("directed", spec.one_way is not None and not nodes))
    entries = data["links" if "links" in data else "edges"]
    links = [_link(entry, directed, f"link {place}", parsed) for place, entry in enumerate(entries)]
    if keys := list(parsed.labels):
        if not any(key.isdigit() for key in keys):  # D3 may give a link's ends as places in the list of nodes
            at = {str(place): key for place, key in enumerate(keys)}
            links = [
                link._replace(tail=at.get(link.tail, link.tail), head=at.get(link.head, link.head)) for link in links
            ]
        check_ends(links, parsed.labels)
    parsed.add_links(links)


def _link(entry: Any, directed: bool, where: str, parsed: ParsedGraph) -> Link:
    if isinstance(entry, list) and len(entry) in (2, 3):
        extra = entry[2] if entry[2:] else {}
        tail, head, attributes = *entry[:2], extra if isinstance(extra, dict) else {"third value": extra}
    else:
        attributes = _flat(entry)
        names, named = list(attributes), parsed.file.named
        ends = [names[place] for place in end_columns(names) or ()] or ["source", "target"]
        tail, head = (
            attributes.pop(named.get(end, name)) for end, name in zip(("source", "target"), ends, strict=True)
        )
        parsed.file.understood |= {"source", "target"}
    tail, head = (end["id"] if isinstance(end, dict) else end for end in (tail, head))
    if tail is None or head is None:
        raise ValueError(f"{where} has no node at one end")
    return Link(str(tail), str(head), attributes, directed, where)


def _flat(entry: dict[str, Any]) -> dict[Any, Any]:
    """With the attributes that some writers put one level down. A node's own id and label come first."""
    inner = {name: entry[name] for name in _INNER if isinstance(entry.get(name), dict)}
    outer = {name: value for name, value in entry.items() if name not in inner}
    return {name: value for table in inner.values() for name, value in table.items()} | outer
