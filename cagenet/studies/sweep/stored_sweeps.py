"""A sweep's folder as the source of another sweep. Its cells' files hold every key, so it needs nothing else."""

import itertools
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source, load_scenario, presets, read_keys_and_rules
from cagenet.notes import Note
from cagenet.plugins import MissingPluginError
from cagenet.report.text.origins import settings_of
from cagenet.results import layout
from cagenet.results.layout import PRESET
from cagenet.results.stored_wording import tells_of_missing_plugin
from cagenet.results.sweep.sweep_folder import SweepFolder, cell_scenario
from cagenet.scenario.flight_length import same_setting
from cagenet.scenario.keys import values_of
from cagenet.scenario.lookup import lies_in, with_values
from cagenet.scenario.schema import Row, Table
from cagenet.studies.sweep.grid import Cell, build_cells


def stored_sweep(source: Source) -> SweepFolder | None:
    """A preset's name is that preset, and a folder with a scenario.toml is that scenario."""
    if not isinstance(source, str | os.PathLike) or source in presets():
        return None
    is_sweep, is_scenario = (os.path.isfile(Path(source, name)) for name in (layout.SWEEP, layout.SCENARIO))  # noqa: PTH113
    return SweepFolder(Path(source)) if is_sweep and not is_scenario else None


def stored_cells(sweep: SweepFolder, vary: Mapping[str, Sequence[Any]], overrides: Table, seeds: int) -> list[Cell]:
    """Return its cells with the overrides in each.

    A key in `vary` is a further one, or takes new values in place of its old.
    """
    old = sweep.summary["vary"]
    for key, varied in itertools.product((*overrides, *vary.keys() - old.keys()), old):
        if key == varied:
            raise InputError(f"{key}: is set, but {sweep.folder} varies it; --vary gives it other values")
        if lies_in(key, varied) or lies_in(varied, key) or same_setting(key, varied):
            raise InputError(f"{key}: would change {varied}, which {sweep.folder} varies; start from the scenario")
    for key in vary:
        # A preset or a file has set other keys of the cell too, and a new value would not take those back.
        if key == PRESET or any(type(value) not in (int, float) for value in old.get(key, ())):
            raise InputError(
                f"--vary {key}: a stored sweep can get new values only for a key whose values were numbers, or for "
                f"a further key other than {PRESET}; start from the scenario instead of {sweep.folder}"
            )
    firsts = {key: old[key][0] for key in vary if key in old}
    kept = [(cell, values) for cell, values in enumerate(sweep.summary["cells"]) if firsts.items() <= values.items()]
    return [
        Cell({key: value for key, value in values.items() if key not in vary} | new.values, new.scenario, new.notes)
        for cell, values in kept
        for new in build_cells(cell_scenario(sweep.folder, cell), vary, overrides, seeds * len(kept))
    ]


def as_begun(folder: Path, cells: Sequence[Cell], chosen: Collection[str]) -> list[Cell]:
    """The cells of a sweep that is resumed in `folder`, under the rules of the release that began it.

    The user has set the `chosen` keys, so they stay, and a sweep that had other values is another sweep.
    """
    resumed = []
    for number, cell in enumerate(cells):
        stored = cell_scenario(folder, number)
        rules = read_keys_and_rules(stored)[1] if stored.is_file() else []
        rules = [rule for rule in rules if rule.key not in chosen]
        rules = [rule for rule in rules if values_of(cell.scenario, rule.key) != [rule.value]]
        scenario = with_values(cell.scenario, {rule.key: rule.value for rule in rules})
        text = "an earlier release began this sweep, so {}, as then; another --out gives today's rule"
        notes = [Note(text.format(rule.meaning), "old_rule", rule.key) for rule in rules]
        resumed.append(Cell(cell.values, scenario, [*cell.notes, *notes]))
    return resumed


def require_plugins(sweep: SweepFolder, cells: Sequence[Cell]) -> None:
    """A cell that lacks its plug-in would fail run by run, which repeats only a sweep in which it failed too."""
    runs = sweep.runs
    failed = set(runs["cell"][[tells_of_missing_plugin(error) for error in runs["error"]]].tolist())
    lacked = [sweep.summary["cells"][cell] for cell in failed]
    for cell in (cell for cell in cells if not any(values.items() <= cell.values.items() for values in lacked)):
        try:
            load_scenario(cell.scenario)
        except MissingPluginError:
            raise
        except InputError:  # any other fault is left to fail as the cell's runs
            pass


def repeated_origin(sweep: SweepFolder, overrides: Table, otherwise: Row, varied: Sequence[str]) -> Row:
    """Return the stored sweep's origin, if it has one, brought up to date from what is `otherwise` known."""
    if not (origin := sweep.summary.get("origin")):
        return otherwise
    settings = {key: value for key, value in origin["set"].items() if key not in varied} | settings_of(overrides)
    nearest = {name: otherwise[name] for name in ("preset", "changes") if name in origin}
    return dict(origin) | nearest | {"set": settings, "repeats": otherwise["source"]}
