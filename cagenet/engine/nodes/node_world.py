"""The coordinator without its sockets: it briefs the defenders, moves the bodies and keeps each step for its rows.

Under the real clock with a control period, the next turn may open before this one has all its reports.
"""

import itertools
from collections.abc import Mapping, Set

import numpy as np

from cagenet.engine.checks.shared_state import SharedState
from cagenet.engine.checks.unused_faults import UnusedFaults
from cagenet.engine.named_plugins import plugin_classes, unread_options
from cagenet.engine.nodes.messages import Briefing, Clock
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.engine.nodes.rows import RowMaker
from cagenet.engine.radio.arbiter import RadioArbiter
from cagenet.engine.radio.slots import RadioSlots
from cagenet.engine.round_counts import with_round_counts
from cagenet.errors import DivergenceError
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.physics import Physics, Transition
from cagenet.model.problem.mission import Mission
from cagenet.network.links.neighbour import Neighbour
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.lookup import uses_radio, with_values


class NodeWorld:
    def __init__(self, plan: NetworkPlan, clock: Clock = "virtual", trace: bool = False) -> None:
        self.plan = plan
        self.scenario = with_round_counts(plan)
        self.slots = RadioSlots(plan, [plan.scenario.seed], clock) if uses_radio(plan.scenario) else None
        self.arbiter: RadioArbiter | None = None
        """Of the latest step, on a radio."""
        if self.slots:
            self.scenario = with_values(self.scenario, {"network.round_timeout_ms": self.slots.slot / 1000})
        self._shared_state = SharedState(plugin_classes(self.scenario))
        self.mission = Mission(self.scenario)
        self.physics = Physics(self.mission)
        self.clock, self.trace = clock, trace
        self.rows = RowMaker(self.scenario, clock, trace, UnusedFaults(plan))
        self._time = self._first_round = self._rounds = 0
        self._told: dict[int, tuple[list[Neighbour] | None, set[int]]] = {}

    @property
    def done(self) -> bool:
        return self.physics.scene.step >= self.scenario.steps

    def notes(self, whole: bool = True) -> list[str]:
        """What its user should know, now that the run is over."""
        unread = unread_options(self.plan.scenario, self.mission.options_read | self.rows.options_read)
        return unread + self.warnings(whole)

    def warnings(self, whole: bool = True) -> list[str]:
        """The notes that matter even if a study's other runs lack them. Only a `whole` run shows what never acts."""
        idle = self.rows.unused_faults.notes(self.rows.traffic.totals()) if whole and self.done else []
        return (
            idle + (self.slots.warnings() if self.slots else []) + self.physics.warnings() + self._shared_state.notes()
        )

    def open(self, dead: Set[int] = frozenset(), time: int | None = None) -> PendingStep:
        """The next step's briefings. `time` replaces the virtual time since the start of the run."""
        scene = self.physics.scene
        conditions = self.plan.conditions(scene.step, scene.positions, dead)
        sees = np.broadcast_to(scene.sees_target(), (len(scene.positions), 1))[:, 0].tolist()
        briefings = {}
        for node, sight in enumerate(self._sights(sees)):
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
                sees[node],
                None if neighbours == told else neighbours,
                [(profile, self.plan.profiles[profile]) for profile in news],
            )
        pending = PendingStep(scene.step, conditions, briefings)
        self.arbiter = RadioArbiter(self.slots, pending, scene.positions) if self.slots else None
        return pending

    def forget(self, node: int) -> None:
        """A new process has taken this defender's place, and must be told everything again.

        The others hear their neighbours again: they have buried it, though no briefing may have called it dead.
        """
        self._told = {other: (None, known) for other, (_, known) in self._told.items() if other != node}

    def counts(self, pending: PendingStep, node: int) -> bool:
        """Whether the command that this defender has reported is to be played."""
        report = pending.reports[node]
        in_time = not report.overran or self.scenario.network.overrun == "play"
        return bool(report.command) and in_time and node not in pending.conditions.missing

    def move(
        self, pending: PendingStep, attack: Array | None = None, overruled: Mapping[int, Array] | None = None
    ) -> Transition:
        """Apply the commands that are in hand and in time, or those that overrule them."""
        count, size = self.scenario.defenders.count, 8 * self.mission.dimension
        commands, pending.commanded = [bytes(size)] * count, [False] * count
        for node, report in sorted(pending.reports.items()):
            if report.diverged:
                raise DivergenceError(
                    f"defender {node}'s numbers grew without bound, or became NaN, in step {pending.step}"
                )
            if self.counts(pending, node):
                commands[node], pending.commanded[node] = report.command, True
        for node, command in (overruled or {}).items():
            commands[node], pending.commanded[node] = command.tobytes(), True
        period_ms = self.scenario.network.period_ms
        self._time += pending.duration if period_ms is None else round(period_ms * 1000)
        self._rounds = pending.entered or self._rounds
        self._first_round += self._rounds
        if self.slots:
            self.slots.rounds = max(self.slots.rounds, self._rounds)
        commanded = all(pending.commanded) or np.array(pending.commanded)[:, None]
        move = self.physics.advance(np.frombuffer(b"".join(commands)).reshape(count, -1), commanded, attack)
        self.rows.add(pending, move)
        return move

    def _sights(self, sees: list[bool]) -> list[bytes]:
        scene, size = self.physics.scene, 8 * self.mission.dimension
        targets, others = self.physics.sensing.sightings()
        if not all(sees):
            targets[np.logical_not(sees)] = 0.0
        own = np.concatenate((scene.positions, self.physics.sensing.velocities, targets), axis=1).tobytes()
        seen, gains = others.tobytes(), scene.pair_gains().tobytes()
        ends = scene.in_sight.first.searchsorted(np.arange(len(targets) + 1)).tolist()
        return [
            own[3 * size * node : 3 * size * (node + 1)]
            + seen[size * first : size * last]
            + gains[8 * first : 8 * last]
            for node, (first, last) in enumerate(itertools.pairwise(ends))
        ]
