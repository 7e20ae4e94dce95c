"""The record of what was run, which a folder keeps as `origin`: the scenario's name, and what differs from it."""

import os
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from cagenet.inputs.scenarios import Source, presets, read_scenario
from cagenet.report.text.changes import changed_keys, shortened
from cagenet.results.sweep.sweep_folder import label
from cagenet.scenario.convert import dotted_values, to_table
from cagenet.scenario.lookup import lies_in
from cagenet.scenario.schema import Row, Scenario, Table

_LONG = 80  # letters


def origin_of(source: Source, overrides: Mapping[str, Any], scenario: Scenario, varied: Collection[str] = ()) -> Row:
    """`scenario` is what the source and the overrides came to. A file may be gone later, so its keys are told too."""
    name = _printable(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    origin = {"source": name, "set": settings_of(overrides)}
    if isinstance(source, str) and source in presets():
        return origin | {"kind": "preset"}
    if name is None:
        kind = "python"
    elif Path(name).is_dir():
        kind = "folder"
    else:
        kind = "file"
    return origin | {"kind": kind} | nearest_preset(scenario, varied)


def inherited_options(origin: Row | None, varied: Collection[str] = ()) -> set[str]:
    """Return the plug-ins' options that came with the preset. Another plug-in may well leave them unread."""
    origin = origin or {}
    preset = origin.get("source") if origin.get("kind") == "preset" else origin.get("preset")
    if preset not in presets():
        return set()
    tables = {key: table for key, table in _preset(preset)[1].items() if key.endswith(".options")}
    options = (f"{key}.{name}" for key, table in tables.items() for name in table)
    own = [*origin.get("set", ()), *origin.get("changes", ()), *varied]
    return {option for option in options if not any(lies_in(option, key) for key in own)}


def settings_of(overrides: Mapping[str, Any]) -> dict[str, str]:
    """Return the overrides as text, in the form that the user gave, so that a graph's file keeps its name."""
    return {_printable(key): _printable(shortened([_text(value)])[0]) for key, value in overrides.items()}


def nearest_preset(scenario: Scenario, varied: Collection[str] = ()) -> Row:
    """Find the preset that differs from the scenario in the fewest keys, and the scenario's values of those.

    `varied` keys are left out.
    """
    ours = dotted_values(scenario)

    def distance(name: str) -> tuple[int, bool]:
        theirs = _preset(name)[1]
        return sum(ours.get(key) != theirs.get(key) for key in ours | theirs if key not in varied), name != "paper"

    preset = min(presets(), key=distance)
    changes = {key: value for key, (_, value) in changed_keys([_preset(preset)[0], scenario]).items()}
    if scenario.seconds is not None:  # its steps follow from them
        changes.pop("steps", None)
    lists = {key: ours[key] for key, text in changes.items() if len(text) > _LONG and isinstance(ours.get(key), list)}
    changes |= {key: f"(a list of {len(values):,})" for key, values in lists.items()}
    return {"preset": preset, "changes": {key: text for key, text in changes.items() if key not in varied}}


@cache
def _preset(name: str) -> tuple[Scenario, Table]:
    scenario, _ = read_scenario(name, {})
    return scenario, dotted_values(scenario)


def _text(value: Any) -> str:
    try:
        return label(to_table(value))
    except TypeError:  # a graph or a data frame
        return f"({type(value).__name__})"


def _printable(text: str) -> str:
    """A file's name may have bytes that are no text."""
    return text.encode(errors="replace").decode()
