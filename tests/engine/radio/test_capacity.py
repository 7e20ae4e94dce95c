"""`cagenet radio` says what runs then show."""

import json

import pytest
from PIL import Image
from support import OWN, cli, settings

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
