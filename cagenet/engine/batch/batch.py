"""The world of a batch: it shows the cohorts their scenes, takes them through their rounds and moves the bodies."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cagenet.engine.batch.cohorts import Cohort, NotBatchableError, form_cohorts
from cagenet.engine.batch.details import Details
from cagenet.engine.batch.routing import Routing
from cagenet.engine.batch.streams import Streams
from cagenet.engine.batch.timing import Drops, Timing
from cagenet.engine.checks.unused_faults import UnusedFaults
from cagenet.engine.named_plugins import own_plugins
from cagenet.engine.round_counts import with_round_counts
from cagenet.engine.trials import Trial
from cagenet.errors import ContractError
from cagenet.model.geometry.vectors import MODERATE, Array, Indices, pick
from cagenet.model.motion.physics import Physics, Transition
from cagenet.model.problem import metrics
from cagenet.model.problem.metrics import Beliefs, Figures
from cagenet.model.problem.mission import Mission
from cagenet.network.events import Cut, Drop, Miss, scripted_events
from cagenet.network.plan import Conditions, NetworkPlan
from cagenet.network.topology.graph import Edge
from cagenet.protocol.messaging import Round, Talk
from cagenet.protocol.program import Decision
from cagenet.protocol.rounds import check_round, pack
from cagenet.protocol.view import Observation
from cagenet.scenario.schema import Scenario

OUT_OF_SIGHT = 1e12
"""The coordinates of another defender in the runs in which it is not seen."""


class Batch:
    def __init__(self, scenario: Scenario, trials: Sequence[Trial], whole_rows: bool = False) -> None:
        """Without `whole_rows`, a step has only those columns of `steps` that a run's summary needs."""
        _keep_freed_memory()
        self._plan, self._runs = NetworkPlan(scenario), len(trials)
        self.mission = Mission(with_round_counts(self._plan))
        seeds = [trial.seed for trial in trials]
        generators = [np.random.default_rng(seed) for seed in (seeds if len(set(seeds)) > 1 else seeds[:1])]
        self.physics = Physics(self.mission, Streams(generators, (self._runs, 1)), seeds)
        self.monitor = self.physics.monitor
        self._cohorts = form_cohorts(self.mission, self._plan, seeds)
        self._timing = Timing(self._plan, self._cohorts, seeds)
        self.slots = self._timing.slots
        self._routing = Routing(self._cohorts, self._runs)
        self._attacks = _attacks(scenario, trials)
        self._drops: dict[int, Drops] = defaultdict(lambda: defaultdict(list))
        self._misses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._script(scenario, trials)
        self._foreign = bool(own_plugins(scenario))
        self._details = Details(self.mission) if whole_rows else None
        self.unused_faults = UnusedFaults(self._plan)
        self.unsound = np.zeros(self._runs, dtype=bool)
        """The runs whose numbers have grown without bound. From then on their figures mean nothing."""

    def warnings(self, run: int) -> list[str]:
        return (self.slots.warnings() if self.slots else []) + self.physics.warnings(run)

    def advance(
        self, attack: Array | None = None, overruled: Mapping[int, Array] | None = None
    ) -> tuple[Transition, Figures]:
        """Play a step. What overrules the adversary or a defender has a row for each run, of NaN where it does not."""
        scene, timing = self.physics.scene, self._timing
        conditions = self._plan.conditions(scene.step, None)
        running = []
        for cohort in self._cohorts:
            if cohort.members[0] not in conditions.down:
                running.append(cohort)
            elif cohort.members[0] not in conditions.paused:
                cohort.restart(scene.step + 1)
        if running != self._routing.cohorts:
            self._routing = Routing(running, self._runs)
        timing.begin(scene.step, conditions, scene.positions, self._drops.get(scene.step, {}))
        decisions = self._talk(running)
        figures = timing.end()
        self.unused_faults.watch(scene.step, scene.positions, conditions.down, lambda: self._used(figures, conditions))

        living = np.sort(np.concatenate([np.empty(0, np.intp), *(cohort.members for cohort in running)]))
        commanded = np.zeros((*scene.positions.shape[:2], 1), bool, "F")
        commanded[:, [node for node in living.tolist() if node not in conditions.missing]] = True
        if self._plan.scenario.network.overrun == "miss":
            commanded &= ~timing.overran.T[..., None]
        for run, node in self._misses.get(scene.step, ()):
            commanded[run, node] = False
        commands = chosen = self._team(running, [decision.command for decision in decisions])
        if overruled:
            orders = np.full_like(scene.positions, np.nan)
            for node, rows in overruled.items():
                orders[:, node] = rows
            ordered = ~np.isnan(orders[..., :1])
            commands, commanded = np.where(ordered, orders, chosen), commanded | ordered
        figures["missed"] = len(living) - pick(commanded, living).sum(axis=(1, 2))
        if attack is not None:
            attack = np.asfortranarray(attack[:, None])
        elif self._attacks is not None:
            attack = self._attacks[min(scene.step, len(self._attacks) - 1)]
        move = self.physics.advance(commands, True if commanded.all() else commanded, attack)

        self._watch(chosen, move.after.stage.target, *(each for decision in decisions for each in decision.given))
        figures |= metrics.outcome(move) | self._errors(move, running, decisions, living)
        if self._details:
            figures |= self._details.of_network(scene.step, conditions, running, decisions)
        return move, figures

    def _talk(self, running: list[Cohort]) -> list[Decision]:
        talks = [cohort.program.step(seen) for cohort, seen in zip(running, self._observe(running), strict=True)]
        heard: list[Any] = [None] * len(talks)
        for number in itertools.count():
            messages, decisions = [], []
            for talk, news in zip(talks, heard, strict=True):
                try:
                    entered = talk.send(news)
                    if self._foreign:
                        _hold_to_the_rules(talk, entered, number, ~self.unsound)
                    messages.append(entered.message)
                except StopIteration as end:
                    decisions.append(end.value)
            if not messages:
                break
            if decisions:
                raise NotBatchableError("the defenders take different numbers of rounds")
            offers, size = self._routing.offers(messages)
            came = self._timing.play(size)
            heard = [cohort.hear(offered, came) for cohort, offered in zip(running, offers, strict=True)]
        return decisions

    def _used(self, figures: Figures, conditions: Conditions) -> dict[Edge, int]:
        rounds = int(figures["rounds"].max())
        return {link: rounds for link in self._timing.ends if rounds and link[0] not in conditions.down}

    def _observe(self, running: list[Cohort]) -> list[Observation]:
        scene = self.physics.scene
        (targets, others), pairs, sees = self.physics.sensing.sightings(), scene.in_sight, scene.sees_target()
        # Each defender's pairs, filled up with one more that stands for nobody.
        theirs = np.full((scene.positions.shape[1], pairs.rank.max(initial=-1) + 1), len(pairs.first))
        theirs[pairs.first, pairs.rank] = np.arange(len(pairs.first))
        seen = np.full((self._runs, len(pairs.first) + 1, self.mission.dimension), OUT_OF_SIGHT, order="F")
        np.copyto(seen[:, :-1], others, where=scene.pairs_seen())
        gains = np.append(scene.pair_gains(), 0.0)[:, None]
        return [
            Observation(
                scene.step,
                pick(scene.positions, cohort.members),
                pick(self.physics.sensing.velocities, cohort.members),
                sees if sees is True else pick(sees, cohort.members),
                pick(targets, cohort.members),
                pick(seen, theirs[cohort.members]),
                gains[theirs[cohort.members]],
                cohort.weights,
            )
            for cohort in running
        ]

    def _team(self, running: list[Cohort], parts: list[Array]) -> Array:
        """A row for every defender, which is 0 for those that are down."""
        if len(self._cohorts) == 1 and running:
            return parts[0]
        team = np.zeros_like(self.physics.scene.positions)
        for cohort, part in zip(running, parts, strict=True):
            team[:, cohort.members] = part
        return team

    def _errors(self, move: Transition, running: list[Cohort], decisions: list[Decision], living: Indices) -> Figures:
        told = [decision.beliefs for decision in decisions if decision.beliefs is not None]
        if not told or len(told) < len(running):
            return {}
        teams = (self._team(running, list(parts)) for parts in zip(*told, strict=True))
        beliefs = Beliefs(*(team if team.shape[1] == len(living) else pick(team, living) for team in teams))
        step_size = self.mission.step_size(move.before.step, self.mission.scenario.controller)
        estimation = metrics.Estimation(move, living, beliefs)
        figures = estimation.errors(step_size)
        if self._details:
            figures |= self._details.of_beliefs(move.before.step, estimation, living, beliefs.contribution)
        return figures

    def _watch(self, *arrays: Array) -> None:
        for values in arrays:
            if not -MODERATE < values.min() <= values.max() < MODERATE:
                self.unsound |= ~(np.abs(values) < MODERATE).all(axis=(1, 2))

    def _script(self, scenario: Scenario, trials: Sequence[Trial]) -> None:
        rows = {link: row for row, link in enumerate(self._timing.ends)}
        for run, trial in enumerate(trials):
            own = (
                replace(scenario, network=replace(scenario.network, events=tuple(trial.events)))
                if trial.events
                else None
            )
            for event in scripted_events(own) if own else ():
                for step in range(event.start, min(event.stop, scenario.steps)):
                    if isinstance(event, Miss):
                        self._misses[step].append((run, event.node))
                    elif isinstance(event, Drop | Cut) and all(link in rows for link in event.links):
                        in_round = event.round if isinstance(event, Drop) else None
                        self._drops[step][in_round] += [(rows[link], run) for link in event.links]
                    else:
                        raise NotBatchableError("the runs differ in events other than drops and misses")


def _hold_to_the_rules(talk: Talk[Decision], entered: Round, number: int, sound: NDArray[np.bool_]) -> None:
    """As `Rounds` does for one defender. A NaN in any sound run shows in the largest over those."""
    try:
        check_round(entered, number)
        for message in entered.message.values() if isinstance(entered.message, Mapping) else [entered.message]:
            if isinstance(message, np.ndarray) and message.shape[:1] == sound.shape and message.ndim > 2:
                pack(message[sound].max(axis=(0, 1), initial=0))
    except ContractError as breach:
        talk.throw(breach)  # so that it shows at the plug-in's own `yield`
        raise


def _keep_freed_memory() -> None:
    """glibc would hand each round's arrays back to the system, until it has once seen a larger block freed."""
    np.empty(30 * 2**20, np.uint8)


def _attacks(scenario: Scenario, trials: Sequence[Trial]) -> Array | None:
    """By step: each trial's command, or NaN where the scenario's adversary plays. The last stands for all later."""
    scripts = [trial.commands for trial in trials]
    if all(script is None for script in scripts):
        return None
    longest = max(len(script) for script in scripts if script is not None)
    attacks = np.zeros((longest + 1, scenario.dimension, 1, len(trials))).transpose(0, 3, 2, 1)
    for run, script in enumerate(scripts):
        if script is None:
            attacks[:, run] = np.nan
        elif len(script):
            attacks[: len(script), run, 0] = script
    return attacks
