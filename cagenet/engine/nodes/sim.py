"""The `sim` engine: the world and every node in one process, joined by a queue."""

from collections import deque

import numpy as np

from cagenet.engine.nodes.clocks import VirtualNode
from cagenet.engine.nodes.messages import Envelope, Offer, Report
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.rows import fill
from cagenet.engine.nodes.traffic import COUNTS
from cagenet.engine.step.commands import NO_ORDERS, Decisions, Orders
from cagenet.engine.step.step_figures import Step, Telemetry
from cagenet.model.motion.physics import Transition
from cagenet.model.problem import oracle
from cagenet.model.problem.scene import Scene

_EXACT = ("e_net", "e_dir", "e_loc", "e_total", "field_error", "field_drift", "disagreement", "direction_gap")


class Sim:
    """Between two steps it holds only plain state, so a deep copy is a run of its own."""

    def __init__(self, world: NodeWorld) -> None:
        self.world = world
        self._queue: deque[tuple[int, Envelope]] = deque()
        self._reports: dict[int, Report] = {}
        self._nodes: list[VirtualNode] = []
        """They are built in the first step, so that a controller which cannot be built fails the run."""

    @property
    def due(self) -> bool:
        return self.world.rows.due

    def advance(self, orders: Orders = NO_ORDERS) -> Transition:
        world = self.world
        self._nodes = self._nodes or [
            VirtualNode(world.mission, index, 0, world.trace, self._post, self._submit)
            for index in range(world.scenario.defenders.count)
        ]
        pending = world.open()
        self._reports = pending.reports
        for node, briefing in pending.briefings.items():
            self._nodes[node].brief(briefing)
        while True:
            while self._queue:  # envelopes carry their own times, so any order will do
                receiver, envelope = self._queue.popleft()
                self._nodes[receiver].receive(envelope)
            answers = list(world.arbiter.answers()) if world.arbiter else []
            if not answers:
                break
            for node, grant in answers:
                self._nodes[node].transmit(grant)
        return world.close(pending, orders)

    def take(self) -> list[Step]:
        """The steps that were played since the last call."""
        return self.world.rows.take()

    def _post(self, receiver: int, envelope: Envelope) -> None:
        self._queue.append((receiver, envelope))

    def _submit(self, node: int, message: Report | Offer) -> None:
        if isinstance(message, Report):
            self._reports[node] = message
        elif self.world.arbiter:
            self.world.arbiter.take(node, message)


class Centralized(Sim):
    """The paper's centralized controller: it knows everything, so it sends nothing and has no errors."""

    def __init__(self, world: NodeWorld) -> None:
        super().__init__(world)
        self._moves: list[Transition] = []

    def advance(self, orders: Orders = NO_ORDERS) -> Transition:
        scene = self.world.physics.scene
        [best], _ = oracle.solve(Scene.batch([scene]))
        move, _ = self.world.move(Decisions(best - scene.rest_points, decided=True), 0, orders)
        self._moves.append(move)
        return move

    def take(self) -> list[Step]:
        moves, self._moves = self._moves, []
        steps = [Step(move, dict.fromkeys(COUNTS, 0) | dict.fromkeys(_EXACT, 0.0)) for move in moves]
        if steps:
            team = np.arange(self.world.scenario.defenders.count)
            nothing = np.zeros((len(steps), len(team)), int)
            told = Telemetry([move.before.step for move in moves], team, nothing, nothing, np.ones_like(nothing, bool))
            fill([step.row for step in steps], self.world.figures.of(Transition.batch(moves), told))
        return steps


def simulator(world: NodeWorld) -> Sim:
    return Centralized(world) if world.scenario.controller.mode == "centralized" else Sim(world)
