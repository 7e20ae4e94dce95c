"""Which of a scenario's suspects a failure needs."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from cagenet.engine.checks.removable_faults import RemovableFaults
from cagenet.engine.longer_runs import lengthened
from cagenet.engine.trials import Trial
from cagenet.errors import InputError
from cagenet.inputs.scenarios import load_scenario
from cagenet.scenario.schema import Row, Scenario
from cagenet.studies.search.judge import Judge, Outcome, known
from cagenet.studies.search.shrinking import shrink


@dataclass
class Ablation:
    """An ablation reruns a failing scenario with some of its suspects."""

    suspects: RemovableFaults
    steps: int = 0
    """A rerun is made at least so long."""
    outcomes: dict[tuple[str, ...], Outcome | None] = field(default_factory=dict)
    """They go by the suspects that were kept, and are None where those cannot be run without the others."""
    sufficient: list[tuple[str, ...]] = field(default_factory=list)
    """These sets of suspects fail, and no suspect can be taken from them."""

    @property
    def causes(self) -> list[str]:
        return [name for name in self.suspects.names if any(name in names for names in self.sufficient)]

    def only(self, kept: Iterable[str]) -> Scenario:
        return lengthened(self.suspects.without(_but(self.suspects.names, kept)), self.steps)

    def facts(self) -> Row:
        names = self.suspects.names
        left_out = {(name,): _but(names, [name]) for name in names} | {names: ()}
        outcomes = {without: self.outcomes.get(kept) for without, kept in left_out.items() if without}
        return self.suspects.facts() | {
            "causes": self.causes,
            "needed": [name for name in self.causes if all(name in names for names in self.sufficient)],
            "sufficient": self.sufficient,
            "by_itself": self.sufficient == [()],
            "rerun_steps": max(self.steps, self.suspects.scenario.steps),
            "reruns": [
                {
                    "without": without,
                    "failure_step": outcome.step,
                    "broken": outcome.broken,
                    "max_margin": known(outcome.margin),
                }
                for without, outcome in outcomes.items()
                if outcome is not None
            ],
        }

    def assign(self, judge: Judge) -> None:
        def test(selections: list[tuple[str, ...]]) -> list[bool]:
            scenarios = {kept: self.only(kept) for kept in selections if kept not in self.outcomes}
            sound = {kept: scenario for kept, scenario in scenarios.items() if can_run(scenario)}
            played = judge.play_groups([(scenario, [Trial(scenario.seed)]) for scenario in sound.values()])
            self.outcomes |= dict.fromkeys(scenarios) | {kept: one for kept, [one] in zip(sound, played, strict=True)}
            return [bool((outcome := self.outcomes[kept]) and outcome.failed) for kept in selections]

        def smallest(names: tuple[str, ...]) -> tuple[str, ...]:
            return [names, *shrink(names, test)][-1]

        judge.status("looking for the causes")
        names = self.suspects.names
        test([(), *(_but(names, [name]) for name in names)])
        self.sufficient.append(smallest(names))
        # Each cause that the run can do without points to another way in which it fails.
        for found in self.sufficient:
            for gone in (*([name] for name in found), self.causes):
                rest = _but(names, gone)
                if not any(set(each) <= set(rest) for each in self.sufficient) and test([rest])[0]:
                    self.sufficient.append(smallest(rest))


def _but(names: tuple[str, ...], gone: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in gone)


def can_run(scenario: Scenario) -> bool:
    try:
        load_scenario(scenario)
    except InputError:
        return False
    return True
