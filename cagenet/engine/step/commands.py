"""Which of the defenders' commands count in a step, and when they act.

Commands have a row for each defender, and in a batch a first axis for the runs. A mask has the same shape with a
last axis of 1, or any shape that broadcasts to it. So do times, which are microseconds from the step's start.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.network.events import LateCommand
from cagenet.scenario.command_timing import compute_time, period, why_acts_at_start
from cagenet.scenario.schema import Scenario


class Decisions(NamedTuple):
    """What an engine brings back from a step's rounds."""

    commands: Array
    decided: Scalars
    """A mask of the defenders that have given a command."""
    down: Scalars = False
    """A mask of those that have crashed or are paused. One that is neither may still lack a command."""
    overran: Scalars = False
    """A mask of those whose rounds outlasted the control period."""
    withheld: Scalars = False
    """A mask of those whose commands a `miss` event takes away."""
    heard_all: Scalars = 0
    """When each defender's last message came, or else when that round's deadline passed."""
    held_until: Scalars = 0
    """A `delay` event lets no command act before this."""
    acted: Scalars = None
    """When each command took effect, where that was measured. The model's times are then not needed."""


class Orders(NamedTuple):
    """What overrules the adversary and some defenders. In a batch each has a row per run, of NaN where it does not."""

    attack: Array | None = None
    commands: Mapping[int, Array] = {}

    def of_run(self, run: int) -> "Orders":
        commands = {node: rows[run] for node, rows in self.commands.items() if not np.isnan(rows[run, 0])}
        return Orders(None if self.attack is None else self.attack[run], commands)


NO_ORDERS = Orders()


class Commands(NamedTuple):
    """What the defenders' bodies are told to do."""

    vectors: Array
    """They are 0 where they do not count."""
    counted: Scalars
    """A mask of those that count, in its full shape."""
    delays: Scalars = None
    """When each takes effect, in its full shape. Until then the defender's command of the step before stands.

    It is None where the scenario has all commands act from the step's start.
    """

    def over(self, standing: "Commands", arrived: Scalars) -> "Commands":
        """Part of the way through a real flight's step, the `standing` commands hold where none has `arrived`."""
        counted = np.where(arrived, self.counted, standing.counted)
        return Commands(np.where(arrived, self.vectors, standing.vectors), counted)


class CommandRule:
    """A scenario's rule for which commands count, and when they act."""

    def __init__(self, scenario: Scenario) -> None:
        self._misses_overruns = scenario.network.overrun == "miss"
        self._waits = not why_acts_at_start(scenario)
        self._compute_time, self._period = compute_time(scenario), period(scenario) or 0

    def apply(self, decisions: Decisions, orders: Orders = NO_ORDERS) -> Commands:
        """A command counts if it was given, in time and not withheld. An order takes its place, and always counts."""
        vectors = decisions.commands
        lost = decisions.withheld | decisions.overran if self._misses_overruns else decisions.withheld
        counted = np.empty((*vectors.shape[:-1], 1), bool, "F")
        np.logical_and(decisions.decided, np.logical_not(lost), out=counted)
        if orders.commands:
            overruling = np.full_like(vectors, np.nan)
            for node, command in orders.commands.items():
                overruling[..., node, :] = command
            ordered = ~np.isnan(overruling[..., :1])
            vectors, counted = np.where(ordered, overruling, vectors), counted | ordered
        if not counted.all():
            vectors = np.where(counted, vectors, 0.0)
        if decisions.acted is not None or not self._waits:
            return Commands(vectors, counted, decisions.acted)
        return Commands(vectors, counted, np.broadcast_to(self._delays(decisions), counted.shape))

    def _delays(self, decisions: Decisions) -> Scalars:
        """A command acts once its defender has heard all and has computed, and at the period's end at the latest.

        That moment is also when a command that does not count gives way to 0. A defender that is down stops at once.
        """
        ready = np.maximum(decisions.heard_all + self._compute_time, decisions.held_until)
        return np.where(decisions.down, 0, np.minimum(ready, self._period))


def mask_of(nodes: Iterable[int], count: int) -> Scalars:
    """The mask of these defenders, among `count`. It must not be written to."""
    return _mask(tuple(nodes), count)


@lru_cache(16)  # a step needs four, and most steps need the same ones
def _mask(nodes: tuple[int, ...], count: int) -> Scalars:
    mask = np.zeros((count, 1), bool)
    mask[list(nodes)] = True
    mask.flags.writeable = False
    return mask


def held_until(events: Sequence[LateCommand], count: int) -> Scalars:
    """The times before which these events let no command act."""
    if not events:
        return 0
    times = np.zeros((count, 1), int)
    for event in events:
        times[event.node] = max(times.item(event.node), event.ready)
    return times
