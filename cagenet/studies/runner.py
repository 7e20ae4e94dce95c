"""Many runs without folders, for every study: it cuts them into tasks, and hands those to a pool."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Sequence

from cagenet import plugins
from cagenet.api.watching import Watcher
from cagenet.engine.batch.coverage import most_runs, obstacle
from cagenet.engine.parts import plugin_classes
from cagenet.engine.trials import Trial
from cagenet.errors import InputError, suggest
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Row, Scenario
from cagenet.studies.pool import ClusterPool, HostPool, Pool

Group = tuple[Scenario, Sequence[Trial]]

_ENGINES = ("batch", "sim")
_WITH_ORACLE = 64  # runs in a task, which then still takes only seconds


class Runner:
    """A context whose workers live from its first run to its end. `scenarios` tell it which plug-ins they need.

    Without an `engine`, runs go to `batch` wherever it can serve, and otherwise to `sim`.
    """

    def __init__(
        self,
        scenarios: Iterable[Scenario],
        workers: int | None = None,
        cluster: str | None = None,
        watcher: Watcher | None = None,
        engine: str | None = None,
    ) -> None:
        self._engine = engine
        self._said: set[str] = set()
        self.classes = {plugin for scenario in scenarios for plugin in plugin_classes(scenario)}
        self._only_here = cluster is None and any(plugin.__module__ == "__main__" for plugin in self.classes)
        self.sources = [] if self._only_here else plugins.sources_of(self.classes)
        """What `--plugin` must name to repeat a run."""
        self._plugins = [(source, plugins.text_of(source)) for source in self.sources]
        self._workers = _cores() if workers is None else convert(Count, workers, "workers")
        self._cluster, self._watcher = cluster, watcher or Watcher()
        self._pool: Pool | None = None

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.close()

    def batches(self, scenario: Scenario) -> bool:
        """Whether its runs are played side by side, so that many cost little more than one."""
        return self._engine != "sim" and obstacle(scenario) is None

    def stream(
        self, groups: Sequence[Group], oracle: bool = False, stop_above: float = math.inf
    ) -> Iterator[tuple[int, int, Row]]:
        """As each run ends: the places of its group and trial, and its `status`, `error` and figures.

        A run ends with the first step whose margin is above `stop_above`, and its figures cover those steps.
        """
        common = {"oracle": oracle, "stop_above": stop_above, "plugins": self._plugins}
        todo: list[Sequence[int]] = [range(len(trials)) for _, trials in groups]
        unread: set[str] | None = None  # an option that some cell reads is no mistake
        may_batch = True
        while any(todo):
            tasks, again = self._tasks(groups, todo, oracle, may_batch), [list[int]() for _ in groups]
            for task, rows in self._open_pool().map(task | common for task in tasks):
                for trial, row in zip(task["places"], rows, strict=True):
                    # A batch fails as a whole, as when its worker dies, but only some of its runs may be at fault.
                    if "retry" in row or (task["batch"] and row["status"] == "failed"):
                        self._fall_back(row.get("retry"))
                        again[task["group"]].append(trial)
                        continue
                    if (notes := row.pop("notes", None)) is not None:
                        unread = set(notes) if unread is None else unread.intersection(notes)
                    yield task["group"], trial, row
            todo, may_batch = list(again), False
        for note in sorted((unread or set()) - self._said):
            self._said.add(note)
            self._watcher.warn(note)

    def run(self, scenario: Scenario, trials: Sequence[Trial], stop_above: float = math.inf) -> list[Row]:
        """The same for one scenario, in the order of its trials."""
        rows = {trial: row for _, trial, row in self.stream([(scenario, trials)], stop_above=stop_above)}
        return [rows[trial] for trial in range(len(trials))]

    def _open_pool(self) -> Pool:
        if self._pool is None and self._cluster is not None:
            self._pool = ClusterPool(self._cluster, self._watcher.warn)
        elif self._pool is None:
            self._pool = Pool() if self._only_here else HostPool(self._workers)
        return self._pool

    def _tasks(
        self, groups: Sequence[Group], todo: list[Sequence[int]], oracle: bool, may_batch: bool
    ) -> Iterator[Row]:
        """The groups take turns, so that an interrupted sweep is already paired."""
        pieces = math.ceil(self._open_pool().size / sum(map(bool, todo)))

        def of_group(group: int) -> Iterator[Row]:
            (scenario, trials), places = groups[group], todo[group]
            size, batch = 1, may_batch and self.batches(scenario)
            if batch:
                most = min(most_runs(scenario), _WITH_ORACLE) if oracle else most_runs(scenario)
                size = math.ceil(len(places) / (pieces * math.ceil(len(places) / most / pieces)))
            elif may_batch and self._engine is None:
                self._fall_back(obstacle(scenario))
            common = {"group": group, "scenario": to_table(scenario), "batch": batch}
            for some in (list(places[first : first + size]) for first in range(0, len(places), size)):
                yield common | {"places": some, "trials": [to_table(trials[place]) for place in some]}

        turns = itertools.zip_longest(*(of_group(group) for group in range(len(groups)) if todo[group]))
        return (task for turn in turns for task in turn if task)

    def _fall_back(self, reason: str | None) -> None:
        if reason is not None and self._engine == "batch":
            raise _refusal(reason)
        if reason is not None and reason not in self._said:
            self._said.add(reason)
            self._watcher.say(f"note: using sim, one run at a time, since {reason}")


def check_engine(engine: str | None, scenarios: Iterable[Scenario]) -> None:
    if engine not in (None, *_ENGINES):
        raise InputError(f"no engine for many runs is named {engine!r}; {suggest(str(engine), _ENGINES)}")
    if engine == "batch" and (reason := next(filter(None, map(obstacle, scenarios)), None)):
        raise _refusal(reason)


def _refusal(reason: str) -> InputError:
    return InputError(f"--engine batch: cannot serve, since {reason}; leave the flag out to use sim")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
