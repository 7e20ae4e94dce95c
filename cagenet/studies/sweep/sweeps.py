"""Many runs: every combination of some keys' values, times seeds."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from cagenet import limits
from cagenet.api.outcomes import Sweep
from cagenet.api.running.preamble import foreseen, say_what_runs
from cagenet.api.running.progress import current_progress
from cagenet.api.running.sources import PathLike, load_plugins, name_of
from cagenet.api.running.stopping import RunInterrupted
from cagenet.engine.checks.deadlines import foreseen_warnings, may_not_fit
from cagenet.engine.checks.room_and_wind import world_warnings
from cagenet.engine.trials import Trial
from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source, load_scenario
from cagenet.notes import Note
from cagenet.report.sweep.sweep_wording import describe
from cagenet.report.text.origin_wording import sweep_origin
from cagenet.report.text.origins import inherited_options, origin_of
from cagenet.results import layout
from cagenet.results.folder import new_folder
from cagenet.results.layout import Row
from cagenet.results.plugin_copies import differ_from_copies, pointing_to_copies
from cagenet.results.sweep.sweep_folder import SweepFolder
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Seed
from cagenet.studies.pool.runner import Runner, check_engine
from cagenet.studies.sweep.grid import Cell, build_cells, parse_range
from cagenet.studies.sweep.stored_sweeps import as_begun, repeated_origin, require_plugins, stored_cells, stored_sweep
from cagenet.studies.sweep.sweep_writer import SweepWriter, plugin_digest

_SEEDS = 10
_WARNINGS = 3
_DRY_RUNS = 100


def sweep(
    scenario: Source | Sweep = "paper",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | Iterable[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    oracle: bool = True,
    report: bool = True,
    overwrite: bool = False,
    plugins: Iterable[PathLike] = (),
    workers: int | None = None,
    cluster: str | None = None,
    figures: bool = True,
    engine: Literal["batch", "sim"] | None = None,
) -> Sweep:
    """Run every combination of the values in `vary`, each with the same seeds.

    `vary` maps dotted keys, or "preset", to their values, or to a range such as "0:1:0.25". A number of
    `seeds`, by default 10, counts up from the scenario's own. If `out` holds part of the same sweep, only the missing
    runs are made. `workers` defaults to one per core, and `cluster` is the address of a Dask scheduler.
    Without `figures`, the report is the page alone. `engine` is by default `batch` wherever it can serve.

    The folder of a sweep, as `scenario`, repeats that sweep with its own cells and seeds.
    """
    load_plugins(plugins)
    scenario = scenario.folder if isinstance(scenario, Sweep) else scenario
    job = SweepJob.plan(scenario, vary or {}, dict(overrides or {}), seeds, oracle, engine)
    folder = new_folder(f"sweep-{name_of(scenario)}") if out is None else Path(out)
    return job.run(folder, overwrite, report, workers, cluster, figures)


@dataclass
class SweepJob:
    cells: list[Cell]
    seeds: list[int]
    oracle: bool
    engine: str | None = None
    origin: Row | None = None
    repeats: SweepFolder | None = None

    @classmethod
    def plan(
        cls,
        source: Source,
        vary: Mapping[str, Iterable[Any]],
        overrides: Row,
        seeds: int | Iterable[int] | None,
        oracle: bool,
        engine: str | None = None,
    ) -> "SweepJob":
        varied = {key: _listed(key, values) for key, values in vary.items()}
        wanted = varied.pop("seed") if "seed" in varied else seeds
        if stored := stored_sweep(source):
            oracle = oracle and stored.summary.get("oracle", True)
            if wanted is None:
                wanted = len(stored.summary["seeds"]) if "seed" in overrides else stored.summary["seeds"]
        build = partial(stored_cells, stored) if stored else partial(build_cells, source)
        if isinstance(wanted, Iterable):
            listed = list(dict.fromkeys(convert(list[Seed], to_table(_listed("seeds", wanted)), "seed")))
            cells = build(varied, overrides, convert(Count, len(listed), "seeds"))
        else:
            count = convert(Count, to_table(_SEEDS if wanted is None else wanted), "seeds")
            cells = build(varied, overrides, count)
            first = stored.summary["seeds"][0] if stored and "seed" not in overrides else cells[0].scenario.seed
            listed = [first + offset for offset in range(count)]
        with pointing_to_copies(source):
            if stored:
                require_plugins(stored, cells)
            _refuse_if_none_can_run(cells)
        check_engine(engine, [cell.scenario for cell in cells])
        origin = origin_of(source, overrides, cells[0].scenario, cells[0].values)
        if stored:
            origin = repeated_origin(stored, overrides, origin, list(vary))
        return cls(cells, listed, oracle, engine, origin, stored)

    def run(
        self, folder: Path, overwrite: bool, report: bool, workers: int | None, cluster: str | None, figures: bool
    ) -> Sweep:
        progress = current_progress()
        if not overwrite:
            self.cells = as_begun(folder, self.cells, (self.origin or {}).get("set", ()))
        runner = Runner((cell.scenario for cell in self.cells), workers, cluster, self.engine)
        runner.inherited = inherited_options(self.origin, self.cells[0].values)
        writer = SweepWriter(folder, self.cells, self.seeds, self.oracle, runner, overwrite, self.origin)
        with runner, writer:
            total, scenarios = len(self.cells) * len(self.seeds), [cell.scenario for cell in self.cells]
            say_what_runs(sweep_origin(SweepFolder(folder)), scenarios)
            on_files = dict.fromkeys(note for cell in self.cells for note in cell.notes if note.kind != "no_effect")
            for note in (*on_files, *writer.idle):
                progress.say(f"note: {note.beforehand}")
            if self.repeats and _has_other_code(self.repeats, runner.sources):
                progress.warn(f"the plug-ins' code is not that of {self.repeats.folder}, so the runs may differ")
            for note in writer.warnings:
                progress.warn(note.text)
            told = dict(itertools.islice(self._timing_warnings(), _WARNINGS))
            for note, first in told.items():
                progress.warn(f"with {describe(first.values)}, {note}" if first.values else note.text)
            of_worlds = foreseen(world_warnings, scenarios)
            for note in of_worlds:
                progress.warn(note.text)
            if kept := writer.done:
                progress.say(f"resuming: {kept} of {total} runs are done")
            missing = writer.missing
            groups = [(cell.scenario, list(map(Trial, seeds))) for cell, seeds in zip(self.cells, missing, strict=True)]
            runs_done = progress.task("runs", total)
            try:
                for cell, trial, row in runner.stream(groups, self.oracle):
                    writer.record(row | {"cell": cell, "seed": missing[cell][trial]})
                    runs_done(writer.done)
            except KeyboardInterrupt:
                raise RunInterrupted(folder) from None
            if writer.done > kept:  # a stored run may have read that option, or met that fault
                for note in runner.notes([*told, *of_worlds]):
                    progress.warn(f"in the runs just added, {note}" if kept else note.text)
        if report:
            from cagenet.api.reports import write_page

            write_page(writer.sweep, folder / layout.REPORT, figures, workers=workers)
        return writer.sweep

    def _timing_warnings(self) -> Iterator[tuple[Note, Cell]]:
        """Yield each warning with the first cell that has it."""
        told = set()
        timed = (cell for cell in self.cells if may_not_fit(cell.scenario))
        for cell in itertools.islice(timed, _DRY_RUNS):
            with contextlib.suppress(InputError):  # a cell that cannot run fails as its runs
                for note in foreseen_warnings(load_scenario(cell.scenario)):
                    if note not in told:
                        told.add(note)
                        yield note, cell


def _has_other_code(stored: SweepFolder, sources: list[str]) -> bool:
    differ = differ_from_copies(stored.summary, sources)
    return stored.summary.get("plugin_digest") != plugin_digest(sources) if differ is None else differ


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, str):
        values = parse_range(key, values) or values
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{key} = {values!r}: expected a list of values")
    return list(itertools.islice(values, limits.SWEEP_RUNS + 1))


def _refuse_if_none_can_run(cells: list[Cell]) -> None:
    errors = []
    for cell in cells:
        try:
            load_scenario(cell.scenario)
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
