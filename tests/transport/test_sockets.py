"""Sockets on a real event loop."""

import asyncio

import zmq

from cagenet.transport.sockets import Reader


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
