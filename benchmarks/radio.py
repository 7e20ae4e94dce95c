"""The shared radio: how near it is to ns-3 and a testbed, and what it costs. `python benchmarks/radio.py [NAME ...]`"""

import csv
import statistics
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from batch import against_sim
from harness import run_chosen

import cagenet
from cagenet.engine.radio.testbed import DELIVERED
from cagenet.network.radio.channel import Channel
from cagenet.network.radio.fates import HEARD
from cagenet.network.radio.frames import Frames, Load
from cagenet.scenario.schema import Radio

ROOT = Path(__file__).parent.parent


def broadcasts(channel: Channel, count: int, size: int, reach: float) -> Frames:
    """The frames of a round in which defenders in a line each broadcast to those within reach."""
    near = [tuple(j for j in range(count) if 0 < abs(i - j) <= reach) for i in range(count)]
    return Frames(channel.hardware, tuple(Load(theirs, (size,) * len(theirs), True) for theirs in near))


def in_a_line(count: int) -> np.ndarray:
    return np.array([[[place, 0.0] for place in range(count)]])


def ns3() -> None:
    errors: dict[str, list[tuple[float, float]]] = {"wifi": [], "802.15.4": []}
    with (ROOT / "tests/data/radio/ns3.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["mode"] == "single"]
    for row in rows:
        kind, count = "wifi" if row["mac"] == "11a" else "802.15.4", int(row["n"])
        reach = 1.5 if row["topology"] == "hidden" else count
        channel = Channel(Radio(kind=kind, spread_ms=int(row["jitter_us"]) / 1000, range=reach), [1])
        frames = broadcasts(channel, count, int(row["payload_bytes"]), reach)
        result = channel.play(np.arange(20_000), 0, frames, channel.audible(in_a_line(count)), 10**7)
        heard, delay = result.fates == HEARD, float(row["mean_delay_us"] or 0)
        delay_error = result.arrivals[heard].mean() / delay - 1 if delay else 0.0
        errors[kind].append((heard.mean() - float(row["delivery"]), delay_error))
    for kind, found in errors.items():
        delivery, delay = np.abs(found).max(axis=0)
        print(f"{kind}, {len(found)} rows: delivery within {delivery:.3f}, mean delay within {delay:.1%}")


def testbed() -> None:
    """Twelve radios of 802.15.4 each send 100 bytes to a thirteenth, at a random time in every slot."""
    channel, senders = Channel(Radio(kind="802.15.4"), [1]), 12
    frames = Frames(channel.hardware, (Load(), *[Load((0,), (100,), True)] * senders))
    audible = channel.audible(in_a_line(senders + 1))
    for load, real in DELIVERED.items():
        fates = channel.play(np.arange(20_000), 0, frames, audible, round(1e6 * senders / load)).fates
        print(f"{load} frames a second: the testbed delivered {real:.2f}, cagenet {(fates == HEARD).mean():.2f}")


def frame() -> None:
    """Time a frame, with broadcasts of 64 bytes on 802.15.4 in a slot that has 10 ms for each defender."""
    for count in (5, 20, 100):
        costs = []
        for runs in (1, 50, 512):
            channel = Channel(Radio(kind="802.15.4"), range(runs))
            frames, audible, times = broadcasts(channel, count, 64, 1), channel.audible(in_a_line(count)), []
            for step in range(15):
                began = time.process_time()
                channel.play(step, 0, frames, audible, 10_000 * count)
                times.append(time.process_time() - began)
            costs.append(f"{1e6 * statistics.median(times) / count / runs:.2g} µs with {runs} at once")
        print(f"{count} defenders, a frame:", ", ".join(costs), flush=True)


def sweep() -> None:
    flags = "--no-oracle", "--set=radio.kind=802.15.4", "--set=network.period_ms=100"
    print("resilient on 802.15.4:", against_sim("resilient", *flags))


def example() -> None:
    cases = {"as it is": {}, "worst_case": {"adversary.policy": "worst_case"}, "range 1.0": {"radio.range": 1.0}}
    cases |= {f"slots of {ms} ms": {"radio.slot_ms": ms} for ms in (30, 20)} | {"all lost": {"network.loss": 1}}
    for name, keys in cases.items():
        with TemporaryDirectory() as folder:
            scenario, seeds = ROOT / "topologies/lab_radio.toml", range(5000, 5500)
            runs = cagenet.sweep(scenario, overrides=keys, seeds=seeds, report=False, out=folder).runs
            lost = runs["dropped"].sum() / runs["sent"].sum()
            late = runs["command_delay_ms"].mean()
            print(f"{name}: {dict(Counter(runs['broken']))}; {lost:.1%} lost, commands {late:.0f} ms late", flush=True)


if __name__ == "__main__":
    run_chosen(ns3, testbed, frame, sweep, example)
