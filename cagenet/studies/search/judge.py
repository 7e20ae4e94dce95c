"""Whether runs fail. Every search asks here, so all of them count runs and treat a breakdown alike."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from cagenet.api.running.progress import current_progress
from cagenet.engine.nodes.traffic import COUNTS
from cagenet.engine.trials import Trial, Until
from cagenet.errors import CagenetError
from cagenet.model.vehicles.catalogue import seconds_to_fly
from cagenet.results.run.summary import first_broken
from cagenet.scenario.schema import Row, Scenario
from cagenet.studies.pool.runner import Group, Runner

T = TypeVar("T")

_SECONDS_ELSEWHERE, _FEWEST_STEPS = 400, 1200  # for a search in another simulator
_MARK = ("steps", "max_margin", "median_margin", "min_separation", "mean_duration_ms", *COUNTS)


class Outcome(NamedTuple):
    step: int | None
    """The run failed in this step, if it did."""
    broken: str | None
    """It broke this requirement there. This is None if it diverged."""
    margin: float
    """This is the largest margin in the steps that were played."""
    separation: float
    """This is the least separation in those steps."""
    slacks: dict[str, float]
    """This holds the least slack of each requirement."""
    mark: tuple[object, ...]
    """Runs in which the bodies and the messages did the same have the same mark."""

    @classmethod
    def of(cls, row: Row, watched: Sequence[str]) -> "Outcome":
        """A controller whose numbers have left the finite range holds nothing, so that is a failure too."""
        verdicts = {name: row["requirements"][name] for name in watched}
        broken, step = first_broken(verdicts)
        if step is None and row["status"] == "diverged":
            step = row["steps"]
        slacks = {name: _or(math.inf, each["slack"]) for name, each in verdicts.items()}
        margin, separation = _or(-math.inf, row["max_margin"]), _or(math.inf, row["min_separation"])
        return cls(step, broken, margin, separation, slacks, (*map(row.get, _MARK), *slacks.values()))

    @property
    def failed(self) -> bool:
        return self.step is not None

    @property
    def diverged(self) -> bool:
        return self.failed and self.broken is None

    def nearness(self, first: "Outcome") -> float:
        """Return how near it came to failing, or how far beyond. Each slack is measured by that of the `first` run."""
        scales = {name: abs(slack) if 0 < abs(slack) < math.inf else 1.0 for name, slack in first.slacks.items()}
        return -min(slack / scales[name] for name, slack in self.slacks.items())

    def severity(self, first: "Outcome") -> tuple[float, float]:
        """An earlier failure is worse than a later one, and any is worse than a near miss."""
        return -math.inf if self.step is None else -self.step, self.nearness(first)


def leaders(tried: Sequence[tuple[T, Outcome]], count: int) -> list[tuple[T, Outcome]]:
    """Return the `count` runs nearest to breaking each requirement, in turns, so that no requirement hides another."""
    if not tried:
        return []
    rankings = []
    for name in tried[0][1].slacks:
        ranked = sorted(tried, key=lambda pair: (pair[1].slacks[name], -pair[1].margin))
        # Runs that differ only after their nearest step would crowd all others out.
        alike = itertools.groupby(ranked, key=lambda pair: pair[1].slacks[name])
        rankings.append([next(group) for _, group in alike][:count])
    turns = (pair for turn in itertools.zip_longest(*rankings) for pair in turn if pair)
    return list({id(pair): pair for pair in turns}.values())


def known(value: float) -> float | None:
    """Return None for a figure of a run that diverged in its first step."""
    return value if math.isfinite(value) else None


def _or(otherwise: float, value: float | None) -> float:
    return otherwise if value is None else value


class BrokenRunError(CagenetError):
    """A run raised. That says nothing of whether the cage holds, so the search ends."""

    def __init__(self, reason: str, scenario: Scenario) -> None:
        super().__init__(reason)
        self.scenario = scenario


class Judge:
    def __init__(self, runner: Runner, margin: float | None, main: "Judge | None" = None) -> None:
        self._runner, self._margin, self._main = runner, margin, main
        self._progress = progress = current_progress()
        self.say, self.status, self.share = progress.say, progress.status, runner.share
        self.runs = self.diverged = 0
        self.stops = True
        """This says whether a run ends with its first failure."""
        self.separation = math.inf
        self.slacks: dict[str, float] = {}
        """Like the separation, each is the least in any run."""
        self._runs_done: Callable[[int], None] = lambda _: None
        self._most = 0

    def aside(self) -> "Judge":
        """Return a judge for runs that follow a search, and are counted apart from it."""
        return Judge(self._runner, self._margin, self)

    def watched(self, scenario: Scenario) -> list[str]:
        """Return the requirements that a run can fail by. `--margin` may allow more than an escape."""
        if self.threshold(scenario) > scenario.repulsion.radius:
            return [name for name in scenario.require.names if name != "escape"]
        return scenario.require.names

    def threshold(self, scenario: Scenario) -> float:
        """Return the margin above which a run has failed."""
        own = min(scenario.repulsion.radius, _or(math.inf, scenario.require.margin))
        return _or(own, self._margin)

    def until(self, scenario: Scenario, steps: int | None = None) -> Until:
        return Until(min(steps or scenario.steps, scenario.steps), self.watched(scenario) if self.stops else ())

    def batches(self, scenario: Scenario) -> bool:
        """Return whether many trials of it cost little more than a few."""
        return self._runner.batches(scenario)

    def default_steps(self, scenario: Scenario) -> int:
        """Return how many steps a search may play in all.

        They take minutes at most, for five defenders on two cores.
        """
        if seconds := seconds_to_fly(scenario):
            return max(int(_SECONDS_ELSEWHERE / seconds), _FEWEST_STEPS)
        return 600_000 if self.batches(scenario) else 144_000

    def begin(self, most: int) -> None:
        """Show progress towards about the most runs that the search will make."""
        self._runs_done, self._most = self._progress.task("runs", most), most

    def count(self, outcome: Outcome) -> None:
        self.runs += 1
        self.diverged += outcome.diverged
        self.keep_least(outcome)
        self._runs_done(min(self.runs, self._most))

    def keep_least(self, outcome: Outcome) -> None:
        if self._main:
            self._main.keep_least(outcome)
        self.separation = min(self.separation, outcome.separation)
        self.slacks = {name: min(slack, self.slacks.get(name, slack)) for name, slack in outcome.slacks.items()}

    def play(self, scenario: Scenario, trials: Sequence[Trial], steps: int | None = None) -> list[Outcome]:
        return self.play_groups([(scenario, trials)], steps)[0]

    def play_groups(self, groups: Sequence[Group], steps: int | None = None) -> list[list[Outcome]]:
        """No run goes beyond `steps`."""
        errors: dict[tuple[int, int], str] = {}
        outcomes = {}
        watched, ends = [self.watched(each) for each, _ in groups], [self.until(each, steps) for each, _ in groups]
        for group, trial, row in self._runner.stream(groups, ends=ends):
            outcome = Outcome.of(row, watched[group]) if "requirements" in row else None
            if outcome is None or (row["status"] == "failed" and not outcome.failed):
                errors[group, trial] = row["error"]
            else:
                outcomes[group, trial] = outcome
                self.count(outcome)
        if errors:
            group, trial = min(errors)  # not the first to arrive, which depends on the workers
            scenario, trials = groups[group]
            raise BrokenRunError(errors[group, trial], trials[trial].applied_to(scenario))
        return [[outcomes[group, trial] for trial in range(len(trials))] for group, (_, trials) in enumerate(groups)]
