"""Writes a sweep folder as its runs finish, and takes up one that was interrupted."""

import contextlib
import hashlib
from collections.abc import Sequence
from pathlib import Path

from cagenet import __version__, plugins
from cagenet.errors import InputError, some
from cagenet.inputs.scenarios import read_scenario
from cagenet.results import layout
from cagenet.results.folder import claim_folder, locked, write_json, write_text, writing
from cagenet.results.layout import Row
from cagenet.results.sweep import SweepFolder, as_cell, cell_means, cell_scenario, read_runs
from cagenet.results.tables import TableWriter, write_table
from cagenet.scenario.convert import differences
from cagenet.scenario.writing import to_toml
from cagenet.studies.grid import Cell


class SweepWriter:
    def __init__(
        self, folder: Path, cells: Sequence[Cell], seeds: list[int], oracle: bool, sources: list[str], overwrite: bool
    ) -> None:
        self._folder, self._cells, self._overwrite = folder, cells, overwrite
        vary = {
            key: list({repr(cell.values[key]): cell.values[key] for cell in cells}.values()) for key in cells[0].values
        }
        code = "".join(plugins.text_of(source) or source for source in sources)
        self._facts: Row = {
            "format_version": layout.FORMAT_VERSION,
            "status": "interrupted",
            "vary": vary,
            "seeds": seeds,
            "oracle": oracle,
            "plugins": sources,
            "plugin_digest": hashlib.sha256(code.encode()).hexdigest()[:16],
            "version": __version__,
            "cells": [cell.values for cell in cells],
        }
        self._columns = layout.run_columns(vary)
        self._runs: dict[tuple[int, int], Row] = {}
        self._exits = contextlib.ExitStack()

    @property
    def done(self) -> int:
        return len(self._runs)

    @property
    def missing(self) -> list[list[int]]:
        """The seeds that each cell lacks."""
        seeds = self._facts["seeds"]
        return [[seed for seed in seeds if (cell, seed) not in self._runs] for cell in range(len(self._cells))]

    def __enter__(self) -> "SweepWriter":
        folder = self._folder
        with contextlib.ExitStack() as exits:
            exits.enter_context(locked(folder))
            if self._overwrite or not (folder / layout.SWEEP).exists():
                self._start()
            else:
                self._take_up(SweepFolder(folder))
            self._write_runs()  # without a row that a kill has torn
            write_json(folder / layout.SWEEP, self._facts)
            self._table = TableWriter(folder / layout.RUNS, self._columns, "a")
            self._exits = exits.pop_all()
        return self

    def record(self, row: Row) -> None:
        row = row | {key: as_cell(value) for key, value in self._cells[row["cell"]].values.items()}
        self._runs[row["cell"], row["seed"]] = row
        self._table.append([row])
        self._table.flush()

    def __exit__(self, *_: object) -> None:
        with self._exits:
            self._table.close()
            self._write_runs()
            write_json(
                self._folder / layout.SWEEP,
                self._facts | {"status": "interrupted" if any(self.missing) else "complete"},
            )
            sweep = SweepFolder(self._folder)
            means = cell_means(sweep, read_runs(sweep))
            write_table(self._folder / layout.MEANS, layout.mean_columns(self._facts["vary"]), means)

    def _start(self) -> None:
        folder = self._folder
        cells = [f"cells/{path.name}" for path in folder.glob("cells/*.toml") if path.stem.isdigit()]
        claim_folder(folder, [layout.RUNS, *cells], self._overwrite)
        with writing(folder):
            (folder / "cells").mkdir(exist_ok=True)
        for number, cell in enumerate(self._cells):
            write_text(cell_scenario(folder, number), to_toml(cell.scenario))

    def _take_up(self, earlier: SweepFolder) -> None:
        """More seeds extend a sweep, and runs that failed are tried again."""
        if difference := self._difference(earlier.summary):
            raise InputError(
                f"{self._folder}: already holds another sweep: {difference}; choose another --out, or pass --overwrite"
            )
        self._runs = {(run["cell"], run["seed"]): run for run in read_runs(earlier) if run["status"] != "failed"}

    def _difference(self, earlier: Row) -> str | None:
        if earlier["cells"] != self._facts["cells"]:
            return (
                f"it varies {some(f'{key} = {some(values)}' for key, values in earlier['vary'].items()) or 'nothing'}"
            )
        for number, cell in enumerate(self._cells):
            stored, _ = read_scenario(cell_scenario(self._folder, number), {})
            if keys := differences(cell.scenario, stored):
                return f"its scenario differs in {some(keys, 4)}"
        if not set(earlier["seeds"]) <= set(self._facts["seeds"]):
            return f"its seeds are {some(earlier['seeds'])}"
        if earlier.get("oracle") != self._facts["oracle"]:
            return f"it was made {'with' if earlier.get('oracle') else 'without'} the oracle"
        return (
            "its plug-ins' code was different" if earlier.get("plugin_digest") != self._facts["plugin_digest"] else None
        )

    def _write_runs(self) -> None:
        write_table(self._folder / layout.RUNS, self._columns, (self._runs[key] for key in sorted(self._runs)))
