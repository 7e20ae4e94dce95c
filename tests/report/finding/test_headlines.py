"""A finding's headline says what was counted, and its figures are those of the run that it shows."""

import re

import pytest
from support import DATA

import cagenet
from cagenet.report.finding.finding_wording import findings, verdict
from cagenet.report.text.wording import number

QUICK = {"report": False, "workers": 1}


def separation_in(finding):
    return re.search(r"The least separation in scenario.toml.* was ([\d.]+\d)", verdict(finding))[1]


@pytest.mark.slow
def test_a_limit_gives_the_counts_at_both_values_and_claims_no_edge():
    keys = {"steps": 60, "adversary.policy": "widest_gap"}
    finding = cagenet.limit("lab", {"adversary.speed_mps": (0.5, 0.9)}, overrides=keys, **QUICK)
    rows = {row["value"]: row for row in finding.summary["values"]}
    held, failed = rows[finding.summary["holds_at"]], rows[finding.summary["fails_at"]]
    assert 0 < failed["failures"] < failed["seeds"]
    assert verdict(finding).startswith(
        f"The cage failed in 0 of {held['seeds']} seeds at adversary.speed_mps = {held['value']}, "
        f"and in {failed['failures']} of {failed['seeds']} at {failed['value']}"
    )
    assert "The risk may rise gradually" in verdict(finding)
    assert separation_in(finding) == number(finding.run.summary["min_separation"])


@pytest.mark.slow
def test_the_separation_of_an_attack_is_that_of_its_replay(run):
    finding = cagenet.attack("lab", overrides={"adversary.speed_mps": 0.8, "steps": 100}, runs=300, **QUICK)
    shown, any_run = run(scenario=finding.folder).summary["min_separation"], finding.summary["min_separation"]
    assert separation_in(finding) == number(shown) != number(any_run)
    assert number(any_run) in dict(findings(finding))["Separation"]


@pytest.mark.parametrize("stored", [f"{kind}-{n}" for kind in ("limit", "attack", "explain") for n in (2, 3)])
def test_so_is_that_of_every_kind_of_stored_finding(stored):
    finding = cagenet.load(DATA / "released" / stored)
    assert separation_in(finding) == number(finding.run.summary["min_separation"])
    assert finding.kind != "limit" or re.search(r"0 of \d+ seeds? at .*, and in \d+ of \d+ at", verdict(finding))
