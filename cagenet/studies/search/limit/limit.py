"""`limit`: the last value of a key that holds, and the first that fails."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from cagenet import limits
from cagenet.api.outcomes import Finding
from cagenet.api.signatures import with_options_of
from cagenet.engine.named_plugins import why_ignored
from cagenet.engine.trials import Trial
from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source
from cagenet.notes import Note
from cagenet.phrases import counted, some
from cagenet.report.text.wording import Units
from cagenet.results.plugin_copies import pointing_to_copies
from cagenet.results.sweep.intervals import wilson
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.flight_length import unequal_flights
from cagenet.scenario.schema import Count, Row, Scenario, Seed
from cagenet.studies.search.attack.attack import Attack, By, Means
from cagenet.studies.search.judge import Judge, Outcome, known
from cagenet.studies.search.limit.ranges import Range
from cagenet.studies.search.search import Search, SearchJob

_DOUBT = 0.05
_SEEDS = 20
_ENOUGH_TO_DRAW = 100
_SCAN, _SCAN_ATTACKED = 9, 5
_PRECISION, _PRECISION_ATTACKED = 0.01, 0.04
_EFFORT_BATCHED, _EFFORT_ONE_BY_ONE = 0.6, 0.15


@with_options_of(SearchJob)
def limit(
    scenario: Source = "paper",
    vary: Mapping[str, tuple[float, float] | str] | None = None,
    *,
    seeds: int | None = None,
    risk: float | None = None,
    tolerance: float | None = None,
    attack: bool = False,
    by: By | None = None,
    lost: int | None = None,
    runs: int | None = None,
    **options: Any,
) -> Finding:
    """Find where the cage breaks along one key: `limit("paper", {"network.loss": (0, 1)})`.

    A value holds if none of its `seeds` fails; `risk` asks for enough of them to rule out that chance of
    failure, which is then checked on fresh seeds. With `attack`, each seed is judged by a search, which takes
    `by`, `lost` and `runs`. The answer is narrowed down to `tolerance`. The other arguments are those of `attack`.
    """
    job = SearchJob(**options)
    with pointing_to_copies(scenario):
        values = Range(scenario, vary or {}, job.keys, tolerance)
    for flag, value in (("--by", by), ("--lost", lost), ("--runs", runs)):
        if value is not None and not attack:
            raise InputError(f"{flag}: needs --attack")
    return job.run(Limit(values, seeds, risk, Means(by or "adversary", lost, runs) if attack else None), scenario)


class Bracket(NamedTuple):
    holds_at: float | None
    fails_at: float | None

    @classmethod
    def of(cls, fails: Mapping[float, bool]) -> "Bracket":
        """Walk from the end that holds, the low one if both or neither do, over the first values that hold."""
        walk = sorted(fails)
        if walk and fails[walk[0]] and not fails[walk[-1]]:
            walk.reverse()
        onward = list(itertools.dropwhile(fails.__getitem__, walk))
        held = list(itertools.takewhile(lambda value: not fails[value], onward))
        beyond = onward[len(held) :] if held else walk
        return cls(held[-1] if held else None, beyond[0] if beyond else None)


@dataclass
class _Tried:
    """This is one value. It has a run for each seed, which under attack is the worst that the search found."""

    seeds: dict[int, tuple[Scenario, Outcome]] = field(default_factory=dict)
    runs: int = 0
    knew: int = 0
    """This many attacks had succeeded when it was judged."""
    fresh: int = 0
    """This many of its seeds had no part in choosing it."""
    searched: list[Outcome] = field(default_factory=list)
    """Under attack, these are all the runs. Another than the worst may have the least separation."""

    @property
    def failures(self) -> int:
        return sum(outcome.failed for _, outcome in self.seeds.values())

    @property
    def worst(self) -> tuple[Scenario, Outcome]:
        first = next(iter(self.seeds.values()))[1]
        seed, (scenario, outcome) = max(self.seeds.items(), key=lambda entry: entry[1][1].severity(first))
        return replace(scenario, seed=seed), outcome

    def row(self) -> Row:
        rate = wilson(self.failures / len(self.seeds), len(self.seeds))
        outcomes = [outcome for _, outcome in self.seeds.values()]
        return {
            "seeds": len(outcomes),
            "failures": self.failures,
            "diverged": sum(outcome.diverged for outcome in outcomes),
            "runs": self.runs,
            "fresh_seeds": self.fresh,
            "rate": rate.mean,
            "rate_low": rate.low,
            "rate_high": rate.high,
            "max_margin": known(max(outcome.margin for outcome in self.searched or outcomes)),
            "min_separation": known(min(outcome.separation for outcome in self.searched or outcomes)),
            "broken": Counter(outcome.broken for outcome in outcomes if outcome.broken),
        }


class Limit(Search):
    kind = "limit"

    def __init__(self, values: Range, seeds: int | None, risk: float | None, means: Means | None) -> None:
        self.scenario, self.notes, self.varied = values.first, values.notes, [values.key]
        self._range, self._means = values, means
        count = _seed_count(seeds, risk, default=1 if means else _SEEDS)
        if seeds is not None and count > seeds:
            self.notes.append(Note(f"a risk of {risk:g} needs {count:,} seeds, so {seeds} were not enough"))
        if values.key == "network.period_ms":
            self.notes += unequal_flights([values.first, values.scenario(values.high)])
        self._seeds = range(self.scenario.seed, self.scenario.seed + count)
        convert(Seed, self._seeds[-1], "seed")
        self._risk = 1 - _DOUBT ** (1 / count)
        self._scan = values.scan(_SCAN_ATTACKED if means else _SCAN)  # now, as it refuses values that cannot run
        self._tried: dict[float, _Tried] = defaultdict(_Tried)
        self._attacks: list[Attack] = []
        self._checks: list[range] = []
        """These are the fresh seeds that each check has used up."""

    def facts(self) -> Row:
        holds_at, fails_at = self._bracket()
        holds_at = None if self._no_effect() else holds_at
        means, failing = self._means, [bool(self._tried[value].failures) for value in sorted(self._tried)]
        return {
            "key": self._range.key,
            "range": [self._range.low, self._range.high],
            "holds_at": holds_at,
            "fails_at": fails_at,
            "monotone": failing in (sorted(failing), sorted(failing, reverse=True)),
            "no_effect": self._no_effect(),
            "seeds": len(self._seeds),
            "first_seed": self._seeds[0],
            "risk": self._risk if holds_at is not None and self._tried[holds_at].fresh else None,
            "attack": means and {"by": means.by, "most_lost": means.lost},
            "values": [{"value": value} | self._tried[value].row() for value in sorted(self._tried)],
        }

    def most_runs(self, judge: Judge) -> int:
        each = self._attack(judge, self.scenario, self._means).most_runs(judge) if self._means else 1
        return (_SCAN_ATTACKED + 2 if self._means else 2 * _SCAN + 2) * len(self._seeds) * each

    def run(self, judge: Judge) -> None:
        # From the top, as an attack on a stronger adversary has the most to lend.
        together = self._means is None and judge.batches(self.scenario)
        for values in [self._scan] if together else [[value] for value in reversed(self._scan)]:
            self._try(judge, values)
        while (bracket := self._bracket()).holds_at is not None and not self._no_effect():
            middle = self._range.between(*bracket, _PRECISION_ATTACKED if self._means else _PRECISION)
            # Once a check has moved the limit, the seeds of the search are known to be too few to go by.
            if not self._is_checked(bracket.holds_at) and (middle is None or self._checks):
                self._check(judge, bracket.holds_at)
            elif middle is not None:
                self._try(judge, [middle])
            else:
                return

    @property
    def _successes(self) -> int:
        return sum(attack.found for attack in self._attacks)

    def _bracket(self) -> Bracket:
        return Bracket.of({value: bool(tried.failures) for value, tried in self._tried.items()})

    def _no_effect(self) -> str | None:
        """Return why the key makes no difference, if the schema says so or the runs show it."""
        marks = {tuple(outcome.mark for _, outcome in tried.seeds.values()) for tried in self._tried.values()}
        same = self._means is None and len(self._tried) >= len(self._scan) and len(marks) == 1
        same &= self._bracket().fails_at is None  # runs end with their failure, and the key might have acted later
        return why_ignored(self.scenario, self._range.key) or ("every value gave the same runs" if same else None)

    def _is_checked(self, value: float) -> bool:
        return self._tried[value].knew == self._successes if self._means else bool(self._tried[value].fresh)

    def _check(self, judge: Judge, value: float) -> None:
        """Before a value is said to hold, it faces what has broken the others since, or else fresh seeds.

        Check n may pass a value that is too risky with a chance of 5%/(n·(n + 1)). Those add up to 5%.
        """
        if self._means:
            self._try(judge, [value])
            return
        number, first = len(self._checks) + 1, [self._seeds, *self._checks][-1].stop
        self._checks.append(range(first, first + _seeds_for(self._risk, _DOUBT / (number * (number + 1)))))
        [fresh] = self._play(judge, [value], [seed % 2**63 for seed in self._checks[-1]])
        earlier = self._tried[value]
        self._keep(judge, value, _Tried(earlier.seeds | fresh.seeds, fresh.runs, fresh=len(fresh.seeds)))

    def _try(self, judge: Judge, values: list[float]) -> None:
        judge.status(f"{self._range.key} = {some(values, 3)}")
        if self._means:
            judged = [self._attacked(judge, value, self._means) for value in values]
        else:
            judged = self._play(judge, values, self._seeds)
        for value, tried in zip(values, judged, strict=True):
            self._keep(judge, value, tried)

    def _play(self, judge: Judge, values: list[float], seeds: Sequence[int]) -> list[_Tried]:
        """A value that fails in its first seeds gets no more."""
        judged = [(self._range.scenario(value), _Tried()) for value in values]
        for share in (seeds[:_ENOUGH_TO_DRAW], seeds[_ENOUGH_TO_DRAW:]):
            holding = [(scenario, tried) for scenario, tried in judged if not tried.failures]
            played = judge.play_groups([(scenario, list(map(Trial, share))) for scenario, _ in holding])
            for (scenario, tried), outcomes in zip(holding, played, strict=True):
                tried.seeds |= {seed: (scenario, outcome) for seed, outcome in zip(share, outcomes, strict=True)}
                tried.runs += len(share)
        return [tried for _, tried in judged]

    def _attacked(self, judge: Judge, value: float, means: Means) -> _Tried:
        scenario, began, worst = self._range.scenario(value), judge.runs, {}
        for seed in self._seeds:
            attack = self._attack(judge, replace(scenario, seed=seed), means)
            attack.run(judge)
            assert attack.best
            worst[seed] = attack.best
            self._attacks.append(attack)
        searched = [outcome for attack in self._attacks[-len(worst) :] for outcome in attack.outcomes]
        return _Tried(worst, judge.runs - began, self._successes, searched=searched)

    def _attack(self, judge: Judge, scenario: Scenario, means: Means) -> Attack:
        effort = _EFFORT_BATCHED if judge.batches(scenario) else _EFFORT_ONE_BY_ONE
        return Attack(scenario, means, [], self._attacks[:], effort)

    def _keep(self, judge: Judge, value: float, tried: _Tried) -> None:
        """A value counts only once it is wholly judged, so an interruption claims nothing that was not shown."""
        earlier = self._tried[value]
        self._tried[value] = replace(tried, runs=earlier.runs + tried.runs, searched=earlier.searched + tried.searched)
        fails_at = self._bracket().fails_at
        runs = [each.worst for each in (self._tried.values() if fails_at is None else [self._tried[fails_at]])]
        self.best = max(runs, key=lambda run: run[1].severity(runs[0][1]))
        margin = Units.of(self.scenario).length(tried.row()["max_margin"])
        nearest = "" if tried.failures else f"; largest margin {margin}"
        failed = f"{tried.failures} of {counted(len(tried.seeds), 'seed')} failed"
        judge.say(f"{self._range.key} = {value}: {failed}{nearest}")


def _seeds_for(risk: float, doubt: float) -> int:
    """n seeds without a failure rule out a risk of P once (1 − P)ⁿ is within the doubt."""
    return math.ceil(math.log(doubt) / math.log1p(-risk))


def _seed_count(seeds: int | None, risk: float | None, default: int) -> int:
    count: int = convert(Count | None, to_table(seeds), "seeds") or (default if risk is None else 1)
    if risk is not None:
        risk = convert(Annotated[float, Meta(ge=1e-9, lt=1)], to_table(risk), "risk")
        count = max(count, _seeds_for(risk, _DOUBT))
    if count > limits.SWEEP_RUNS:
        flag = f"--seeds {seeds}" if count == seeds else f"--risk {risk:g}"
        raise InputError(f"{flag}: asks for {count:,} seeds, which is more than the limit of {limits.SWEEP_RUNS:,}")
    return count
