"""The faults that a run's time axes are marked with."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cagenet.network.events import Change, Crash, Cut, Drop, Event, Jam, Miss, Partition, scripted_events
from cagenet.network.graph import Edge
from cagenet.results.result import RunFolder


class Fault(NamedTuple):
    text: str
    start: int
    stop: int
    node: int | None = None
    """The defender that is down."""
    area: tuple[float, ...] | None = None
    """A jam's radius, and then its centre."""


def faults_of(result: RunFolder) -> list[Fault]:
    steps = result.summary["steps"]
    faults: list[Fault] = []
    brief: dict[tuple[type, int, int], list[Fault]] = defaultdict(list)
    for event in scripted_events(result.scenario):
        fault = _scripted(event, min(event.stop, steps))
        (brief[type(event), event.start, fault.stop] if isinstance(event, Drop | Miss) else faults).append(fault)
    for (kind, start, stop), alike in brief.items():  # a recorded run has thousands of these
        text = f"{len(alike)} scripted {'drops' if kind is Drop else 'misses'}"
        faults += alike if len(alike) < 3 else [Fault(text, start, stop)]
    for death in result.summary["deaths"]:
        faults.append(Fault(f"defender {death['node']} died", death["step"], death["rejoined"] or steps, death["node"]))
    return sorted((fault for fault in faults if fault.start < steps), key=lambda fault: fault.start)


def spans(faults: Iterable[Fault]) -> list[tuple[int, int]]:
    """The stretches of steps in which any holds."""
    joined: list[tuple[int, int]] = []
    for start, stop in sorted((fault.start, fault.stop) for fault in faults):
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined


def _scripted(event: Event, stop: int) -> Fault:
    match event:
        case Crash():
            return Fault(
                f"defender {event.node} {'crashed' if event.forgets else 'paused'}", event.start, stop, event.node
            )
        case Drop():
            return Fault(f"dropped {_links(event.links)} in round {event.round}", event.start, stop)
        case Miss():
            return Fault(f"defender {event.node} missed", event.start, stop)
        case Jam():
            return Fault("jammed area", event.start, stop, area=(event.radius, *event.centre))
        case Cut():
            return Fault(f"cut {_links(event.links)}", event.start, stop)
        case Change():
            return Fault(f"{', '.join(event.settings)} changed on {_links(event.links)}", event.start, stop)
    assert isinstance(event, Partition)
    return Fault("one-way partition" if event.one_way else "partition", event.start, stop)


def _links(links: tuple[Edge, ...] | None) -> str:
    return "every link" if links is None else f"{links[0][0]}{'→' if len(links) == 1 else '↔'}{links[0][1]}"
