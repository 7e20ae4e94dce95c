"""The faults, events and noises of a scenario, and which of them a failure needs."""

import dataclasses
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from cagenet.engine.trials import Trial
from cagenet.errors import InputError
from cagenet.inputs.scenarios import load_scenario
from cagenet.network.events import FOREVER, scripted_events
from cagenet.scenario.convert import differences
from cagenet.scenario.schema import Faults, Row, Scenario, Table
from cagenet.studies.failures.judge import Judge, Outcome
from cagenet.studies.failures.shrinking import shrink

PERIOD = "network.period_ms"
SCRIPT = "network.events"
"""Stands for all `drop` and `miss` events, of which a recorded run has thousands."""

LOSSES = ("loss", "burst_length", "burst_ms", "gemodel", "fade_distance")
_LINK_FAULTS = (*LOSSES, "latency_ms", "jitter_ms", "duplicate", "reorder", "rate_kbit", "replay_ms", "model")
_KEYS = (
    *(f"network.{name}" for name in _LINK_FAULTS),
    PERIOD,
    "defenders.sensing_noise",
    "defenders.actuation_noise",
)
_LINKS_APART = 20  # a graph file can bring thousands
_NO_FAULTS = {each.name: getattr(Faults(), each.name) for each in dataclasses.fields(Faults)}


class Suspects:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        links = scenario.network.links
        name = "network.links[{}]" if len(links) <= _LINKS_APART else "network.links"
        self._links = [(name.format(index), link) for index, link in enumerate(links)]
        self._events = _named_events(scenario)
        changed = differences(scenario, Scenario())
        self._keys = [key for key in _KEYS if key in changed]
        self.names = (*self._keys, *dict.fromkeys(name for name, _ in (*self._links, *self._events)))

    def only(self, kept: Collection[str]) -> Scenario:
        scenario, plain = self.scenario, Scenario()
        for section, _, name in (key.partition(".") for key in self._keys if key not in kept):
            cleared = replace(getattr(scenario, section), **{name: getattr(getattr(plain, section), name)})
            scenario = replace(scenario, **{section: cleared})
        links = tuple(link for name, link in self._links if name in kept)
        events = tuple(event for name, event in self._events if name in kept)
        return replace(scenario, network=replace(scenario.network, links=links, events=events))


def _named_events(scenario: Scenario) -> list[tuple[str, Table]]:
    """A restart is folded into the crash that it ends, as it cannot stay without it."""
    stops = {event.where: event.stop for event in scripted_events(scenario)}
    named = []
    for index, table in enumerate(scenario.network.events):
        if (name := f"network.events[{index}]") in stops:
            ends = table["kind"] in ("crash", "pause") and stops[name] != FOREVER
            name, stop = SCRIPT if table["kind"] in ("drop", "miss") else name, stops[name]
            named.append((name, table | {"stop": stop} if ends else table))
    return named


def with_perfect_links(scenario: Scenario) -> Scenario:
    """Every message arrives at once, and the world waits for every command. Crashes stay."""
    crashes = tuple(table for _, table in _named_events(scenario) if table["kind"] in ("crash", "pause"))
    network = replace(scenario.network, **_NO_FAULTS, period_ms=None, links=(), events=crashes)
    return replace(scenario, network=network)


def without_loss(scenario: Scenario) -> Scenario:
    """The delays and the period stay. A link draws the same delays whatever it loses."""

    def lossless(table: Table) -> Table:
        return {name: value for name, value in table.items() if name not in LOSSES}

    kinds = ("crash", "pause", "change")
    events = tuple(lossless(table) for _, table in _named_events(scenario) if table["kind"] in kinds)
    cleared = {name: _NO_FAULTS[name] for name in LOSSES}
    links = tuple(map(lossless, scenario.network.links))
    return replace(scenario, network=replace(scenario.network, **cleared, links=links, events=events))


@dataclass
class Blame:
    """Reruns a failing scenario with some of its suspects."""

    suspects: Suspects
    outcomes: dict[tuple[str, ...], Outcome | None] = field(default_factory=dict)
    """By the suspects that were kept. None where those cannot be run without the others."""
    sufficient: list[tuple[str, ...]] = field(default_factory=list)
    """Sets that fail, and from which none can be taken."""

    @property
    def causes(self) -> list[str]:
        return [name for name in self.suspects.names if any(name in names for names in self.sufficient)]

    def facts(self) -> Row:
        names = self.suspects.names
        left_out = {(name,): _but(names, [name]) for name in names} | {names: ()}
        outcomes = {without: self.outcomes.get(kept) for without, kept in left_out.items() if without}
        return {
            "causes": self.causes,
            "needed": [name for name in self.causes if all(name in names for names in self.sufficient)],
            "sufficient": self.sufficient,
            "by_itself": self.sufficient == [()],
            "reruns": [
                {"without": without, "failure_step": outcome.step, "max_margin": outcome.known_margin}
                for without, outcome in outcomes.items()
                if outcome is not None
            ],
        }

    def assign(self, judge: Judge) -> None:
        def test(selections: list[tuple[str, ...]]) -> list[bool]:
            scenarios = {kept: self.suspects.only(kept) for kept in selections if kept not in self.outcomes}
            sound = {kept: scenario for kept, scenario in scenarios.items() if _can_run(scenario)}
            played = judge.play_groups([(scenario, [Trial(scenario.seed)]) for scenario in sound.values()])
            self.outcomes |= dict.fromkeys(scenarios) | {kept: one for kept, [one] in zip(sound, played, strict=True)}
            return [bool((outcome := self.outcomes[kept]) and outcome.failed) for kept in selections]

        def smallest(names: tuple[str, ...]) -> tuple[str, ...]:
            return [names, *shrink(names, test)][-1]

        judge.status("looking for the causes")
        names = self.suspects.names
        test([(), *(_but(names, [name]) for name in names)])
        self.sufficient.append(smallest(names))
        # Each cause that the run can do without points to another way in which it fails.
        for known in self.sufficient:
            for gone in (*([name] for name in known), self.causes):
                rest = _but(names, gone)
                if not any(set(each) <= set(rest) for each in self.sufficient) and test([rest])[0]:
                    self.sufficient.append(smallest(rest))


def _but(names: tuple[str, ...], gone: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in gone)


def _can_run(scenario: Scenario) -> bool:
    try:
        load_scenario(scenario)
    except InputError:
        return False
    return True
