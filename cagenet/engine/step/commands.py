"""Which of the defenders' commands count in a step.

Commands have a row for each defender, and in a batch a first axis for the runs. A mask has the same shape with a
last axis of 1, or any shape that broadcasts to it.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.scenario.schema import Scenario


class Decisions(NamedTuple):
    """What an engine brings back from a step's rounds."""

    commands: Array
    decided: Scalars
    """A mask of the defenders that have given a command."""
    overran: Scalars = False
    """A mask of those whose rounds outlasted the control period."""
    withheld: Scalars = False
    """A mask of those whose commands a `miss` event takes away."""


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

    def over(self, standing: "Commands", arrived: Scalars) -> "Commands":
        """Part of the way through a step, the earlier command stands for each defender that has not `arrived`."""
        return Commands(*(np.where(arrived, new, old) for new, old in zip(self, standing, strict=True)))


def commands_that_count(decisions: Decisions, scenario: Scenario, orders: Orders = NO_ORDERS) -> Commands:
    """A command counts if it was given, in time and not withheld. An order takes its place, and always counts."""
    vectors = decisions.commands
    counted = np.empty((*vectors.shape[:-1], 1), bool, "F")
    counted[...] = decisions.decided & np.logical_not(decisions.withheld)
    if scenario.network.overrun == "miss":
        counted &= np.logical_not(decisions.overran)
    if orders.commands:
        overruling = np.full_like(vectors, np.nan)
        for node, command in orders.commands.items():
            overruling[..., node, :] = command
        ordered = ~np.isnan(overruling[..., :1])
        vectors, counted = np.where(ordered, overruling, vectors), counted | ordered
    return Commands(vectors if counted.all() else np.where(counted, vectors, 0.0), counted)


def mask_of(nodes: Iterable[int], count: int) -> Scalars:
    """The mask of these defenders, among `count`."""
    mask = np.zeros((count, 1), bool)
    for node in nodes:
        mask[node] = True
    return mask
