"""Flights in seconds, and what stays the same when the period changes."""

import dataclasses
import tomllib

import numpy as np
import pytest
from support import cli

import cagenet

SLOWER = {"network.period_ms": 200}


@pytest.mark.parametrize(("period_ms", "steps"), [(100, 30), (20, 150), (70, 43), (10_000, 1)])
def test_seconds_give_the_nearest_number_of_steps(period_ms, steps):
    assert cagenet.load_scenario("lab", {"seconds": 3, "network.period_ms": period_ms}).steps == steps


def test_seconds_outlast_a_scenario_object_a_printed_file_and_a_folder(run, tmp_path):
    scenario = cagenet.load_scenario("lab", {"seconds": 1.2})
    (tmp_path / "own.toml").write_text(cli("scenario", "lab", "--set", "seconds=1.2").stdout, encoding="utf-8")
    result = run(scenario=scenario)
    assert result.summary["steps"] == result.scenario.steps == 12
    for source in (scenario, "own.toml", result.folder):
        assert cagenet.load_scenario(source, SLOWER).steps == 6
        shortened = cagenet.load_scenario(source, SLOWER | {"steps": 2})
        assert (shortened.steps, shortened.seconds) == (2, None)
    assert run(scenario=dataclasses.replace(scenario, steps=3)).scenario.steps == 3


@pytest.mark.parametrize(
    ("source", "keys", "complaint"),
    [
        ("paper", {"seconds": 3}, "seconds: needs network.period_ms"),
        ("lab", {"seconds": 3, "steps": 5}, "seconds: cannot be combined with steps"),
        ({"seconds": 3, "steps": 5, "network": {"period_ms": 100}}, {}, "seconds: cannot be combined with steps"),
        ("lab", {"seconds": 1e8}, "is 1,000,000,000 steps, and the limit is"),
        ("lab", {"seconds": 0}, "seconds = 0: expected a number above 0"),
    ],
)
def test_a_length_that_cannot_be_told_is_refused(source, keys, complaint):
    with pytest.raises(cagenet.InputError, match=complaint):
        cagenet.load_scenario(source, keys)


@pytest.mark.slow
@pytest.mark.parametrize(("length", "warned"), [({"steps": 4}, True), ({"seconds": 0.4}, False)])
def test_a_study_over_the_period_warns_of_flights_that_differ_in_length(caplog, length, warned):
    options = {"overrides": length, "seeds": 1, "workers": 1, "report": False}
    sweep = cagenet.sweep("lab", {"network.period_ms": [50, 200]}, **options)
    finding = cagenet.limit("lab", {"network.period_ms": (50, 200)}, tolerance=200, **options)
    for told in (caplog.messages, sweep.summary["notes"], finding.summary["notes"]):
        assert any("the flights last from 0.2 to 0.8 s" in note for note in told) == warned
    assert list(sweep.runs["steps"]) == ([4, 4] if warned else [8, 2])


@pytest.mark.parametrize("period_ms", [20, 70, 100, 250])
def test_commands_with_a_period_of_their_own_fly_the_same_course_at_any_period(period_ms):
    commands = [[0.03, 0]] * 7 + [[0, -0.02]] * 7
    keys = {"adversary.policy": "replay", "adversary.commands": commands, "adversary.command_period_ms": 100}
    keys |= {"vehicles.model": "point", "repulsion.gain_mps": 0, "network.period_ms": period_ms, "seconds": 2}
    sim = cagenet.Simulation("lab", keys)
    while not sim.done:
        sim.step()
        now = sim.k * period_ms / 1000
        assert sim.target == pytest.approx([-1.8 + 0.3 * min(now, 0.7), -0.2 * np.clip(now - 0.7, 0, 0.7)])


@pytest.mark.slow
def test_a_findings_hijacker_still_breaks_the_cage_at_other_periods(run):
    keys = {"adversary.speed_mps": 0.9, "steps": 60}
    finding = cagenet.attack("lab", overrides=keys, workers=1, report=False)
    broke_after = (finding.summary["failure_step"] + 1) * 0.1
    for period_ms in (50, 200):
        summary = run({"network.period_ms": period_ms}, finding.folder).summary
        assert summary["steps"] * period_ms == 6000
        assert (summary["broken_step"] + 1) * period_ms / 1000 == pytest.approx(broke_after, abs=0.4)


QUICK = {"seeds": 1, "workers": 1, "report": False}


@pytest.mark.parametrize(("varied", "key"), [("steps", "seconds"), ("seconds", "steps")])
def test_a_stored_sweep_over_the_length_takes_no_length_in_the_other_unit(varied, key):
    stored = cagenet.sweep("lab", {varied: [1, 2]}, **QUICK)
    with pytest.raises(cagenet.InputError, match=f"{key}: would change {varied}"):
        cagenet.sweep(stored, overrides={key: 3}, **QUICK)


@pytest.mark.parametrize("length", [{"steps": 3}, {"seconds": 0.3}])
def test_a_length_that_is_set_replaces_those_of_varied_presets(tmp_path, length):
    for name, line in (("timed", "seconds = 1"), ("counted", "steps = 7")):
        (tmp_path / f"{name}.toml").write_text(f"{line}\n[network]\nperiod_ms = 100\n", encoding="utf-8")
    sweep = cagenet.sweep("counted.toml", {"preset": ["timed.toml", "counted.toml"]}, overrides=length, **QUICK)
    assert list(sweep.runs["steps"]) == [3, 3]


def test_a_length_in_seconds_is_told_as_one_change_to_the_preset(run):
    origin = run(scenario=cagenet.load_scenario("lab", {"seconds": 0.3})).summary["origin"]
    assert (origin["preset"], origin["changes"]) == ("lab", {"seconds": "0.3"})


def test_a_scenario_object_whose_lengths_disagree_says_which_counts(caplog):
    timed = cagenet.load_scenario("lab", {"seconds": 5})
    for source, keys in ((timed, SLOWER), (dataclasses.replace(timed, steps=3, seconds=None), {})):
        cagenet.load_scenario(source, keys)
    assert not caplog.messages
    assert cagenet.load_scenario(dataclasses.replace(timed, seconds=2.0)).steps == 50
    assert "steps = 50 and seconds = 2, which disagree, so its steps count" in caplog.text


@pytest.mark.parametrize(
    ("own", "keys", "advice"),
    [
        ({}, SLOWER, "set adversary.command_period_ms"),
        ({}, {}, None),
        ({}, SLOWER | {"adversary.command_period_ms": 100}, None),
        ({"adversary.command_period_ms": 100, "adversary.speed_mps": None}, SLOWER, "set adversary.speed_mps"),
    ],
)
def test_a_run_says_when_another_period_slows_a_stored_hijacker(run, own, keys, advice):
    replayed = {"adversary.policy": "replay", "adversary.commands": [[0.03, 0]] * 3, "steps": 3}
    notes = run(keys, cagenet.load_scenario("lab", replayed | own)).summary["notes"]
    told = [note for note in notes if "its stored ones" in note or "stored commands" in note]
    assert [advice in note for note in told] == ([True] if advice else [])
    assert not any("median length" in note for note in notes)


def test_a_results_file_has_its_steps_and_a_file_to_edit_has_not(run):
    stored = tomllib.loads((run({"seconds": 0.3}, "lab").folder / "scenario.toml").read_text(encoding="utf-8"))
    assert (stored["steps"], stored["seconds"]) == (3, 0.3)
    assert "steps" not in tomllib.loads(cli("scenario", "lab", "--set", "seconds=0.3").stdout)


def test_a_run_says_that_its_events_do_not_keep_their_times(run):
    keys = {"adversary.policy": "replay", "adversary.commands": [[0.01, 0]], "adversary.command_period_ms": 100}
    stored = run(keys | {"seconds": 0.4, "network.events": [{"kind": "crash", "node": 0, "start": 1}]}, "lab").folder
    for period_ms, told in ((100, False), (200, True)):
        notes = run({"network.period_ms": period_ms}, stored).summary["notes"]
        assert any("network.events count steps" in note for note in notes) == told
