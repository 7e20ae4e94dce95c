"""Graphs in JSON: the nodes and links of networkx, D3, NetJSON, Cytoscape and mesh maps, or each node's neighbours."""

import json
from typing import Any

from cagenet.inputs.graphs.nodes import end_columns
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.graphs.written_lists import add_neighbours
from cagenet.inputs.user_file import parsing
from cagenet.scenario.schema import Topology

_LINKS = ("links", "edges")


def read_json(parsed: ParsedGraph, text: str, spec: Topology) -> None:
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
    """With the attributes that some writers put one level down. A node's own id and label come first."""
    inner = [name for name in ("data", "properties", "attributes", "metadata") if isinstance(entry.get(name), dict)]
    outer = {name: value for name, value in entry.items() if name not in inner}
    return {key: value for name in inner for key, value in entry[name].items()} | outer
