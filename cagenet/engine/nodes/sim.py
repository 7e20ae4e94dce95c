"""The `sim` engine: the world and every node in one process, joined by a queue."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping

from cagenet.engine.nodes.clocks import VirtualNode
from cagenet.engine.nodes.messages import Envelope, Offer, Report
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.rows import Step, fill
from cagenet.engine.nodes.traffic import COUNTS
from cagenet.engine.trials import Until
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.physics import Transition
from cagenet.model.problem import metrics, oracle
from cagenet.model.problem.scene import Scene
from cagenet.scenario.schema import Row

_EXACT = ("e_net", "e_dir", "e_loc", "e_total", "field_error", "field_drift", "disagreement", "direction_gap")


class Sim:
    """Between two steps it holds only plain state, so a deep copy is a run of its own."""

    def __init__(self, world: NodeWorld) -> None:
        self.world = world
        self._queue: deque[tuple[int, Envelope]] = deque()
        self._reports: dict[int, Report] = {}
        self._nodes: list[VirtualNode] = []

    def play(self, stopped: Callable[[], bool] = bool, until: Until | None = None) -> Iterator[list[Step]]:
        """The run's steps, a few at a time, up to its end."""
        try:
            while not (self.world.done or stopped()):
                move = self.advance()
                if until and (move.after.step == until.steps or any(move.slacks[name] < 0 for name in until.broken)):
                    break
                if self.world.rows.due:
                    yield self.take()
        except (Exception, KeyboardInterrupt):
            yield self.take()  # the finished steps are kept, however the run ends
            raise
        yield self.take()

    def advance(self, attack: Array | None = None, commands: Mapping[int, Array] | None = None) -> Transition:
        """Play one step. `attack` and `commands` overrule the adversary and some defenders."""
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
            if not (answers := list(world.arbiter.answers()) if world.arbiter else []):
                break
            for node, grant in answers:
                self._nodes[node].transmit(grant)
        return world.move(pending, attack, commands)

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

    def advance(self, attack: Array | None = None, commands: Mapping[int, Array] | None = None) -> Transition:
        scene = self.world.physics.scene
        [best], _ = oracle.solve(Scene.batch([scene]))
        chosen = best - scene.rest_points
        for node, command in (commands or {}).items():
            chosen[node] = command
        self._moves.append(self.world.physics.advance(chosen, True, attack))
        return self._moves[-1]

    def take(self) -> list[Step]:
        constant: Row = dict.fromkeys((*COUNTS, "rounds", "missed"), 0)
        constant |= dict.fromkeys((*_EXACT, "duration_ms", "mean_rounds"), 0.0)
        constant["alive"] = self.world.scenario.defenders.count
        moves, self._moves = self._moves, []
        steps = [Step(move, {"k": move.before.step, **constant}) for move in moves]
        if steps:
            fill([step.row for step in steps], metrics.outcome(Transition.batch(moves)))
        return steps


def simulator(world: NodeWorld) -> Sim:
    return Centralized(world) if world.scenario.controller.mode == "centralized" else Sim(world)
