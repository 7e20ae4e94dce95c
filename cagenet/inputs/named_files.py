"""Files that a scenario names are read into it, so that a run folder needs none of them."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cagenet.errors import InputError, suggest
from cagenet.inputs.graphs.formats import read_graph, read_weights
from cagenet.inputs.graphs.parsed import number_nodes, simplify
from cagenet.inputs.sheets import as_number, read_sheet, words
from cagenet.inputs.text import read_text
from cagenet.inputs.traces import read_trace
from cagenet.network.generators import NAMES
from cagenet.scenario.convert import convert, from_table
from cagenet.scenario.schema import Count, Table, Topology

READ_INTO = {"topology": "edges", "replay": "replay_ms", "file": "commands"}
"""For a key that names a file, the key beside it that takes the file's content."""

_WORDS = {"topology": NAMES, "weights": ("metropolis", "max_degree", "best_constant")}


def anchor_paths(table: Table, folder: Path) -> None:
    """Make file names relative to the scenario's own folder."""
    for _, holder, key in _named_files(table):
        if key not in _WORDS or os.path.lexists(folder / holder[key]):
            holder[key] = str(folder / holder[key])


def inline_files(table: Table) -> list[str]:
    """Replace each file's name by its content, and say what was merged, dropped or assumed on the way."""
    notes: list[str] = []
    graphs: list[tuple[Table, Path]] = []
    for where, holder, key in list(_named_files(table)):
        path = Path(holder[key])
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            choices = f" or name; {suggest(holder[key], _WORDS[key])}" if key in _WORDS else ""
            raise InputError(f"{where}.{key} = {holder[key][:200]!r}: no such file{choices}")
        if key == "topology":
            graphs.append((holder, path))
        elif key == "weights":
            holder[key] = read_weights(path)
        elif READ_INTO[key] in holder:
            raise InputError(f"{where}.{key}: cannot be combined with {READ_INTO[key]}; keep one of them")
        else:
            holder[READ_INTO[key]] = _content(holder, key, where, _noter(notes, path))
            del holder[key]
    return notes + (_inline_graphs(table, graphs) if graphs else [])


def _named_files(table: Table) -> Iterator[tuple[str, Table, str]]:
    """The table is not checked yet, so anything in it may have any type."""
    network = table.get("network")
    holders: list[tuple[str, Any, tuple[str, ...]]] = [
        ("adversary", table.get("adversary"), ("file",)),
        ("network", network, ("topology", "weights", "replay")),
    ]
    for name, key in (("schedule", "topology"), ("links", "replay"), ("events", "replay")):
        if isinstance(network, dict) and isinstance(network.get(name), list):
            holders += [(f"network.{name}[{index}]", entry, (key,)) for index, entry in enumerate(network[name])]
    for where, holder, keys in holders:
        for key in keys if isinstance(holder, dict) else ():
            name = holder.get(key)
            overridden = key == "topology" and "edges" in holder
            if isinstance(name, str) and name not in _WORDS.get(key, ()) and not overridden:
                yield where, holder, key


def _noter(notes: list[str], path: Path) -> Callable[[str], None]:
    return lambda text: None if (note := f"{path.name}: {text}") in notes else notes.append(note)


def _content(holder: Table, key: str, where: str, note: Callable[[str], None]) -> list[Any]:
    if key == "file":
        return _read_commands(Path(holder[key]))
    round_trip = convert(bool | None, holder.pop("replay_round_trip", None), f"{where}.replay_round_trip")
    return read_trace(Path(holder[key]), round_trip, note)


def _read_commands(path: Path) -> list[list[float]]:
    """The columns that a header calls x, y and z, or else all but one that numbers the rows."""
    sheet = read_sheet(path, read_text(path))
    last = len(sheet.lines[-1].cells)
    numeric = (sum(as_number(cell) is not None for cell in line.cells) for line in sheet.lines)
    start = next((place for place, count in enumerate(numeric) if count >= max(last - 1, 1)), None)
    if start is None:
        raise InputError(f"{path}: has no row of numbers")
    lines = sheet.lines[start:]
    width = max(2, *(len(line.cells) for line in lines))
    header = ["".join(words(cell)) for cell in (sheet.lines[start - 1].cells if start else sheet.caption)]
    header = header if len(header) == width else ["?"] * width
    axes = [place for axis in "xyz" for place, name in enumerate(header) if name.endswith(axis) and name != "index"]
    unnumbered = [place for place, name in enumerate(header) if name not in ("", "k", "step", "index", "t", "time")]
    return [[sheet.value(line, column) for column in (axes if len(axes) > 1 else unnumbered)] for line in lines]


def _inline_graphs(table: Table, graphs: list[tuple[Table, Path]]) -> list[str]:
    """The graphs of a schedule share one numbering of their nodes."""
    network, defenders = table["network"], table.setdefault("defenders", {})
    convert(dict[str, Any], defenders, "defenders")
    count = convert(Count | None, defenders.get("count"), "defenders.count")
    names = convert(list[str], defenders.get("names", []), "defenders.names")
    reading = ("file_format", "header", "one_way")
    specs = [
        from_table(Topology, {key: holder[key] for key in reading if key in holder}, "network") for holder, _ in graphs
    ]
    parsed_graphs = [read_graph(path, spec) for (_, path), spec in zip(graphs, specs, strict=True)]
    numbers = number_nodes(parsed_graphs, count, names)
    needed = max(*numbers.values(), len(names) - 1) + 1
    if count is not None and count < needed:
        raise InputError(
            f"defenders.count = {count}: is fewer than the {needed} nodes of {graphs[0][1]}; remove it, "
            "and the file sets the count"
        )
    links = []
    for (holder, path), spec, parsed in zip(graphs, specs, parsed_graphs, strict=True):
        holder["edges"], faulty = simplify(parsed, numbers, spec.one_way)
        holder["topology"] = path.name
        links += faulty
    network["links"] = links + convert(list[Any], network.get("links", []), "network.links")
    labels = {numbers[key]: label for parsed in parsed_graphs for key, label in parsed.labels.items()}
    count = defenders["count"] = count or needed
    if any(label != str(number) for number, label in labels.items()):
        defenders.setdefault("names", [labels.get(number, str(number)) for number in range(count)])
    return [f"{parsed.path.name}: {note}" for parsed in parsed_graphs for note in parsed.notes]
