"""`limit`: the last value of a key that holds, and the first that fails."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from msgspec import Meta

from cagenet import limits
from cagenet.api.outcomes import Finding
from cagenet.api.runs import PathLike, load_plugins, name_of
from cagenet.engine.trials import Trial
from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source
from cagenet.report.wording import counted, number
from cagenet.results.intervals import wilson
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Row, Scenario, Seed
from cagenet.studies.failures.attack import Attack, By, Means
from cagenet.studies.failures.judge import Judge, Outcome
from cagenet.studies.failures.ranges import Range
from cagenet.studies.failures.search import Search, SearchJob

_DOUBT = 0.05
_SEEDS = 20
_ENOUGH_TO_DRAW = 100
_SCAN, _SCAN_ATTACKED = 9, 5
_PRECISION, _PRECISION_ATTACKED = 0.01, 0.04
_EFFORT_BATCHED, _EFFORT_ONE_BY_ONE = 0.6, 0.15


def limit(
    scenario: Source = "paper",
    vary: Mapping[str, tuple[float, float]] | None = None,
    *,
    seeds: int | None = None,
    risk: float | None = None,
    tolerance: float | None = None,
    attack: bool = False,
    by: By | None = None,
    lost: int | None = None,
    runs: int | None = None,
    margin: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    report: bool = True,
    overwrite: bool = False,
    plugins: Iterable[PathLike] = (),
    workers: int | None = None,
    cluster: str | None = None,
) -> Finding:
    """Find where the cage breaks along one key: `limit("paper", {"network.loss": (0, 1)})`.

    A value holds if none of its `seeds` fails; `risk` asks for enough of them to rule out that chance of
    failure. With `attack`, each seed is judged by a search, which takes `by`, `lost` and `runs`. The
    answer is narrowed down to `tolerance`. The other arguments are those of `attack`.
    """
    load_plugins(plugins)
    values = Range(scenario, vary or {}, dict(overrides or {}), tolerance)
    search = Limit(values, seeds, risk, means_of(attack, by, lost, runs))
    return SearchJob(search, name_of(scenario), margin, out, report, overwrite, workers, cluster).run()


def means_of(attack: bool, by: str | None, lost: int | None, runs: int | None) -> Means | None:
    for flag, value in (("--by", by), ("--lost", lost), ("--runs", runs)):
        if value is not None and not attack:
            raise InputError(f"{flag}: needs --attack")
    return Means(by or "adversary", lost, runs) if attack else None


@dataclass
class _Tried:
    """One value. It has a run for each seed, which under attack is the worst that the search found."""

    seeds: dict[int, tuple[Scenario, Outcome]] = field(default_factory=dict)
    runs: int = 0
    knew: int = 0
    """How many attacks had succeeded when it was judged."""

    @property
    def failures(self) -> int:
        return sum(outcome.failed for _, outcome in self.seeds.values())

    @property
    def worst(self) -> tuple[Scenario, Outcome]:
        seed, (scenario, outcome) = max(self.seeds.items(), key=lambda entry: entry[1][1].severity)
        return replace(scenario, seed=seed), outcome

    def row(self) -> Row:
        rate = wilson(self.failures / len(self.seeds), len(self.seeds))
        outcomes = [outcome for _, outcome in self.seeds.values()]
        return {
            "seeds": len(outcomes),
            "failures": self.failures,
            "diverged": sum(outcome.diverged for outcome in outcomes),
            "runs": self.runs,
            "rate": rate.mean,
            "rate_low": rate.low,
            "rate_high": rate.high,
            "max_margin": max(outcomes, key=lambda outcome: outcome.margin).known_margin,
        }


class Limit(Search):
    kind = "limit"

    def __init__(self, values: Range, seeds: int | None, risk: float | None, means: Means | None) -> None:
        self.scenario, self.notes = values.first, values.notes
        self._range, self._means = values, means
        count = _seed_count(seeds, risk, default=1 if means else _SEEDS)
        if seeds is not None and count > seeds:
            self.notes.append(f"a risk of {risk:g} needs {count:,} seeds, so {seeds} were not enough")
        self._seeds = range(self.scenario.seed, convert(Seed, self.scenario.seed + count - 1, "seed") + 1)
        self._scan = values.scan(_SCAN_ATTACKED if means else _SCAN)  # now, as it refuses values that cannot run
        self._tried: dict[float, _Tried] = {}
        self._attacks: list[Attack] = []

    def facts(self) -> Row:
        holds_at, fails_at = self._bracket()
        means, failing = self._means, [bool(self._tried[value].failures) for value in sorted(self._tried)]
        return {
            "key": self._range.key,
            "range": [self._range.low, self._range.high],
            "holds_at": holds_at,
            "fails_at": fails_at,
            "monotone": failing in (sorted(failing), sorted(failing, reverse=True)),
            "seeds": len(self._seeds),
            "first_seed": self._seeds[0],
            "risk": 1 - _DOUBT ** (1 / len(self._seeds)),
            "attack": means and {"by": means.by, "most_lost": means.lost},
            "values": [{"value": value} | self._tried[value].row() for value in sorted(self._tried)],
        }

    def most_runs(self, judge: Judge) -> int:
        if self._means is None:
            return 2 * _SCAN * len(self._seeds)
        return (
            (_SCAN_ATTACKED + 2) * len(self._seeds) * self._attack(judge, self.scenario, self._means).most_runs(judge)
        )

    def run(self, judge: Judge) -> None:
        # From the top, as an attack on a stronger adversary has the most to lend.
        for value in reversed(self._scan):
            self._try(judge, value)
        while True:
            holds_at, fails_at = self._bracket()
            if holds_at is None or fails_at is None:
                return
            middle = self._range.between(holds_at, fails_at, _PRECISION_ATTACKED if self._means else _PRECISION)
            if middle is None and self._tried[holds_at].knew == self._successes:
                return
            # Before a value is said to hold, it faces what has broken the others since.
            self._try(judge, holds_at if middle is None else middle)

    @property
    def _successes(self) -> int:
        return sum(attack.found for attack in self._attacks)

    def _attack(self, judge: Judge, scenario: Scenario, means: Means) -> Attack:
        effort = _EFFORT_BATCHED if judge.batches(scenario) else _EFFORT_ONE_BY_ONE
        return Attack(scenario, means, [], self._attacks[:], effort)

    def _bracket(self) -> tuple[float | None, float | None]:
        """Walk from the end that holds, the low one if both do, up to the first value that fails."""
        values = sorted(self._tried)
        failing = {value for value in values if self._tried[value].failures}
        if len(failing) == len(values):
            return None, min(values, default=None)
        if values[0] in failing and values[-1] not in failing:
            values.reverse()
        holds_at = None
        for value in values:
            if value not in failing:
                holds_at = value
            elif holds_at is not None:
                return holds_at, value
        return holds_at, None

    def _try(self, judge: Judge, value: float) -> None:
        """A value counts only once it is wholly judged, so an interruption claims nothing that was not shown."""
        scenario, label, began = self._range.scenario(value), f"{self._range.key} = {value}", judge.runs
        tried = _Tried(runs=self._tried[value].runs if value in self._tried else 0)
        judge.status(label)
        if self._means is None:
            for seeds in (self._seeds[:_ENOUGH_TO_DRAW], self._seeds[_ENOUGH_TO_DRAW:]):
                if not tried.failures:
                    outcomes = judge.play(scenario, list(map(Trial, seeds)))
                    tried.seeds |= {seed: (scenario, outcome) for seed, outcome in zip(seeds, outcomes, strict=True)}
        else:
            for seed in self._seeds:
                attack = self._attack(judge, replace(scenario, seed=seed), self._means)
                attack.run(judge)
                assert attack.best
                tried.seeds[seed] = attack.best
                self._attacks.append(attack)
        tried.runs += judge.runs - began
        tried.knew = self._successes
        self._tried[value] = tried
        fails_at = self._bracket()[1]
        candidates = self._tried.values() if fails_at is None else [self._tried[fails_at]]
        self.best = max((each.worst for each in candidates), key=lambda run: run[1].severity)
        nearest = "" if tried.failures else f"; largest margin {number(tried.worst[1].margin)}"
        judge.say(f"{label}: {tried.failures} of {counted(len(tried.seeds), 'seed')} failed{nearest}")


def _seed_count(seeds: int | None, risk: float | None, default: int) -> int:
    """n seeds without a failure rule out a risk of P, with 95% confidence, once (1 − P)ⁿ ≤ 0.05."""
    count: int = convert(Count | None, to_table(seeds), "seeds") or (default if risk is None else 1)
    if risk is not None:
        risk = convert(Annotated[float, Meta(ge=1e-9, lt=1)], to_table(risk), "risk")
        count = max(count, math.ceil(math.log(_DOUBT) / math.log1p(-risk)))
    if count > limits.SWEEP_RUNS:
        flag = f"--seeds {seeds}" if count == seeds else f"--risk {risk:g}"
        raise InputError(f"{flag}: asks for {count:,} seeds, which is more than the limit of {limits.SWEEP_RUNS:,}")
    return count
