"""From a preset's name, a TOML file or a table, and overrides, to a checked scenario."""

import contextlib
import logging
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cagenet import limits
from cagenet.drones import ros2_vehicles  # noqa: F401 (it registers its model)
from cagenet.engine.checks.idle_keys import idle_notes
from cagenet.engine.named_plugins import check_controllers
from cagenet.errors import InputError, bad_key
from cagenet.inputs.earlier_releases import OldRule, old_rules
from cagenet.inputs.keys.letter_case import respell_choices
from cagenet.inputs.keys.set_keys import SetKeys
from cagenet.inputs.keys.toml_files import parse_scenario, parse_toml
from cagenet.inputs.named_files import FILE_KEYS, anchor_paths, forget_content, inline_files
from cagenet.inputs.objects import keep_objects
from cagenet.inputs.text import read_text
from cagenet.model.geometry.vectors import Array, length, unit
from cagenet.model.motion.adversaries import adversary_class
from cagenet.model.problem.mission import Mission
from cagenet.model.vehicles.catalogue import completed
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note, doubt
from cagenet.phrases import suggest
from cagenet.scenario.checks import check
from cagenet.scenario.convert import from_table, to_table
from cagenet.scenario.flight_length import (
    WARNED_KEYS,
    derived_length,
    drop_overridden_length,
    retimed_hijacker,
    unheeded_seconds,
    with_steps,
)
from cagenet.scenario.lookup import lies_in, parts_of
from cagenet.scenario.plugin_options import OPTION_TABLES
from cagenet.scenario.schema import Scenario, Table

Source = str | os.PathLike[str] | Scenario | Mapping[str, Any]

_PRESETS = Path(__file__).parent.parent / "scenario" / "presets"


def presets() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def load_scenario(source: Source = "paper", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Return a checked scenario, with the files that it names read into it.

    `source` is a preset's name, a TOML file, a nested dict or a `Scenario`. `overrides` maps dotted
    keys to values, as in `{"network.loss": 0.3}`; None puts a key back to its default. A key that
    takes a file also takes a networkx graph, a numpy array, or a pandas DataFrame or Series.
    """
    scenario, notes, _ = _load(source, overrides or {})
    log_doubts(notes)
    return scenario


def log_doubts(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.kind == "doubt":
            logging.getLogger("cagenet").warning(note.text)


def load_with_notes(source: Source, overrides: Mapping[str, Any]) -> tuple[Scenario, list[Note]]:
    """The notes say what was merged, dropped or assumed in reading the files that it names.

    They also name each key that the user has set and that cannot act.
    """
    scenario, notes, set_keys = _load(source, overrides)
    return scenario, notes + idle_notes(scenario, set_keys.keys(_preset_keys()), set_keys.copied(_preset_keys()))


def _load(source: Source, overrides: Mapping[str, Any]) -> tuple[Scenario, list[Note], SetKeys]:
    scenario, notes, set_keys = _read(source, overrides)
    with _blaming(source, overrides):
        check(scenario, [key for key, value in overrides.items() if value is not None])
        # Building each part is the check that it can be built.
        check_controllers(mission := Mission(scenario))
        adversary_class(scenario)
        NetworkPlan(scenario)
    on_files = [note for note in notes if note.kind != "old_rule" and note.key not in WARNED_KEYS]
    if scenario.adversary.commands and on_files:
        notes.append(_size_of_commands(np.array(scenario.adversary.commands), mission))
    return scenario, notes, set_keys


def _size_of_commands(commands: Array, mission: Mission) -> Note:
    lengths = length(commands)
    typical, reach = np.median(lengths), np.max(mission.attacks.support(unit(commands[[lengths.argmax()]])))
    text = f"the {len(commands)} commands have a median length of {typical:.3g}, where U_a reaches {reach:.3g}"
    if typical > 2 * reach > 0:
        text += f"; they are about {float(f'{typical / reach:.1g}'):g} times U_a, to which each is cut, and look like "
        text += 'positions or have another unit; to fly to each in turn, set adversary.policy = "goal"'
    return Note(text, key="adversary.commands")


def read_scenario(source: Source, overrides: Mapping[str, Any]) -> tuple[Scenario, list[Note]]:
    """Each key is checked, but not that they fit together."""
    scenario, notes, _ = _read(source, overrides)
    return scenario, notes


def read_with_notes(
    source: Source, overrides: Mapping[str, Any], inherited: Collection[str]
) -> tuple[Scenario, list[Note]]:
    """The same, with the notes on idle keys. The `inherited` overrides are a preset's, and not the user's."""
    scenario, notes, set_keys = _read(source, overrides)
    keys = {key: written for key, written in set_keys.keys(_preset_keys()).items() if written not in inherited}
    return scenario, notes + idle_notes(scenario, keys, set_keys.copied(_preset_keys()))


@cache
def _preset_keys() -> dict[str, Table]:
    return {name: read_keys(name) for name in presets()}


def _read(source: Source, overrides: Mapping[str, Any]) -> tuple[Scenario, list[Note], SetKeys]:
    table, rules = read_keys_and_rules(source, overrides)
    empty = _warn_if_empty(source, table)
    drop_overridden_length(table, overrides)
    for key, value in overrides.items():
        _override(table, key, value)
    with _blaming(source, overrides):
        respell_choices(table)
        set_keys = SetKeys(table, overrides, from_preset=isinstance(source, str) and source in presets())
        notes = empty + inline_files(table)
        scenario = with_steps(completed(from_table(Scenario, table), notes), table)
    if isinstance(source, Scenario) and not {"steps", "seconds"} & overrides.keys():
        notes += unheeded_seconds(source)
    notes += retimed_hijacker(scenario, overrides)
    return scenario, notes + [rule.note() for rule in rules if rule.key not in overrides], set_keys


def _warn_if_empty(source: Source, table: Table) -> list[Note]:
    """A command that failed leaves such a file, if its output was sent there."""
    if (file := _file_of(source)) is None or any(value != {} for value in table.values()):
        return []
    return [doubt(f"{file} is empty: it sets no key, so it stands for the defaults, which are the paper's world")]


@contextlib.contextmanager
def _blaming(source: Source, overrides: Mapping[str, Any]) -> Iterator[None]:
    """Put the scenario's file in front of an error, unless an override is at fault."""
    try:
        yield
    except InputError as error:
        file = _file_of(source)
        in_file = file is not None and file.parent != _PRESETS
        from_override = error.key is not None and any(lies_in(error.key, key) for key in overrides)
        if in_file and not from_override:
            error.args = (f"{file}: {error}",)  # it keeps its type and its fields
        raise


def read_stored(path: Path) -> Scenario:
    """Return the scenario of a result. It is not checked as a whole, so it needs none of its plug-ins."""
    table = read_keys(path)
    return with_steps(from_table(Scenario, table), table)


def read_keys(source: Source) -> Table:
    """Return the keys that `source` sets, unchecked, with its file names made independent of its folder."""
    table, _ = read_keys_and_rules(source)
    return table


def read_keys_and_rules(source: Source, overrides: Mapping[str, Any] | None = None) -> tuple[Table, list[OldRule]]:
    """The same, and the rules of an earlier release that were added to the keys."""
    path = _file_of(source)
    if path is None:
        table: Table = to_table(keep_objects(source, FILE_KEYS))
        if isinstance(source, Scenario):
            table.pop(derived_length(source), None)
        return table, []
    table = to_table(parse_scenario(read_text(path), str(path)))
    anchor_paths(table, path.parent)
    rules = old_rules(path.resolve(), table, overrides or {})
    for rule in rules:
        _override(table, rule.key, rule.value)
    return table, rules


def parse_value(text: str) -> Any:
    """Return a TOML value, or a bare word."""
    try:
        return parse_toml(f"value = {text}", "")["value"] if "\n" not in text else text
    except InputError:
        return float(text) if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text) else text


def parse_settings(settings: Iterable[str]) -> Table:
    """Return the overrides that `--set KEY=VALUE` arguments ask for."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: expected KEY=VALUE, such as network.loss=0.3")
        overrides[key.strip()] = parse_value(value.strip()) if value.strip() else None
    return overrides


def _file_of(source: Source) -> Path | None:
    if not isinstance(source, str | os.PathLike):
        return None
    if isinstance(source, str) and source in presets():
        return _PRESETS / f"{source}.toml"
    path = Path(source)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(f"{source}: no such file or preset; {suggest(str(source), presets())}")
    return path / "scenario.toml" if path.is_dir() else path


def _override(table: Table, key: str, value: Any) -> None:
    *parents, last = parts_of(key)
    if len(parents) > limits.NESTING:
        raise InputError(f"{key[:60]}: is nested deeper than the limit of {limits.NESTING}")
    place: Any = table
    try:
        for part in parents:
            place = place[int(part)] if isinstance(place, list) else place.setdefault(part, {})
        kept = keep_objects(value, FILE_KEYS, [*parents, last])
        place[int(last) if isinstance(place, list) else last] = to_table(kept)
    except (AttributeError, IndexError, TypeError, ValueError):
        raise bad_key(key, "the scenario has no such table or entry") from None
    if value is None and isinstance(place, dict):
        del place[last]
    if isinstance(place, dict) and not {*OPTION_TABLES, "file_columns", "replay_columns"} & set(parents):
        forget_content(place, last)
