"""From the nodes' reports to the rows of a run's tables. Several steps at once cost little more than one does."""

import itertools
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cagenet.engine.nodes import traffic
from cagenet.engine.nodes.messages import Report
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.engine.step.step_figures import Step, Telemetry
from cagenet.engine.step.world import World
from cagenet.model.motion.physics import Transition
from cagenet.model.problem.metrics import Agreement, Beliefs
from cagenet.scenario.schema import Row

_BATCH_REPORTS = 120
_BATCH_SECONDS = 0.2
_WHOLE_NUMBERS = ("agreed", "rounds_to_agree")  # they come as floats, since they can be NaN


class RowMaker:
    def __init__(self, world: World, trace: bool) -> None:
        self.traffic = traffic.Traffic(world.clock)
        self._world, self._trace = world, trace
        # Under the real clock a pause to work out many steps would be part of the experiment.
        self._batch = 1 if world.clock == "real" else _BATCH_REPORTS // world.scenario.defenders.count
        self._unwritten: deque[tuple[PendingStep, Transition]] = deque()
        self._taken_at = 0.0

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
            finished, moves, reports = zip(*group, strict=True)
            told = self._telemetry(finished, living, [list(each.values()) for each in reports])
            steps = list(map(self._step, finished, moves, reports, told.counted.tolist()))
            fill([step.row for step in steps], self._world.figures.of(Transition.batch(moves), told))
            if self._trace and told.beliefs is not None:
                _add_estimates(steps, living, told.beliefs)
            taken += steps
        return taken

    def _step(self, pending: PendingStep, move: Transition, reports: dict[int, Report], counted: list[bool]) -> Step:
        """A step with its counts of messages, and its rows of the other tables."""
        world, step = self._world, pending.step
        counts, losses = self.traffic.enter(step, reports)
        misses = [{"k": step, "defender": node} for node, played in zip(reports, counted, strict=True) if not played]
        tables = {"losses": losses, "misses": misses, "phases": traffic.phases(step, reports)}
        if pending.commands and pending.commands.delays is not None:
            delays = pending.commands.delays[:, 0].tolist()
            tables["delays"] = [
                {"k": step, "defender": node, "delay_ms": delays[node] / 1000} for node in reports if delays[node]
            ]
        if world.slots:
            counts |= traffic.radio_counts(reports)
        if self._trace:
            tables["messages"] = traffic.messages(step, reports)
            if world.slots:
                tables["frames"] = traffic.frames(step, reports)
        world.unused_faults.watch(move.before, pending.conditions.down, lambda: traffic.talk(reports))
        world.mission.options_read.update(*(report.options_read for report in pending.reports.values()))
        return Step(move, counts, tables)

    def _telemetry(self, finished: Sequence[PendingStep], living: list[int], teams: list[list[Report]]) -> Telemetry:
        """`teams` are the living defenders' reports of each step."""
        played = [pending.commands for pending in finished if pending.commands]
        delays = [commands.delays[living, 0] for commands in played if commands.delays is not None]
        return Telemetry(
            steps=[pending.step for pending in finished],
            living=np.array(living, np.intp),
            rounds=np.array([[report.rounds for report in team] for team in teams], int),
            durations=np.array([[report.duration for report in team] for team in teams], int),
            counted=np.array([commands.counted[:, 0] for commands in played])[:, living],
            delays=np.array(delays) if delays else None,
            mixings=[pending.conditions.mixing for pending in finished],
            beliefs=_beliefs(teams, self._world.mission.dimension),
            agreement=_agreement(teams),
            network_sizes=np.array([[report.network_size for report in team] for team in teams]) if living else None,
        )


def fill(rows: list[Row], columns: Mapping[str, NDArray[Any]]) -> None:
    """Put each column's values into the rows. NaN leaves a cell empty."""
    for name, values in columns.items():
        for row, value in zip(rows, values.tolist(), strict=True):
            if value == value:
                row[name] = int(value) if name in _WHOLE_NUMBERS else value


def _beliefs(teams: list[list[Report]], dimension: int) -> Beliefs | None:
    told = [report.beliefs for team in teams for report in team]
    if not any(told):
        return None
    kinds = len(Beliefs._fields)
    unknown = np.full((kinds, dimension), np.nan).tobytes()
    numbers = np.frombuffer(b"".join([each or unknown for each in told])).reshape(len(teams), -1, kinds, dimension)
    return Beliefs(*(np.asfortranarray(numbers[:, :, kind]) for kind in range(kinds)))


def _agreement(teams: list[list[Report]]) -> Agreement | None:
    """A step has one only if all the living took part. A defender that stopped early keeps its last index."""
    agreeing = {place: team for place, team in enumerate(teams) if team and all(report.held for report in team)}
    if not agreeing:
        return None
    reports, places, living = [report for team in agreeing.values() for report in team], list(agreeing), len(teams[0])
    told = np.frombuffer(b"".join([report.scores for report in reports])).reshape(len(places), living, 2, -1)
    scores = np.full((len(teams), *told.shape[1:]), np.nan)
    scores[places] = told
    rounds = max(len(report.held) for report in reports)
    padded = [report.held + report.held[-1:] * (rounds - len(report.held)) for report in reports]
    held = np.zeros((len(teams), living, rounds), int)
    held[places] = np.reshape(padded, (len(places), living, rounds))
    return Agreement(scores[:, :, 0], scores[:, :, 1], list(np.moveaxis(held, -1, 0)))


def _add_estimates(steps: list[Step], living: list[int], beliefs: Beliefs) -> None:
    axes = "xyz"[: beliefs.direction.shape[-1]]
    names = [f"{vector}_{axis}" for vector in ("field", "direction") for axis in axes]
    vectors = np.concatenate((beliefs.field_estimate, beliefs.direction), axis=-1)
    for step, each in zip(steps, vectors, strict=True):
        if not np.isnan(each).all():
            step.tables["estimates"] = [{"k": step.row["k"], "defender": node} for node in living]
            fill(step.tables["estimates"], dict(zip(names, each.T, strict=True)))
