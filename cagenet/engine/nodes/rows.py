"""From finished turns to the rows of a run's tables. Several steps at once cost little more than one does."""

import itertools
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cagenet.engine.checks.unused_faults import UnusedFaults
from cagenet.engine.nodes import traffic
from cagenet.engine.nodes.messages import Clock, Report
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.physics import Transition
from cagenet.model.problem import metrics
from cagenet.model.problem.metrics import Beliefs
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.members import members_of
from cagenet.scenario.schema import Row, Scenario

_BATCH_REPORTS = 120
_BATCH_SECONDS = 0.2


@dataclass(slots=True)
class Step:
    """All that a run has to tell of one step."""

    move: Transition
    row: Row
    """Of the table `steps`. What does not apply is left out."""
    tables: dict[str, list[Row]] = field(default_factory=dict)
    """Its rows of the other tables."""


class RowMaker:
    def __init__(self, scenario: Scenario, clock: Clock, trace: bool, unused_faults: UnusedFaults) -> None:
        self.traffic, self.unused_faults = traffic.Traffic(clock), unused_faults
        self.options_read: set[str] = set()
        self._scenario, self._trace = scenario, trace
        self._members = {node: settings for node, (_, settings) in members_of(scenario).items()}
        # Under the real clock a pause to work out many steps would be part of the experiment.
        self._batch = 1 if clock == "real" else _BATCH_REPORTS // scenario.defenders.count
        self._unwritten: deque[tuple[PendingStep, Transition]] = deque()
        self._taken_at = 0.0
        self._contributions: tuple[list[int], Array] | None = None

    def add(self, pending: PendingStep, move: Transition) -> None:
        self._unwritten.append((pending, move))

    @property
    def due(self) -> bool:
        return len(self._unwritten) >= self._batch or time.monotonic() > self._taken_at + _BATCH_SECONDS

    def take(self) -> list[Step]:
        """Every step up to the first that still lacks a report."""
        self._taken_at, ready, taken = time.monotonic(), [], []
        while self._unwritten and self._unwritten[0][0].complete:
            pending, move = self._unwritten.popleft()
            ready.append((pending, move, pending.living))
        for living, group in itertools.groupby(ready, lambda entry: list(entry[2])):
            finished, moves, reports = map(list, zip(*group, strict=True))
            steps = list(map(self._step, finished, moves, reports))
            rows, move = [step.row for step in steps], Transition.batch(moves)
            fill(rows, metrics.outcome(move))
            self._add_beliefs(steps, move, living, reports)
            self._add_consensus(rows, reports)
            taken += steps
        return taken

    def _step(self, pending: PendingStep, move: Transition, reports: dict[int, Report]) -> Step:
        mixing = pending.conditions.mixing
        counts, losses = self.traffic.enter(pending.step, reports)
        self.unused_faults.watch(
            pending.step, move.before.positions, pending.conditions.down, lambda: traffic.talk(reports)
        )
        misses = [{"k": pending.step, "defender": node} for node in reports if not pending.commanded[node]]
        tables = {"losses": losses, "misses": misses, "phases": traffic.phases(pending.step, reports)}
        if self._trace:
            tables["messages"] = traffic.messages(pending.step, reports)
        if uses_radio(self._scenario):
            counts |= traffic.radio_counts(reports)
            tables |= {"frames": traffic.frames(pending.step, reports)} if self._trace else {}
        row = {
            "k": pending.step,
            "rounds": pending.rounds,
            "mean_rounds": sum(report.rounds for report in reports.values()) / max(len(reports), 1),
            "duration_ms": pending.duration / 1000,
            "alive": len(reports),
            "missed": len(misses),
            "theta": mixing.theta,
            "connected": int(mixing.graph.connected),
        }
        self.options_read.update(*(report.options_read for report in pending.reports.values()))
        return Step(move, row | counts, tables)

    def _add_beliefs(
        self, steps: list[Step], move: Transition, living: list[int], reports: list[dict[int, Report]]
    ) -> None:
        told = [report.beliefs for each in reports for report in each.values()]
        before, self._contributions = self._contributions, None
        if not any(told):
            return
        rows, kinds, mission = [step.row for step in steps], len(Beliefs._fields), move.before.stage.mission
        unknown = np.full((kinds, mission.dimension), np.nan).tobytes()
        numbers = np.frombuffer(b"".join([each or unknown for each in told])).reshape(len(rows), len(living), kinds, -1)
        beliefs = Beliefs(*(np.asfortranarray(numbers[:, :, kind]) for kind in range(kinds)))
        common, members = self._scenario.controller, self._members
        team = [members.get(node, common) for node in living] if members else [common]
        step_sizes = np.array([[[mission.step_size(row["k"], settings)] for settings in team] for row in rows])
        estimation = metrics.Estimation(move, np.array(living), beliefs)
        figures = estimation.errors(step_sizes) | estimation.for_the_bounds()
        one_step_size = (step_sizes == step_sizes[:, :1]).all(axis=(1, 2)) & np.isfinite(figures["gradient_norm"])
        fill(rows, figures | {"step_size": np.where(one_step_size, step_sizes[:, 0, 0], np.nan)})
        contributions = beliefs.contribution
        if before is not None and before[0] == living:
            contributions = np.concatenate((before[1], contributions))
        fill(rows[len(rows) + 1 - len(contributions) :], metrics.input_change(contributions))
        self._contributions = living, contributions[-1:]
        if self._trace:
            names = [f"{vector}_{axis}" for vector in ("field", "direction") for axis in "xyz"[: mission.dimension]]
            vectors = np.concatenate((beliefs.field_estimate, beliefs.direction), axis=-1)
            for step, each in zip(steps, vectors, strict=True):
                if not np.isnan(each).all():
                    step.tables["estimates"] = [{"k": step.row["k"], "defender": node} for node in living]
                    fill(step.tables["estimates"], dict(zip(names, each.T, strict=True)))

    def _add_consensus(self, rows: list[Row], reports: list[dict[int, Report]]) -> None:
        teams = [(row, list(each.values())) for row, each in zip(rows, reports, strict=True) if each]
        if agreeing := [(row, team) for row, team in teams if all(report.held for report in team)]:
            scores = np.frombuffer(b"".join([report.scores for _, team in agreeing for report in team]))
            scores = scores.reshape(len(agreeing), len(reports[0]), 2, -1)
            residuals = metrics.score_residual(scores[:, :, 0], scores[:, :, 1])
            for (row, team), residual in zip(agreeing, residuals.tolist(), strict=True):
                row |= metrics.agreement([report.held for report in team]) | {"score_residual": residual}
        if any(each.network_size == "estimated" for each in (self._scenario.controller, *self._members.values())):
            for row, team in teams:
                row["size_error"] = max(abs(report.network_size - self._scenario.defenders.count) for report in team)


def fill(rows: list[Row], columns: Mapping[str, NDArray[Any]]) -> None:
    """NaN leaves a cell empty."""
    for name, values in columns.items():
        for row, value in zip(rows, values.tolist(), strict=True):
            if value == value:
                row[name] = value
