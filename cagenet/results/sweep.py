"""A sweep folder, opened."""

import contextlib
import math
import shlex
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cagenet.errors import InputError
from cagenet.results import layout
from cagenet.results.folder import read_versioned
from cagenet.results.intervals import FINISHED, Estimate, estimate
from cagenet.results.layout import Row
from cagenet.results.tables import Columns, read_rows
from cagenet.scenario.writing import toml_value


class SweepFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary: Row = read_versioned(folder / layout.SWEEP, ("status", "vary", "cells", "seeds", "plugins"))
        """The sweep's status, its varied keys with their values, its cells and its seeds."""

    @cached_property
    def runs(self) -> Columns:
        return _by_column(read_runs(self), layout.run_columns(self.summary["vary"]))

    @cached_property
    def means(self) -> Columns:
        return _by_column(cell_means(self, read_runs(self)), layout.mean_columns(self.summary["vary"]))


def as_cell(value: Any) -> Any:
    """A varied value as a table holds it."""
    return value if value is None or type(value) in (str, int, float) else toml_value(value)


def label(value: Any) -> str:
    return "default" if value is None else str(as_cell(value))


def cell_scenario(folder: Path, cell: int | str) -> Path:
    return folder / "cells" / f"{cell}.toml"


def read_runs(sweep: SweepFolder) -> list[Row]:
    path, cells = sweep.folder / layout.RUNS, sweep.summary["cells"]
    lines = read_rows(path)
    header, runs = next(lines, []), {}
    for number, line in enumerate(lines, 2):
        run = {name: _parse(name, text) for name, text in zip(header, line, strict=True)}
        if not (run.get("cell") in range(len(cells)) and isinstance(run.get("seed"), int) and run.get("status")):
            raise InputError(f"{path}, line {number}: lacks the cell, seed or status of a run of this sweep")
        for name in layout.RUN_FIGURES:
            if isinstance(run.setdefault(name, None), str):
                raise InputError(f"{path}, line {number}: {name} = {run[name][:40]!r} is not a number")
        runs[run["cell"], run["seed"]] = run | {key: as_cell(value) for key, value in cells[run["cell"]].items()}
    return [runs[key] for key in sorted(runs)]


def cell_means(sweep: SweepFolder, all_runs: list[Row]) -> list[Row]:
    by_cell = defaultdict(list)
    for run in all_runs:
        by_cell[run["cell"]].append(run)
    means = []
    for cell, values in enumerate(sweep.summary["cells"]):
        runs = by_cell[cell]
        row = {key: as_cell(value) for key, value in values.items()}
        row |= {"cell": cell, "runs": len(runs), "unfinished": sum(run["status"] not in FINISHED for run in runs)}
        for outcome in layout.OUTCOMES:
            for part, value in zip(Estimate._fields, estimate(runs, outcome), strict=True):
                row[f"{outcome}_{part}"] = None if math.isnan(value) else value
        means.append(row)
    return means


def replay_command(sweep: SweepFolder, cell: int | str, seed: int | str) -> str:
    """Repeats a row on real processes."""
    plugins = [word for source in sweep.summary["plugins"] for word in ("--plugin", source)]
    return shlex.join(["cagenet", "run", str(cell_scenario(sweep.folder, cell)), *plugins, "--set", f"seed={seed}"])


def _parse(column: str, text: str) -> Any:
    if text and column not in ("status", "error"):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(text)
        return {"true": True, "false": False}.get(text.lower(), text)
    return text.removeprefix("'") or None


def _by_column(rows: list[Row], names: list[str]) -> Columns:
    table = {}
    for name in names:
        values = [row.get(name) for row in rows]
        if name == "error" or any(isinstance(value, str) for value in values):
            table[name] = np.array(["" if value is None else value for value in values], dtype=object)
        else:
            table[name] = np.array([math.nan if value is None else value for value in values])
    return table
