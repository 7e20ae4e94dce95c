"""`limit`: brackets in both directions, counts, risk, and failure that is not monotone."""

import functools
import random

import numpy as np
import pytest

import cagenet
from cagenet.studies.search.judge import Outcome
from cagenet.studies.search.limit.limit import Limit
from cagenet.studies.search.limit.ranges import Range

QUICK = {"report": False, "workers": 1}
TINY = {"steps": 3, "controller.direction": "projection"}


@cagenet.register("bolts_in_a_band")
class BoltsInABand(cagenet.Adversary):
    def command(self, situation):
        return self.farthest(situation.worst_direction) * (3 <= self.options["level"] <= 5)


BoltsInABand.__module__ = "__main__"  # as in a notebook


@pytest.mark.slow
def test_the_latency_that_a_period_bears_is_bracketed_and_a_sweep_agrees():
    keys, key = {"steps": 45, "network.period_ms": 100}, "network.latency_ms"
    finding = cagenet.limit("paper", {key: (0, 40)}, seeds=2, overrides=keys, **QUICK)
    holds_at, fails_at = finding.summary["holds_at"], finding.summary["fails_at"]
    assert fails_at - 0.2 < holds_at <= 100 / 9 < fails_at  # nine rounds must fit in the period
    sweep = cagenet.sweep("paper", {key: [holds_at, fails_at]}, seeds=2, overrides=keys, oracle=False, **QUICK)
    assert [sweep.runs["escaped"][sweep.runs[key] == value].any() for value in (holds_at, fails_at)] == [False, True]
    assert finding.scenario.network.latency_ms == fails_at
    assert finding.run.summary["escaped"] and finding.summary["confirmed"] and finding.summary["monotone"]
    assert next(iter(finding.figures)) == "failure_rate"


def test_a_key_that_fails_when_it_is_low_is_walked_downwards(run):
    keys = TINY | {"adversary.policy": "idle"}
    finding = cagenet.limit("paper", {"region.radius": (0.01, 1)}, seeds=1, margin=0, overrides=keys, **QUICK)
    found, keys = finding.summary, keys | {"seed": finding.scenario.seed}
    assert found["fails_at"] < found["holds_at"] < found["fails_at"] * 1.02
    margins = [run(keys | {"region.radius": found[end]}).summary["max_margin"] for end in ("holds_at", "fails_at")]
    assert margins[0] <= 0 < margins[1]


def test_a_count_is_bracketed_by_neighbouring_whole_numbers(run):
    keys = {"adversary.radius": 0.5}
    found = cagenet.limit("paper", {"steps": (1, 40)}, seeds=1, overrides=keys, **QUICK).summary
    escape = run(keys | {"steps": 40}).summary["escape_step"]
    assert [repr(found[end]) for end in ("holds_at", "fails_at")] == [str(escape), str(escape + 1)]


def test_failure_that_is_not_monotone_is_told():
    keys = TINY | {"adversary.policy": "bolts_in_a_band", "adversary.radius": 1}
    finding = cagenet.limit("paper", {"adversary.options.level": (0, 8)}, seeds=1, overrides=keys, **QUICK)
    assert [finding.summary[name] for name in ("holds_at", "fails_at", "monotone")] == [2, 3, False]
    assert "it fails at 3, 4, 5, and holds at 0, 1, 2, 6, 7, 8" in finding._repr_html_()


@pytest.mark.parametrize(("margin", "ends"), [(5, [0.5, None]), (-5, [None, 0])])
def test_an_end_that_is_not_in_the_range_is_null(margin, ends):
    found = cagenet.limit("paper", {"network.loss": (0, 0.5)}, seeds=1, margin=margin, overrides=TINY, **QUICK).summary
    assert [found["holds_at"], found["fails_at"]] == ends
    assert found["confirmed"]


def test_a_risk_takes_the_fewest_seeds_that_rule_it_out():
    found = cagenet.limit("paper", {"controller.iterations": (1, 2)}, risk=0.1, overrides=TINY, **QUICK).summary
    assert 0.9 ** found["seeds"] <= 0.05 < 0.9 ** (found["seeds"] - 1)
    assert [(row["seeds"], row["fresh_seeds"]) for row in found["values"]] == [(29, 0), (29 + 36, 36)]
    assert (1 - found["risk"]) ** 36 <= 0.025 < (1 - found["risk"]) ** 35
    assert 0.095 < found["risk"] <= 0.1


@pytest.mark.slow
def test_under_attack_the_cage_holds_a_weaker_adversary():
    def holds_at(**options):
        keys, vary = {"steps": 60}, {"adversary.radius": (0.02, 0.3)}
        return cagenet.limit("paper", vary, seeds=1, tolerance=0.04, overrides=keys, **QUICK, **options).summary[
            "holds_at"
        ]

    assert 0.02 <= holds_at(attack=True, runs=30) < 0.09 <= holds_at()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vary", "keys", "reason"),
    [
        (
            {"adversary.radius": (0.01, 5)},
            {"adversary.shape": "box", "adversary.half_widths": [0.05] * 2},
            "not &quot;b",
        ),
        ({"network.burst_length": (1, 9)}, {}, "there is no network.loss"),
        ({"defenders.max_acceleration": (5, 9)}, {}, "every value gave the same runs"),
        ({"cost.motion": (0, 1)}, {"controller.policy": "encircle"}, "every value gave the same runs"),
    ],
)
def test_a_key_without_effect_is_not_certified(vary, keys, reason):
    finding = cagenet.limit("paper", vary, seeds=2, overrides=TINY | keys, **QUICK)
    said = finding._repr_html_()
    assert "has no effect here" in said and reason in said
    assert finding.summary["risk"] is finding.summary["holds_at"] is None and "confidence" not in said


def test_a_key_with_few_values_has_each_of_them_tried():
    found = cagenet.limit("paper", {"controller.precision": "16:64"}, seeds=1, overrides=TINY, **QUICK).summary
    assert [row["value"] for row in found["values"]] == [16, 32, 64]
    assert found["versions"]["numpy"] == np.__version__


class Dice:
    """A judge whose runs fail with a known chance, independently for each value and seed."""

    runs = 0
    say = status = staticmethod(lambda text: None)
    batches = staticmethod(lambda scenario: True)

    def __init__(self, chance, search):
        self._chance, self._search = chance, search

    def play_groups(self, groups):
        def outcome(value, seed):
            draw = random.Random(f"{self._search} {value} {seed}").random()
            return Outcome(0 if draw < self._chance(value) else None, "escape", 0.0, 1.0, {"escape": 1.0}, (draw,))

        return [[outcome(each.network.loss, trial.seed) for trial in trials] for each, trials in groups]


@pytest.mark.slow
@pytest.mark.parametrize(
    "chance",
    [lambda loss: 0.14, lambda loss: 0.14 if loss < 0.7 else 1, lambda loss: loss, lambda loss: 0.15 * (loss > 0.1)],
    ids=["flat", "cliff", "slope", "shelf"],
)
def test_the_stated_risk_is_too_low_in_at_most_one_search_of_twenty(chance):
    """A chance just above the 13.9% that 20 seeds stand for is the hardest to tell from it."""
    values = Range("paper", {"network.loss": (0, 1)}, {}, None)
    values.scenario, stated, false = functools.cache(values.scenario), 0, 0
    for number in range(400):
        search = Limit(values, 20, None, None)
        search.run(Dice(chance, number))
        facts = search.facts()
        assert (facts["risk"] is None) == (facts["holds_at"] is None)
        stated += facts["risk"] is not None
        false += facts["risk"] is not None and chance(facts["holds_at"]) > facts["risk"]
    assert false <= 20
    assert stated == 400 or chance(0)


@pytest.mark.slow
def test_under_attack_the_least_separation_is_that_of_all_runs():
    vary = {"adversary.radius": (0.06, 0.07)}
    found = cagenet.limit("paper", vary, attack=True, runs=40, overrides={"steps": 40}, **QUICK).summary
    assert min(row["min_separation"] for row in found["values"]) == found["min_separation"]


@pytest.mark.slow
def test_runs_that_all_fail_alike_are_not_said_to_have_no_limit():
    finding = cagenet.limit("paper", {"steps": (20, 60)}, seeds=1, overrides={"adversary.radius": 0.3}, **QUICK)
    assert "The cage fails at all of" in finding._repr_html_() and finding.summary["no_effect"] is None


@pytest.mark.slow
@pytest.mark.parametrize(("key", "said"), [("separation", "breach of require.separation = "), ("margin", "above ")])
def test_a_limit_on_a_requirement_vouches_for_the_value_that_held(key, said):
    finding = cagenet.limit("paper", {f"require.{key}": (0.05, 1.3)}, seeds=1, overrides={"steps": 30}, **QUICK)
    assert f"{said}{finding.summary['holds_at']:g} in " in finding._repr_html_()
