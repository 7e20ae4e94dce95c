"""A vehicle's command acts when its defender is ready."""

import shutil

import numpy as np
import pytest
from support import BARE, DATA, assert_same_bytes, cli, settings

import cagenet
from cagenet.studies.search.explain.scripts import whole_script
from cagenet.studies.search.records import read_record

RELEASED = DATA / "released"
RELAYED = {"defenders.observers": [0], "network.topology": "complete", "network.round_timeout_ms": 90, "steps": 12}
AT_START = {"vehicles.commands_act": "at_start"}
FAR_APART = {
    "defenders.count": 2,
    "defenders.start": [[-1, 3], [-1, -3]],
    "adversary.policy": "idle",
    "room.size": None,
    "require.clearance": None,
    "steps": 40,
}


def flown(keys):
    """How far defender 1 gets under a steady command of 0.5 m/s, with nothing near to avoid."""
    sim = cagenet.Simulation("lab", RELAYED | FAR_APART | keys)
    while not sim.done:
        sim.step(commands={0: [0, 0], 1: [0.05, 0]})
    return sim.defenders[1, 0] + 1


def event(kind, **keys):
    return {"network.events": [{"kind": kind, "node": 1, **keys}]}


@pytest.mark.parametrize(
    "keys",
    [
        {"network.latency_ms": 35},
        {"defenders.compute_ms": 35},
        {"network.latency_ms": 20, "defenders.compute_ms": 15},
        event("delay", start=0, stop=40, ready_ms=35),
    ],
)
def test_a_command_that_is_35_ms_late_leaves_a_quadrotor_35_ms_behind(keys):
    assert flown({}) - flown(keys) == pytest.approx(0.966 * 0.5 * 0.035, abs=1e-5)


def test_a_flight_is_continuous_in_the_latency_across_ticks():
    latencies = np.array([0, 0.01, 19.99, 20, 20.01, 47, 89.99])
    behind = flown({}) - np.array([flown({"network.latency_ms": latency}) for latency in latencies])
    assert behind == pytest.approx(0.966 * 0.5 * latencies / 1000, abs=1e-5)


def test_rounds_that_take_no_time_change_nothing(run):
    assert_same_bytes(run(RELAYED, "lab").folder, run(RELAYED | AT_START, "lab").folder)


def test_each_step_logs_when_its_commands_took_effect(run):
    lost = {"network.events": [{"kind": "drop", "from": 0, "to": 3, "start": 2}]}
    result = run(RELAYED | lost | {"network.latency_ms": 30, "defenders.compute_ms": 5}, "lab")
    assert list(result.delays["delay_ms"][result.delays["k"] == 2]) == [35, 35, 35, 95, 35]  # it waits for its slot
    assert list(result.steps["command_delay_ms"]) == [35, 35, 47, *[35] * 9]
    assert result.summary["command_delay_ms"] == 36


def test_computing_shortens_the_time_for_the_rounds(run):
    keys = RELAYED | {"network.latency_ms": 80}
    assert run(keys | {"defenders.compute_ms": 20}, "lab").summary["missed_commands"] == 0
    assert run(keys | {"defenders.compute_ms": 21}, "lab").summary["missed_commands"] == 60
    with pytest.raises(cagenet.InputError, match=r"defenders.compute_ms = 101: is longer than network.period_ms"):
        cagenet.load_scenario("lab", {"defenders.compute_ms": 101})


def test_the_earlier_command_stands_until_a_miss_is_known_but_not_after_a_crash():
    def last_setpoints(kind):
        keys = RELAYED | FAR_APART | event(kind, start=1, stop=2) | {"network.latency_ms": 40, "steps": 2}
        sim = cagenet.Simulation("lab", keys | {"vehicles.model": "direct"}, plugins=[DATA / "vehicles.py"])
        sim.step(commands={1: [0.05, 0]})
        before = sim.defenders[1, 0]
        sim.step()
        return sim.defenders[1, 0] - before

    assert (last_setpoints("miss"), last_setpoints("crash")) == pytest.approx((0.02, 0))


def test_on_a_radio_a_defender_is_ready_with_its_last_frame_or_at_the_end_of_the_slot(run):
    keys = RELAYED | {"radio.kind": "802.15.4", "radio.slot_ms": 40, "defenders.compute_ms": 1}
    result = run(keys, "lab", trace=True)
    messages, expected = result.messages, []
    for step, node in zip(result.delays["k"], result.delays["defender"], strict=True):
        theirs = (messages["k"] == step) & (messages["to"] == node)
        heard_all = (messages["fate"][theirs] == "delivered").all()
        expected.append(1 + (messages["arrival_ms"][theirs].max() if heard_all else 40))
    assert result.delays["delay_ms"] == pytest.approx(expected)
    assert 0 < expected.count(41) < len(expected) == 60


def test_a_radios_default_slots_leave_time_for_computing(run):
    summary = run(RELAYED | {"radio.kind": "802.15.4", "defenders.compute_ms": 30}, "lab").summary
    assert (summary["slot_ms"], summary["missed_commands"]) == (70, 0)


@pytest.mark.parametrize("keys", [{"vehicles.model": "point"}, AT_START])
def test_a_run_says_when_its_latency_moved_no_body(run, keys):
    def said(result):
        return any(note.startswith("network.latency_ms moved no body") for note in result.summary["notes"])

    prompt, slow, late = (run(RELAYED | keys | {"network.latency_ms": ms}, "lab") for ms in (0, 40, 95))
    assert_same_bytes(prompt.folder, slow.folder, ["trajectory.csv"])
    assert [said(prompt), said(slow), said(late)] == [False, True, False]
    assert not said(run(RELAYED | {"network.latency_ms": 40}, "lab"))


def test_a_stored_run_keeps_the_rule_that_made_it_and_says_so(run):
    stored = cagenet.load(RELEASED / "run-3")
    again = run(scenario=stored.folder)
    assert stored.scenario.vehicles.commands_act == again.scenario.vehicles.commands_act == "at_start"
    assert_same_bytes(stored.folder, again.folder, ["trajectory.csv"])
    assert any("an earlier release stored" in note for note in again.summary["notes"])
    upgraded = run({"vehicles.commands_act": "when_ready"}, stored.folder)
    assert upgraded.summary["command_delay_ms"] > 0
    assert not any("earlier release" in note for note in upgraded.summary["notes"])


def test_a_file_of_ones_own_gets_the_corrected_rule():
    own = shutil.copy(RELEASED / "run-3/scenario.toml", "scenario.toml")
    assert cagenet.load_scenario(own).vehicles.commands_act == "when_ready"


def test_a_sweep_of_an_earlier_release_is_resumed_under_its_rule(tmp_path):
    def sweep(out, seeds, keys):
        keys = RELAYED | {"network.latency_ms": 40} | keys
        return cagenet.sweep("lab", overrides=keys, seeds=seeds, out=out, workers=1, report=False)

    cell = sweep("begun", 1, AT_START).folder / "cells/0.toml"
    cell.write_text("".join(line for line in cell.read_text().splitlines(True) if "commands_act" not in line))
    with pytest.raises(cagenet.InputError, match=r"differs in vehicles\.commands_act"):
        sweep("begun", 2, {"vehicles.commands_act": "when_ready"})
    assert_same_bytes(sweep("begun", 2, {}).folder, sweep("whole", 2, AT_START).folder, ["runs.csv"])


SWIFT = RELAYED | {"adversary.policy": "widest_gap", "adversary.speed_mps": 0.65, "steps": 45}


@pytest.mark.slow
def test_explain_blames_a_latency_and_keeps_the_delays_that_matter(run):
    finding = cagenet.explain("lab", overrides=SWIFT | {"network.latency_ms": 85}, workers=1, report=False)
    delayed = finding.summary["delayed"]
    assert finding.summary["needed"] == ["network.latency_ms"]
    assert 0 < len(delayed) < finding.summary["mishaps"] / 4 and {each["delay_ms"] for each in delayed} == {85}
    assert finding.scenario.network.latency_ms == 0
    assert run(scenario=finding.folder, engine="zmq").summary["broken_step"] == finding.summary["failure_step"]
    assert "85 ms late" in "\n".join(finding._words())


@pytest.mark.parametrize(
    ("keys", "clock"),
    [
        ({"network.latency_ms": 50, "network.jitter_ms": 50, "network.loss": 0.1}, "virtual"),
        ({"radio.kind": "802.15.4", "defenders.compute_ms": 12}, "virtual"),
        ({"network.topology": "ring", "network.latency_ms": 45, "network.jitter_ms": 20}, "virtual"),
        pytest.param({"network.latency_ms": 30}, "real", marks=pytest.mark.slow),
    ],
)
def test_the_script_of_a_run_gives_its_trajectory_without_any_latency(run, keys, clock):
    result = run(RELAYED | keys, "lab", trace=True, clock=clock, engine="zmq" if clock == "real" else "sim")
    script = whole_script(result.scenario, read_record(result, None)).scenario
    assert (script.network.latency_ms, script.radio.kind) == (0, "none")
    assert_same_bytes(result.folder, run(scenario=script).folder, ["trajectory.csv"])


def test_explain_says_that_a_stored_run_keeps_its_old_rule(run):
    folder = run(RELAYED | AT_START | {"require.separation": 0.72, "steps": 8}, "lab").folder
    stored = folder / "scenario.toml"
    stored.write_text("".join(line for line in stored.read_text().splitlines(True) if "commands_act" not in line))
    finding = cagenet.explain(folder, workers=1, report=False)
    assert any("an earlier release stored" in note for note in finding.summary["notes"])


def test_a_repeated_sweep_of_an_earlier_release_keeps_the_note_on_its_rule(tmp_path):
    stored = shutil.copytree(RELEASED / "walled-sweep-3", tmp_path / "stored")
    notes = cagenet.sweep(stored, overrides={"steps": 2}, workers=1, report=False).summary["notes"]
    assert any("commands act from the step's start, as then" in note for note in notes)


def test_a_missed_command_is_not_said_to_have_taken_effect():
    keys = settings(RELAYED | {"network.latency_ms": 80, "defenders.compute_ms": 21})
    assert "commands took effect, or were missed, 100 ms" in cli("run", "lab", "--engine=sim", *keys, *BARE).stdout
