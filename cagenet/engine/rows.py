"""From finished turns to the rows of the run folder. A batch of steps costs little more than one does."""

import itertools
import time
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from cagenet.engine import traffic
from cagenet.engine.messages import Clock, Report
from cagenet.engine.turn import Turn
from cagenet.model import measures
from cagenet.model.measures import Beliefs
from cagenet.model.physics import Move
from cagenet.model.vectors import Array
from cagenet.results.layout import Row
from cagenet.results.run_writer import RunWriter
from cagenet.scenario.schema import Scenario

_BATCH_REPORTS = 120
_BATCH_SECONDS = 0.2


class RowMaker:
    def __init__(self, writer: RunWriter, scenario: Scenario, clock: Clock) -> None:
        self._writer, self._scenario = writer, scenario
        self._counter = traffic.Traffic(clock)
        # Under the real clock a pause to write a batch would be part of the experiment.
        self._batch = 1 if clock == "real" else _BATCH_REPORTS // scenario.defenders.count
        self._pending: deque[tuple[Turn, Move]] = deque()
        self._written_at = 0.0
        self._contributions: tuple[list[int], Array] | None = None
        writer.link_rows = self._counter.links

    def add(self, turn: Turn, move: Move) -> None:
        self._pending.append((turn, move))

    def write_if_due(self) -> None:
        if len(self._pending) >= self._batch or time.monotonic() > self._written_at + _BATCH_SECONDS:
            self.write()

    def write(self) -> None:
        """Every step up to the first that still lacks a report."""
        self._written_at, ready = time.monotonic(), []
        while self._pending and self._pending[0][0].complete:
            turn, move = self._pending.popleft()
            ready.append((turn, move, turn.living))
        for living, group in itertools.groupby(ready, lambda entry: list(entry[2])):
            turns, moves, reports = map(list, zip(*group, strict=True))
            rows = [self._traffic(*entry) for entry in zip(turns, reports, strict=True)]
            for row, move in zip(rows, moves, strict=True):
                row |= measures.outcome(move)
            if living:
                self._add_beliefs(rows, moves, living, reports)
            self._writer.record_steps(rows, [move.after for move in moves])

    close = write

    def _traffic(self, turn: Turn, reports: dict[int, Report]) -> Row:
        writer, mixing = self._writer, turn.conditions.mixing
        counts, losses = self._counter.enter(turn.step, reports)
        writer.append("losses", losses)
        writer.append("phases", traffic.phases(turn.step, reports))
        if writer.trace:
            writer.append("messages", traffic.messages(turn.step, reports))
        return counts | {
            "k": turn.step,
            "rounds": turn.rounds,
            "duration_ms": turn.duration / 1000,
            "alive": len(reports),
            "missed": sum(not turn.commanded[node] for node in reports),
            "theta": mixing.theta,
            "connected": int(mixing.graph.connected),
        }

    def _add_beliefs(
        self, rows: list[Row], moves: list[Move], living: list[int], reports: list[dict[int, Report]]
    ) -> None:
        def stacked(parts: Iterable[bytes], kinds: int) -> Array:
            return np.moveaxis(np.frombuffer(b"".join(parts)).reshape(len(rows), len(living), kinds, -1), 2, 0).copy()

        everyone = [report for step in reports for report in step.values()]
        beliefs = Beliefs(*stacked((report.beliefs for report in everyone), len(Beliefs._fields)))
        _fill(rows, measures.estimation(moves, np.array(living), beliefs))
        contributions = beliefs.contribution
        if self._contributions is not None and self._contributions[0] == living:
            contributions = np.concatenate((self._contributions[1], contributions))
        _fill(rows[len(rows) + 1 - len(contributions) :], measures.input_change(contributions))
        self._contributions = living, contributions[-1:]
        if all(report.held for report in everyone):
            scores = stacked((report.scores for report in everyone), 2)
            _fill(rows, {"score_residual": measures.score_residual(*scores)})
            for row, step in zip(rows, reports, strict=True):
                row |= measures.agreement([report.held for report in step.values()])
        if self._scenario.controller.network_size == "estimated":
            for row, step in zip(rows, reports, strict=True):
                row["size_error"] = max(
                    abs(each.network_size - self._scenario.defenders.count) for each in step.values()
                )
        if self._writer.trace:
            for row, fields, directions in zip(rows, beliefs.field_estimate, beliefs.direction, strict=True):
                self._writer.record_estimates(row["k"], living, fields, directions)


def _fill(rows: list[Row], columns: Mapping[str, Array]) -> None:
    for row, values in zip(rows, np.column_stack(list(columns.values())).tolist(), strict=True):
        row.update(zip(columns, values, strict=True))
