"""A sweep folder, opened. It may have 100,000 runs, so they are held and worked on by column."""

import contextlib
import itertools
import math
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cagenet.errors import InputError
from cagenet.inputs.scenarios import read_stored
from cagenet.model.geometry.vectors import Array
from cagenet.results import layout
from cagenet.results.csv_tables import Columns, parse_cell, read_rows
from cagenet.results.folder import read_versioned
from cagenet.results.layout import Row
from cagenet.results.plugin_copies import plugin_flags
from cagenet.results.sweep.intervals import FINISHED, Estimate, estimate, paired
from cagenet.scenario.schema import Scenario
from cagenet.scenario.writing import toml_value

_CHUNK = 500  # rows; more do not stay in the cache
_ALL_PAIRS = 1000
_FLAGS = ("escaped", "escaped_at_wall")
_TRUTH = {"true": "1", "false": "0"}


class SweepFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary: Row = read_versioned(folder / layout.SWEEP, ("status", "vary", "cells", "seeds", "plugins"))
        """The sweep's status, its varied keys with their values, its cells and its seeds."""

    @cached_property
    def runs(self) -> Columns:
        return read_runs(self)

    @cached_property
    def means(self) -> Columns:
        return _by_column(cell_means(self), layout.mean_columns(self.summary["vary"]))

    @cached_property
    def differences(self) -> Columns:
        return _by_column(cell_differences(self), layout.difference_columns(self.summary["vary"]))


def requires_more(sweep: SweepFolder) -> bool:
    """Whether a run can fail by more than an escape."""
    return len(sweep.summary.get("requirements", ())) > 1


def scenario_of(sweep: SweepFolder, cell: int) -> Scenario:
    return read_stored(cell_scenario(sweep.folder, cell))


def as_cell(value: Any) -> Any:
    """A varied value as a table holds it."""
    return value if value is None or type(value) in (str, int, float) else toml_value(value)


def label(value: Any) -> str:
    return "default" if value is None else str(as_cell(value))


def cell_scenario(folder: Path, cell: int | str) -> Path:
    return folder / "cells" / f"{cell}.toml"


def replay_command(sweep: SweepFolder, cell: int | str, seed: int | str) -> str:
    """Return the command that repeats a run of the sweep on real processes."""
    scenario = str(cell_scenario(sweep.folder, cell))
    return shlex.join(["cagenet", "run", scenario, *plugin_flags(sweep.folder, sweep.summary), "--set", f"seed={seed}"])


def finished(runs: Columns) -> Any:
    return np.logical_or.reduce([runs["status"] == status for status in FINISHED])


def judged(runs: Columns, outcome: str) -> Any:
    """Mark the runs that count for an outcome. A failure counts however its run ended; all else needs a whole run."""
    return finished(runs) | (_numbers(runs, outcome) == 1) if outcome in layout.SHARES else finished(runs)


def _numbers(runs: Columns, name: str) -> Any:
    """Return a column as numbers. In a column of text, a cell counts as 1 unless it is empty."""
    return runs[name] != "" if name in layout.TEXT_FIGURES else runs[name]


def by_seed(sweep: SweepFolder, names: Iterable[str] = layout.OUTCOMES) -> dict[str, Array]:
    """Each figure with a row for each cell and a column for each seed, and NaN where no run tells it."""
    runs = sweep.runs
    seeds, places = np.unique(runs["seed"], return_inverse=True)
    tables = {name: np.full((len(sweep.summary["cells"]), len(seeds)), np.nan) for name in names}
    for name, values in tables.items():
        kept = judged(runs, name)
        values[runs["cell"][kept], places[kept]] = _numbers(runs, name)[kept]
    return tables


def keys_without_effect(sweep: SweepFolder) -> list[str]:
    """The varied keys whose values gave the same figures, in every seed and beside every value of the others."""
    vary, runs = sweep.summary["vary"], sweep.runs
    if not vary or finished(runs).sum() < len(sweep.summary["cells"]) * len(sweep.summary["seeds"]):
        return []
    figures = np.stack(list(by_seed(sweep, layout.RUN_FIGURES).values()), axis=-1)
    grid = np.nan_to_num(figures, nan=np.inf).reshape(*map(len, vary.values()), -1)
    return [key for axis, key in enumerate(vary) if len(vary[key]) > 1 and (grid == grid.take([0], axis)).all()]


def cell_means(sweep: SweepFolder) -> list[Row]:
    cells, outcomes, made = _cells(sweep), by_seed(sweep), sweep.runs["cell"]
    counted = {"runs": made, "unfinished": made[~finished(sweep.runs)], "judged": made[judged(sweep.runs, "broken")]}
    counts = {name: np.bincount(each, minlength=len(cells)).tolist() for name, each in counted.items()}
    return [
        values
        | {"cell": cell}
        | {name: each[cell] for name, each in counts.items()}
        | _parts({outcome: estimate(table[cell : cell + 1], outcome) for outcome, table in outcomes.items()})
        for cell, values in enumerate(cells)
    ]


def cell_differences(sweep: SweepFolder) -> list[Row]:
    """Subtract from each cell its baselines, which have an earlier value of one key and are otherwise the same."""
    cells, outcomes = _cells(sweep), by_seed(sweep)
    done = np.isfinite(outcomes["broken"])
    return [
        cells[cell]
        | {"key": key, "baseline": cells[baseline][key], "cell": cell, "baseline_cell": baseline}
        | {"pairs": int((done[cell] & done[baseline]).sum())}
        | _parts({outcome: paired(table[cell], table[baseline], outcome) for outcome, table in outcomes.items()})
        for key, baseline, cell in _pairs(sweep)
    ]


def read_runs(sweep: SweepFolder) -> Columns:
    """Read runs.csv, in the order of cells and seeds. If a run has two rows, the later one counts."""
    lines, vary = read_rows(sweep.folder / layout.RUNS), sweep.summary["vary"]
    header, chunks = next(lines, []), defaultdict(list)
    for first in itertools.count(2, _CHUNK):
        rows = list(itertools.islice(lines, _CHUNK))
        texts = dict(zip(header, zip(*rows, strict=True), strict=False))
        blank = ("",) * len(rows)
        for name in layout.run_columns(()):
            chunks[name].append(_parse(texts.get(name, blank), name, sweep, first))
        if len(rows) < _CHUNK:
            break
    runs = {name: np.concatenate([part for part in parts if len(part)] or parts) for name, parts in chunks.items()}
    if "broken" not in header:  # an earlier release knew no other failure than an escape
        runs["broken_step"], escaped = runs["escape_step"], runs["escaped"] == 1
        runs["broken"][escaped], runs["broken_bodies"][escaped] = "escape", "target"
    places = {run: place for place, run in enumerate(zip(runs["cell"].tolist(), runs["seed"].tolist(), strict=True))}
    order = np.array([places[run] for run in sorted(places)], dtype=int)
    varied = {key: values[runs["cell"]] for key, values in _by_column(_cells(sweep), list(vary)).items()}
    return {name: (runs | varied)[name][order] for name in layout.run_columns(vary)}


def _parse(texts: Sequence[str], name: str, sweep: SweepFolder, first_line: int) -> Any:
    path = sweep.folder / layout.RUNS
    if name in ("cell", "seed", "status"):
        cells = len(sweep.summary["cells"])
        for line, text in enumerate(texts, first_line):
            if name == "status":
                sound = text != ""
            elif name == "seed":
                sound = text.isdecimal()
            else:
                sound = text.isdecimal() and int(text) < cells
            if not sound:
                raise InputError(f"{path}, line {line}: lacks the cell, seed or status of a run of this sweep")
    if name in layout.TEXT_FIGURES:
        return np.array([text.removeprefix("'") for text in texts], dtype=object)
    if name in _FLAGS:
        texts = [_TRUTH.get(text.lower(), text) for text in texts]
    if all(map(str.isdecimal, texts)):
        numbers = list(map(int, texts))
        if name in _FLAGS:
            return np.array(numbers, dtype=bool)
        return np.array(numbers) if numbers else np.empty(0, dtype=int)  # a seed may be too large for `int`
    with contextlib.suppress(ValueError):  # the quick way, which cannot say what is wrong
        return np.array([text or "nan" for text in texts] if "" in texts else texts, dtype=float)
    return np.array([parse_cell(text, name, path, line) for line, text in enumerate(texts, first_line)])


def _cells(sweep: SweepFolder) -> list[Row]:
    return [{key: as_cell(value) for key, value in values.items()} for values in sweep.summary["cells"]]


def _pairs(sweep: SweepFolder) -> Iterator[tuple[str, int, int]]:
    """Every two cells that differ in one key or, if those are many, each against that key's first value."""
    sizes = [len(values) for values in sweep.summary["vary"].values()]
    cells = np.arange(math.prod(sizes)).reshape(sizes)
    few = cells.size * sum(size - 1 for size in sizes) / 2 <= _ALL_PAIRS
    for axis, key in enumerate(sweep.summary["vary"]):
        for line in np.moveaxis(cells, axis, -1).reshape(-1, sizes[axis]).tolist():
            pairs = itertools.combinations(line, 2) if few else ((line[0], cell) for cell in line[1:])
            for baseline, cell in pairs:
                yield key, baseline, cell


def _parts(estimates: dict[str, Estimate]) -> Row:
    return {
        f"{outcome}_{part}": None if math.isnan(value) else value
        for outcome, found in estimates.items()
        for part, value in zip(Estimate._fields, found, strict=True)
    }


def _by_column(rows: list[Row], names: list[str]) -> Columns:
    table = {}
    for name in names:
        values = [row.get(name) for row in rows]
        if any(isinstance(value, str) for value in values):
            table[name] = np.array(["" if value is None else value for value in values], dtype=object)
        else:
            table[name] = np.array([math.nan if value is None else value for value in values])
    return table
