"""`cagenet radio` says what runs then show."""

import json

import pytest
from PIL import Image
from support import OWN, ROOT, cli, settings

import cagenet

ZIGBEE = {"radio.kind": "802.15.4", "network.period_ms": 100}


def test_the_papers_protocol_does_not_fit_on_802_15_4(tmp_path):
    done = cli("radio", *settings(ZIGBEE), "--out", "figures/radio.png")
    assert done.stdout.startswith("At 90% delivery in every phase, no round fits in the period of 100 ms")
    assert "105 frames and 311 ms of airtime" in done.stdout
    assert Image.open(tmp_path / "figures/radio.png").width > 1000


def test_turns_give_an_exact_answer():
    keys = ZIGBEE | {"radio.access": "tdma", "controller.precision": 16}
    found = json.loads(cli("radio", "resilient", *settings(keys), "--delivery", 1, "--json").stdout)
    turn_ms = 0.192 + 0.032 * (16 + 17)
    assert found["slot_needed_ms"] == pytest.approx(5 * turn_ms)
    assert (found["rounds_needed"], found["rounds_that_fit"], found["delivery"]) == (9, 16, 1)
    assert found == cagenet.radio("resilient", keys, delivery=1)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "wanted"), [("802.15.4", 0.87), ("crazyflie", 0.65)])
def test_as_many_rounds_as_it_says_deliver_what_was_asked_and_more_do_not(run, kind, wanted):
    keys = ZIGBEE | {"radio.kind": kind, "steps": 120}
    found = cagenet.radio("resilient", keys, delivery=wanted)
    fit = found["rounds_that_fit"]

    def delivery(rounds):
        return 1 - run(keys | {"controller.iterations": rounds}, "resilient").summary["measured_loss"]

    assert delivery(fit) > wanted - 0.015 and delivery(fit + 2) < wanted
    assert delivery(9) == pytest.approx(found["delivery"], abs=0.02)


@pytest.mark.slow
def test_a_plugins_messages_are_measured_and_silence_is_said():
    def surveyed(*rounds):
        keys = {"controller.policy": "scripted", "controller.options": {"say": [list(rounds)] * 5}}
        return cagenet.radio("paper", ZIGBEE | keys | {"network.period_ms": None}, plugins=OWN)

    found = surveyed("b'a'", "bytes(300)", "None")
    assert (found["rounds_needed"], found["rounds_that_fit"], found["frames"]) == (3, None, 20)
    assert [(each["rounds"], each["bytes"], each["frames"]) for each in found["phases"]] == [(2, 300, 15)]
    assert "sent nothing" in cli("radio", "silent", *settings(ZIGBEE), "--out", "empty.svg").stdout


@pytest.mark.slow
def test_the_period_that_it_prints_is_enough(run):
    keys = {"radio.kind": "802.15.4", "radio.access": "tdma", "defenders.count": 9, "steps": 1}
    assert "needs 1118.304 ms" in cli("radio", *settings(keys)).stdout
    assert run(keys | {"network.period_ms": 1118.304}).summary["dropped"] == 0


ONE_SEES = {"defenders.observers": [0]}
UNEVEN = [["b'a'", "b'b'", "b'c'"], ["b'a'", "b'b'"], ["b'a'", "b'b'"], ["b'a'", "None"], []]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        ONE_SEES | {"defenders.compute_ms": 7},
        ONE_SEES | {"radio.kind": "crazyflie", "radio.access": "tdma"},
        {"radio.kind": "esp-now", "network.topology": "complete"},
        {"controller.policy": "scripted", "controller.options.say": UNEVEN},
    ],
)
def test_commands_act_as_late_as_it_says_in_a_run_with_that_slot(run, keys):
    keys = ZIGBEE | keys | {"steps": 60}
    found = cagenet.radio("lab", keys, plugins=OWN)
    said = dict(zip(found["curve_slots_ms"], found["curve_command_delays_ms"], strict=True))
    for slot, delay in [(None, found["command_delay_ms"]), *((slot, said[slot]) for slot in (3, 10, 30, 70))]:
        summary = run(keys | {"radio.slot_ms": slot}, "lab", plugins=OWN).summary
        assert summary["command_delay_ms"] == pytest.approx(delay, abs=0.05 * summary["slot_ms"])
        assert (summary["missed_commands"] > 0) == (summary["slot_ms"] > found["longest_slot_ms"])


def test_computing_is_taken_from_the_period_and_added_to_the_delay(run):
    keys = ZIGBEE | ONE_SEES | {"radio.access": "tdma", "radio.slot_ms": 20, "steps": 2}
    prompt, slow = (cagenet.radio("lab", keys | {"defenders.compute_ms": ms}, delivery=1) for ms in (0, 40))
    assert (prompt["slot_needed_ms"], prompt["rounds_that_fit"], slow["rounds_that_fit"]) == (16.48, 6, 3)
    assert slow["command_delay_ms"] == pytest.approx(prompt["command_delay_ms"] + 40)
    assert slow["period_needed_ms"] == pytest.approx(2 * 16.48 + 40)
    enough = {"defenders.compute_ms": 40, "network.period_ms": slow["period_needed_ms"], "radio.slot_ms": None}
    assert run(keys | enough, "lab").summary["dropped"] == 0
    assert cagenet.radio("lab", keys | {"defenders.compute_ms": 61}, delivery=1)["overruns"]


@pytest.mark.slow
def test_the_text_has_the_delay_of_each_slot_or_says_that_points_do_not_wait():
    example = ROOT / "topologies/lab_radio.toml"
    found = cagenet.radio(example)
    delay = found["curve_command_delays_ms"][found["curve_slots_ms"].index(30)]
    rows = [line.split() for line in cli("radio", example, "--out", "both.svg").stdout.splitlines()]
    assert ["30", "ms", "3", f"{delay:.1f}", "ms"] in [row[:5] for row in rows]
    assert ["70", "ms", "1", "overruns"] in [row[:4] for row in rows]
    points = cli("radio", "resilient", *settings(ZIGBEE)).stdout
    assert "they do not wait for the simulated slots: points act" in points and "command delay" not in points
    assert cagenet.radio("resilient", ZIGBEE)["command_delay_ms"] is None


def test_the_longest_turn_decides_and_not_the_most_airtime():
    say = [["bytes(100)", "bytes(340)"], *[["bytes(100)", "None"]] * 4]
    keys = ZIGBEE | {"radio.access": "tdma", "controller.policy": "scripted", "controller.options.say": say}
    assert cagenet.radio("paper", keys, delivery=1, plugins=OWN)["slot_needed_ms"] == 69.92


def test_slots_beyond_the_period_deliver_nothing():
    found = cagenet.radio("resilient", ZIGBEE | {"radio.access": "tdma", "radio.slot_ms": 25})
    assert (found["delivery"], found["overruns"]) == (4 / 9, True)


@pytest.mark.slow
def test_frames_that_contend_are_never_promised_to_arrive():
    assert cli("radio", "resilient", *settings(ZIGBEE), "--delivery", 1).stdout.startswith(
        "No slot gives 100% delivery"
    )
    with pytest.raises(cagenet.InputError, match="cannot be measured"):
        cagenet.radio("resilient", ZIGBEE, delivery=0.99999)


@pytest.mark.slow
def test_receivers_out_of_range_are_named_as_the_limit():
    said = cli("radio", "resilient", *settings(ZIGBEE | {"radio.range": 0.5})).stdout
    assert "No slot that was tried" in said and "10 of a round's 10 messages cannot arrive" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "radio.kind: this scenario uses no radio; set it to one of 802.15.4, wifi"),
        (
            [*settings(ZIGBEE), "--delivery", 90],
            "delivery = 90.0: expected a fraction from 0 to 1; for 90.0% write 0.9",
        ),
        ([*settings(ZIGBEE), "--out", "radio.txt"], "must end in .png, .svg or .pdf"),
    ],
)
def test_bad_input_is_named(arguments, said):
    done = cli("radio", *arguments)
    assert done.returncode == 2 and said in done.stderr


def test_it_names_the_faults_of_the_links_that_it_leaves_out():
    def left_out(keys):
        return [note for note in cagenet.radio("lab", ZIGBEE | keys)["notes"] if "leave out network.latency_ms" in note]

    assert left_out({"network.latency_ms": 30}) and not left_out({})
