"""Which keys a user has set, as against those that a preset brings or that cagenet has written out."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

from cagenet.scenario.convert import dotted_keys, to_table
from cagenet.scenario.keys import ENTRIES
from cagenet.scenario.lookup import KEYS, parts_of
from cagenet.scenario.schema import PLAIN_GRAPHS, Table, Topology

_WRITTEN_OUT = 20  # nobody restates so many defaults by hand, and every release has written more
_READ_INTO = {
    "file": ("commands", "waypoints"),
    "goal": ("waypoints",),
    "replay": ("replay_ms",),
    "topology": ("edges",),
}
_DEFAULTS = {key: to_table(field.default) for key, field in dotted_keys().items()}
_GRAPH_KEYS = {field.name for field in fields(Topology)} - {"edges"}


class SetKeys:
    """It is made before the files that `table` names are read into it, and asked afterwards."""

    def __init__(self, table: Table, overridden: Collection[str], from_preset: bool) -> None:
        self._table, self._from_preset = table, from_preset
        self._overridden = {tuple(parts_of(key)) for key in overridden}
        self._written = [(holder, dict(holder)) for _, holder in holders(table)]

    def keys(self, presets: Mapping[str, Table]) -> dict[str, str]:
        """Map each key of the scenario that the user has set to the key that they wrote, which may have named a file.

        A scenario that cagenet wrote out has all keys. Its user's are those that the nearest of the `presets` lacks.
        """
        places = {id(holder): where for where, holder in holders(self._table)}  # a graph file brings links of its own
        usual = None if self._from_preset else self._usual_values(presets)
        found = {}
        for holder, written in self._written:
            where = places[id(holder)]
            for name, value in written.items():
                into = next((new for new in _READ_INTO.get(name, ()) if new in holder and new not in written), name)
                is_own = not self._from_preset and not (usual and _is_usual(where, name, written, usual))
                if into in holder and value not in ([], {}) and (is_own or self._is_overridden(where + name)):
                    found[where + into] = where + name
        return found

    def copied(self, presets: Mapping[str, Table]) -> list[str]:
        """Return the keys of each section that is just as some preset has it, and that no override has set."""
        return [
            f"{section}.{name}"
            for section, keys in self._table.items()
            if isinstance(keys, dict) and any(keys == preset.get(section) for preset in presets.values())
            for name in keys
            if not self._is_overridden(f"{section}.{name}")
        ]

    def _is_overridden(self, key: str) -> bool:
        parts = tuple(parts_of(key))
        return any(parts[: len(each)] == each[: len(parts)] for each in self._overridden)

    def _usual_values(self, presets: Mapping[str, Table]) -> Table | None:
        """Return the values that cagenet wrote out, or None if the table was written by hand."""
        values = _values(self._table)
        if sum(value == _DEFAULTS[key] for key, value in values.items()) < _WRITTEN_OUT:
            return None
        candidates = [_DEFAULTS | _values(presets[name]) for name in sorted(presets, key=lambda name: name != "paper")]
        return min(candidates, key=lambda usual: sum(value != usual[key] for key, value in values.items()))


def holders(table: Table) -> Iterator[tuple[str, Table]]:
    """Yield the tables and entries that hold keys, each after the start of its keys' dotted names.

    The table may not be checked yet, so anything in it may have any type.
    """
    yield "", table
    for section, keys in table.items():
        if isinstance(keys, dict):
            yield f"{section}.", keys
            for name in ENTRIES.get(section, ()):
                entries = enumerate(keys[name] if isinstance(keys.get(name), list) else ())
                yield from ((f"{section}.{name}[{at}].", entry) for at, entry in entries if isinstance(entry, dict))


def _values(table: Table) -> dict[str, Any]:
    pairs = ((where + name, value) for where, holder in holders(table) for name, value in holder.items())
    return {key: value for key, value in pairs if key in KEYS}


def _is_usual(where: str, name: str, written: Table, usual: Table) -> bool:
    """Beside the edges that it drew or read, cagenet keeps the keys that they came from."""
    if name in _GRAPH_KEYS and "edges" in written and written.get("topology") not in PLAIN_GRAPHS:
        return True
    key = f"network.{name}" if where.startswith("network.schedule") else where + name
    return key in usual and written[name] == usual[key]
