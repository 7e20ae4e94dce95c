"""Runs on a shared radio: slots, counts, warnings, and real processes."""

import re
import shutil

import numpy as np
import pytest
from support import (
    BARE,
    DATA,
    OWN,
    PROJECTION,
    ROOT,
    assert_counts_add_up,
    assert_same_bytes,
    await_steps,
    cli,
    defender_processes,
    settings,
)

import cagenet
from cagenet.api.running.summaries import batched_summaries
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.trials import Trial
from cagenet.inputs.scenarios import parse_settings
from cagenet.network.plan import NetworkPlan
from cagenet.network.radio.fates import LOSSES
from cagenet.notes import texts
from cagenet.report.run.causes import cause

ZIGBEE = {"radio.kind": "802.15.4", "steps": 6}
TDMA = ZIGBEE | {"radio.access": "tdma"}
TIMED = {"network.period_ms": 100}
EXAMPLE = ROOT / "topologies/lab_radio.toml"


def uses_radio(table):
    return sum(table[name] for name in LOSSES)


def misfits(notes):
    return [note for note in notes if "real radios may lose more" not in note]


def saying(*rounds):
    return {"controller.policy": "scripted", "controller.options.say": [list(rounds)] * 5}


@pytest.mark.parametrize(
    ("preset", "keys", "frames", "payload"),
    [
        ("paper", {}, 1 + 6 * 3 + 2, 16 + 6 * 256 + 2 * 16),  # one broadcast, whatever the neighbours
        ("paper", {"network.topology": "complete", "controller.max_rounds": 2}, 21, 1584),
        ("paper", {"controller.precision": 16}, 9, 4 + 6 * 64 + 2 * 16),
        ("resilient", {}, 9, 9 * 2 * 32),  # a message for each neighbour, in one frame
        ("resilient", {"network.topology": "complete"}, 18, 9 * 4 * 32),
        ("resilient", {"network.topology": "complete", "controller.precision": 16}, 9, 9 * 4 * 8),
    ],
)
def test_each_defender_sends_as_few_frames_as_its_messages_fit_in(run, preset, keys, frames, payload):
    steps = run(TDMA | {"radio.slot_ms": 60} | keys, preset).steps
    assert set(steps["frames"]) == {5 * frames}
    assert steps["airtime_ms"] == pytest.approx(5 * 0.032 * (payload + 17 * frames))
    assert not steps["dropped"].any() and not steps["late"].any()


def test_with_nothing_lost_it_flies_as_on_wires(run):
    assert_same_bytes(run(TDMA | {"radio.slot_ms": 60}).folder, run({"steps": 6}).folder, ["trajectory.csv"])


@pytest.mark.parametrize(("keys", "slot_ms"), [({}, 50), (TIMED, 11.111), (TIMED | {"radio.slot_ms": 7}, 7)])
def test_rounds_start_on_their_slots_and_no_frame_outlives_one(run, keys, slot_ms):
    result = run(ZIGBEE | keys, "resilient", trace=True)
    messages, frames = result.messages, result.frames
    assert result.summary["slot_ms"] == slot_ms
    assert messages["sent_ms"] == pytest.approx(slot_ms * messages["round"])
    assert (frames["start_ms"] >= slot_ms * frames["round"]).all()
    assert (frames["end_ms"] <= slot_ms * (frames["round"] + 1) + 1e-9).all()
    assert set(messages["arrival_ms"][messages["fate"] == "delivered"]) <= set(frames["end_ms"])
    assert result.steps["duration_ms"] == pytest.approx(9 * slot_ms)
    assert (len(frames["k"]), result.summary["missed_commands"]) == (result.summary["frames"], 0)


def test_a_plugins_rounds_share_out_the_period_too(run):
    assert run(ZIGBEE | TIMED | saying("b'a'", "None", "b'c'", "None"), plugins=OWN).summary["slot_ms"] == 25


def test_the_counts_tell_each_cause_from_the_links_losses_which_apply_on_top(run):
    keys = ZIGBEE | {"defenders.count": 12, "network.topology": "nearest", "radio.range": 1.45, "radio.slot_ms": 40}
    keys |= {"radio.spread_ms": 0, "controller.max_rounds": 0, "controller.tracker": "paper"}
    alone, lossy = (run(keys | {"steps": 1, "network.loss": loss}, trace=True) for loss in (0, 0.3))
    for result in (alone, lossy):
        causes = result.messages["cause"].tolist()
        assert [causes.count(name) for name in LOSSES] == [alone.summary[name] for name in LOSSES]
        assert_counts_add_up(result.steps)
    assert all(alone.summary[name] for name in LOSSES)
    assert uses_radio(alone.summary) == alone.summary["dropped"]
    injected = lossy.summary["dropped"] - uses_radio(lossy.summary)
    assert injected / alone.summary["delivered"] == pytest.approx(0.3, abs=0.15)


def test_those_out_of_the_graph_disturb_but_only_within_range(run):
    """In a line of four, 0 and 3 hear only their neighbours' frames."""
    line = {"defenders.count": 4, "network.topology": "line", "defenders.start": [[x, 3] for x in (0, 1, 9, 10)]}
    keys = line | {"radio.kind": "crazyflie", "radio.spread_ms": 0, "steps": 1, "controller.policy": "scripted"}
    keys |= {"controller.options": {"say": [["b'a'"], ["None"], ["None"], ["b'd'"]]}}
    assert [run(keys | {"radio.range": far}, plugins=OWN).summary["collided"] for far in (None, 8.5, 2)] == [2, 0, 0]
    assert run(keys | {"radio.range": 9}, plugins=OWN).summary["collided"] == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (TIMED, "cannot fit in the slot of 11.111 ms: in one round, one defender's frames need 12.064 ms"),
        ({"radio.slot_ms": 30}, "the frames that reach or leave one defender need 49.12 ms"),
        ({"radio.slot_ms": 30, "radio.range": 100}, "the frames that reach or leave one defender need 49.12 ms"),
        ({"radio.slot_ms": 20, "radio.range": 2.2}, "the frames that reach or leave one defender need 29.472 ms"),
        (TIMED | {"radio.slot_ms": 55}, "there is room for 1. network.period_ms = 495 would fit"),
        ({"radio.slot_ms": 50, "radio.access": "tdma"}, "the team's turns take 56.48 ms"),
        ({"radio.slot_ms": 70, "radio.spread_ms": 65}, "radio.spread_ms = 65 hands some frames over too late"),
        (
            TIMED | PROJECTION | {"controller.iterations": 4, "radio.slot_ms": 30},
            "takes 4 of 30 ms, and there is room for 3",
        ),
    ],
)
def test_what_does_not_fit_is_said_before_the_run_with_what_would(caplog, run, keys, said):
    [warning] = texts(NodeWorld(NetworkPlan(cagenet.load_scenario("paper", ZIGBEE | keys))).warnings())
    assert said in warning
    assert misfits(run(ZIGBEE | keys).summary["notes"]) == [warning] and caplog.messages == [f"warning: {warning}"]
    advice = dict(re.findall(r"(radio.slot_ms|network.period_ms) = ([\d.]+)", warning))
    advice = advice or {"radio.spread_ms": re.search(r"; ([\d.]+) would fit", warning)[1]}
    for mended in [{key: value} for key, value in advice.items()] if ", or " in warning else [advice]:
        result = run(ZIGBEE | keys | {key: float(value) for key, value in mended.items()})
        assert (misfits(result.summary["notes"]), result.summary["missed_commands"]) == ([], 0)


@pytest.mark.parametrize(("slot_ms", "told"), [(2, True), (2.887, True), (2.888, False)])
def test_a_slot_too_short_for_a_serial_line_to_bring_in_two_messages_is_told(run, slot_ms, told):
    """The first frame has left the air after 680 + 288 µs, and each message then needs 680 + 280 µs on the line."""
    notes = run({"radio.kind": "crazyflie", "radio.slot_ms": slot_ms, "steps": 1}, EXAMPLE).summary["notes"]
    assert ("reach or leave one defender need 2.888 ms" in str(notes)) == ("cannot fit" in str(notes)) == told


def test_a_plugins_message_that_cannot_fit_is_told_once_as_it_shows():
    keys = ZIGBEE | {"controller.policy": "scripted", "controller.options.say": [["bytes(2000)"]] * 5}
    keys |= {"radio.slot_ms": 20}
    done = cli("run", "--plugin", *OWN, "--engine=sim", *settings(keys), *BARE)
    assert done.stderr.count("cannot fit in the slot of 20 ms") == 1
    assert "messages lost: " in done.stdout and " cut off by the slot" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["batch", "sim"])
def test_a_sweep_says_once_which_cell_does_not_fit(caplog, engine):
    options = {"seeds": 2, "workers": 1, "oracle": False, "report": False, "engine": engine}
    sweep = cagenet.sweep("resilient", {"radio.slot_ms": [2, 30]}, overrides=ZIGBEE, **options)
    [warning] = misfits(caplog.messages)
    assert warning.startswith("warning: with radio.slot_ms = 2, messages cannot fit in the slot of 2 ms")
    assert list(sweep.runs["cut_off"][:2]) == [540, 540] and sweep.runs["frames"][2:].all()


def test_a_plugins_rounds_that_outlast_the_period_are_counted_in_the_warning(run):
    result = run(ZIGBEE | TIMED | saying(*["b'a'"] * 4) | {"radio.slot_ms": 40}, plugins=OWN)
    assert "a step takes 4 of 40 ms, and there is room for 2" in result.summary["notes"][0]


@pytest.mark.slow
def test_wires_are_judged_in_the_radios_slots_when_a_cause_is_sought(run):
    result = run({"radio.kind": "802.15.4", "network.period_ms": 20, "steps": 60}, "relay")
    assert result.summary["cut_off"] == result.summary["sent"]
    assert ["radio.kind"] in result.summary["reruns"]["held_without"]
    assert "radio.kind (wires keep its slot: network.round_timeout_ms = 2.222)" in cause(result)


@pytest.mark.slow
def test_a_frozen_defender_does_not_keep_the_others_off_the_air(start, tmp_path):
    keys = PROJECTION | {"radio.kind": "wifi", "steps": 100, "network.period_ms": 100, "network.death_timeout_ms": 3000}
    launcher = start("run", *settings(keys), "--clock", "real", "--out", tmp_path, *BARE)
    await_steps(tmp_path, 3)
    defender_processes(tmp_path)[2].suspend()
    assert launcher.wait() == 0
    result = cagenet.load(tmp_path)
    frozen = result.summary["deaths"][0]["step"]
    assert result.steps["delivered"][frozen + 1 : frozen + 15].any()  # it is taken for dead only 30 steps later


@pytest.mark.parametrize(
    ("kind", "key", "old", "today"),
    [("crazyflie", "radio.serial_baud", 0, 1_000_000), ("esp-now", "radio.waits", "802.11a", "802.11b")],
)
def test_a_stored_run_of_points_keeps_its_radios_old_rule_and_says_so(run, kind, key, old, today):
    stored, tables = DATA / f"released/radio-3/{kind}", ["trajectory.csv", "frames.csv", "messages.csv"]
    again = run(scenario=stored, trace=True)
    assert_same_bytes(stored, again.folder, tables)
    assert f"--set {key}='' gives today's rule" in again.summary["notes"][0]
    assert_same_bytes(stored, run(scenario=again.folder, trace=True).folder, tables)

    own = shutil.copy(stored / "scenario.toml", "own.toml")
    corrected = run(scenario=own, trace=True)
    assert corrected.messages["arrival_ms"].tolist() != again.messages["arrival_ms"].tolist()
    assert "earlier release" not in str(corrected.summary["notes"] + run(scenario=corrected.folder).summary["notes"])
    assert_same_bytes(corrected.folder, run({key: today}, stored, trace=True).folder, tables)
    assert_same_bytes(corrected.folder, run(parse_settings([f"{key}="]), stored, trace=True).folder, tables)
    assert_same_bytes(stored, run({key: old}, own, trace=True).folder, tables)


@pytest.mark.parametrize("stored", ["crazyflie", "esp-now"])
@pytest.mark.parametrize("kind", ["crazyflie", "esp-now", "wifi", "802.15.4"])
def test_a_stored_radios_old_rule_does_not_pass_to_another_kind(run, stored, kind):
    result = run({"radio.kind": kind, "steps": 1}, DATA / f"released/radio-3/{stored}")
    radio, notes = result.scenario.radio, str(result.summary["notes"])
    assert ((radio.serial_baud, radio.waits) != (None, None)) == ("earlier release" in notes) == (kind == stored)
    assert "radio.waits never acted" not in notes


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"network.period_ms": 100}, False),  # five frames a step, and so 50 a second
        ({"network.period_ms": 50}, True),
        ({"network.period_ms": 100, "radio.slot_ms": 20}, False),
        ({"radio.slot_ms": 100}, False),
        ({"radio.slot_ms": 50}, True),
        ({"radio.slot_ms": 50, "radio.kind": "wifi"}, False),
    ],
)
def test_a_load_at_which_the_testbed_delivered_less_is_told(run, keys, told):
    keys = ZIGBEE | PROJECTION | keys
    [in_batch] = batched_summaries(cagenet.load_scenario("paper", keys), [Trial(0)], False)
    for notes in (run(keys).summary["notes"], texts(in_batch["notes"])):
        assert ["a testbed of 802.15.4 delivered less" in note for note in notes] == ([True] if told else [])


def test_too_large_a_team_is_refused_and_keys_without_a_kind_are_noted(run):
    with pytest.raises(cagenet.InputError, match="257: is beyond the limit of 256 on one radio"):
        cagenet.load_scenario("paper", ZIGBEE | {"defenders.count": 257})
    result = run({"steps": 1, "radio.slot_ms": 5})
    assert result.summary["notes"] == ["radio.slot_ms never acted: there is no radio.kind"]
    assert result.summary["frames"] is None and "frames" not in result.steps


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["virtual", "real"])
def test_processes_that_are_silent_or_end_early_hold_nobody_up(run, clock):
    say = [["b'a'", "b'b'", "b'c'"], [], ["None", "None"], ["{2: b'x'}"], ["b'e'"] * 5]
    keys = ZIGBEE | {"controller.policy": "scripted", "controller.options": {"say": say}, "radio.slot_ms": 10}
    result = run(keys, plugins=OWN, engine="zmq", clock=clock, trace=True)
    assert set(result.steps["sent"]) == {2 * 3 + 1 + 2 * 5}
    assert_counts_add_up(result.steps)
    if clock == "virtual":
        assert_same_bytes(result.folder, run(keys, plugins=OWN, trace=True).folder, ["steps.csv", "frames.csv"])


@pytest.mark.slow
def test_under_the_real_clock_frames_wait_for_their_time_on_the_air(run):
    result = run(ZIGBEE | {"network.period_ms": 500, "steps": 3}, "resilient", engine="zmq", clock="real", trace=True)
    messages, frames = result.messages, result.frames
    assert result.summary["slot_ms"] == 44.444  # a fifth of the period is left for computing
    ends = dict(zip(zip(frames["k"], frames["round"], frames["from"], strict=True), frames["end_ms"], strict=True))
    assert ends and (uses_radio(result.steps) <= result.steps["dropped"]).all()
    came = np.flatnonzero(messages["fate"] == "delivered")
    waited = [ends[messages["k"][m], messages["round"][m], messages["from"][m]] - messages["sent_ms"][m] for m in came]
    assert result.links["delay_p50_ms"].mean() > 0.5 * np.median(waited) > 1


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["virtual", "real"])
def test_a_run_outlives_a_defender_that_dies(start, tmp_path, clock):
    keys = PROJECTION | {"radio.kind": "wifi", "steps": 400, "radio.slot_ms": 5}
    launcher = start("run", *settings(keys), "--clock", clock, "--out", tmp_path, *BARE)
    await_steps(tmp_path, 3)
    defender_processes(tmp_path)[2].kill()
    assert launcher.wait() == 0
    result = cagenet.load(tmp_path)
    assert (result.summary["status"], result.summary["steps"]) == ("degraded", 400)
    assert_counts_add_up(result.steps)
    assert 0 < result.steps["frames"][result.summary["deaths"][0]["step"] + 1 :].max() <= 4


@pytest.mark.slow
def test_explain_blames_the_radio_and_finds_the_two_losses_that_matter(run):
    keys = PROJECTION | {"steps": 20, "radio.kind": "crazyflie", "radio.slot_ms": 4}
    fates = run(keys, trace=True).messages
    lost = (fates["fate"] == "dropped") & (fates["to"] == 0)
    first, second = int(fates["k"][lost & (fates["from"] == 1)][0]), int(fates["k"][lost & (fates["from"] == 4)][-1])
    keys |= {"controller.tracker": "two_losses", "controller.options": {"first": first, "second": second}}
    finding = cagenet.explain(run(keys, plugins=[ROOT / "tests/data/brittle_trackers.py"]), workers=1, report=False)
    assert finding.summary["causes"] == ["radio.kind"] and finding.summary["mishaps"] > 20
    assert [list(each.values()) for each in finding.summary["lost"]] == [[first, 0, 1, 0], [second, 0, 4, 0]]


@pytest.mark.slow
def test_the_example_holds_and_fails_without_its_messages():
    def failures(keys):
        runs = batched_summaries(cagenet.load_scenario(EXAMPLE, keys), [Trial(seed) for seed in range(16)], False)
        return sum(each["broken"] is not None for each in runs)

    assert (failures({}), failures({"network.loss": 1})) == (0, 16)
