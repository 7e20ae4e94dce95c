"""The coordinator without its sockets: it briefs the nodes, takes their reports and keeps each step for its rows.

Under the real clock with a control period, the next step may open before this one has all its reports.
"""

from collections.abc import Set

from cagenet.engine.nodes.messages import Briefing, Clock
from cagenet.engine.nodes.packed_sight import pack_sight
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.engine.nodes.rows import RowMaker
from cagenet.engine.radio.arbiter import RadioArbiter
from cagenet.engine.step.commands import NO_ORDERS, Decisions, Orders
from cagenet.engine.step.world import World
from cagenet.errors import DivergenceError
from cagenet.model.motion.physics import Transition
from cagenet.network.links.neighbour import Neighbour
from cagenet.network.plan import NetworkPlan


class NodeWorld(World):
    def __init__(self, plan: NetworkPlan, clock: Clock = "virtual", trace: bool = False) -> None:
        super().__init__(plan, clock=clock)
        self.trace = trace
        self.rows = RowMaker(self, trace)
        self.latest: PendingStep | None = None
        """The step that was opened last."""
        self.arbiter: RadioArbiter | None = None
        """On a radio, it grants the rounds of that step."""
        self._time = 0
        self._told: dict[int, tuple[list[Neighbour] | None, set[int]]] = {}

    def open(self, dead: Set[int] = frozenset(), time: int | None = None) -> PendingStep:
        """Begin the next step, with its briefings. `time` replaces the virtual time since the start of the run."""
        scene, sights = self.physics.scene, self.observe()
        conditions = self.plan.conditions(scene.step, scene, dead)
        briefings = {}
        for node, weights in enumerate(conditions.mixing.rows):
            if node in dead:
                continue
            observation = sights.of_defender(node, weights)
            neighbours: list[Neighbour] | None = conditions.neighbours[node]
            told, known = self._told.get(node, (None, set()))
            news = [] if neighbours is told else sorted({each.profile for each in conditions.neighbours[node]} - known)
            self._told[node] = conditions.neighbours[node], known.union(news) if news else known
            briefings[node] = Briefing(
                scene.step,
                self._time if time is None else time,
                self.first_round,
                node in conditions.down,
                node not in conditions.paused,
                pack_sight(observation),
                observation.sees,
                None if neighbours == told else neighbours,
                [(profile, self.plan.profiles[profile]) for profile in news],
            )
        self.latest = pending = PendingStep(scene.step, conditions, briefings)
        self.arbiter = RadioArbiter(self.slots, pending, scene.positions) if self.slots else None
        return pending

    def forget(self, node: int) -> None:
        """A new process has taken this defender's place, and must be told everything again.

        The others hear their neighbours again: they have marked it dead, though no briefing may have said so.
        """
        self._told = {other: (None, known) for other, (_, known) in self._told.items() if other != node}

    def decisions(self, pending: PendingStep) -> Decisions:
        return pending.decisions(self.scenario.defenders.count, self.mission.dimension)

    def close(self, pending: PendingStep, orders: Orders = NO_ORDERS) -> Transition:
        """End the step with the reports that are in hand."""
        if diverged := [node for node, report in pending.reports.items() if report.diverged]:
            raise DivergenceError(
                f"defender {min(diverged)}'s numbers grew without bound, or became NaN, in step {pending.step}"
            )
        period_ms = self.scenario.network.period_ms
        self._time += pending.duration if period_ms is None else round(period_ms * 1000)
        move, pending.commands = self.move(self.decisions(pending), pending.entered, orders)
        self.rows.add(pending, move)
        return move
