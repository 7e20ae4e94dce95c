"""What many tests need: the command line, running processes, and the tables as text."""

import csv
import json
import os
import random
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
SAMPLES = Path(os.environ.get("CAGENET_SAMPLES", ROOT.parent / "shared" / "samples"))
CAGENET = [sys.executable, "-m", "cagenet"]
LOSSY = {"network.loss": 0.2, "network.latency_ms": 35, "network.jitter_ms": 25}
PROJECTION = {"controller.direction": "projection"}
OWN = [DATA / "own_controllers.py"]
BARE = ["--no-oracle", "--no-report"]


def cli(*arguments, **options):
    return subprocess.run([*CAGENET, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)


def settings(overrides):
    return [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def assert_same_bytes(first, second, names=("steps.csv", "trajectory.csv")):
    for name in names:
        assert (first / name).read_bytes() == (second / name).read_bytes(), name


def assert_counts_add_up(table):
    assert (table["sent"] == table["delivered"] + table["dropped"] + table["late"]).all()
    assert (table["late"] >= 0).all()


def eventually(condition, seconds=60):
    """Poll for something that another process does. The time limit only turns a hang into a failure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


def steps_done(folder):
    path = folder / "steps.csv"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


def await_steps(folder, count):
    eventually(lambda: steps_done(folder) >= count)


def defender_processes(folder):
    return [psutil.Process(pid) for pid in summary(folder)["process_ids"]]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def random_scenario(seed):
    """A short run on a random graph, with random faults, events and controllers. It needs `OWN`."""
    draw = random.Random(seed)
    count = draw.randint(2, 7)
    edges = [[draw.randrange(node), node] for node in range(1, count)]
    edges += [draw.sample(range(count), 2) for _ in range(draw.randrange(4))]

    def faults():
        losses = [{}, {"burst_length": 4}, {"burst_ms": 80}, {"fade_distance": 2.5}, {"replay_ms": [3, "lost", 70]}]
        timing = [{}, {"duplicate": 0.3}, {"reorder": 0.3}, {"rate_kbit": 40, "limit": 2}]
        delay = {"latency_ms": draw.uniform(0, 50), "jitter_ms": draw.uniform(0, 30)}
        shape = {"distribution": draw.choice(["uniform", "normal", "pareto"])}
        return {"loss": draw.uniform(0, 0.6)} | draw.choice(losses) | draw.choice(timing) | delay | shape

    def event():
        kinds = [
            {"kind": "cut", "between": draw.choice(edges)},
            {"kind": "partition", "groups": [[draw.randrange(count)]], "one_way": draw.random() < 0.5},
            {"kind": "change"} | faults(),
            {"kind": "jam", "centre": "target" if seed % 2 else [-3.6, 1], "radius": 1.5, "loss": 0.7},
            {"kind": draw.choice(["crash", "pause", "miss"]), "node": draw.randrange(count)},
            {"kind": "drop", "between": draw.choice(edges), "round": draw.randrange(3)},
        ]
        start = draw.randrange(10)
        return draw.choice(kinds) | {"start": start, "stop": start + draw.randint(1, 6)}

    graphs = [
        {"edges": edges},
        {"topology": "proximity", "reach": 2.0},
        {"schedule": [{"steps": 2, "edges": edges}, {"steps": 3, "topology": "erdos_renyi"}]},
    ]
    network = draw.choice(graphs) | faults() | draw.choice([{}, {"period_ms": draw.randint(30, 400)}])
    network |= {"events": [event() for _ in range(draw.randrange(4))], "links": [{"between": edges[0]} | faults()]}
    network |= {"overrun": draw.choice(["miss", "play"])}
    flow = {"tracker": "flow", "direction": "projection", "iterations": 3}
    thrifty = flow | {"tolerance": 0.02, "threshold": 0.001, "precision": 16}
    controller = draw.choice([{}, flow, thrifty, {"policy": "unruly"}, {"policy": "unruly"}])
    scenario = {"seed": seed, "steps": 14, "defenders": {"count": count}, "controller": controller, "network": network}
    return with_random_flight(draw, scenario | {"radio": random_radio(draw)})


def with_random_flight(draw, table):
    """Most of the scenarios that have a period get vehicles, whose commands act when they are ready."""
    if "period_ms" not in table["network"] or draw.random() < 0.3:
        return table
    delay = {"kind": "delay", "node": 1, "start": draw.randrange(8), "ready_ms": draw.uniform(0, 200)}
    return table | {
        "vehicles": {"model": "quadrotor", "commands_act": draw.choice(["when_ready"] * 4 + ["at_start"])},
        "defenders": table["defenders"] | {"compute_ms": draw.choice([0, 4.2, 25])},
        "network": table["network"] | {"events": [*table["network"]["events"], delay]},
    }


def random_radio(draw):
    """Half of them are none."""
    extras = {
        "access": draw.choice(["csma", "aloha", "tdma"]),
        "slot_ms": draw.choice([0.5, 5, 20, 60]),
        "spread_ms": draw.choice([0, 3, 30]),
        "range": draw.uniform(1.5, 3),
        "rate_kbit": draw.choice([100, 1000]),
        "frame_bytes": draw.choice([10, 50]),
        "header_bytes": 3,
        "capture": draw.random() < 0.5,
        "serial_baud": draw.choice([0, 115_200, 2_000_000]),
        "waits": draw.choice(["802.11a", "802.11b"]),
    }
    radio = {"kind": draw.choice(["802.15.4", "802.15.4", "wifi", "esp-now", "crazyflie"])}
    return draw.choice([{}, radio | {key: value for key, value in extras.items() if draw.random() < 0.35}])


def await_line(process, pattern):
    """Read the process's standard error up to a line that matches."""
    seen = []
    for line in process.stderr:
        if found := re.search(pattern, line):
            return found
        seen.append(line)
    raise AssertionError(f"it ended without saying {pattern!r}:\n{''.join(seen)}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def assert_same_step(sim, step, run, runs):
    """The next step of `sim` is the one that this run of a batch has just made."""
    row, move = sim.step(), step.move
    np.testing.assert_array_equal(move.after.positions[run], sim.defenders)
    np.testing.assert_array_equal(move.after.stage.target[run, 0], sim.target)
    figures = {name: np.broadcast_to(values, runs)[run] for name, values in step.row.items()}
    assert {name: None if np.isnan(value) else value for name, value in figures.items()} == {
        name: row[name] for name in figures
    }
