"""Many runs without folders, for every study: it cuts them into tasks, and hands those to a pool."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Sequence

from cagenet import plugins
from cagenet.api.watching import Watcher
from cagenet.engine.parts import plugin_classes
from cagenet.engine.trials import Trial
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Row, Scenario
from cagenet.studies.pool import ClusterPool, HostPool, Pool

Group = tuple[Scenario, Sequence[Trial]]


class Runner:
    """A context whose workers live from its first run to its end. `scenarios` tell it which plug-ins they need."""

    def __init__(
        self,
        scenarios: Iterable[Scenario],
        workers: int | None = None,
        cluster: str | None = None,
        watcher: Watcher | None = None,
    ) -> None:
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

    def stream(
        self, groups: Sequence[Group], oracle: bool = False, stop_above: float = math.inf
    ) -> Iterator[tuple[int, int, Row]]:
        """As each run ends: the places of its group and trial, and its `status`, `error` and figures.

        A run ends with the first step whose margin is above `stop_above`, and its figures cover those steps.
        """
        pool = self._pool = self._pool or self._open_pool()
        common = {"oracle": oracle, "stop_above": stop_above, "plugins": self._plugins}
        # The groups take turns, so that an interrupted sweep is already paired.
        turns = itertools.zip_longest(*(self._tasks(place, *group) for place, group in enumerate(groups)))
        for task, rows in pool.map(task | common for turn in turns for task in turn if task):
            for trial, row in enumerate(rows, task["first"]):
                yield task["group"], trial, row

    def run(self, scenario: Scenario, trials: Sequence[Trial], stop_above: float = math.inf) -> list[Row]:
        """The same for one scenario, in the order of its trials."""
        rows = {trial: row for _, trial, row in self.stream([(scenario, trials)], stop_above=stop_above)}
        return [rows[trial] for trial in range(len(trials))]

    def _open_pool(self) -> Pool:
        if self._cluster is not None:
            return ClusterPool(self._cluster, self._watcher.say)
        return Pool() if self._only_here else HostPool(self._workers)

    def _tasks(self, group: int, scenario: Scenario, trials: Sequence[Trial]) -> Iterator[Row]:
        table = to_table(scenario)
        for first, trial in enumerate(trials):
            yield {"group": group, "first": first, "scenario": table, "trials": [to_table(trial)]}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
