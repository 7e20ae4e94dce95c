"""The ceiling: a ring of processes that do nothing but pass one small message per link and round.

Blocking pyzmq sockets on loopback TCP, and msgpack. `python benchmarks/ceiling.py NODES ROUNDS`
"""

import multiprocessing
import sys
import time
from collections import Counter
from multiprocessing.connection import Connection

import msgpack
import zmq


def member(number: int, rounds: int, pipe: Connection) -> None:
    with zmq.Context() as context:
        inbox, left, right = context.socket(zmq.PULL), context.socket(zmq.PUSH), context.socket(zmq.PUSH)
        inbox.bind("tcp://127.0.0.1:*")
        pipe.send(inbox.last_endpoint)
        for outbox, address in zip((left, right), pipe.recv(), strict=True):
            outbox.connect(address)
        arrived: Counter[int] = Counter()

        def exchange(span: range) -> None:
            for current in span:
                left.send(msgpack.packb((current, number, 0.5, 0.25)))
                right.send(msgpack.packb((current, number, 0.5, 0.25)))
                while arrived[current] < 2:
                    arrived[msgpack.unpackb(inbox.recv())[0]] += 1

        exchange(range(-100, 0))  # until every connection of the ring is up
        began = time.perf_counter()
        exchange(range(rounds))
        pipe.send(time.perf_counter() - began)
        pipe.recv()
        context.destroy(linger=0)


def rounds_per_second(nodes: int, rounds: int) -> float:
    pipes, processes = [], []
    for number in range(nodes):
        ours, theirs = multiprocessing.Pipe()
        pipes.append(ours)
        processes.append(multiprocessing.Process(target=member, args=(number, rounds, theirs)))
        processes[-1].start()
    addresses = [pipe.recv() for pipe in pipes]
    for number, pipe in enumerate(pipes):
        pipe.send((addresses[number - 1], addresses[(number + 1) % nodes]))
    slowest = max([pipe.recv() for pipe in pipes])
    for pipe, process in zip(pipes, processes, strict=True):
        pipe.send(None)
        process.join()
    return rounds / slowest


if __name__ == "__main__":
    print(round(rounds_per_second(int(sys.argv[1]), int(sys.argv[2]))))
