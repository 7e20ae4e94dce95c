"""`explain`: causes, shrinking, and runs that were recorded on real processes."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, PROJECTION, random_scenario

import cagenet
from cagenet.scenario.convert import differences
from cagenet.studies.search.explain.scripts import whole_script
from cagenet.studies.search.records import read_record
from cagenet.studies.search.shrinking import shrink

QUICK = {"report": False, "workers": 1}
PLAIN = ({}, {"tracker": "flow", "direction": "projection", "iterations": 4, "tolerance": 0.01}, {"policy": "encircle"})
SHORT = {"steps": 50} | PROJECTION


def everyone(kind, **keys):
    return [{"kind": kind, "node": node, **keys} for node in range(5)]


def assert_same_trajectory(first, second):
    for axis in "xy":
        assert np.array_equal(first.trajectory[axis], second.trajectory[axis])


@given(st.integers(1, 400), st.data())
def test_shrinking_ends_at_a_failing_set_from_which_none_can_be_taken(count, data):
    ways = data.draw(st.lists(st.sets(st.integers(0, count - 1), max_size=5), min_size=1, max_size=3))
    last = [
        range(count),
        *shrink(range(count), lambda tried: [any(way <= set(each) for way in ways) for each in tried]),
    ][-1]
    assert set(last) in ways
    assert not any(way < set(last) for way in ways)


@pytest.mark.parametrize("seed", range(12))
def test_the_fates_of_any_run_become_a_script_with_the_same_trajectory(run, seed):
    keys = {"network.overrun": ("miss", "play")[seed % 2], "controller": PLAIN[seed % 3]}
    original = run(keys, random_scenario(seed), trace=True)
    scripted = whole_script(original.scenario, read_record(original, None)).scenario
    assert (scripted.network.loss, scripted.network.latency_ms) == (0, 0)
    assert (scripted.network.period_ms is None) == (scripted.vehicles.model == "point")
    assert_same_trajectory(run(scenario=scripted), original)


def test_a_folder_without_a_table_of_misses_still_shows_them(run):
    result = run({"steps": 12, "network.period_ms": 100, "network.loss": 0.01, "defenders.actuation_noise": 0.01})
    missed = read_record(result, None).missed
    (result.folder / "misses.csv").unlink()
    assert 0 < len(missed) < 60
    assert read_record(cagenet.load(result.folder), None).missed == missed


@pytest.mark.slow
def test_loss_and_period_are_blamed_and_every_message_that_is_left_is_needed(run):
    faults = {"network.loss": 0.03, "network.latency_ms": 1, "network.duplicate": 0.1}
    finding = cagenet.explain(run({"steps": 70, "network.period_ms": 100} | faults), **QUICK)
    assert finding.summary["causes"] == finding.summary["needed"] == ["network.loss", "network.period_ms"]
    events = finding.scenario.network.events
    assert 1 <= len(events) == len(finding.summary["lost"]) <= 8
    assert finding.run.summary["escaped"]
    held = cagenet.load(finding.folder / "held")
    assert (held.summary["broken"], held.scenario.network.events) == (None, events[1:])
    assert finding.summary["held"] == {"delivered": finding.summary["lost"][0]}
    for event in events:
        assert not run({"network.events": [each for each in events if each != event]}, finding.folder).summary[
            "escaped"
        ]


def test_a_planted_weakness_has_exactly_its_two_messages_found(run):
    keys = {"steps": 20, "network.loss": 0.4} | PROJECTION
    fates = run(keys, trace=True).messages
    lost = (fates["fate"] == "dropped") & (fates["to"] == 0)
    first, second = int(fates["k"][lost & (fates["from"] == 1)][0]), int(fates["k"][lost & (fates["from"] == 4)][-1])
    keys |= {"controller.tracker": "two_losses", "controller.options": {"first": first, "second": second}}
    found = cagenet.explain(run(keys, plugins=[DATA / "brittle_trackers.py"]), **QUICK).summary
    assert found["causes"] == ["network.loss"] and found["mishaps"] > 40
    assert [list(message.values()) for message in found["lost"]] == [[first, 0, 1, 0], [second, 0, 4, 0]]


@pytest.mark.slow
def test_a_failure_that_needs_no_fault_is_set_beside_a_weaker_hijacker(run):
    finding = cagenet.explain(run({"steps": 12, "adversary.radius": 0.6, "network.loss": 0.2}), **QUICK)
    assert (finding.summary["causes"], finding.summary["lost"], finding.scenario.network.loss) == ([], [], 0)
    held = cagenet.load(finding.folder / "held")
    assert finding.summary["by_itself"] and held.summary["broken"] is None
    assert differences(held.scenario, finding.scenario) == finding.summary["held"]["set"]
    weaker = f"adversary.radius = {held.scenario.adversary.radius} for all {held.summary['steps']} steps,"
    assert f"This one run holds with {weaker}" in finding._repr_html_()
    assert "it also fails without network.loss." in finding._repr_html_()
    assert (
        "apart from a weaker hijacker: the defaults, and steps, target.destination, adversary.radius."
        in finding._repr_html_()
    )


@pytest.mark.slow
def test_where_nothing_holds_no_run_is_said_to():
    finding = cagenet.explain("paper", overrides={"steps": 2, "require.separation": 5}, **QUICK)
    assert finding.summary["held"] is None and not (finding.folder / "held").exists()
    assert "fails by itself" in finding._repr_html_() and "no run to compare: 10 runs" in finding._repr_html_()


@pytest.mark.slow
def test_either_of_two_causes_is_enough(run):
    keys = {"network.latency_ms": 20, "network.period_ms": 10, "network.events": everyone("miss", start=0, stop=50)}
    finding = cagenet.explain(run(SHORT | keys | {"defenders.sensing_noise": 1e-6}), runs=30, **QUICK)
    assert sorted(finding.summary["sufficient"]) == [["network.events"], ["network.latency_ms", "network.period_ms"]]
    assert finding.summary["needed"] == []
    assert "is enough" in finding._repr_html_()
    assert not finding.summary["minimal"] and "budget ran out" in finding.summary["notes"][0]


@pytest.mark.slow
def test_a_crash_is_taken_away_with_its_restart(run):
    events = [{"kind": "crash", "node": 1, "start": 1}, {"kind": "restart", "node": 1, "start": 2}]
    found = cagenet.explain(run(SHORT | {"network.events": events + everyone("crash", start=3)}), **QUICK)
    assert found.summary["causes"] and "network.events[0]" not in found.summary["causes"]
    assert found.run.summary["escaped"]


@pytest.mark.slow
def test_an_accident_under_the_real_clock_becomes_a_scenario(run):
    keys = {"steps": 45, "network.period_ms": 30, "network.round_timeout_ms": 20, "network.loss": 0.2}
    accident = run(keys, engine="zmq", clock="real", trace=True)
    finding = cagenet.explain(accident, runs=150, **QUICK)
    assert_same_trajectory(run(scenario=finding.folder / "recorded.toml"), accident)
    assert finding.summary["confirmed"] and finding.run.summary["escaped"]
    assert len(finding.scenario.network.events) < finding.summary["mishaps"]


@pytest.mark.slow
def test_what_only_the_hosts_did_is_blamed_on_the_record_and_needs_a_trace(run):
    """The folder is that of a real run whose hosts were slow: its scenario does not hold the delay."""
    result = run(SHORT | {"network.period_ms": 10, "network.latency_ms": 20}, trace=True)
    file = result.folder / "scenario.toml"
    file.write_text(file.read_text(encoding="utf-8").replace("latency_ms = 20.0", "latency_ms = 0.0"), encoding="utf-8")
    (result.folder / "summary.json").write_text(json.dumps(result.summary | {"clock": "real"}))
    finding = cagenet.explain(result.folder, runs=60, **QUICK)
    assert finding.summary["causes"] == ["network.events"] and finding.summary["missed"]
    assert_same_trajectory(run(scenario=finding.folder / "recorded.toml"), result)
    (result.folder / "messages.csv").unlink()
    with pytest.raises(cagenet.InputError, match="--trace"):
        cagenet.explain(result.folder)


@pytest.mark.slow
def test_a_short_reach_is_a_cause():
    keys = {"steps": 70, "adversary.policy": "widest_gap", "adversary.radius": 0.12}
    finding = cagenet.explain(
        "relay", overrides=keys | {"network.topology": "proximity", "network.reach": 0.3}, **QUICK
    )
    assert "network.reach" in finding.summary["needed"] and not finding.summary["by_itself"]


@pytest.mark.slow
def test_a_link_and_its_messages_go_by_their_drones_names():
    slow = {"between": ["ada", "bo"], "latency_ms": 60}
    keys = {"defenders.names": ["ada", "bo", "cy", "di", "ed"], "network.links": [slow], "network.period_ms": 100}
    said = cagenet.explain("paper", overrides=keys | {"steps": 45}, runs=30, **QUICK)._repr_html_()
    assert "needs network.period_ms and the faults of the link ada↔bo." in said
    assert said.count("network.links[") == said.count("set by network.links[0].latency_ms")  # a warning names the key
    assert re.search("(ada→bo|bo→ada) in round|defenders? ada", said)
