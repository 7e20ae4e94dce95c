"""Whether runs fail. Every search asks here, so all of them count runs and treat a breakdown alike."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cagenet.api.watching import Watcher
from cagenet.engine.trials import Trial
from cagenet.errors import CagenetError
from cagenet.scenario.schema import Row, Scenario
from cagenet.studies.runner import Group, Runner


class Outcome(NamedTuple):
    step: int | None
    """The step in which it failed, if it did."""
    margin: float
    """The largest up to there."""
    diverged: bool = False

    @classmethod
    def of(cls, row: Row, threshold: float) -> "Outcome":
        """A controller whose numbers have left the finite range holds nothing, so that is a failure too."""
        margin = -math.inf if row["max_margin"] is None else row["max_margin"]
        if margin > threshold:
            return cls(row["steps"] - 1, margin)
        return cls(row["steps"], margin, True) if row["status"] == "diverged" else cls(None, margin)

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

    def play(self, scenario: Scenario, trials: Sequence[Trial]) -> list[Outcome]:
        return self.play_groups([(scenario, trials)])[0]

    def play_groups(self, groups: Sequence[Group]) -> list[list[Outcome]]:
        """Each run stops at its first failure."""
        errors: dict[tuple[int, int], str] = {}
        outcomes = {}
        thresholds = [self.threshold(scenario) for scenario, _ in groups]
        for threshold in dict.fromkeys(thresholds):
            places = [place for place, own in enumerate(thresholds) if own == threshold and groups[place][1]]
            for group, trial, row in self._runner.stream([groups[place] for place in places], stop_above=threshold):
                if row["status"] == "failed":
                    errors[places[group], trial] = row["error"]
                else:
                    outcomes[places[group], trial] = outcome = Outcome.of(row, threshold)
                    self.count(outcome)
        if errors:
            group, trial = min(errors)  # not the first to arrive, which depends on the workers
            scenario, trials = groups[group]
            raise BrokenRunError(errors[group, trial], trials[trial].applied_to(scenario))
        return [[outcomes[group, trial] for trial in range(len(trials))] for group, (_, trials) in enumerate(groups)]


def shortened(scenario: Scenario, steps: int) -> Scenario:
    """The first steps of the same run. A step size that is worked out from the horizon needs all of it."""
    if scenario.controller.step_schedule == "horizon":
        return scenario
    return replace(scenario, steps=min(steps, scenario.steps))
