"""The defender's state machine in memory, with exact drops."""

import numpy as np
import pytest

import cagenet
from cagenet.model.problem.mission import Mission
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Heard
from cagenet.protocol.rounds import Rounds, pack, unpack
from cagenet.protocol.view import Observation


def started(**controller):
    scenario = cagenet.load_scenario({"controller": {"max_rounds": 1, "score_rounds": 1, **controller}})
    rounds = Rounds(Defender(Mission(scenario), 0))
    nobody, position, target = np.empty((0, 2)), np.array([-3.0, 0.0]), np.array([-3.7, 0.0])
    rounds.observe(
        Observation(0, position, 0 * position, True, target, nobody, nobody[:, :1], {1: 0.25, 4: 0.5}), now=1000
    )
    return rounds


def test_deadlines_are_fixed_slots_whatever_is_heard():
    rounds, seen = started(), []
    while rounds.decision is None:
        seen.append((rounds.phase, rounds.deadline))
        rounds.advance(Heard())
    assert seen == [("track", 51_000), ("score", 101_000), ("max", 151_000)]


def test_the_weight_of_a_lost_message_stays_with_the_receiver():
    rounds = started(direction="projection", iterations=2, step_size=1e-12)
    own = unpack(*rounds.outgoing[1])
    np.testing.assert_allclose(own, [-0.3 * 0.25, 0])
    rounds.advance(Heard({1: np.array([1.0, 2.0])}))
    np.testing.assert_allclose(unpack(*rounds.outgoing[4]), 0.75 * own + [0.25, 0.5], atol=1e-9)


@pytest.mark.parametrize("message", [b"", b"abc", np.empty((0, 3)), np.array(2.5), np.eye(3).T, np.array([np.inf])])
def test_a_message_arrives_as_it_was_sent(message):
    np.testing.assert_array_equal(unpack(*pack(message)), message, strict=True)


def test_a_payload_that_does_not_fit_its_shape_is_no_message():
    assert unpack(bytes(16), (3,)) is unpack(bytes(7), (1,)) is None
