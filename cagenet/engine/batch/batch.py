"""The `batch` engine's own part of a step: it takes the cohorts through their rounds, in every run at once."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cagenet.engine.batch.cohorts import Cohort, form_cohorts
from cagenet.engine.batch.fallback import NotBatchableError, falling_back
from cagenet.engine.batch.routing import Routing
from cagenet.engine.batch.timing import Timing
from cagenet.engine.batch.trial_scripts import TrialScripts
from cagenet.engine.named_plugins import own_plugins
from cagenet.engine.step.commands import NO_ORDERS, Commands, Decisions, Orders, held_until, mask_of
from cagenet.engine.step.step_figures import Step, Telemetry
from cagenet.engine.step.world import World
from cagenet.engine.trials import Trial
from cagenet.errors import ContractError
from cagenet.model.geometry.vectors import MODERATE, Array, Indices, pick
from cagenet.model.motion.physics import Transition
from cagenet.model.problem.metrics import Agreement, Beliefs
from cagenet.network.plan import Conditions, NetworkPlan
from cagenet.network.topology.graph import Edge
from cagenet.protocol.messaging import Round, Talk
from cagenet.protocol.program import Decision
from cagenet.protocol.rounds import check_round, pack
from cagenet.scenario.schema import Scenario


class Batch:
    """Without `whole_rows`, a step has only those columns of `steps` that a run's summary needs."""

    due = True
    """A step of many runs is enough work at once, so each is taken as it is played."""

    @falling_back()
    def __init__(self, scenario: Scenario, trials: Sequence[Trial], whole_rows: bool = False) -> None:
        _keep_freed_memory()
        self.world = world = World(NetworkPlan(scenario), [trial.seed for trial in trials], whole_rows=whole_rows)
        self.unsound = np.zeros(len(trials), dtype=bool)
        """The runs whose numbers have grown without bound. From then on their figures mean nothing."""
        self._cohorts = form_cohorts(world.mission, world.plan, world.seeds)
        self._timing = Timing(world, self._cohorts)
        self._routing = Routing(self._cohorts, len(trials))
        self._scripts = TrialScripts(scenario, trials, self._timing.ends)
        self._foreign, self._whole_rows = bool(own_plugins(scenario)), whole_rows
        self._played: list[Step] = []

    @falling_back()
    def advance(self, orders: Orders = NO_ORDERS) -> Transition:
        world, timing, scene = self.world, self._timing, self.world.physics.scene
        conditions = world.plan.conditions(scene.step, None)
        running = self._running(conditions)
        timing.begin(scene, conditions, self._scripts.drops(scene.step))
        answers = self._talk(running)
        world.unused_faults.watch(scene, conditions.down, lambda: self._used(conditions))

        attack = self._scripts.attack(scene.step) if orders.attack is None else orders.attack[:, None].copy("F")
        decisions = self._decisions(running, answers, conditions)
        move, commands = world.move(decisions, timing.round, Orders(attack, orders.commands))
        self._watch(decisions.commands, move.after.stage.target, *(each for one in answers for each in one.given))

        told = self._telemetry(scene.step, running, answers, conditions, commands)
        self._played.append(Step(move, timing.counts() | world.figures.of(move, told)))
        return move

    def take(self) -> list[Step]:
        """The steps that were played since the last call."""
        played, self._played = self._played, []
        return played

    def _running(self, conditions: Conditions) -> list[Cohort]:
        """The cohorts that are up. One that has crashed loses its memory."""
        running = []
        for cohort in self._cohorts:
            if cohort.members[0] not in conditions.down:
                running.append(cohort)
            elif cohort.members[0] not in conditions.paused:
                cohort.restart(self.world.step + 1)
        if running != self._routing.cohorts:
            self._routing = Routing(running, len(self.unsound))
        return running

    def _talk(self, running: list[Cohort]) -> list[Decision]:
        sights = self.world.observe()
        talks = [cohort.program.step(sights.of_cohort(cohort.members, cohort.weights)) for cohort in running]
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

    def _used(self, conditions: Conditions) -> dict[Edge, int]:
        rounds = int(self._timing.talked.max())
        return {link: rounds for link in self._timing.ends if rounds and link[0] not in conditions.down}

    def _decisions(self, running: list[Cohort], answers: list[Decision], conditions: Conditions) -> Decisions:
        world, count = self.world, self.world.scenario.defenders.count
        if len(self._cohorts) == 1 and running:
            commands = answers[0].command
        else:
            commands = np.zeros_like(world.physics.scene.positions)
            for cohort, answer in zip(running, answers, strict=True):
                commands[:, cohort.members] = answer.command
        down, timing, scripts = mask_of(conditions.down, count), self._timing, self._scripts
        return Decisions(
            commands,
            decided=~down,
            down=down,
            overran=timing.overran.T[..., None],
            withheld=mask_of(conditions.missing, count) | scripts.withheld(world.step),
            heard_all=timing.heard_all().T[..., None],
            held_until=np.maximum(held_until(conditions.late_commands, count), scripts.held_until(world.step)),
        )

    def _telemetry(
        self, step: int, running: list[Cohort], answers: list[Decision], conditions: Conditions, commands: Commands
    ) -> Telemetry:
        members: Indices = np.concatenate([np.empty(0, np.intp), *(cohort.members for cohort in running)])
        living, timing = np.sort(members), self._timing

        def joined(parts: Sequence[Array]) -> Array:
            """One array (runs, living, …) from one for each cohort."""
            return parts[0] if len(parts) == 1 else pick(np.concatenate(parts, axis=1), members.argsort(), 1)

        counted = pick(commands.counted, living)[..., 0]
        delays = None if commands.delays is None else pick(commands.delays, living)[..., 0]
        rounds, durations = timing.talked[living].T, timing.now[living].T
        told = Telemetry([step], living, rounds, durations, counted, delays, [conditions.mixing])
        beliefs = [answer.beliefs for answer in answers if answer.beliefs is not None]
        if beliefs and len(beliefs) == len(answers):
            told = told._replace(beliefs=Beliefs(*map(joined, zip(*beliefs, strict=True))))
        if not (self._whole_rows and answers):
            return told
        agreements = [answer.agreement for answer in answers if answer.agreement is not None]
        if len(agreements) == len(answers):
            before, after, held = zip(*agreements, strict=True)
            indices = list(map(joined, zip(*held, strict=True)))
            told = told._replace(agreement=Agreement(joined(before), joined(after), indices))
        sizes = [np.broadcast_to(answer.network_size, answer.command[..., :1].shape) for answer in answers]
        return told._replace(network_sizes=joined(sizes)[..., 0])

    def _watch(self, *arrays: Array) -> None:
        for values in arrays:
            if not -MODERATE < values.min() <= values.max() < MODERATE:
                self.unsound |= ~(np.abs(values) < MODERATE).all(axis=(1, 2))


def _hold_to_the_rules(talk: Talk[Decision], entered: Round, number: int, sound: NDArray[np.bool_]) -> None:
    """Check a plug-in's round, as `Rounds` does for one defender. A NaN in any sound run shows in their maximum."""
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
