"""A graph as its file has it, and its reduction to numbered defenders with simple two-way edges."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cagenet import limits
from cagenet.errors import InputError, some
from cagenet.inputs.columns import Columns
from cagenet.inputs.quantities import NOT_GIVEN, FaultColumns
from cagenet.inputs.user_file import UserFile
from cagenet.network.graph import Edge
from cagenet.scenario.schema import Table


class Arc(NamedTuple):
    tail: str
    head: str
    faults: Table
    directed: bool


class Link(NamedTuple):
    """An edge of a format in which each has its own attributes."""

    tail: str
    head: str
    attributes: Mapping[str, object]
    directed: bool
    where: str


@dataclass
class ParsedGraph:
    file: UserFile
    labels: dict[str, str] = field(default_factory=dict)
    """What to call each node, by its key in the file."""
    arcs: list[Arc] = field(default_factory=list)

    def add_node(self, key: str, label: object = None) -> None:
        if key not in self.labels:
            shown = key if label is None or label == "" else str(label)
            self.labels[key] = "".join(letter for letter in " ".join(shown.split()) if letter.isprintable())[:200]
            self.check_size(len(self.labels), 0)

    def add_described_node(self, key: str, attributes: Mapping[str, object]) -> None:
        used = "label" if attributes.get("label") is not None else "name"
        self.add_node(key, attributes.get(used))
        for name in attributes:
            if name not in (used, "id", "node_id"):
                self.file.columns.setdefault(f"the nodes' {name}", False)

    def add_edge(self, tail: str, head: str, there: Table, back: Table, directed: bool) -> None:
        """A file that tells the two directions apart has said that there are two."""
        self.add_node(tail)
        self.add_node(head)
        self.check_size(0, len(self.arcs) + 1)
        self.arcs.append(Arc(tail, head, there, directed or back != there))
        if back != there:
            self.arcs.append(Arc(head, tail, back, True))

    def add_links(self, links: Sequence[Link], usual_unit: str = "") -> None:
        self.check_size(0, len(links))
        Columns(list(dict.fromkeys(str(name) for link in links for name in link.attributes)), self.file)
        readers: dict[tuple[str, ...], FaultColumns] = {}
        for tail, head, attributes, directed, where in links:
            cells = {str(name): str(value) for name, value in attributes.items()}
            given = {name: cell for name, cell in cells.items() if cell.lower() not in NOT_GIVEN}
            if (names := tuple(given)) not in readers:
                readers[names] = FaultColumns(Columns(names, self.file, complete=False), usual_unit)
            self.add_edge(tail, head, *readers[names].read(list(given.values()), where), directed)

    def check_size(self, nodes: int, arcs: int) -> None:
        if nodes > limits.DEFENDERS:
            raise InputError(f"{self.file.path}: has more nodes than the limit of {limits.DEFENDERS:,}")
        if arcs > 2 * limits.EDGES + limits.DEFENDERS:
            raise InputError(f"{self.file.path}: has more edges than the limit of {limits.EDGES:,}")

    def note(self, text: str) -> None:
        self.file.note(text)


def number_nodes(parsed_graphs: Sequence[ParsedGraph], count: int | None, names: Sequence[str]) -> dict[str, int]:
    """Each key's defender. Numbers keep their order, and names the order in which they first appear."""
    labels = {key: label for parsed in parsed_graphs for key, label in parsed.labels.items()}
    if len(set(labels.values())) == len(labels) and set(labels.values()) <= set(names):
        return {key: names.index(label) for key, label in labels.items()}
    plain = {int(key) for key in labels if key.isascii() and key.isdigit() and len(key) < 20}
    if len(plain) < len(labels):
        if 0 < len(named := [key for key in labels if not key.isdigit()]) < len(labels) / 2:
            parsed_graphs[0].note(f"most nodes are numbers, but {some(map(repr, named), 3)} is taken as a node's name")
        return {key: place for place, key in enumerate(labels)}
    ordered = sorted(labels, key=int)
    first, last = int(ordered[0]), int(ordered[-1])
    # An edge list cannot show a node without edges, but the scenario's count can.
    if count is not None and len(ordered) < count and last - (first > 0) < count:
        return {key: int(key) - (last == count) for key in ordered}
    if last - first + 1 != len(ordered):
        parsed_graphs[0].note(
            f"its {len(ordered)} node numbers have gaps; they become defenders 0 to {len(ordered) - 1}"
        )
    elif first:
        parsed_graphs[0].note(f"its nodes are numbered from {first}, so node {first} is defender 0")
    return {key: place for place, key in enumerate(ordered)}


def simplify(parsed: ParsedGraph, numbers: dict[str, int], one_way: str | None) -> tuple[list[Edge], list[Table]]:
    """The edges, and the entries of `network.links` for those that have faults of their own."""
    arcs = _distinct_arcs(parsed, numbers)
    two_way = {(numbers[arc.tail], numbers[arc.head]) for arc in parsed.arcs if not arc.directed}
    if repeated := sum(a < b and (b, a) in two_way and arcs[a, b] == arcs[b, a] for a, b in two_way):
        parsed.note(f"edges listed in both directions were merged: {repeated}")
    if alone := [(a, b) for a, b in arcs if (b, a) not in arcs and (a, b) not in two_way]:
        _settle_one_way(parsed, arcs, alone, numbers, one_way)
    edges = sorted({(min(arc), max(arc)) for arc in arcs})
    links = [entry for edge in edges for entry in _link_entries(edge, arcs)]
    if links:
        keys = sorted({key for faults in arcs.values() for key in faults})
        parsed.note(f"its edges set their own {' and '.join(keys)}, which the defaults in [network] do not change")
    _note_labels(parsed)
    return edges, links


def _note_labels(parsed: ParsedGraph) -> None:
    if repeated := len(parsed.labels) - len(set(parsed.labels.values())):
        parsed.note(f"nodes that repeat another's label stay nodes of their own: {repeated}")
    spellings = defaultdict(set)
    for label in parsed.labels.values():
        spellings[label.casefold().rstrip(".")].add(label)
    for alike in [sorted(labels) for labels in spellings.values() if len(labels) > 1][:3]:
        parsed.note(f"{' and '.join(map(repr, alike))} are taken as different nodes")


def _distinct_arcs(parsed: ParsedGraph, numbers: dict[str, int]) -> dict[Edge, Table]:
    arcs: dict[Edge, Table] = {}
    loops = 0
    for tail, head, faults, _ in parsed.arcs:
        if tail == head:
            loops += 1
        else:
            arcs.setdefault((numbers[tail], numbers[head]), faults)
    if loops:
        parsed.note(f"self-loops were dropped: {loops}")
    if parallel := len(parsed.arcs) - loops - len(arcs):
        parsed.note(f"parallel edges were merged into the first of their kind: {parallel}")
    return arcs


def _settle_one_way(
    parsed: ParsedGraph, arcs: dict[Edge, Table], alone: list[Edge], numbers: dict[str, int], choice: str | None
) -> None:
    if choice is None:
        label = {numbers[key]: text for key, text in parsed.labels.items()}
        examples = some((f"{label[a]}→{label[b]}" for a, b in alone), 3)
        raise InputError(
            f"{parsed.file.path}: is not symmetric: {len(alone)} of its links are one-way ({examples}), and consensus "
            "needs two-way edges. How should they be taken? Set network.one_way (or --one-way) to keep, which makes "
            "them two-way; to drop; or to cut, which keeps the edge and loses every message on the way back"
        )
    for a, b in alone:
        if choice == "drop":
            del arcs[a, b]
        elif choice == "cut":
            arcs[b, a] = {"loss": 1.0}
    done = {"keep": "made two-way", "drop": "dropped", "cut": "given a way back that loses everything"}
    parsed.note(f"one-way links were {done.get(choice)}: {len(alone)}")


def _link_entries(edge: Edge, arcs: dict[Edge, Table]) -> Iterable[Table]:
    a, b = edge
    there = arcs[edge] if edge in arcs else arcs[b, a]
    back = arcs.get((b, a), there)
    if there == back:
        return [{"between": [a, b], **there}] if there else []
    return [{"from": tail, "to": head, **faults} for tail, head, faults in ((a, b, there), (b, a, back)) if faults]
