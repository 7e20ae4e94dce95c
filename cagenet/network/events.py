"""The entries of `network.links` and `network.events`, checked and typed."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from cagenet.errors import bad_key, bad_value
from cagenet.model.geometry.vectors import Array, Scalars, length
from cagenet.model.problem.scene import Scene
from cagenet.network.topology.graph import Edge
from cagenet.scenario.advice.unknown_keys import for_unknown_key
from cagenet.scenario.advice.wrong_values import for_wrong_dimension
from cagenet.scenario.convert import convert, from_table, types_of
from cagenet.scenario.members import defender_number
from cagenet.scenario.schema import Faults, Fraction, Index, Length, NonNegative, Point, Positive, Scenario, Table

EventKind = Literal["cut", "partition", "change", "jam", "crash", "pause", "restart", "drop", "miss", "delay"]
_ENDS = ("from", "to", "between")
_FAULT_KEYS = tuple(field.name for field in dataclasses.fields(Faults))
_OWN_KEYS = {
    "cut": _ENDS,
    "partition": ("groups", "one_way"),
    "change": (*_ENDS, *_FAULT_KEYS),
    "jam": ("centre", "center", "radius", "loss"),
    "crash": ("node",),
    "pause": ("node",),
    "restart": ("node",),
    "drop": (*_ENDS, "round"),
    "miss": ("node",),
    "delay": ("node", "ready_ms"),
}
_STEP = Annotated[int, "steps"]
_WITH_UNITS = types_of(Faults) | {"start": _STEP, "stop": _STEP, "centre": Point, "center": Point, "radius": Length}
FOREVER = 2**62
SINGLE_KINDS = ("drop", "miss", "delay")
"""These last one step by default, and a recorded run has thousands of them."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """Holds in the steps start ≤ k < stop."""

    where: str
    start: int
    stop: int


@dataclass(frozen=True, kw_only=True)
class Cut(Event):
    links: tuple[Edge, ...]


@dataclass(frozen=True, kw_only=True)
class Partition(Event):
    sides: dict[int, int]
    """Each listed defender's group. Those not listed form one more, the last."""
    one_way: bool

    def severs(self, sender: int, receiver: int) -> bool:
        start, end = self.sides.get(sender, FOREVER), self.sides.get(receiver, FOREVER)
        return start < end if self.one_way else start != end


@dataclass(frozen=True, kw_only=True)
class Change(Event):
    links: tuple[Edge, ...] | None
    """None stands for every link."""
    settings: Table

    def apply(self, faults: Faults) -> Faults:
        """A way of describing loss that is set here replaces the others."""
        replaced: Table = {}
        if self.settings.keys() & {"burst_length", "burst_ms", "gemodel"}:
            replaced = {"burst_length": None, "burst_ms": None, "gemodel": None}
        if "gemodel" in self.settings:
            replaced["loss"] = 0.0
        elif "loss" in self.settings:
            replaced["gemodel"] = None
            if self.settings["loss"] == 1:
                replaced["burst_length"] = None
        return dataclasses.replace(faults, **{**replaced, **self.settings})


@dataclass(frozen=True, kw_only=True)
class Jam(Event):
    centre: tuple[float, ...] | None
    """It is None for a jammer that the target carries."""
    radius: float
    loss: float

    def covers(self, scene: Scene) -> Scalars:
        """Which defenders are inside it as the step begins, in one run or in each run of a batch."""
        centre = scene.stage.target if self.centre is None else np.array(self.centre)
        return length(scene.positions - centre)[..., 0] <= self.radius


@dataclass(frozen=True, kw_only=True)
class Crash(Event):
    node: int
    forgets: bool
    """False for a pause."""


@dataclass(frozen=True, kw_only=True)
class Drop(Event):
    links: tuple[Edge, ...]
    round: int


@dataclass(frozen=True, kw_only=True)
class Miss(Event):
    node: int


@dataclass(frozen=True, kw_only=True)
class LateCommand(Event):
    node: int
    ready: int
    """Its command acts no sooner than so many microseconds after the step's start."""


def jammed_shares(events: Iterable[Event], scene: Scene) -> Array | None:
    """The share of each defender's messages that the jams among these events take, or None if there is no jam.

    A link loses the larger of the shares at its two ends.
    """
    jams = [event for event in events if isinstance(event, Jam)]
    if not jams:
        return None
    spared = np.ones(scene.positions.shape[:-1])
    for jam in jams:
        spared[jam.covers(scene)] *= 1 - jam.loss
    return 1.0 - spared


def link_overrides(scenario: Scenario) -> list[Change]:
    changes = []
    for index, table in enumerate(scenario.network.links):
        entry = _Entry(table, f"network.links[{index}]", scenario)
        entry.allow(*_ENDS, *_FAULT_KEYS)
        changes.append(Change(where=entry.where, start=0, stop=FOREVER, links=entry.links(), settings=entry.faults()))
    return changes


def scripted_events(scenario: Scenario) -> list[Event]:
    """The events in the scenario's order, with each restart folded into the crash or pause that it ends."""
    events, restarts = [], []
    for index, table in enumerate(scenario.network.events):
        entry = _Entry(table, f"network.events[{index}]", scenario)
        kind = entry.get("kind", EventKind)
        entry.allow("kind", "start", *([] if kind == "restart" else ["stop"]), *_OWN_KEYS[kind])
        if kind == "restart":
            restarts.append((entry.get("start", Index), entry.node("node"), entry.where))
        else:
            events.append(_event(kind, entry))
    for step, node, where in restarts:
        ended = [e for e in events if isinstance(e, Crash) and e.node == node and e.start < step <= e.stop]
        if not ended:
            raise bad_key(where, f"restarts defender {node} in step {step}, but no crash has stopped it by then")
        events = [dataclasses.replace(event, stop=step) if event in ended else event for event in events]
    return events


def describe(event: Event, names: Sequence[str]) -> str:
    """Tell an event in a few words, with the defenders' `names`."""
    match event:
        case Crash():
            return f"defender {names[event.node]} {'crashed' if event.forgets else 'paused'}"
        case Drop():
            return f"dropped {ends(event.links, names)} in round {event.round}"
        case Miss():
            return f"defender {names[event.node]} missed"
        case LateCommand():
            return f"defender {names[event.node]} delayed to {event.ready / 1000:g} ms"
        case Cut():
            return f"cut {ends(event.links, names)}"
        case Change():
            return f"{', '.join(event.settings)} changed on {ends(event.links, names)}"
        case Partition():
            return "one-way partition" if event.one_way else "partition"
        case Jam(centre=None):
            return "jammer on the target"
    return "jammed area"


def ends(links: tuple[Edge, ...] | None, names: Sequence[str]) -> str:
    return "every link" if links is None else ("→" if len(links) == 1 else "↔").join(names[node] for node in links[0])


def _event(kind: str, entry: "_Entry") -> Event:
    single = kind in SINGLE_KINDS
    start = entry.get("start", Index, None if single else 0)
    stop = entry.get("stop", Index, start + 1 if single else FOREVER)
    if stop <= start:
        raise bad_value(f"{entry.where}.stop", stop, f"must come after start = {start}")
    common: Table = {"where": entry.where, "start": start, "stop": stop}
    if kind == "drop" and "round" in entry.table:
        return Drop(**common, links=entry.links(), round=entry.get("round", Index))
    if kind in ("cut", "drop"):
        return Cut(**common, links=entry.links())
    if kind == "partition":
        return Partition(**common, sides=entry.sides(), one_way=entry.get("one_way", bool, False))
    if kind == "change":
        return Change(**common, links=entry.links() if entry.table.keys() & _ENDS else None, settings=entry.faults())
    if kind in ("crash", "pause"):
        return Crash(**common, node=entry.node("node"), forgets=kind == "crash")
    if kind == "miss":
        return Miss(**common, node=entry.node("node"))
    if kind == "delay":
        ready_ms = min(entry.get("ready_ms", NonNegative), entry.scenario.network.period_ms or 0)
        return LateCommand(**common, node=entry.node("node"), ready=round(1000 * ready_ms))
    return Jam(
        **common, centre=entry.centre(), radius=entry.get("radius", Positive), loss=entry.get("loss", Fraction, 1.0)
    )


class _Entry:
    def __init__(self, table: Table, where: str, scenario: Scenario) -> None:
        self.table, self.where, self.scenario = table, where, scenario

    def allow(self, *names: str) -> None:
        if unknown := self.table.keys() - names:
            name = min(unknown)
            advice = for_unknown_key(name, self.where, {known: _WITH_UNITS.get(known) for known in names})
            raise bad_key(f"{self.where}.{name}", f"unknown key here; {advice}")

    def get(self, name: str, hint: Any, default: Any = None) -> Any:
        if name in self.table:
            return convert(hint, self.table[name], f"{self.where}.{name}")
        if default is None:
            raise bad_key(f"{self.where}.{name}", "is missing")
        return default

    def node(self, name: str) -> int:
        return self._number(self.get(name, int | str), name)

    def centre(self) -> tuple[float, ...] | None:
        """A point, or None for the word "target"."""
        name = "center" if "center" in self.table else "centre"
        if isinstance(word := self.table.get(name), str):
            if word.lower() != "target":
                raise bad_value(f"{self.where}.{name}", repr(word), 'expected a point, or "target" for a jammer on it')
            return None
        centre: tuple[float, ...] = self.get(name, Point)
        if len(centre) != self.scenario.dimension:
            raise bad_key(f"{self.where}.centre", for_wrong_dimension(len(centre), self.scenario.dimension))
        return centre

    def links(self) -> tuple[Edge, ...]:
        """One direction for `from` and `to`, both for `between`."""
        if "between" not in self.table:
            return ((self.node("from"), self.node("to")),)
        if self.table.keys() & {"from", "to"}:
            raise bad_key(self.where, "takes either between, or from and to")
        a, b = (self._number(end, "between") for end in self.get("between", tuple[int | str, int | str]))
        return (a, b), (b, a)

    def sides(self) -> dict[int, int]:
        sides: dict[int, int] = {}
        for side, group in enumerate(self.get("groups", list[list[int | str]])):
            for member in group:
                if sides.setdefault(self._number(member, "groups"), side) != side:
                    raise bad_key(f"{self.where}.groups", f"defender {member} is in two groups")
        return sides

    def faults(self) -> Table:
        given = {name: value for name, value in self.table.items() if name in _FAULT_KEYS}
        checked = from_table(Faults, given, self.where)
        return {name: getattr(checked, name) for name in given}

    def _number(self, node: int | str, name: str) -> int:
        return defender_number(self.scenario, node, f"{self.where}.{name}")
