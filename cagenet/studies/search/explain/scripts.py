"""From the fates that a run drew or met, to `drop`, `miss` and `delay` events that give the same run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from cagenet.engine.checks.removable_faults import named_events
from cagenet.engine.trials import Trial
from cagenet.network.events import Crash, Miss, scripted_events
from cagenet.results.run.run_folder import RunFolder
from cagenet.scenario.command_timing import compute_time
from cagenet.scenario.lookup import KEYS, removed, uses_radio, with_values
from cagenet.scenario.schema import Radio, Scenario, Table
from cagenet.scenario.units import needs_period
from cagenet.studies.search.records import Command, Delay, FaultEvent, Message, Record

_LINK_FAULTS = [key for key, about in KEYS.items() if about.role == "fault"]
_LOSSES = [key for key in _LINK_FAULTS if KEYS[key].count == "dropped"]


class Script(NamedTuple):
    base: Scenario
    mishaps: tuple[FaultEvent, ...]
    """They are in the order of their steps."""

    def trial(self, mishaps: Iterable[FaultEvent]) -> Trial:
        return Trial(self.base.seed, events=[mishap.event() for mishap in mishaps])

    @property
    def scenario(self) -> Scenario:
        return self.trial(self.mishaps).applied_to(self.base)


def whole_script(scenario: Scenario, record: Record) -> Script:
    """This script needs no clock: a late message is dropped, and each command is missed or delayed as it was."""
    base = _with_perfect_links(scenario)
    delays = [delay for delay in record.delays if round(1000 * delay.ms) > compute_time(base)]
    return _script(base, record.messages("dropped", "late"), [*record.missed, *delays])


def scripts(scenario: Scenario, record: Record) -> Iterator[Script]:
    """The most telling script comes first.

    Where a loss makes messages late and commands miss, the loss is the story.
    """
    taken = [event for event in scripted_events(scenario) if isinstance(event, Miss)]
    misses = [miss for miss in record.missed if any(_covers(event, miss.defender, miss.step) for event in taken)]
    timed = _script(_without_loss(scenario), record.messages("dropped"), misses)
    loss_costs_time = scenario.network.period_ms is not None and not uses_radio(scenario)
    if timed.mishaps and loss_costs_time:
        yield timed
    yield whole_script(scenario, record)
    if timed.mishaps and not loss_costs_time:
        yield timed  # for a controller that reads late messages, late is not lost


def with_deaths(result: RunFolder) -> Scenario:
    """A process that died is a crash to the others."""
    crashes = [
        {"kind": "crash", "node": death["node"], "start": death["step"]}
        | ({} if death["rejoined"] is None else {"stop": death["rejoined"]})
        for death in result.summary["deaths"]
        if death["rejoined"] != death["step"]
    ]
    network = result.scenario.network
    return replace(result.scenario, network=replace(network, events=(*network.events, *crashes)))


def _with_perfect_links(scenario: Scenario) -> Scenario:
    """Every message arrives at once, and the world waits for every command. Crashes stay."""
    crashes = tuple(table for _, table in named_events(scenario) if table["kind"] in ("crash", "pause"))
    network = replace(scenario.network, links=(), events=crashes, options={}, options_for={})
    perfect = removed(replace(scenario, network=network, radio=Radio()), _LINK_FAULTS)
    if needs_period(scenario):  # it stays, but no wait for a message can use it up
        return with_values(perfect, {"network.round_timeout_ms": 0.001})
    return removed(perfect, ["network.period_ms"])


def _without_loss(scenario: Scenario) -> Scenario:
    """The delays and the period stay. A link draws the same delays whatever it loses."""

    def lossless(table: Table) -> Table:
        return {name: value for name, value in table.items() if f"network.{name}" not in _LOSSES}

    kinds = ("crash", "pause", "change", "delay")
    events = tuple(lossless(table) for _, table in named_events(scenario) if table["kind"] in kinds)
    network = replace(scenario.network, links=tuple(map(lossless, scenario.network.links)), events=events)
    return removed(replace(scenario, network=network, radio=Radio()), _LOSSES)


def _script(base: Scenario, messages: list[Message], commands: Sequence[Command | Delay]) -> Script:
    """What is sent to a crashed defender is lost without any event."""
    crashes = [event for event in scripted_events(base) if isinstance(event, Crash)]
    lost = [each for each in messages if not any(_covers(crash, each.receiver, each.step) for crash in crashes)]
    mishaps: list[FaultEvent] = [*lost, *commands]
    return Script(base, tuple(sorted(mishaps, key=lambda mishap: mishap.step)))


def _covers(event: Crash | Miss, node: int, step: int) -> bool:
    return event.node == node and event.start <= step < event.stop
