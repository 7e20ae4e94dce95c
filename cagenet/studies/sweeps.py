"""Many runs: every combination of some keys' values, times seeds."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cagenet import limits
from cagenet import plugins as registry
from cagenet.api.runs import PathLike, RunInterrupted, load_plugins, name_of
from cagenet.api.watching import Watcher
from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source, load_scenario, plugin_classes
from cagenet.results.folder import new_folder
from cagenet.results.layout import Row
from cagenet.results.sweep import Sweep
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Seed
from cagenet.studies import pools
from cagenet.studies.grid import Cell, build_cells
from cagenet.studies.sweep_writer import SweepWriter


def sweep(
    scenario: Source = "paper",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | Iterable[int] = 10,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    oracle: bool = True,
    report: bool = True,
    overwrite: bool = False,
    plugins: Iterable[PathLike] = (),
    workers: int | None = None,
    cluster: str | None = None,
) -> Sweep:
    """Run every combination of the values in `vary` on `sim`, each with the same seeds.

    `vary` maps dotted keys, or "preset", to their values. A number of `seeds` counts up from the
    scenario's own. If `out` holds part of the same sweep, only the missing runs are made. `workers`
    defaults to one per core, and `cluster` is the address of a Dask scheduler.
    """
    load_plugins(plugins)
    job = SweepJob.plan(scenario, vary or {}, dict(overrides or {}), seeds, oracle)
    return job.run(
        new_folder(f"sweep-{name_of(scenario)}") if out is None else Path(out), overwrite, report, workers, cluster
    )


@dataclass
class SweepJob:
    cells: list[Cell]
    seeds: list[int]
    oracle: bool
    watcher: Watcher = field(default_factory=Watcher)

    @classmethod
    def plan(
        cls, source: Source, vary: Mapping[str, Iterable[Any]], overrides: Row, seeds: int | Iterable[int], oracle: bool
    ) -> "SweepJob":
        varied = {key: _listed(key, values) for key, values in vary.items()}
        wanted = varied.pop("seed") if "seed" in varied else seeds
        if isinstance(wanted, Iterable):
            listed = list(dict.fromkeys(convert(list[Seed], _listed("seeds", wanted), "seed")))
            cells = build_cells(source, varied, overrides, convert(Count, len(listed), "seeds"))
        else:
            cells = build_cells(source, varied, overrides, convert(Count, to_table(wanted), "seeds"))
            listed = [cells[0].scenario.seed + offset for offset in range(wanted)]
        _refuse_if_none_can_run(cells)
        return cls(cells, listed, oracle)

    def run(self, folder: Path, overwrite: bool, report: bool, workers: int | None, cluster: str | None) -> Sweep:
        classes = {plugin for cell in self.cells for plugin in plugin_classes(cell.scenario)}
        only_here = cluster is None and any(plugin.__module__ == "__main__" for plugin in classes)
        sources = [] if only_here else registry.sources_of(classes)
        workers = _cores() if workers is None else convert(Count, workers, "workers")
        with SweepWriter(folder, self.cells, self.seeds, self.oracle, sources, overwrite) as writer:
            tasks, total = self._tasks(writer.missing, sources), len(self.cells) * len(self.seeds)
            for note in dict.fromkeys(note for cell in self.cells for note in cell.notes):
                self.watcher.say(f"note: {note}")
            if writer.done:
                self.watcher.say(f"resuming: {writer.done} of {total} runs are done")
            if cluster is not None:
                rows = pools.on_a_cluster(tasks, cluster)
            else:
                rows = pools.in_this_process(tasks) if only_here else pools.on_this_host(tasks, workers)
            progress = self.watcher.task("runs", total)
            try:
                with contextlib.closing(rows):
                    for row in rows:
                        writer.record(row)
                        progress(writer.done)
            except KeyboardInterrupt:
                raise RunInterrupted(folder) from None
        if report:
            from cagenet.api.reports import write_report

            write_report([folder], figures=True, watcher=self.watcher)
        return Sweep(folder)

    def _tasks(self, missing: Sequence[tuple[int, int]], sources: list[str]) -> Iterator[Row]:
        plugins = [(source, registry.text_of(source)) for source in sources]
        for cell, seed in missing:
            scenario = to_table(self.cells[cell].scenario)
            yield {"cell": cell, "seed": seed, "scenario": scenario, "oracle": self.oracle, "plugins": plugins}


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{key} = {values!r}: expected a list of values")
    return [to_table(value) for value in itertools.islice(values, limits.SWEEP_RUNS + 1)]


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


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
