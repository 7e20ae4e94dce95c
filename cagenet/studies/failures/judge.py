"""Whether runs fail. Every search asks here, so all of them count runs and treat a breakdown alike."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cagenet.api.watching import Watcher
from cagenet.engine.traffic import COUNTS
from cagenet.engine.trials import Trial, Until
from cagenet.errors import CagenetError
from cagenet.scenario.schema import Row, Scenario
from cagenet.studies.runner import Group, Runner

_MARK = ("steps", "max_margin", "median_margin", "min_separation", "mean_duration_ms", *COUNTS)


class Outcome(NamedTuple):
    step: int | None
    """The step in which it failed, if it did."""
    margin: float
    """The largest up to there."""
    diverged: bool = False
    mark: tuple[object, ...] = ()
    """Runs in which the bodies and the messages did the same have the same mark."""

    @classmethod
    def of(cls, row: Row, threshold: float) -> "Outcome":
        """A controller whose numbers have left the finite range holds nothing, so that is a failure too."""
        margin = -math.inf if row["max_margin"] is None else row["max_margin"]
        diverged = row["status"] == "diverged" and margin <= threshold
        step = row["steps"] - 1 if margin > threshold else row["steps"] if diverged else None
        return cls(step, margin, diverged, tuple(map(row.get, _MARK)))

    @property
    def failed(self) -> bool:
        return self.step is not None

    @property
    def known_margin(self) -> float | None:
        """None if it diverged in its first step."""
        return self.margin if math.isfinite(self.margin) else None

    @property
    def severity(self) -> tuple[float, float]:
        """An earlier failure is worse than a later one, and any is worse than a near miss."""
        return -math.inf if self.step is None else -self.step, self.margin


class BrokenRunError(CagenetError):
    """A run raised. That says nothing of whether the cage holds, so the search ends."""

    def __init__(self, reason: str, scenario: Scenario) -> None:
        super().__init__(reason)
        self.scenario = scenario


class Judge:
    def __init__(self, runner: Runner, margin: float | None, watcher: Watcher) -> None:
        self._runner, self._margin, self._watcher = runner, margin, watcher
        self.say, self.status = watcher.say, watcher.status
        self.runs = self.diverged = 0
        self._progress: Callable[[int], None] = lambda _: None
        self._most = 0

    def threshold(self, scenario: Scenario) -> float:
        """The margin above which a run has failed."""
        return scenario.repulsion.radius if self._margin is None else self._margin

    def batches(self, scenario: Scenario) -> bool:
        """Whether many trials of it cost little more than a few."""
        return self._runner.batches(scenario)

    def default_steps(self, scenario: Scenario) -> int:
        """How many a search may play in all its runs: minutes at most, for five defenders on two cores."""
        return 600_000 if self.batches(scenario) else 144_000

    def begin(self, most: int) -> None:
        """Show progress towards about the most runs that the search will make."""
        self._progress, self._most = self._watcher.task("runs", most), most

    def count(self, outcome: Outcome) -> None:
        self.runs += 1
        self.diverged += outcome.diverged
        self._progress(min(self.runs, self._most))

    def play(self, scenario: Scenario, trials: Sequence[Trial], steps: int | None = None) -> list[Outcome]:
        return self.play_groups([(scenario, trials)], steps)[0]

    def play_groups(self, groups: Sequence[Group], steps: int | None = None) -> list[list[Outcome]]:
        """Each run stops at its first failure, or after `steps`."""
        errors: dict[tuple[int, int], str] = {}
        outcomes = {}
        ends = [Until(min(steps or each.steps, each.steps), self.threshold(each)) for each, _ in groups]
        for group, trial, row in self._runner.stream(groups, ends=ends):
            if row["status"] == "failed":
                errors[group, trial] = row["error"]
            else:
                outcomes[group, trial] = outcome = Outcome.of(row, ends[group].margin)
                self.count(outcome)
        if errors:
            group, trial = min(errors)  # not the first to arrive, which depends on the workers
            scenario, trials = groups[group]
            raise BrokenRunError(errors[group, trial], trials[trial].applied_to(scenario))
        return [[outcomes[group, trial] for trial in range(len(trials))] for group, (_, trials) in enumerate(groups)]
