"""What may be to blame for a failure: the faults, handicaps and events of a scenario, which a rerun can leave out."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from cagenet.engine.named_plugins import is_foreseeable, why_ignored
from cagenet.engine.radio.slots import RadioSlots
from cagenet.errors import InputError
from cagenet.network.events import FOREVER, SINGLE_KINDS, describe, ends, link_overrides, scripted_events
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.checks import check
from cagenet.scenario.convert import differences
from cagenet.scenario.lookup import KEYS, removable, removed, with_values
from cagenet.scenario.schema import Row, Scenario, Table

_SCRIPT = "network.events"
"""Stands for all `drop`, `miss` and `delay` events, of which a recorded run has thousands."""

_LINKS_APART = 20  # a graph file can bring thousands


class RemovableFaults:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        links = scenario.network.links
        name = "network.links[{}]" if len(links) <= _LINKS_APART else "network.links"
        self._links = [(name.format(index), link) for index, link in enumerate(links)]
        self._events = named_events(scenario)
        self._keys = [key for key in removable(scenario) if _can_go(scenario, key)]
        self.names = (*self._keys, *dict.fromkeys(name for name, _ in (*self._links, *self._events)))

    @cached_property
    def _slot_ms(self) -> float:
        return RadioSlots(NetworkPlan(self.scenario), [self.scenario.seed]).slot / 1000

    def without(self, gone: Collection[str]) -> Scenario:
        scenario = removed(self.scenario, (key for key in self._keys if key in gone))
        if "network.reach" in gone and scenario.network.topology == "geometric":  # a stored run has the edges it drew
            scenario = removed(scenario, ["network.edges"])
        if "radio.kind" in gone:  # or wires would be judged by a timeout that the run never had
            scenario = with_values(scenario, {"network.round_timeout_ms": self._slot_ms})
        links = tuple(link for name, link in self._links if name not in gone)
        events = tuple(event for name, event in self._events if name not in gone)
        return replace(scenario, network=replace(scenario.network, links=links, events=events))

    def facts(self) -> Row:
        """Their names; words for those whose names would not tell which is meant; and the other keys that are set."""
        defenders = self.scenario.defenders.labels
        labels = {each.where: f"{each.where} ({describe(each, defenders)})" for each in scripted_events(self.scenario)}
        for link in link_overrides(self.scenario):
            labels[link.where] = f"the faults of the link {ends(link.links, defenders)}"
        if "radio.kind" in self.names and self._wires_can_wait():
            labels["radio.kind"] = f"radio.kind (wires keep its slot: network.round_timeout_ms = {self._slot_ms:.12g})"
        kept = self.without(set(self.names) - {"radio.kind"})  # its going would set a timeout that the user did not
        return {
            "suspects": self.names,
            "labels": {name: labels[name] for name in self.names if name in labels},
            "not_varied": [key for key in differences(kept, Scenario()) if key not in self.names],
        }

    def _wires_can_wait(self) -> bool:
        """Whether the slot's length may matter without the radio, and is not the one that wires would have."""
        others = any(name.startswith(("network.", "controller.")) for name in set(self.names) - {"network.period_ms"})
        uneven = others or self.scenario.controller.members or not is_foreseeable(self.scenario)
        return bool(uneven) and self._slot_ms != self.scenario.network.round_timeout_ms


def _can_go(scenario: Scenario, key: str) -> bool:
    """Other keys may depend on a handicap, as a link's faults do on the graph that has that link."""
    try:
        if KEYS[key].role == "handicap":
            check(rest := removed(scenario, [key]))
            NetworkPlan(rest)
    except InputError:
        return False
    return not why_ignored(scenario, key)


def named_events(scenario: Scenario) -> list[tuple[str, Table]]:
    """A restart is folded into the crash that it ends, as it cannot stay without it."""
    stops = {event.where: event.stop for event in scripted_events(scenario)}
    named = []
    for index, table in enumerate(scenario.network.events):
        if (name := f"network.events[{index}]") in stops:
            restarted = table["kind"] in ("crash", "pause") and stops[name] != FOREVER
            name, stop = _SCRIPT if table["kind"] in SINGLE_KINDS else name, stops[name]
            named.append((name, table | {"stop": stop} if restarted else table))
    return named
