"""Files that a scenario names are read into it, so that a run folder needs none of them."""

import os
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from cagenet.errors import bad_key, bad_value
from cagenet.inputs.graphs.graph_files import read_graph, read_weights
from cagenet.inputs.graphs.parsed import number_nodes, simplify
from cagenet.inputs.points import read_points
from cagenet.inputs.traces.trace_files import read_trace
from cagenet.inputs.user_file import UserFile
from cagenet.notes import Note
from cagenet.phrases import suggest
from cagenet.scenario.convert import convert, from_table
from cagenet.scenario.schema import GRAPHS, ColumnNames, Count, Points, Region, Table, Topology

_READ_INTO = {"topology": "edges", "replay": "replay_ms", "file": "commands"}
FILE_KEYS = {
    "region": "path",
    "defenders": "start",
    "adversary": "goal waypoints file",
    "network": "topology weights replay",
}
_WORDS = {"topology": GRAPHS, "weights": ("metropolis", "max_degree", "best_constant")}


class _Naming(NamedTuple):
    """This is a key that names a file."""

    where: str
    holder: Table
    key: str

    def open(self) -> UserFile:
        name = self.holder[self.key]
        given = UserFile(Path(f"{self.where}.{self.key}"), given=getattr(name, "value", name))
        if (file := UserFile.find(name) if isinstance(name, str) else given) is None:
            choices = f" or name; {suggest(name, _WORDS[self.key])}" if self.key in _WORDS else ""
            raise bad_value(f"{self.where}.{self.key}", f"{name[:200]!r}", f"no such file{choices}")
        file.key = f"{self.where}.{self.key}"
        if self.key != "weights":
            naming = "replay_columns" if self.key == "replay" else "file_columns"
            file.named, file.naming_key = self.take(naming, ColumnNames | None) or {}, f"{self.where}.{naming}"
        return file

    def take(self, key: str, hint: Any) -> Any:
        """A key that says how to read the file goes with it, and is not left for the next one."""
        return convert(hint, self.holder.pop(key, None), f"{self.where}.{key}")

    def spec(self) -> Topology:
        keys = {key: self.holder[key] for key in ("file_format", "header", "one_way") if key in self.holder}
        return from_table(Topology, keys | {"matrix": self.take("matrix", str | None)}, self.where)

    def replace(self, key: str, content: object) -> None:
        del self.holder[self.key]
        if key in self.holder:
            raise bad_key(f"{self.where}.{self.key}", f"cannot be combined with {key}; keep one of them")
        self.holder[key] = content


def anchor_paths(table: Table, folder: Path) -> None:
    """Make file names relative to the scenario's own folder."""
    for _, holder, key in _namings(table):
        anchored = str(folder / holder[key]) if isinstance(holder[key], str) else ""
        if anchored and (key not in _WORDS or os.path.lexists(anchored) or UserFile.find(anchored)):
            holder[key] = anchored


def forget_content(holder: Table, key: str) -> None:
    """`key` has been overridden, and what an earlier file left beside it would take its place."""
    if key in _READ_INTO:
        holder.pop(_READ_INTO[key], None)
    if key in holder and (key == "goal" or (key == "file" and holder.get("policy") == "goal")):
        holder.pop("waypoints", None)


def inline_files(table: Table) -> list[Note]:
    """Replace each file's name by its content, and say what was merged, dropped or assumed on the way."""
    namings = list(_namings(table))
    graphs = [naming for naming in namings if naming.key == "topology"]
    files = _inline_graphs(table, graphs) if graphs else []
    for naming in namings:
        if naming.key != "topology":
            files.append(file := naming.open())
            _inline(table, naming, file)
    return list(dict.fromkeys(note for file in files for note in file.account()))


def _namings(table: Table) -> Iterator[_Naming]:
    """The table is not checked yet, so anything in it may have any type. The path is first: it sets the dimension."""
    network = table.get("network")
    holders: list[tuple[str, Any, str]] = [(name, table.get(name), keys) for name, keys in FILE_KEYS.items()]
    for name, key in (("schedule", "topology"), ("links", "replay"), ("events", "replay")):
        if isinstance(network, dict) and isinstance(network.get(name), list):
            holders += [(f"network.{name}[{index}]", entry, key) for index, entry in enumerate(network[name])]
    for where, holder, keys in holders:
        if not isinstance(holder, dict):
            continue
        for key in keys.split():
            value, overridden = holder.get(key), key == "topology" and "edges" in holder
            is_name = isinstance(value, str) and value not in _WORDS.get(key, ()) and not overridden
            if is_name or isinstance(value, SimpleNamespace) or (isinstance(value, list) and key in _READ_INTO):
                yield _Naming(where, holder, key)


def _inline(table: Table, naming: _Naming, file: UserFile) -> None:
    _, holder, key = naming
    if key == "replay":
        naming.replace("replay_ms", read_trace(file, naming.take("replay_round_trip", bool | None)))
    elif key == "weights":
        rows, labels = read_weights(file)
        order = _order(labels, table) or range(len(rows))
        holder[key] = [[rows[i][j] for j in order] for i in order]
    elif key == "path":
        holder[key] = read_points(file, None)[0]
    elif key == "start":
        points, labels = read_points(file, _dimension(table), each=True)
        holder[key] = [points[place] for place in _order(labels, table) or range(len(points))]
        if (count := holder.setdefault("count", len(points))) != len(points):
            raise file.error(f"has {len(points)} starting points, but defenders.count is {count}")
    elif key == "file" and (holder.get("policy") != "goal" or holder.keys() & {"goal", "waypoints"}):
        naming.replace("commands", read_points(file, _dimension(table), commands=True)[0])
        file.note('its rows are commands, which adversary.policy = "replay" plays')
    else:
        naming.replace("waypoints", read_points(file, _dimension(table))[0])
        file.note('its rows are waypoints, to which adversary.policy = "goal" flies')


def _dimension(table: Table) -> int:
    region = convert(dict[str, Any], table.get("region", {}), "region")
    return len(convert(Points, region.get("path", Region.path), "region.path")[0])


def _order(labels: list[str], table: Table) -> list[int]:
    """Return for each defender its row, if the rows are labelled with the defenders' names or numbers."""
    defenders = convert(dict[str, Any], table.get("defenders", {}), "defenders")
    given = convert(list[str], defenders.get("names", []), "defenders.names")
    places = {label: place for place, label in enumerate(labels)}
    for names in (given, *([str(first + place) for place in range(len(labels))] for first in (0, 1))):
        if len(places) == len(labels) and sorted(names) == sorted(labels):
            return [places[name] for name in names]
    return []


def _inline_graphs(table: Table, namings: list[_Naming]) -> list[UserFile]:
    """The graphs of a schedule share one numbering of their nodes."""
    network, defenders = table["network"], table.setdefault("defenders", {})
    convert(dict[str, Any], defenders, "defenders")
    count = convert(Count | None, defenders.get("count"), "defenders.count")
    names = convert(list[str], defenders.get("names", []), "defenders.names")
    specs = [naming.spec() for naming in namings]
    parsed_graphs = [read_graph(naming.open(), spec) for naming, spec in zip(namings, specs, strict=True)]
    numbers = number_nodes(parsed_graphs, count, names)
    needed = max(*numbers.values(), len(names) - 1) + 1
    if count is not None and count < needed:
        source = f"the {needed} nodes of {parsed_graphs[0].file.path}"
        raise bad_value("defenders.count", count, f"is fewer than {source}; remove it, and the file sets the count")
    links, own_links = [], convert(list[Any], network.get("links", []), "network.links")
    for (_, holder, _), spec, parsed in zip(namings, specs, parsed_graphs, strict=True):
        holder["edges"], faulty = simplify(parsed, numbers, spec.one_way)
        holder["topology"] = parsed.file.path.name
        links += faulty
        if faulty and own_links:
            parsed.file.note("the scenario's own entries of network.links come after the file's, and win")
    network["links"] = links + own_links
    labels = {numbers[key]: label for parsed in parsed_graphs for key, label in parsed.labels.items()}
    count = defenders["count"] = count or needed
    if any(label != str(number) for number, label in labels.items()):
        defenders.setdefault("names", [labels.get(number, str(number)) for number in range(count)])
    return [parsed.file for parsed in parsed_graphs]
