"""Many runs without folders, for every study: it cuts them into tasks, and hands those to a pool."""

import itertools
import math
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from cagenet import plugins
from cagenet.api.running.progress import current_progress
from cagenet.drones.hardware import refuse_hardware
from cagenet.engine.batch.batch_size import most_runs
from cagenet.engine.batch.fallback import needs_witnesses, why_unbatchable
from cagenet.engine.named_plugins import own_plugins, plugin_classes, shared_options
from cagenet.engine.trials import Trial, Until
from cagenet.errors import InputError
from cagenet.notes import Note
from cagenet.phrases import suggest
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.lookup import parts_of
from cagenet.scenario.plugin_options import OPTION_TABLES, Reading
from cagenet.scenario.schema import Count, Row, Scenario
from cagenet.scenario.units import jumps_freely
from cagenet.studies.pool.pools import Answers, ClusterPool, HostPool, Pool

Group = tuple[Scenario, Sequence[Trial]]

_ENGINES = ("batch", "sim")
_WARNINGS = 5
_WITH_ORACLE = 64  # runs in a task, which then still takes only seconds


class Runner:
    """A runner is a context whose workers live from its first run to its end.

    `scenarios` tell it which plug-ins they need.

    Without an `engine`, runs go to `batch` wherever it can serve, and otherwise to `sim`.
    """

    def __init__(
        self,
        scenarios: Iterable[Scenario],
        workers: int | None = None,
        cluster: str | None = None,
        engine: str | None = None,
    ) -> None:
        scenarios = list(scenarios)
        check_engine(None, scenarios)
        self._engine = engine
        self._said: set[str] = set()
        self._shared: list[Note] | None = None
        self._warnings: set[Note] = set()
        self.inherited: set[str] = set()
        """These options came with a preset, and get no note if nothing reads them."""
        self.options_read: set[Reading] = set()
        """These are the readings of all runs, as the plug-ins that are compared never meet in one."""
        self.classes = {plugin for scenario in scenarios for plugin in plugin_classes(scenario)}
        self._only_here = cluster is None and any(plugin.__module__ == "__main__" for plugin in self.classes)
        self.sources = [] if self._only_here else plugins.sources_of(self.classes)
        """`--plugin` must name these to repeat a run."""
        self._plugins = [(source, plugins.text_of(source)) for source in self.sources]
        self._workers = _cores() if workers is None else convert(Count, workers, "workers")
        self._cluster, self._progress = cluster, current_progress()
        self._pool: Pool | None = None

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.close()

    def batches(self, scenario: Scenario) -> bool:
        """Return whether its runs are played side by side, so that many cost little more than one."""
        return self._engine != "sim" and why_unbatchable(scenario) is None

    def stream(
        self, groups: Sequence[Group], oracle: bool = False, ends: Sequence[Until | None] = ()
    ) -> Iterator[tuple[int, int, Row]]:
        """As each run ends, yield the places of its group and trial, and its `status`, `error` and figures.

        A search says for each group where its runs end.
        """
        common = [{"oracle": oracle, "until": end, "plugins": self._plugins} for end in ends or [None] * len(groups)]
        todo = [set(range(len(trials))) for _, trials in groups]
        for may_batch in (True, False):
            if not any(todo):
                break
            tasks = self._tasks(groups, todo, oracle, may_batch)
            answers = self._open_pool().map(task | common[task["group"]] for task in tasks)
            for group, trial, row in self._trusted(answers, groups):
                todo[group].remove(trial)
                if row["status"] != "failed":
                    self.share([Note(**each) for each in row["notes"]])
                    self.options_read.update(Reading(*each) for each in row["options_read"])
                yield group, trial, row

    def share(self, notes: list[Note]) -> None:
        """Take the notes of a run. One on an option counts only if all runs have it, as another may read the option."""
        self.keep_only(notes)
        self._warnings.update(note for note in notes if OPTION_TABLES.isdisjoint(parts_of(note.key or "")))

    def keep_only(self, notes: list[Note]) -> None:
        """No other notes than these can hold of all runs."""
        self._shared = notes if self._shared is None else [note for note in self._shared if note in notes]

    def notes(self, told: Collection[Note] = ()) -> list[Note]:
        """Return the notes of all the runs so far, without those that the user has been `told` already."""
        shared = [note for note in self._shared or [] if note.key not in self.inherited]
        of_some = sorted(self._warnings.difference(shared))[:_WARNINGS]
        notes = [note for note in dict.fromkeys(shared_options(self.options_read) + shared) if note not in told]
        return notes + [note.prefixed("in some runs, ") for note in of_some if note not in told]

    def run(self, scenario: Scenario, trials: Sequence[Trial], until: Until | None = None) -> list[Row]:
        """Return the rows of one scenario, in the order of its trials."""
        rows = {trial: row for _, trial, row in self.stream([(scenario, trials)], ends=[until])}
        return [rows[trial] for trial in range(len(trials))]

    def _trusted(self, answers: Answers, groups: Sequence[Group]) -> Iterator[tuple[int, int, Row]]:
        """Yield the rows that need no second try on `sim`. A plug-in's count only if no batch of their group misled."""
        held: dict[int, list[tuple[int, Row]]] = defaultdict(list)
        for task, rows in answers:
            group = task["group"]
            held[group] += zip(task["places"], rows, strict=True)
            on_trial = task["batch"] and needs_witnesses(groups[group][0])
            if on_trial and len(held[group]) < len(groups[group][1]):
                continue
            rows_of_group = held.pop(group)
            if reason := next((row["retry"] for _, row in rows_of_group if row.get("retry")), None):
                self._fall_back(reason)
                continue
            for trial, row in rows_of_group:
                # A batch fails as a whole, as when its worker dies, but only some of its runs may be at fault.
                if not task["batch"] or row.get("status") == "complete":
                    yield group, trial, row

    def _open_pool(self) -> Pool:
        if self._pool is None and self._cluster is not None:
            self._pool = ClusterPool(self._cluster, self._progress.warn)
        elif self._pool is None:
            self._pool = Pool() if self._only_here else HostPool(self._workers)
        return self._pool

    def _tasks(self, groups: Sequence[Group], todo: list[set[int]], oracle: bool, may_batch: bool) -> Iterator[Row]:
        """The groups take turns, so that an interrupted sweep is already paired."""
        pieces = math.ceil(self._open_pool().size / sum(map(bool, todo)))

        def of_group(group: int) -> Iterator[Row]:
            (scenario, trials), places = groups[group], sorted(todo[group])
            size, batch = 1, may_batch and self.batches(scenario)
            if batch:
                most = (
                    min(most_runs(scenario), _WITH_ORACLE) if oracle and jumps_freely(scenario) else most_runs(scenario)
                )
                # Whatever a plug-in does with a batch, its results must not depend on the number of workers.
                parts = 1 if own_plugins(scenario) else pieces
                size = math.ceil(len(places) / (parts * math.ceil(len(places) / most / parts)))
            elif may_batch and self._engine is None:
                self._fall_back(why_unbatchable(scenario))
            common = {"group": group, "scenario": to_table(scenario), "batch": batch}
            for some in (places[first : first + size] for first in range(0, len(places), size)):
                yield common | {"places": some, "trials": [to_table(trials[place]) for place in some]}

        turns = itertools.zip_longest(*(of_group(group) for group in range(len(groups)) if todo[group]))
        return (task for turn in turns for task in turn if task)

    def _fall_back(self, reason: str | None) -> None:
        if reason is not None and self._engine == "batch":
            raise _refusal(reason)
        if reason is not None and reason not in self._said:
            self._said.add(reason)
            self._progress.say(f"note: using sim, one run at a time, since {reason}")


def check_engine(engine: str | None, scenarios: Sequence[Scenario]) -> None:
    for scenario in scenarios:
        refuse_hardware(scenario)
    if engine not in (None, *_ENGINES):
        raise InputError(f"no engine for many runs is named {engine!r}; {suggest(str(engine), _ENGINES)}")
    if engine == "batch" and (reason := next(filter(None, map(why_unbatchable, scenarios)), None)):
        raise _refusal(reason)


def _refusal(reason: str) -> InputError:
    return InputError(f"--engine batch: cannot serve, since {reason}; leave the flag out to use sim")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
