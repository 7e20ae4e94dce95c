"""A step's figures, which are its row of steps.csv but for the counts of messages.

They are worked out for a stack of steps at once: for several steps of one run, or for one step of many runs. No
figure depends on what else is in the stack, and one that does not apply is NaN or left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices, Scalars
from cagenet.model.motion.physics import Transition
from cagenet.model.problem import metrics
from cagenet.model.problem.metrics import Agreement, Beliefs, Figures
from cagenet.model.problem.mission import Mission
from cagenet.network.topology.weights import Mixing
from cagenet.scenario.members import members_of
from cagenet.scenario.schema import Row
from cagenet.scenario.units import flies


@dataclass(slots=True)
class Step:
    """All that an engine has to tell of one step."""

    move: Transition
    row: Row
    """Its row of the table `steps`, without what does not apply. In a batch each value is an array over the runs."""
    tables: dict[str, list[Row]] = field(default_factory=dict)
    """Its rows of the other tables."""


class Telemetry(NamedTuple):
    """What the defenders tell of a stack of steps. Arrays are (stack, living, …), or broadcast to that."""

    steps: Sequence[int]
    living: Indices
    """The defenders that took part, which are the same in the whole stack."""
    rounds: NDArray[Any]
    durations: NDArray[Any]
    """How long each defender's rounds took, in microseconds."""
    counted: NDArray[np.bool_]
    """Whose command was played."""
    delays: NDArray[Any] | None = None
    """When their commands took effect, in microseconds. It is None if all act from the step's start."""
    mixings: Sequence[Mixing] = ()
    """The graph and weights of each step, if there is a network."""
    beliefs: Beliefs | None = None
    agreement: Agreement | None = None
    network_sizes: Array | None = None


class FigureMaker:
    """It takes the stacks of so many `runs` in their order.

    Without `whole_rows` it gives only what a run's summary needs, so that a sweep does not pay for the rest.
    """

    def __init__(self, mission: Mission, runs: int, whole_rows: bool) -> None:
        scenario = mission.scenario
        self._mission, self._runs, self._whole_rows = mission, runs, whole_rows
        self._members = {node: settings for node, (_, settings) in members_of(scenario).items()}
        team = (scenario.controller, *self._members.values())
        self._estimates_size = any(settings.network_size == "estimated" for settings in team)
        self._latest: tuple[list[int], Array] | None = None
        """Who was alive in the step before, and their contributions, if they told any."""

    def of(self, move: Transition, told: Telemetry) -> Figures:
        figures = metrics.outcome(move) | _effort(told)
        if flies(self._mission.scenario):
            figures["command_delay_ms"] = _mean_delay_ms(told)
        if self._whole_rows:
            figures |= self._network(told)
        if told.beliefs is None:
            self._latest = None
            return figures
        step_sizes = self._step_sizes(told)
        estimation = metrics.Estimation(move, told.living, told.beliefs)
        figures |= estimation.errors(step_sizes)
        if self._whole_rows:
            figures |= estimation.for_the_bounds() | self._input_change(told.living, told.beliefs.contribution)
            shared = (step_sizes == step_sizes[:, :1]).all(axis=(1, 2)) & np.isfinite(figures["gradient_norm"])
            figures["step_size"] = np.where(shared, step_sizes[:, 0, 0], np.nan)
        return figures

    def _network(self, told: Telemetry) -> Figures:
        figures = {"k": np.array(told.steps), "alive": np.full(len(told.steps), len(told.living))}
        if told.mixings:
            figures["theta"] = np.array([mixing.theta for mixing in told.mixings])
            figures["connected"] = np.array([mixing.graph.connected for mixing in told.mixings], int)
        if told.agreement is not None:
            figures |= metrics.consensus(told.agreement)
        if told.network_sizes is not None and self._estimates_size:
            figures["size_error"] = np.abs(told.network_sizes - self._mission.scenario.defenders.count).max(axis=1)
        return figures

    def _step_sizes(self, told: Telemetry) -> Scalars:
        """Each living defender's η in each step."""
        common = self._mission.scenario.controller
        team = [self._members.get(node, common) for node in told.living.tolist()] if self._members else [common]
        return np.array([[[self._mission.step_size(step, settings)] for settings in team] for step in told.steps])

    def _input_change(self, living: Indices, contributions: Array) -> Figures:
        before = np.full_like(contributions[: self._runs], np.nan)
        if self._latest is not None and self._latest[0] == living.tolist():
            before = self._latest[1]
        history = np.concatenate((before, contributions))
        self._latest = living.tolist(), history[-self._runs :]
        return metrics.input_change(contributions - history[: -self._runs])


def _effort(told: Telemetry) -> Figures:
    return {
        "rounds": told.rounds.max(axis=1, initial=0),
        "mean_rounds": told.rounds.sum(axis=1) / max(len(told.living), 1),
        "duration_ms": told.durations.max(axis=1, initial=0) / 1000,
        "missed": len(told.living) - told.counted.sum(axis=1),
    }


def _mean_delay_ms(told: Telemetry) -> Array:
    if not len(told.living):
        return np.full(len(told.steps), np.nan)
    if told.delays is None:
        return np.zeros(len(told.steps))
    mean: Array = told.delays.sum(axis=1) / (1000 * len(told.living))
    return mean
