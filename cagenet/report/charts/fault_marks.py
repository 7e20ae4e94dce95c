"""The faults that a run's time axes are marked with."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cagenet.network.events import Crash, Drop, Jam, LateCommand, Miss, describe, scripted_events
from cagenet.results.run.run_folder import RunFolder

_PLURALS: dict[type, str] = {Drop: "drops", Miss: "misses", LateCommand: "delays"}


class Fault(NamedTuple):
    text: str
    start: int
    stop: int
    node: int | None = None
    """The defender that is down."""
    area: tuple[float, ...] | None = None
    """A jam's radius, and then its centre unless the target carries it."""


def faults_of(result: RunFolder) -> list[Fault]:
    steps, names = result.summary["steps"], result.scenario.defenders.labels
    faults: list[Fault] = []
    brief: dict[tuple[type, int, int], list[Fault]] = defaultdict(list)
    for event in scripted_events(result.scenario):
        node = event.node if isinstance(event, Crash) else None
        area = (event.radius, *(event.centre or ())) if isinstance(event, Jam) else None
        fault = Fault(describe(event, names), event.start, min(event.stop, steps), node, area)
        if isinstance(event, Drop | Miss | LateCommand):
            brief[type(event), event.start, fault.stop].append(fault)
        else:
            faults.append(fault)
    for (kind, start, stop), alike in brief.items():  # a recorded run has thousands of these
        text = f"{len(alike)} scripted {_PLURALS[kind]}"
        faults += alike if len(alike) < 3 else [Fault(text, start, stop)]
    for death in result.summary["deaths"]:
        node = death["node"]
        faults.append(Fault(f"defender {names[node]} died", death["step"], death["rejoined"] or steps, node))
    return sorted((fault for fault in faults if fault.start < steps), key=lambda fault: fault.start)


def spans(faults: Iterable[Fault]) -> list[tuple[int, int]]:
    """The stretches of steps in which at least one of the faults acts."""
    joined: list[tuple[int, int]] = []
    for start, stop in sorted((fault.start, fault.stop) for fault in faults):
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined
