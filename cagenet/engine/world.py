"""The coordinator without its sockets: it briefs the defenders, moves the bodies and keeps each step for its rows.

Under the real clock with a control period, the next turn may open before this one has all its reports.
"""

import dataclasses
import itertools
from collections.abc import Mapping, Set

import numpy as np

from cagenet.engine.messages import Briefing, Clock
from cagenet.engine.rows import RowMaker
from cagenet.engine.turn import Turn
from cagenet.errors import DivergenceError, some
from cagenet.model.mission import Mission
from cagenet.model.physics import Move, Physics
from cagenet.model.vectors import Array
from cagenet.network.neighbour import Neighbour
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.schema import Row, Scenario


class World:
    def __init__(self, plan: NetworkPlan, clock: Clock = "virtual", trace: bool = False) -> None:
        self.plan = plan
        self.scenario = _with_round_counts(plan)
        self.mission = Mission(self.scenario)
        self.physics = Physics(self.mission)
        self.clock, self.trace = clock, trace
        self.rows = RowMaker(self.scenario, clock, trace)
        self._time = self._first_round = self._rounds = 0
        self._told: dict[int, tuple[list[Neighbour], set[int]]] = {}

    @property
    def done(self) -> bool:
        return self.physics.scene.step >= self.scenario.steps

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
                node not in conditions.paused,
                sight,
                observers is None or node in observers,
                None if neighbours == told else neighbours,
                [(profile, self.plan.profiles[profile]) for profile in news],
            )
        return Turn(scene.step, conditions, briefings)

    def forget(self, node: int) -> None:
        """A new process has taken this defender's place, and must be told everything again."""
        self._told.pop(node, None)

    def move(self, turn: Turn, attack: Array | None = None, overruled: Mapping[int, Array] | None = None) -> Move:
        """Apply the commands that are in hand and in time, or those that overrule them."""
        count, size = self.scenario.defenders.count, 8 * self.mission.dimension
        commands, turn.commanded = [bytes(size)] * count, [False] * count
        for node, report in sorted(turn.reports.items()):
            if report.diverged:
                raise DivergenceError(f"defender {node}'s numbers grew without bound in step {turn.step}")
            if report.beliefs and not report.overran and node not in turn.conditions.missing:
                commands[node], turn.commanded[node] = report.beliefs[:size], True
        for node, command in (overruled or {}).items():
            commands[node], turn.commanded[node] = command.tobytes(), True
        period_ms = self.scenario.network.period_ms
        self._time += turn.duration if period_ms is None else round(period_ms * 1000)
        self._rounds = turn.rounds or self._rounds
        self._first_round += self._rounds
        move = self.physics.advance(np.frombuffer(b"".join(commands)).reshape(count, -1), turn.commanded, attack)
        self.rows.add(turn, move)
        return move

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


def out_of_step(step: int, stuck: Set[int]) -> str:
    return (
        f"in step {step}, defenders {some(sorted(stuck))} wait for a round that their neighbours never entered; "
        "a plug-in must take the same number of rounds in every defender"
    )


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
