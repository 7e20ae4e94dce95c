"""From finished turns to the rows of a run's tables. Several steps at once cost little more than one does."""

import itertools
import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from cagenet.engine import traffic
from cagenet.engine.messages import Clock, Report
from cagenet.engine.turn import Turn
from cagenet.model import measures
from cagenet.model.measures import Beliefs
from cagenet.model.physics import Move
from cagenet.model.vectors import Array
from cagenet.scenario.schema import Row, Scenario

_BATCH_REPORTS = 120
_BATCH_SECONDS = 0.2


@dataclass(slots=True)
class Step:
    """All that a run has to tell of one step."""

    move: Move
    row: Row
    """Of the table `steps`. What does not apply is left out."""
    tables: dict[str, list[Row]] = field(default_factory=dict)
    """Its rows of the other tables."""


class RowMaker:
    def __init__(self, scenario: Scenario, clock: Clock, trace: bool) -> None:
        self.traffic = traffic.Traffic(clock)
        self._scenario, self._trace = scenario, trace
        # Under the real clock a pause to work out many steps would be part of the experiment.
        self._batch = 1 if clock == "real" else _BATCH_REPORTS // scenario.defenders.count
        self._pending: deque[tuple[Turn, Move]] = deque()
        self._taken_at = 0.0
        self._contributions: tuple[list[int], Array] | None = None

    def add(self, turn: Turn, move: Move) -> None:
        self._pending.append((turn, move))

    @property
    def due(self) -> bool:
        return len(self._pending) >= self._batch or time.monotonic() > self._taken_at + _BATCH_SECONDS

    def take(self) -> list[Step]:
        """Every step up to the first that still lacks a report."""
        self._taken_at, ready, taken = time.monotonic(), [], []
        while self._pending and self._pending[0][0].complete:
            turn, move = self._pending.popleft()
            ready.append((turn, move, turn.living))
        for living, group in itertools.groupby(ready, lambda entry: list(entry[2])):
            turns, moves, reports = map(list, zip(*group, strict=True))
            steps = list(map(self._step, turns, moves, reports))
            if living:
                self._add_beliefs(steps, living, reports)
            taken += steps
        return taken

    def _step(self, turn: Turn, move: Move, reports: dict[int, Report]) -> Step:
        mixing = turn.conditions.mixing
        counts, losses = self.traffic.enter(turn.step, reports)
        misses = [{"k": turn.step, "defender": node} for node in reports if not turn.commanded[node]]
        tables = {"losses": losses, "misses": misses, "phases": traffic.phases(turn.step, reports)}
        if self._trace:
            tables["messages"] = traffic.messages(turn.step, reports)
        row = {
            "k": turn.step,
            "rounds": turn.rounds,
            "duration_ms": turn.duration / 1000,
            "alive": len(reports),
            "missed": len(misses),
            "theta": mixing.theta,
            "connected": int(mixing.graph.connected),
        }
        return Step(move, row | counts | measures.outcome(move), tables)

    def _add_beliefs(self, steps: list[Step], living: list[int], reports: list[dict[int, Report]]) -> None:
        def stacked(parts: Iterable[bytes], kinds: int) -> Array:
            return np.moveaxis(np.frombuffer(b"".join(parts)).reshape(len(rows), len(living), kinds, -1), 2, 0).copy()

        rows = [step.row for step in steps]
        everyone = [report for each in reports for report in each.values()]
        beliefs = Beliefs(*stacked((report.beliefs for report in everyone), len(Beliefs._fields)))
        _fill(rows, measures.estimation([step.move for step in steps], np.array(living), beliefs))
        contributions = beliefs.contribution
        if self._contributions is not None and self._contributions[0] == living:
            contributions = np.concatenate((self._contributions[1], contributions))
        _fill(rows[len(rows) + 1 - len(contributions) :], measures.input_change(contributions))
        self._contributions = living, contributions[-1:]
        if all(report.held for report in everyone):
            scores = stacked((report.scores for report in everyone), 2)
            _fill(rows, {"score_residual": measures.score_residual(*scores)})
            for row, each in zip(rows, reports, strict=True):
                row |= measures.agreement([report.held for report in each.values()])
        if self._scenario.controller.network_size == "estimated":
            count = self._scenario.defenders.count
            for row, each in zip(rows, reports, strict=True):
                row["size_error"] = max(abs(report.network_size - count) for report in each.values())
        if self._trace:
            axes = "xyz"[: self._scenario.dimension]
            names = [f"{vector}_{axis}" for vector in ("field", "direction") for axis in axes]
            vectors = np.concatenate((beliefs.field_estimate, beliefs.direction), axis=-1)
            for step, team in zip(steps, vectors, strict=True):
                step.tables["estimates"] = [{"k": step.row["k"], "defender": node} for node in living]
                _fill(step.tables["estimates"], dict(zip(names, team.T, strict=True)))


def _fill(rows: list[Row], columns: Mapping[str, Array]) -> None:
    for row, values in zip(rows, np.column_stack(list(columns.values())).tolist(), strict=True):
        row.update(zip(columns, values, strict=True))
