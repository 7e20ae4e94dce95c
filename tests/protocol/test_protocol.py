"""The defender's state machine in memory, with exact drops, and its sockets on a real event loop."""

import asyncio

import numpy as np
import zmq

import cagenet
from cagenet.model.mission import Mission
from cagenet.protocol.controller import Observation
from cagenet.protocol.rounds import Defender
from cagenet.transport.sockets import Reader


def started(**controller):
    scenario = cagenet.load_scenario({"controller": {"max_rounds": 1, "score_rounds": 1, **controller}})
    defender = Defender(Mission(scenario), 0)
    nobody = np.empty((0, 2))
    sight = Observation(0, np.array([-3.0, 0.0]), np.array([-3.7, 0.0]), nobody, nobody[:, :1], {1: 0.25, 4: 0.5})
    defender.observe(sight, now=1000)
    return defender


def test_deadlines_are_fixed_slots_whatever_is_heard():
    defender, seen = started(), []
    while defender.decision is None:
        seen.append((defender.phase, defender.deadline))
        defender.advance({})
    assert seen == [("track", 51_000), ("score", 101_000), ("max", 151_000)]


def test_the_weight_of_a_lost_message_stays_with_the_receiver():
    defender = started(direction="projection", iterations=2, step_size=1e-12)
    own = np.frombuffer(defender.outgoing[1])
    np.testing.assert_allclose(own, [-0.3 * 0.25, 0])
    defender.advance({1: np.array([1.0, 2.0]).tobytes()})
    np.testing.assert_allclose(np.frombuffer(defender.outgoing[4]), 0.75 * own + [0.25, 0.5], atol=1e-9)


def test_the_order_of_arrival_does_not_show():
    messages = {1: np.array([0.1, 1e-17]).tobytes(), 4: np.array([0.7, 0.3]).tobytes()}
    sent = set()
    for order in ((1, 4), (4, 1)):
        defender = started(direction="projection", iterations=2)
        defender.advance({sender: messages[sender] for sender in order})
        sent.add(defender.outgoing[1])
    assert len(sent) == 1


def test_a_message_of_the_wrong_size_or_not_finite_is_not_heard():
    defender = started()
    for numbers in ([1.0], [1.0, 2.0, 3.0], [np.nan, 0.0], [0.0, -np.inf], [1e200, 0.0]):
        assert not defender.accepts(np.array(numbers).tobytes())
    assert defender.accepts(np.array([-1e30, 5e-324]).tobytes())


async def test_a_flood_is_read_whole_and_does_not_starve_the_loop():
    received, seen_by_timer, done = [], [], asyncio.Event()
    with zmq.Context() as context, context.socket(zmq.PULL) as inbox, context.socket(zmq.PUSH) as outbox:
        inbox.hwm = outbox.hwm = 0
        inbox.bind("inproc://flood")
        outbox.connect("inproc://flood")
        for number in range(5000):
            outbox.send(b"%d" % number)

        def read():
            received.append(int(inbox.recv(zmq.DONTWAIT)))
            if len(received) == 5000:
                done.set()

        reader = Reader(inbox, read)
        asyncio.get_running_loop().call_later(0, lambda: seen_by_timer.append(len(received)))
        await done.wait()
        reader.close()
    assert received == list(range(5000))
    assert seen_by_timer[0] < 5000
