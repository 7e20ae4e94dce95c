"""The engines that need no sockets: `sim`, and the centralized controller."""

from collections import deque
from collections.abc import Callable

from cagenet.engine.clocks import VirtualNode
from cagenet.engine.messages import Envelope, Report
from cagenet.engine.traffic import COUNTS
from cagenet.engine.world import World, out_of_step
from cagenet.errors import CagenetError
from cagenet.model import measures, oracle
from cagenet.results.layout import Row


def simulate(world: World, stopped: Callable[[], bool]) -> None:
    """Run every node in this process. Envelopes carry their own times, so a plain queue keeps order enough."""
    queue: deque[tuple[int, Envelope]] = deque()

    def post(receiver: int, envelope: Envelope) -> None:
        queue.append((receiver, envelope))

    def submit(node: int, report: Report) -> None:
        turn.reports[node] = report

    count, trace = world.scenario.defenders.count, world.writer.trace
    nodes = [VirtualNode(world.mission, index, 0, trace, post, submit) for index in range(count)]
    world.writer.start_loop()
    for _ in range(world.scenario.steps):
        if stopped():
            return
        turn = world.open()
        for node, briefing in turn.briefings.items():
            nodes[node].brief(briefing)
        while queue:
            receiver, envelope = queue.popleft()
            nodes[receiver].receive(envelope)
        if not turn.complete:
            raise CagenetError(out_of_step(turn.step, set(turn.briefings) - set(turn.reports)))
        world.move(turn)
        world.log.write_if_due()


def play_oracle(world: World, stopped: Callable[[], bool]) -> None:
    """The paper's centralized controller: it knows everything, so it sends nothing and has no errors."""
    count = world.scenario.defenders.count
    exact = ("e_net", "e_dir", "e_loc", "e_total", "field_error", "field_drift", "disagreement", "direction_gap")
    constant: Row = dict.fromkeys((*COUNTS, "rounds", "missed"), 0) | dict.fromkeys((*exact, "duration_ms"), 0.0)
    world.writer.start_loop()
    for step in range(world.scenario.steps):
        if stopped():
            return
        scene = world.physics.scene
        [best], _ = oracle.solve([scene])
        move = world.physics.advance(best - scene.rest_points, [True] * count)
        world.writer.record_steps([{"k": step, "alive": count, **constant, **measures.outcome(move)}], [move.after])
