"""The world of one run or of a batch: it shows the defenders their scene, and moves the bodies by their commands."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from cagenet.engine.checks.room_and_wind import world_warnings
from cagenet.engine.checks.shared_state import SharedState
from cagenet.engine.checks.slow_links import slow_links
from cagenet.engine.checks.unused_faults import UnusedFaults
from cagenet.engine.named_plugins import plugin_classes, shared_options, unread_options
from cagenet.engine.nodes.messages import Clock
from cagenet.engine.radio.slots import RadioSlots
from cagenet.engine.round_counts import with_round_counts
from cagenet.engine.step.commands import NO_ORDERS, CommandRule, Commands, Decisions, Orders
from cagenet.engine.step.sights import Sights
from cagenet.engine.step.step_figures import FigureMaker
from cagenet.engine.step.streams import Streams
from cagenet.model.motion.physics import Physics, Transition
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.scenario.lookup import uses_radio, with_values


class World:
    """With `seeds` it is a batch, with a run for each. Without, it is the one run of the scenario's own seed."""

    def __init__(
        self, plan: NetworkPlan, seeds: Sequence[int] | None = None, clock: Clock = "virtual", whole_rows: bool = True
    ) -> None:
        self.plan, self.clock = plan, clock
        self.seeds = seeds or [plan.scenario.seed]
        self.distinct_seeds = self.seeds if len(set(self.seeds)) > 1 else self.seeds[:1]
        """The runs of a search share their seed, and then one draw serves them all."""
        self.scenario = with_round_counts(plan)
        self.slots = RadioSlots(plan, self.distinct_seeds, clock) if uses_radio(plan.scenario) else None
        if self.slots:
            self.scenario = with_values(self.scenario, {"network.round_timeout_ms": self.slots.slot / 1000})
        # It starts after the radio's dry run, which is no part of the run. A batch is checked by its witnesses.
        self._shared_state = SharedState(plugin_classes(self.scenario) if seeds is None else ())
        self.mission = Mission(self.scenario)
        if seeds is None:
            self.physics = Physics(self.mission)
        else:
            generators = [np.random.default_rng(seed) for seed in self.distinct_seeds]
            self.physics = Physics(self.mission, Streams(generators, (len(seeds), 1)), seeds)
        self.command_rule = CommandRule(self.scenario)
        self.figures = FigureMaker(self.mission, len(self.seeds), whole_rows)
        self.unused_faults = UnusedFaults(plan)
        self._foreseen = slow_links(plan, self.scenario.network.round_timeout_ms) + world_warnings(self.mission)
        self.first_round = 0
        """How many rounds the finished steps took. The links' random streams go by this count."""
        self._latest_rounds = 0

    @property
    def step(self) -> int:
        """The step that comes next."""
        return self.physics.scene.step

    @property
    def done(self) -> bool:
        return self.step >= self.scenario.steps

    def observe(self) -> Sights:
        return Sights(self.physics)

    def move(self, decisions: Decisions, rounds: int, orders: Orders = NO_ORDERS) -> tuple[Transition, Commands]:
        """End a step that took so many `rounds`: play the commands that count, and go on to the next scene."""
        self._latest_rounds = rounds or self._latest_rounds  # while all are down, the links' time still passes
        self.first_round += self._latest_rounds
        if self.slots:
            self.slots.rounds = max(self.slots.rounds, rounds)
        commands = self.command_rule.apply(decisions, orders)
        down = decisions.down & ~commands.counted  # an order flies even a defender that has crashed
        return self.physics.advance(commands.vectors, commands.counted, orders.attack, commands.delays, down), commands

    def notes(self, totals: Sequence[Mapping[str, float]] = ()) -> list[list[Note]]:
        """Return for each run what its user should know, now that it is over.

        Only a whole run shows which faults never acted, and only with the `totals` of its counts of messages.
        """
        read = self.mission.options_read
        on_options = unread_options(self.plan.scenario, read) + shared_options(read)
        unused_faults = cache(self.unused_faults.notes)  # most runs of a batch have the same
        notes = []
        for run in range(len(self.seeds)):
            unused = []
            if totals and self.done:
                unused = unused_faults(frozenset(name for name, total in totals[run].items() if total))
            notes.append(on_options + unused + self.warnings(run))
        return notes

    def warnings(self, run: int = 0) -> list[Note]:
        """What the user of that run should know, as far as its steps have shown."""
        of_radio = self.slots.warnings() + self.slots.caveats(self.step) if self.slots else []
        return of_radio + self._foreseen + self.physics.warnings(run) + self._shared_state.notes()
