"""The keys in which some scenarios differ."""

from collections.abc import Iterator, Sequence
from typing import Any

from cagenet.results.sweep.sweep_folder import label
from cagenet.scenario.convert import dotted_values
from cagenet.scenario.schema import Scenario

_LENGTH = 200
_ENTRIES = 20


def changed_keys(scenarios: Sequence[Scenario]) -> dict[str, list[str]]:
    """Return each key that differs, with each scenario's value.

    Tables, and short lists of them, are compared entry by entry.
    """
    tables = [dotted_values(scenario) for scenario in scenarios]
    keys = dict.fromkeys(key for table in tables for key in table)
    return dict(change for key in keys for change in _changes(key, [table.get(key) for table in tables]))


def _changes(key: str, values: list[Any]) -> Iterator[tuple[str, list[str]]]:
    if all(value == values[0] for value in values):
        return
    if all(isinstance(value, dict) for value in values):
        for name in dict.fromkeys(name for value in values for name in value):
            yield from _changes(f"{key}.{name}", [value.get(name) for value in values])
    elif all(map(_is_short_list_of_tables, values)):
        for place in range(max(map(len, values))):
            yield from _changes(f"{key}[{place}]", [value[place] if place < len(value) else None for value in values])
    else:
        yield key, shortened(["not set" if value is None else label(value) for value in values])


def _is_short_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and len(value) <= _ENTRIES and all(isinstance(entry, dict) for entry in value)


def _alike(text: str, other: str) -> int:
    """How many letters the two have in common at their start."""
    for place, (ours, theirs) in enumerate(zip(text, other, strict=False)):
        if ours != theirs:
            return place
    return min(len(text), len(other))


def shortened(texts: list[str]) -> list[str]:
    """A long text is shown from near where it parts from the one most like it."""
    shown = []
    for text in texts:
        alike = max((_alike(text, other) for other in texts if other != text), default=0)
        start = alike - _LENGTH // 4 if len(text) > _LENGTH and alike > _LENGTH // 2 else 0
        part = text[start : start + _LENGTH]
        if start > 0:
            part = f"…{part}"
        if len(text) > start + _LENGTH:
            part += "…"
        shown.append(part)
    return shown
