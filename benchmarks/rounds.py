"""Rounds per second of the `paper` preset's whole protocol, over 100 steps, in turns with the ceiling.

`python benchmarks/rounds.py [TURNS]`. The machine's speed drifts, so each ratio is taken within a turn.
"""

import os
import statistics
import sys
import tempfile
from unittest import mock

from ceiling import rounds_per_second
from harness import finished, started

NODES = (5, 20)


def cagenet_rate(nodes: int, engine: str, steps: int = 100) -> float:
    with started("--engine", engine, steps=steps, defenders__count=nodes) as run:
        summary = finished(*run)
    return summary["steps"] * summary["rounds_per_step"] / summary["loop_seconds"]


def over_tcp(nodes: int) -> float:
    """A temporary folder whose name is too long for ipc makes a run fall back to loopback TCP."""
    with tempfile.TemporaryDirectory("x" * 110) as folder, mock.patch.dict(os.environ, TMPDIR=folder):
        return cagenet_rate(nodes, "zmq")


def main(turns: int) -> None:
    print("| defenders | what | rounds per second | share of the ceiling (median, range) |\n|---|---|---|---|")
    for nodes in NODES:
        rates: dict[str, list[float]] = {"ceiling": [], "zmq": [], "zmq, 400 steps": [], "zmq over TCP": [], "sim": []}
        for _ in range(turns):
            rates["ceiling"].append(rounds_per_second(nodes, 27_000 // nodes))
            rates["zmq"].append(cagenet_rate(nodes, "zmq"))
            rates["zmq, 400 steps"].append(cagenet_rate(nodes, "zmq", 400))
            rates["zmq over TCP"].append(over_tcp(nodes))
            rates["sim"].append(cagenet_rate(nodes, "sim"))
        for name, measured in rates.items():
            shares = [rate / ceiling for rate, ceiling in zip(measured, rates["ceiling"], strict=True)]
            share = f"{statistics.median(shares):.2f} ({min(shares):.2f} to {max(shares):.2f})"
            print(f"| {nodes} | {name} | {statistics.median(measured):,.0f} | {share} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
