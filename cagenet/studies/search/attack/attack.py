"""`attack`: the worst that the hijacker, or a few lost messages, can do."""

import contextlib
import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from cagenet import limits
from cagenet.api.outcomes import Finding
from cagenet.api.signatures import with_options_of
from cagenet.engine.longer_runs import rerun_on_sim, steps_to_hold
from cagenet.engine.trials import Trial
from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source, load_with_notes
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.phrases import counted, suggest
from cagenet.report.finding.course import ALIKE, leg_starts
from cagenet.report.text.wording import Units, still_rising
from cagenet.results.plugin_copies import pointing_to_copies
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Row, Scenario
from cagenet.studies.search.attack.losses import propose_losses
from cagenet.studies.search.attack.manoeuvres import propose_manoeuvres
from cagenet.studies.search.attack.simpler_courses import Course, simpler_courses
from cagenet.studies.search.judge import Judge, Outcome, known
from cagenet.studies.search.records import Message, Record, rerun
from cagenet.studies.search.search import Search, SearchJob
from cagenet.studies.search.shrinking import shrink

By = Literal["adversary", "loss"]
Plan = Any
"""A plan is an array of the adversary's commands, or a tuple of the messages to drop."""

_BUILT_IN = ("widest_gap", "worst_case", "random")
_NOTICEABLE = 1e-4
_OPENING, _OPENING_SHARE = 120, 0.6
_WIDTH_BATCHED, _WIDTH_ONE_BY_ONE = 200, 60
_SIMPLIFYING = 0.25  # of a search's default budget
_DELAY = 40  # steps; a simpler course may take so much longer, or twice as long


@with_options_of(SearchJob)
def attack(
    scenario: Source = "paper",
    by: By = "adversary",
    *,
    lost: int | None = None,
    runs: int | None = None,
    worst: bool = False,
    **options: Any,
) -> Finding:
    """Search for a run that breaks a requirement, in at most `runs` runs. `margin` sets `require.margin`.

    `by="adversary"` searches the hijacker's commands, and `by="loss"` which `lost` messages or fewer to
    drop. With `worst` it goes on after a failure, for the least slack. The search follows the scenario's
    seed. Commands that break a requirement are then simplified, by at most `runs` further runs, unless `worst`
    is set. The other arguments are those of `sweep`.
    """
    job = SearchJob(**options)
    with pointing_to_copies(scenario):
        loaded, notes = load_with_notes(scenario, job.keys)
    return job.run(Attack(loaded, Means(by, lost, runs, worst), notes), scenario)


class Means:
    """This holds what an attack may use, once that is checked."""

    def __init__(self, by: str, lost: int | None, runs: int | None, worst: bool = False) -> None:
        if by not in get_args(By):
            raise InputError(f"--by {by}: unknown choice; {suggest(str(by), get_args(By))}")
        if by == "loss" and lost is None:
            raise InputError("--by loss: needs --lost N, the most messages that it may drop")
        if by != "loss" and lost is not None:
            raise InputError("--lost: needs --by loss")
        self.by, self.worst = by, bool(worst)
        self.lost: int | None = convert(Count | None, to_table(lost), "lost")
        self.runs: int | None = convert(Count | None, to_table(runs), "runs")
        if (self.runs or 0) > limits.SWEEP_RUNS:
            raise InputError(f"runs = {runs}: is more than the limit of {limits.SWEEP_RUNS:,}")


class Attack(Search):
    """As one of many it has a smaller `effort`, and `earlier` attacks that lend it their worst runs."""

    kind = "attack"

    def __init__(
        self,
        scenario: Scenario,
        means: Means,
        notes: list[Note],
        earlier: Sequence["Attack"] = (),
        effort: float = 1,
    ) -> None:
        self.scenario = NetworkPlan(scenario).written_out()
        # An adversary plug-in has no say while commands are searched, and should not keep the runs off `batch`.
        idle = replace(scenario.adversary, policy="idle", commands=None, options={}, options_for={})
        self._searchable = self.scenario if means.lost else replace(self.scenario, adversary=idle)
        self.notes, self._means, self._earlier, self._effort = notes, means, earlier, effort
        self._random = np.random.default_rng([scenario.seed, len(earlier)])
        self.outcomes: list[Outcome] = []
        """These are the outcomes of every run so far."""
        self._worst: Plan = ()
        self._start: str | None = None
        self._searched = self._began = 0
        self._progress: list[Row] = []
        self._rising: list[str] = []
        self._simplified: Row | None = None
        self._fails_later_in: int | None = None

    @property
    def found(self) -> bool:
        return self.best is not None and self.best[1].failed

    @property
    def _over(self) -> bool:
        return self.found and not self._means.worst

    def facts(self) -> Row:
        return {
            "by": self._means.by,
            "worst": self._means.worst,
            "found": self.found,
            "fails_as_it_is": any(outcome.failed for outcome in self.outcomes[:1]),
            "fails_later_in": self._fails_later_in,
            "start": self._start,
            "most_lost": self._means.lost,
            "lost": [message.row() for message in self._worst] if self._means.lost else [],
            "searched_steps": self._searched,
            "progress": self._progress,
            "rising": self._rising,
            "simplified": self._simplified,
        }

    def most_runs(self, judge: Judge) -> int:
        return sum(runs for _, runs in self._stages(judge))

    def run(self, judge: Judge) -> None:
        self._began, records, judge.stops = judge.runs, [], not self._means.worst
        for name, opening in list(self._openings().items())[: self.most_runs(judge)]:
            records.append(record := rerun(opening, judge, trace=bool(self._means.lost)))
            # A run may diverge before the adversary's first turn.
            plan = () if self._means.lost else np.array(record.attacks or [np.zeros(opening.dimension)])
            self._consider(judge, [plan], [record.outcome], name)
            if self._over:
                return
            if still_rising(record.margins):
                self._rising.append(name)
        end, scenario = self._began, self._searchable
        for steps, share in self._stages(judge):
            end += share
            if self.best and self._start is None and not self.found:  # a near miss may fail after the opening
                self._consider(judge, [self._worst], [rerun(self.best[0], judge, trace=False).outcome])
            proposals, outcomes = self._proposals(steps, records, judge), None
            with contextlib.suppress(StopIteration):
                while judge.runs < end and not self._over:
                    plans = proposals.send(outcomes)[: end - judge.runs]
                    outcomes = judge.play(scenario, list(map(self._trial, plans)), steps)
                    self._searched = steps
                    self._consider(judge, plans, outcomes)
        if self._over and self._means.lost:
            self._lose_fewer(judge, end)

    def clarify(self, judge: Judge) -> None:
        if self._means.lost:
            self._wait_for_a_failure(judge)
        else:
            self._simplify(judge)

    def _wait_for_a_failure(self, judge: Judge) -> None:
        """The lost messages are to blame only if the run without them holds for a good while longer."""
        if self.best and self.found and not self.outcomes[0].failed:
            steps = steps_to_hold(self.best[1].step or 0)
            if steps > self.scenario.steps:
                self._fails_later_in = rerun_on_sim(self.scenario, steps, judge.watched(self.scenario)).failed_in

    def _simplify(self, judge: Judge) -> None:
        """Simplify the commands. That would cost `worst` its least slack, and a divergence has no slack to go by."""
        if not self.best or not self._over or not (broken := self.best[1].broken):
            return
        mission, played = Mission(self.scenario), (self.best[1].step or 0) + 1
        steps = min(played + max(played, _DELAY), self.scenario.steps)
        most = math.ceil(_SIMPLIFYING * judge.default_steps(self._searchable) / max(steps, _OPENING))
        most = min(most, self._means.runs or most)
        found = np.pad(self._worst[:played], ((0, max(played - len(self._worst), 0)), (0, 0)))
        before = len(leg_starts(found, ALIKE)) - 1
        self._simplified = facts = {"changes_before": before, "changes": before, "runs": 0}

        def trial(course: Course) -> Trial:
            return self._trial(mission.attacks.project(mission.attack_reach * course.commands(steps)))

        def play(courses: list[Course]) -> list[Outcome]:
            judge.status(f"simplifying: {counted(facts['changes'], 'change')} of course")
            outcomes = judge.play(self._searchable, list(map(trial, courses[: most - judge.runs])), steps)
            facts["runs"] = judge.runs
            return outcomes

        found = found / (mission.attack_reach or 1.0)
        for course, outcome in simpler_courses(found, broken, play, self._width(judge), self._random):
            self.best, facts["changes"] = (trial(course).applied_to(self.scenario), outcome), course.legs - 1

    def _width(self, judge: Judge) -> int:
        return _WIDTH_BATCHED if judge.batches(self._searchable) else _WIDTH_ONE_BY_ONE

    def _stages(self, judge: Judge) -> list[tuple[int, int]]:
        """Give the steps and the runs of each stage.

        In a long scenario most go to the opening steps, where they are cheap.
        """
        whole, budget = self.scenario.steps, self._effort * judge.default_steps(self._searchable)
        if whole <= 1.5 * _OPENING or self._means.worst:
            return [(whole, self._means.runs or math.ceil(budget / max(whole, _OPENING)))]
        early, late = _OPENING_SHARE * budget / _OPENING, (1 - _OPENING_SHARE) * budget / whole
        runs = self._means.runs or math.ceil(early + late)
        first = math.floor(runs * early / (early + late))
        return [(_OPENING, first), (whole, runs - first)]

    def _openings(self) -> dict[str, Scenario]:
        """Return the runs to start from, by their adversaries' names."""
        scenario, own = self.scenario, self.scenario.adversary
        others = () if self._means.lost else _BUILT_IN
        return {name: replace(scenario, adversary=replace(own, policy=name)) for name in (own.policy, *others)}

    def _proposals(self, steps: int, records: list[Record], judge: Judge) -> Generator[list[Plan], Any, None]:
        width = self._width(judge)
        lenders = [self, *sorted(self._earlier, key=lambda attack: attack.found)[::-1]]  # the latest success first
        if self._means.lost:
            pool = [message for message in records[0].messages("delivered") if message.step < steps]
            return propose_losses(pool, self._means.lost, [each._worst for each in lenders], width, self._random)
        plans = [(record.attacks, self) for record in records] + [(each._worst, each) for each in lenders]
        starts = [np.array(plan) / (Mission(attack.scenario).attack_reach or 1.0) for plan, attack in plans]
        return propose_manoeuvres(self.scenario, steps, starts, width, self._random)

    def _lose_fewer(self, judge: Judge, end: int) -> None:
        def test(selections: list[tuple[Message, ...]]) -> list[bool]:
            if judge.runs + len(selections) > end:
                return [False] * len(selections)
            played = judge.play(self.scenario, list(map(self._trial, selections)), self._searched)
            outcomes.update(zip(selections, played, strict=True))
            return [outcome.failed for outcome in played]

        outcomes: dict[tuple[Message, ...], Outcome] = {}
        for fewer in shrink(self._worst, test):
            self._worst, self.best = fewer, (self._trial(fewer).applied_to(self.scenario), outcomes[fewer])
            self._say(judge, f"a failure with {counted(len(fewer), 'lost message')}")

    def _trial(self, plan: Plan) -> Trial:
        if self._means.lost:
            return Trial(self.scenario.seed, events=[message.event() for message in plan])
        return Trial(self.scenario.seed, plan)

    def _consider(self, judge: Judge, plans: list[Plan], outcomes: list[Outcome], start: str | None = None) -> None:
        self.outcomes += outcomes
        first = self.outcomes[0]

        def badness(outcome: Outcome) -> tuple[float, float]:
            return (outcome.failed, outcome.nearness(first)) if self._means.worst else outcome.severity(first)

        plan, outcome = max(zip(plans, outcomes, strict=True), key=lambda pair: badness(pair[1]))
        (rank, nearness), enough = badness(outcome), 0.0 if self._means.worst else _NOTICEABLE
        if self.best is None or (rank, nearness - enough) > badness(self.best[1]):
            self.best = self._trial(plan).applied_to(self.scenario), outcome
            self._worst, self._start = plan, start
            units = Units.of(self.scenario)
            news = f"a margin of {units.length(outcome.margin)}"
            for name in [name for name in outcome.slacks if name not in ("escape", "margin")]:
                news += f"; slack of {name} {units.of_slack(name).length(outcome.slacks[name])}"
            self._say(judge, "a failure" if self._over else news)
        slacks = {name: known(slack) for name, slack in judge.slacks.items()}
        largest = known(self.best[1].margin)
        self._progress.append({"runs": judge.runs - self._began, "max_margin": largest, "slacks": slacks})

    def _say(self, judge: Judge, news: str) -> None:
        if self._effort == 1:  # one of many would only clutter
            judge.say(f"after {counted(judge.runs, 'run')}: {news}")
