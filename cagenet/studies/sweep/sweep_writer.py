"""Writes a sweep folder as its runs finish, and takes up one that was interrupted."""

import contextlib
import csv
import hashlib
from collections.abc import Sequence
from pathlib import Path

from cagenet import __version__, plugins
from cagenet.api.outcomes import Sweep
from cagenet.api.running.progress import current_progress
from cagenet.engine.checks.idle_keys import idle_in
from cagenet.engine.named_plugins import own_plugins
from cagenet.errors import InputError
from cagenet.inputs.scenarios import read_scenario
from cagenet.notes import Note, texts
from cagenet.phrases import counted, some
from cagenet.results import layout
from cagenet.results.csv_tables import as_text, read_rows, write_table
from cagenet.results.folder import claim_folder, locked, write_json, write_text, writing
from cagenet.results.layout import Row
from cagenet.results.plugin_copies import keep_copies
from cagenet.results.sweep.sweep_folder import as_cell, cell_differences, cell_means, cell_scenario
from cagenet.results.versions import versions
from cagenet.scenario.convert import differences
from cagenet.scenario.flight_length import unequal_flights
from cagenet.scenario.plugin_options import Reading
from cagenet.scenario.writing import to_toml
from cagenet.studies.pool.runner import Runner
from cagenet.studies.sweep.grid import Cell
from cagenet.studies.sweep.plugin_check import mismatches


class _Echo:
    def write(self, line: str) -> str:
        return line


class SweepWriter:
    sweep: Sweep
    """This is the opened folder, once the writer has been left."""

    def __init__(
        self,
        folder: Path,
        cells: Sequence[Cell],
        seeds: list[int],
        oracle: bool,
        runner: Runner,
        overwrite: bool,
        origin: Row | None = None,
    ) -> None:
        self._folder, self._cells, self._overwrite = folder, cells, overwrite
        self._runner, self._progress = runner, current_progress()
        vary = {
            key: list({repr(cell.values[key]): cell.values[key] for cell in cells}.values()) for key in cells[0].values
        }
        self._facts: Row = {
            "format_version": layout.FORMAT_VERSION,
            "status": "interrupted",
            "origin": origin,
            "vary": vary,
            "seeds": seeds,
            "oracle": oracle,
            "requirements": list(dict.fromkeys(name for cell in cells for name in cell.scenario.require.names)),
            "plugins": runner.sources,
            "plugin_digest": plugin_digest(runner.sources),
            "version": __version__,
            "versions": versions(),
            "later_versions": [],
            "cells": [cell.values for cell in cells],
        }
        self.warnings = unequal_flights([cell.scenario for cell in cells])
        """What holds of the sweep as a whole, and of none of its runs."""
        self.idle = idle_in([cell.notes for cell in cells])
        self._columns = layout.run_columns(vary)
        self._values = [{key: as_cell(value) for key, value in cell.values.items()} for cell in cells]
        self._runs: dict[tuple[int, int], str] = {}
        """Each run is kept as its line of runs.csv, which is small, and need not be formatted again to be sorted."""
        self._line = csv.writer(_Echo(), lineterminator="\n").writerow
        self._exits = contextlib.ExitStack()

    @property
    def done(self) -> int:
        return len(self._runs)

    @property
    def missing(self) -> list[list[int]]:
        """Return the seeds that each cell lacks."""
        seeds = self._facts["seeds"]
        return [[seed for seed in seeds if (cell, seed) not in self._runs] for cell in range(len(self._cells))]

    def __enter__(self) -> "SweepWriter":
        folder = self._folder
        with contextlib.ExitStack() as exits:
            exits.enter_context(locked(folder))
            if self._overwrite or not (folder / layout.SWEEP).exists():
                self._start()
            else:
                self._take_up(Sweep(folder))
            with writing(folder):
                self._facts |= keep_copies(folder, self._runner.sources)
            self._write_runs()  # without a row that a kill has torn
            write_json(folder / layout.SWEEP, self._facts)
            with writing(folder / layout.RUNS):
                self._table = (folder / layout.RUNS).open("ab", buffering=0)
            self._exits = exits.pop_all()
        return self

    def record(self, row: Row) -> None:
        cells = map((row | self._values[row["cell"]]).get, self._columns)
        line = self._line([as_text(cell) if type(cell) is str else cell for cell in cells])
        self._runs[row["cell"], row["seed"]] = line
        with writing(self._folder):
            self._table.write(line.encode())

    def __exit__(self, *_: object) -> None:
        folder, vary = self._folder, self._facts["vary"]
        with self._exits:
            self._table.close()
            self._write_runs()
            status = "interrupted" if any(self.missing) else "complete"
            old_rules = [note for cell in self._cells for note in cell.notes if note.kind == "old_rule"]
            notes = texts(dict.fromkeys([*old_rules, *self.warnings, *self.idle, *self._runner.notes()]))
            told = {"notes": notes, "options_read": sorted(self._runner.options_read)}
            write_json(folder / layout.SWEEP, self._facts | {"status": status} | told)
            self.sweep = Sweep(folder)
            write_table(folder / layout.MEANS, layout.mean_columns(vary), cell_means(self.sweep))
            write_table(folder / layout.DIFFERENCES, layout.difference_columns(vary), cell_differences(self.sweep))

    def _start(self) -> None:
        folder = self._folder
        cells = [f"cells/{path.name}" for path in folder.glob("cells/*.toml") if path.stem.isdigit()]
        claim_folder(folder, [layout.RUNS, *cells], self._overwrite)
        with writing(folder):
            (folder / "cells").mkdir(exist_ok=True)
        for number, cell in enumerate(self._cells):
            write_text(cell_scenario(folder, number), to_toml(cell.scenario))

    def _take_up(self, earlier: Sweep) -> None:
        """More seeds extend a sweep, and runs that failed are tried again."""
        if difference := self._difference(earlier.summary) or self._change_in_plugins(earlier):
            raise InputError(
                f"{self._folder}: already holds another sweep: {difference}; choose another --out, or pass --overwrite"
            )
        self._facts["origin"] = earlier.summary.get("origin") or self._facts["origin"]
        kept = earlier.runs["status"] != "failed"
        wanted = set(zip(earlier.runs["cell"][kept].tolist(), earlier.runs["seed"][kept].tolist(), strict=True))
        lines = read_rows(self._folder / layout.RUNS)
        header = [name.removeprefix("'") for name in next(lines, ())]
        by_margin_alone = 0
        for line in lines:
            texts = dict(zip(header, line, strict=True))
            if "broken" not in texts and texts["escape_step"]:  # an earlier release knew no other failure
                texts |= {"broken": "escape", "broken_step": texts["escape_step"], "broken_bodies": "target"}
            if (run := (int(texts["cell"]), int(texts["seed"]))) in wanted:
                self._runs[run] = self._line(map(texts.get, self._columns))
                scenario = self._cells[run[0]].scenario
                if (scenario.room.size or scenario.obstacles) and not texts.get("escaped_at_wall"):
                    by_margin_alone += 1
        if by_margin_alone:
            self.warnings.append(_two_rules(by_margin_alone))
        if self._runs:
            self._keep_versions(earlier.summary)
            self._runner.options_read.update(Reading(*each) for each in earlier.summary.get("options_read", ()))
            if "notes" in earlier.summary:
                self._runner.keep_only([Note(text) for text in earlier.summary["notes"]])

    def _keep_versions(self, earlier: Row) -> None:
        """The folder stays labelled with the versions that began it, and lists those that have added runs."""
        first = earlier.get("versions", {"cagenet": earlier.get("version", "unknown")})
        used, now = [first, *earlier.get("later_versions", [])], versions()
        if any(self.missing) and used != [now]:
            then = " and with ".join(_in_words(each) for each in used if each != now)
            self._progress.warn(
                f"{self._folder} has runs made with {then}; those to come use {_in_words(now)}, "
                f"and {layout.SWEEP} lists each set of versions"
            )
            used += [] if now in used else [now]
        self._facts |= {"version": first["cagenet"], "versions": first, "later_versions": used[1:]}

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
        if earlier.get("plugin_digest") != self._facts["plugin_digest"]:
            return "its plug-ins' code was different"
        return None

    def _change_in_plugins(self, earlier: Sweep) -> str | None:
        own = {plugin for cell in self._cells for plugin in own_plugins(cell.scenario)}
        if not own:
            return None
        names = some(sorted(f"the {plugin.kind} {plugin.__name__}" for plugin in own))
        self._progress.say(f"checking {names}: playing a stored run of each cell again")
        doubts = []
        for mismatch in mismatches(earlier, self._cells, self._runner):
            if not mismatch.repeats:
                doubts.append(f"{mismatch.text}, and a second replay differs from the first")
            elif earlier.summary.get("version") == "0.1.0":  # a run can magnify its last digits
                doubts.append(f"{mismatch.text}, but cagenet 0.1.0 rounded differently")
            else:
                return f"{mismatch.text}, so {names} may have changed, or a value that it reads"
        if doubts:
            self._progress.warn(f"cannot tell whether {names} changed: {doubts[0]}; if so, pass --overwrite")
        return None

    def _write_runs(self) -> None:
        lines = (self._runs[run] for run in sorted(self._runs))
        write_text(self._folder / layout.RUNS, self._line(map(as_text, self._columns)) + "".join(lines))


def plugin_digest(sources: Sequence[str]) -> str:
    code = "".join(plugins.text_of(source) or source for source in sources)
    return hashlib.sha256(code.encode()).hexdigest()[:16]


def _two_rules(runs: int) -> Note:
    text = (
        f"an earlier release judged {counted(runs, 'run')} of this sweep, and called a target held that only a wall or "
        "an obstacle stopped; in later runs that is an escape, so the counts can mix two rules; "
        "another --out judges all runs by today's"
    )
    return Note(text, "old_rule")


def _in_words(used: dict[str, str]) -> str:
    words = ", ".join(f"{name} {version}" for name, version in used.items())
    return words if len(used) > 1 else f"{words} (its libraries were not recorded)"
