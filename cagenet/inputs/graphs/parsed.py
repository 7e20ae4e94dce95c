"""A graph as its file has it, and its reduction to numbered defenders with simple two-way edges."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

from cagenet import limits
from cagenet.inputs.tables.columns import Table
from cagenet.inputs.tables.quantities import Faults, fault_columns, measured, read_faults, warn_of_stand_in
from cagenet.inputs.tables.sheets import NOT_GIVEN, Line, as_cell
from cagenet.inputs.tables.unused_columns import valid_rows
from cagenet.inputs.user_file import MisfitError, UserFile, check_limit
from cagenet.network.topology.graph import Edge
from cagenet.phrases import some


class Link(NamedTuple):
    tail: str
    head: str
    attributes: Mapping[str, Any]
    directed: bool
    where: str = ""


@dataclass
class ParsedGraph:
    file: UserFile
    labels: dict[str, str] = field(default_factory=dict)  # what to call each node, by its key in the file
    arcs: list[Link] = field(default_factory=list)  # their attributes are the fault keys of a scenario

    def add_node(self, key: str, attributes: Mapping[str, object] | None = None) -> None:
        if key not in self.labels:
            given = {name: value for name, value in (attributes or {}).items() if value is not None}
            shown = str(given.pop("label" if "label" in given else "name", "")) or key
            self.labels[key] = "".join(letter for letter in " ".join(shown.split()) if letter.isprintable())[:200]
            self.file.columns |= {f"the nodes' {name}": False for name in given if name not in ("id", "node_id")}
            check_size(len(self.labels), 0)

    def add_links(self, links: Sequence[Link], usual_unit: str = "", declared: bool = True) -> None:
        """If the file has `declared` nodes, a mistyped end must not become a defender."""
        if declared and self.labels:
            for link in links:
                if strangers := [end for end in link[:2] if end not in self.labels]:
                    problem = f"ends at {strangers[0][:40]!r}, which is not among the nodes"
                    raise MisfitError(problem, link.where) if link.where else MisfitError(f"an edge: {problem}")
        names = list(dict.fromkeys(name for link in links for name in link.attributes))
        check_limit(len(names) * len(links), limits.FILE_BYTES, "attributes")
        lines = [
            Line(where or f"edge from {tail} to {head}", [as_cell(attributes.get(name)) for name in names], 0)
            for tail, head, attributes, _, where in links
        ]
        if lines:
            self.add_rows(Table(self.file, list(map(str, names)), lines), links, usual_unit, is_table=False)

    def add_rows(self, table: Table, links: Sequence[Link], usual_unit: str, is_table: bool = True) -> None:
        """Add one link for each row. Outside a table, each may have its own word for a latency or a loss."""
        check_size(0, len(links))
        for node in (node for link in links for node in link[:2]):
            self.add_node(node)
        pairs = {frozenset(link[:2]) for link in links if link.tail != link.head}
        has_every_pair = len(pairs) == math.comb(len(self.labels), 2) > 1 and not any(map(measured, table.headings))
        valid = valid_rows(table, any_flag=is_table and has_every_pair)
        columns_without = cache(lambda absent: fault_columns(table.without(absent)))
        for link, line in compress(zip(links, table.lines, strict=True), valid):
            absent = () if is_table else tuple(at for at, cell in enumerate(line.cells) if cell.lower() in NOT_GIVEN)
            there, back = read_faults(columns_without(absent), line, self.file, usual_unit)
            self.arcs.append(Link(link.tail, link.head, there, link.directed or back != there))
            if back != there:  # a file that tells the two directions apart has said that there are two
                self.arcs.append(Link(link.head, link.tail, back, True))
        latencies = (arc.attributes.get("latency_ms", 0) for arc in self.arcs)
        warn_of_stand_in(self.file, latencies, "a latency", "no link, remove that edge")


def check_size(nodes: int, arcs: int) -> None:
    check_limit(nodes, limits.DEFENDERS, "nodes")
    check_limit((arcs - limits.DEFENDERS) // 2, limits.EDGES, "edges")


def number_nodes(parsed_graphs: Sequence[ParsedGraph], count: int | None, names: Sequence[str]) -> dict[str, int]:
    """Return each key's defender. Numbers keep their order, and names the order in which they first appear."""
    labels = {key: label for parsed in parsed_graphs for key, label in parsed.labels.items()}
    if len(set(labels.values())) == len(labels) and set(labels.values()) <= set(names):
        return {key: names.index(label) for key, label in labels.items()}
    note = parsed_graphs[0].file.note
    if len({int(key) for key in labels if key.isascii() and key.isdigit() and len(key) < 20}) < len(labels):
        if 0 < len(named := [key for key in labels if not key.isdigit()]) < len(labels) / 2:
            note(f"most nodes are numbers, but {some(map(repr, named), 3)} is taken as a node's name")
        return {key: place for place, key in enumerate(labels)}
    ordered = sorted(labels, key=int)
    first, last = int(ordered[0]), int(ordered[-1])
    # An edge list cannot show a node without edges, but the scenario's count can.
    highest = last - 1 if first > 0 else last
    if count is not None and len(ordered) < count and highest < count:
        offset = 1 if last == count else 0
        return {key: int(key) - offset for key in ordered}
    if last >= len(ordered):
        note(f"its {len(ordered)} nodes, numbered from {first} to {last}, become defenders 0 to {len(ordered) - 1}")
    return {key: place for place, key in enumerate(ordered)}


def simplify(parsed: ParsedGraph, numbers: dict[str, int], one_way: str | None) -> tuple[list[Edge], list[object]]:
    """Return the edges, and the entries of `network.links` for those that have faults of their own."""
    numbered = [((numbers[arc.tail], numbers[arc.head]), arc) for arc in parsed.arcs if arc.tail != arc.head]
    arcs = {ends: dict(arc.attributes) for ends, arc in reversed(numbered)}
    two_way, labels = {ends for ends, arc in numbered if not arc.directed}, set(parsed.labels.values())
    alone = sorted((a, b) for a, b in arcs if (b, a) not in arcs and (a, b) not in two_way)
    if alone and one_way is None:
        label = {numbers[key]: text for key, text in parsed.labels.items()}
        examples = some((f"{label[a]}→{label[b]}" for a, b in alone), 3)
        raise parsed.file.error(
            f"is not symmetric: {len(alone)} of its links are one-way ({examples}), and consensus "
            "needs two-way edges. How should they be taken? Set network.one_way (or --one-way) to keep, which makes "
            "them two-way; to drop; or to cut, which keeps the edge and loses every message on the way back"
        )
    spellings = {label.casefold().rstrip(".") for label in labels}
    note, warn = parsed.file.note, parsed.file.warn
    counts = [
        (note, "self-loops were dropped", len(parsed.arcs) - len(numbered)),
        (note, "parallel edges were merged into the first of their kind", len(numbered) - len(arcs)),
        (note, "edges listed in both directions were merged", sum(a < b and (b, a) in two_way for a, b in two_way)),
        (note, "nodes that repeat another's label stay nodes of their own", len(parsed.labels) - len(labels)),
        (warn, "names that differ only in case or a period are different nodes", len(labels) - len(spellings)),
        (note, f"one-way links, settled by one_way = {one_way}", len(alone)),
    ]
    for tell, text, count in counts:
        if count:
            tell(f"{text}: {count}")
    if keys := sorted({key for faults in arcs.values() for key in faults}):
        parsed.file.note(f"its edges set their own {' and '.join(keys)}, whatever the defaults in [network] are")
    for a, b in alone:
        if one_way == "drop":
            del arcs[a, b]
        elif one_way == "cut":
            arcs[b, a] = {"loss": 1.0}
    edges = sorted({(min(arc), max(arc)) for arc in arcs})
    return edges, [entry for edge in edges for entry in _link_entries(edge, arcs)]


def _link_entries(edge: Edge, arcs: dict[Edge, Faults]) -> Iterable[object]:
    a, b = edge
    there = arcs[edge] if edge in arcs else arcs[b, a]
    back = arcs.get((b, a), there)
    if there == back:
        return [{"between": [a, b], **there}] if there else []
    return [{"from": tail, "to": head, **faults} for tail, head, faults in ((a, b, there), (b, a, back)) if faults]
