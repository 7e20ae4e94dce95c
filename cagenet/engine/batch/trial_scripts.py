"""What differs between the trials of a batch besides their seeds: the adversary's commands, and scripted events."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cagenet.engine.batch.fallback import NotBatchableError
from cagenet.engine.batch.timing import Drops
from cagenet.engine.trials import Trial
from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.network.events import Cut, Drop, Event, LateCommand, Miss, scripted_events
from cagenet.network.topology.graph import Edge
from cagenet.scenario.schema import Scenario


class TrialScripts:
    """`ends` are those of the links, in the order of their rows."""

    def __init__(self, scenario: Scenario, trials: Sequence[Trial], ends: Sequence[Edge]) -> None:
        self._shape = len(trials), scenario.defenders.count, 1
        self._rows = {link: row for row, link in enumerate(ends)}
        self._attacks = _attacks(scenario, trials)
        self._drops: dict[int, Drops] = defaultdict(lambda: defaultdict(list))
        self._misses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._late: dict[int, list[tuple[int, LateCommand]]] = defaultdict(list)
        for run, trial in enumerate(trials):
            if trial.events:
                own = replace(scenario, network=replace(scenario.network, events=tuple(trial.events)))
                for event in scripted_events(own):
                    self._add(run, event, range(event.start, min(event.stop, scenario.steps)))

    def attack(self, step: int) -> Array | None:
        return None if self._attacks is None else self._attacks[min(step, len(self._attacks) - 1)]

    def drops(self, step: int) -> Drops:
        return self._drops.get(step, {})

    def withheld(self, step: int) -> Scalars:
        """The mask of the commands that the trials' `miss` events take away."""
        if step not in self._misses:
            return False
        mask = np.zeros(self._shape, bool, "F")
        for run, node in self._misses[step]:
            mask[run, node] = True
        return mask

    def held_until(self, step: int) -> Scalars:
        """The times before which the trials' `delay` events let no command act."""
        if step not in self._late:
            return 0
        times = np.zeros(self._shape, int, "F")
        for run, event in self._late[step]:
            times[run, event.node] = max(times.item(run, event.node, 0), event.ready)
        return times

    def _add(self, run: int, event: Event, steps: range) -> None:
        for step in steps:
            if isinstance(event, Miss):
                self._misses[step].append((run, event.node))
            elif isinstance(event, LateCommand):
                self._late[step].append((run, event))
            elif isinstance(event, Drop | Cut) and all(link in self._rows for link in event.links):
                in_round = event.round if isinstance(event, Drop) else None
                self._drops[step][in_round] += [(self._rows[link], run) for link in event.links]
            else:
                raise NotBatchableError("the runs differ in events other than drops, misses and delays")


def _attacks(scenario: Scenario, trials: Sequence[Trial]) -> Array | None:
    """Each trial's command in each step, or NaN where the adversary plays. The last step stands for all later ones."""
    scripts = [trial.commands for trial in trials]
    if all(script is None for script in scripts):
        return None
    longest = max(len(script) for script in scripts if script is not None)
    attacks = np.zeros((longest + 1, scenario.dimension, 1, len(trials))).transpose(0, 3, 2, 1)
    for run, script in enumerate(scripts):
        if script is None:
            attacks[:, run] = np.nan
        elif len(script):
            attacks[: len(script), run, 0] = script
    return attacks
