"""The coordinator without its sockets: it briefs the defenders, moves the bodies and keeps the log.

A step is a `Turn`, which is opened, moved and recorded in that order. Under the real clock with a
control period, the next turn may open before this one has all its reports and can be recorded.
"""

import dataclasses
import itertools
from collections.abc import Set
from dataclasses import dataclass, field

import numpy as np

from cagenet.errors import DivergenceError, some
from cagenet.model import measures
from cagenet.model.measures import Beliefs
from cagenet.model.mission import Mission
from cagenet.model.physics import Move, Physics
from cagenet.model.vectors import Array
from cagenet.network.neighbour import Neighbour
from cagenet.network.plan import Conditions, NetworkPlan
from cagenet.results.layout import Row
from cagenet.results.recorder import Recorder
from cagenet.runtime import ledger
from cagenet.runtime.messages import Briefing, Clock, Report
from cagenet.scenario.schema import Scenario


@dataclass
class Turn:
    step: int
    conditions: Conditions
    briefings: dict[int, Briefing]
    """For every process that is running, those that the script has crashed included."""
    reports: dict[int, Report] = field(default_factory=dict)
    commanded: list[bool] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return len(self.reports) == len(self.briefings)


class World:
    def __init__(self, plan: NetworkPlan, recorder: Recorder, clock: Clock) -> None:
        self.plan = plan
        self.scenario = _with_round_counts(plan)
        self.mission = Mission(self.scenario)
        self.physics = Physics(self.mission)
        self.recorder, self.clock = recorder, clock
        self._ledger = ledger.Ledger(clock)
        self._time = self._first_round = self._rounds = 0
        self._told: dict[int, tuple[list[Neighbour], set[int]]] = {}
        self._contributions: tuple[list[int], Array] | None = None
        recorder.record_positions(self.physics.scene)
        recorder.link_rows = self._ledger.links

    def open(self, dead: Set[int] = frozenset(), time: int | None = None) -> Turn:
        """The next step's briefings. `time` replaces the virtual time since the start of the run."""
        scene = self.physics.scene
        conditions = self.plan.conditions(scene.step, scene.positions, dead)
        observers = self.scenario.defenders.observers
        briefings = {}
        for node, sight in enumerate(self._sights()):
            if node in dead:
                continue
            neighbours: list[Neighbour] | None = conditions.neighbours[node]
            told, known = self._told.get(node, (None, set()))
            news = [] if neighbours is told else sorted({each.profile for each in conditions.neighbours[node]} - known)
            self._told[node] = conditions.neighbours[node], known.union(news) if news else known
            briefings[node] = Briefing(
                scene.step,
                self._time if time is None else time,
                self._first_round,
                node in conditions.down,
                sight,
                observers is None or node in observers,
                None if neighbours == told else neighbours,
                [(profile, self.plan.profiles[profile]) for profile in news],
            )
        return Turn(scene.step, conditions, briefings)

    def forget(self, node: int) -> None:
        """A new process has taken this defender's place, and must be told everything again."""
        self._told.pop(node, None)

    def move(self, turn: Turn) -> Move:
        """Apply the commands that are in hand and in time."""
        count, size = self.scenario.defenders.count, 8 * self.mission.dimension
        commands, turn.commanded = [bytes(size)] * count, [False] * count
        for node, report in sorted(turn.reports.items()):
            if report.diverged:
                raise DivergenceError(f"defender {node}'s numbers grew without bound in step {turn.step}")
            if report.beliefs and not report.overran:
                commands[node], turn.commanded[node] = report.beliefs[:size], True
        period_ms = self.scenario.network.period_ms
        self._time += _duration(turn) if period_ms is None else round(period_ms * 1000)
        self._rounds = _rounds(turn) or self._rounds
        self._first_round += self._rounds
        return self.physics.advance(np.frombuffer(b"".join(commands)).reshape(count, -1), turn.commanded)

    def record(self, turn: Turn, move: Move) -> None:
        step, recorder = turn.step, self.recorder
        reports = {node: report for node, report in sorted(turn.reports.items()) if report.beliefs}
        traffic, losses = self._ledger.enter(step, reports)
        row: Row = {"k": step, **measures.outcome(move), **traffic}
        row["rounds"], row["duration_ms"], row["alive"] = _rounds(turn), _duration(turn) / 1000, len(reports)
        row["missed"] = len(reports) - sum(turn.commanded[node] for node in reports)
        row["theta"], row["connected"] = (
            turn.conditions.mixing.theta,
            int(turn.conditions.mixing.graph.connected),
        )
        if reports:
            row |= self._beliefs(move, reports)
        recorder.append("losses", losses)
        recorder.append("phases", ledger.phases(step, reports))
        if recorder.trace:
            recorder.append("messages", ledger.messages(step, reports))
        recorder.record_step(row, move.after)

    def _sights(self) -> list[bytes]:
        scene, size = self.physics.scene, 8 * self.mission.dimension
        targets, others = self.physics.sense()
        if (observers := self.scenario.defenders.observers) is not None:
            targets[np.isin(np.arange(len(targets)), observers, invert=True)] = 0.0
        own = np.concatenate((scene.positions, targets), axis=1).tobytes()
        seen, gains = others.tobytes(), scene.pair_gains().tobytes()
        ends = scene.in_sight.first.searchsorted(np.arange(len(targets) + 1)).tolist()
        return [
            own[2 * size * node : 2 * size * (node + 1)]
            + seen[size * first : size * last]
            + gains[8 * first : 8 * last]
            for node, (first, last) in enumerate(itertools.pairwise(ends))
        ]

    def _beliefs(self, move: Move, reports: dict[int, Report]) -> Row:
        living = list(reports)
        stacked = np.frombuffer(b"".join(report.beliefs for report in reports.values()))
        beliefs = Beliefs(*stacked.reshape(len(living), len(Beliefs._fields), -1).swapaxes(0, 1).copy())
        row: Row = measures.estimation(move, np.array(living), beliefs)
        if self._contributions is not None and self._contributions[0] == living:
            row |= measures.input_change(beliefs.contribution, self._contributions[1])
        self._contributions = living, beliefs.contribution
        if all(report.held for report in reports.values()):
            scores = np.frombuffer(b"".join(report.scores for report in reports.values())).reshape(len(living), 2, -1)
            row |= measures.agreement(scores[:, 0], scores[:, 1], [report.held for report in reports.values()])
        if self.scenario.controller.network_size == "estimated":
            row["size_error"] = max(abs(each.network_size - self.scenario.defenders.count) for each in reports.values())
        if self.recorder.trace:
            self.recorder.record_estimates(move.before.step, living, beliefs)
        return row


def out_of_step(step: int, stuck: Set[int]) -> str:
    return (
        f"in step {step}, defenders {some(sorted(stuck))} wait for a round that their neighbours never entered; "
        "a plug-in must take the same number of rounds in every defender"
    )


def _rounds(turn: Turn) -> int:
    return max((report.rounds for report in turn.reports.values()), default=0)


def _duration(turn: Turn) -> int:
    return max((report.duration for report in turn.reports.values()), default=0)


def _with_round_counts(plan: NetworkPlan) -> Scenario:
    """Fill in the numbers of rounds whose defaults depend on the graph, which defenders do not know."""
    scenario = plan.scenario
    controller, observers = scenario.controller, scenario.defenders.observers
    graph = None if plan.varies else plan.mixings[0].graph

    def hops(sources: tuple[int, ...] | None = None) -> int:
        if graph is None:
            return scenario.defenders.count - 1
        return (graph.diameter or 0) if sources is None else graph.farthest(sources)

    counts: Row = {}
    if controller.max_rounds is None and controller.direction == "score":
        counts["max_rounds"] = hops()
    if controller.size_rounds is None and controller.network_size == "estimated":
        counts["size_rounds"] = hops()
    if controller.relay_rounds is None and observers is not None:
        counts["relay_rounds"] = 0 if controller.tracker == "silent" else hops(observers)
    return dataclasses.replace(scenario, controller=dataclasses.replace(controller, **counts))
