"""Which of the keys that a user has set cannot act. The schema's rules say so before the run.

Entries give some defenders, links or steps values of their own. So a key is judged for each of those, with the
entries that hold there, and it is idle if it acts for none of them.
"""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields

from cagenet.engine.named_plugins import plugins_that_reach
from cagenet.errors import InputError
from cagenet.network.events import Change, Event, LateCommand, describe, scripted_events
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.phrases import listed
from cagenet.scenario.command_timing import why_acts_at_start
from cagenet.scenario.convert import pick
from cagenet.scenario.keys import Rule
from cagenet.scenario.lookup import KEYS, idle_rule, why_idle, with_values
from cagenet.scenario.members import defender_number, members_of
from cagenet.scenario.plugin_options import OPTION_TABLES
from cagenet.scenario.schema import Controller, Faults, Obstacle, Scenario, Table, Topology

Stack = Sequence[tuple[str, Table]]
"""These are the entries that hold for one defender, link or step, each with its dotted name. Later ones win."""

_NAMED = 5  # of the entries of one list, since a recorded run has thousands


def idle_notes(scenario: Scenario, set_keys: Mapping[str, str], copied: Collection[str]) -> list[Note]:
    """`set_keys` maps each key that the user has set to the name under which they wrote it.

    A key that is `copied` from a preset gets no note if it enters a figure, as it keeps that comparable.
    """
    notes = []
    with contextlib.suppress(InputError):  # a cell of a sweep that cannot run says so itself
        keys = [key for key in set_keys if key.rpartition(".")[2] not in OPTION_TABLES]  # their readers are watched
        for key, rule in idle_rules(scenario, keys).items():
            if not (rule.in_figures and key in copied):
                notes.append(_note_on_key(scenario, key, set_keys[key], rule))
        notes += _idle_entries(scenario)
    return _few_of_each_list(notes)


def idle_in(notes_of_each: Sequence[Sequence[Note]]) -> list[Note]:
    """Of the notes of several scenarios, return those on idle keys, as the notes of one study."""
    counts: dict[Note, int] = defaultdict(int)
    for notes in notes_of_each:
        for note in notes:
            if note.kind == "no_effect":
                counts[note] += 1
    return [note if count == len(notes_of_each) else note.prefixed("in some runs, ") for note, count in counts.items()]


def why_never_due(event: Event, scenario: Scenario) -> str | None:
    """Return why an event cannot act, whatever happens in the run."""
    if event.start >= scenario.steps:
        return f"it begins in step {event.start}, after the last"
    return why_acts_at_start(scenario) if isinstance(event, LateCommand) else None


def idle_rules(scenario: Scenario, keys: Sequence[str]) -> dict[str, Rule]:
    """Return those of the keys that cannot act, each with the reason."""
    rules: dict[str, Rule | None] = {}
    for section, kind, lists, stacks in (
        ("controller", Controller, ("members",), _defenders),
        ("network", Faults, ("links", "events"), _links),
        ("network", Topology, ("schedule",), _periods),
    ):
        if any(getattr(getattr(scenario, section), name) for name in lists):
            if why_idle(scenario, f"{section}.{lists[0]}"):  # one note tells of all its entries
                continue
            names = {field.name for field in fields(kind)} - set(lists)
            ours = [key for key in keys if key.startswith(f"{section}.") and key.rpartition(".")[2] in names]
            if ours:
                bare = with_values(scenario, {f"{section}.{name}": () for name in lists})
                rules |= _rules_among(bare, section, ours, stacks(scenario))
    judged = {key: rules[key] if key in rules else idle_rule(scenario, key) for key in keys}
    return {key: rule for key, rule in judged.items() if rule}


def _rules_among(bare: Scenario, section: str, keys: Iterable[str], stacks: Iterable[Stack]) -> dict[str, Rule | None]:
    """Return for each key why it is idle, or None once it acts under some stack."""
    names = defaultdict(list)
    for key in keys:
        where, _, name = key.rpartition(".")
        names[where].append(name)
    rules: dict[str, Rule | None] = {}
    for stack in stacks:
        setters = {name: where for where, entry in stack for name in entry}
        values = {f"{section}.{name}": value for _, entry in stack for name, value in entry.items()}
        for where in (section, *(where for where, _ in stack)):
            for name in names[where]:
                key, setter = f"{where}.{name}", setters.get(name, section)
                if key in rules and rules[key] is None:
                    continue
                if setter != where:
                    entries = setter.partition("[")[0] if where == section else setter
                    rules.setdefault(key, Rule(f"{entries} takes its place", lambda _: True))
                elif KEYS[f"{section}.{name}"].idle:
                    rules[key] = idle_rule(with_values(bare, values), f"{section}.{name}")
                else:
                    rules[key] = None
    return rules


def _defenders(scenario: Scenario) -> Iterator[Stack]:
    members = scenario.controller.members
    places: list[list[int]] = [[] for _ in range(scenario.defenders.count)]
    members_of(scenario)  # it refuses an entry that is not well formed
    for place, entry in enumerate(members):
        for node in entry["defenders"]:
            places[defender_number(scenario, node, "controller.members")].append(place)
    for held in dict.fromkeys(map(tuple, places)):
        entries = ({name: value for name, value in members[place].items() if name != "defenders"} for place in held)
        yield [(f"controller.members[{place}]", entry) for place, entry in zip(held, entries, strict=True)]


def _links(scenario: Scenario) -> Iterator[Stack]:
    plan = NetworkPlan(scenario)
    changes = [*plan.overrides, *(event for event in plan.events if isinstance(event, Change))]
    edges = {edge for mixing in plan.mixings for edge in mixing.graph.edges}
    links = {*edges, *(edge[::-1] for edge in edges), *(link for change in changes for link in change.links or ())}
    any_other = [] if edges else [None]  # where the graph follows the defenders
    for places in sorted({tuple(plan.changes_of(link)) for link in (*links, *any_other)}):
        ours = [changes[place] for place in places]
        turns = {0, *(step for change in ours for step in (change.start, change.stop) if step < scenario.steps)}
        for step in sorted(turns):
            yield [(change.where, change.settings) for change in ours if change.start <= step < change.stop]


def _periods(scenario: Scenario) -> Iterator[Stack]:
    for place, start in enumerate(_starts_of_periods(scenario)):
        if start < scenario.steps:
            yield [(f"network.schedule[{place}]", pick(Topology, scenario.network.schedule[place]))]


def _starts_of_periods(scenario: Scenario) -> list[int]:
    return [0, *itertools.accumulate(period.steps for period in scenario.network.schedule)][:-1]


def _idle_entries(scenario: Scenario) -> Iterator[Note]:
    """Yield a note on each entry that cannot act as a whole."""
    for event in scripted_events(scenario):
        if reason := why_never_due(event, scenario):
            yield _note(event.where, f"{event.where} ({describe(event, scenario.defenders.labels)})", reason)
    for place, start in enumerate(_starts_of_periods(scenario)):
        if start >= scenario.steps:
            key = f"network.schedule[{place}]"
            yield _note(key, key, f"it begins in step {start}, after the last")
    if (size := scenario.room.size) and len(size) == scenario.dimension:
        middle = scenario.room.centre or (0.0,) * len(size)
        corners = (
            ", ".join(f"{at + side * width / 2:g}" for at, width in zip(middle, size, strict=False)) for side in (-1, 1)
        )
        reason = "it lies outside the room, which reaches from ({}) to ({})".format(*corners)
        for place, obstacle in enumerate(scenario.obstacles):
            key, distance = f"obstacles[{place}]", _distance(obstacle, middle, size)
            if distance >= scenario.repulsion.radius:
                unless = f"through a wall: {reason}"  # a wall only repels, and a fast body can cross it
                before = f"{key} cannot act, unless a body goes {unless}"
                yield Note(f"{key} never acted, unless a body went {unless}", "no_effect", key, forecast=before)
            elif distance > 0:
                yield Note(f"{key} can only push through a wall: {reason}", "no_effect", key)


def _distance(obstacle: Obstacle, middle: Sequence[float], size: Sequence[float]) -> float:
    """Return how far an obstacle lies outside the room."""
    axes = zip(obstacle.centre, obstacle.half_widths or (0.0,) * len(size), middle, size, strict=False)
    gaps = (max(abs(at - centre) - half - width / 2, 0.0) for at, half, centre, width in axes)
    return math.hypot(*gaps) - (obstacle.radius or 0.0)


def _note_on_key(scenario: Scenario, key: str, written: str, rule: Rule) -> Note:
    """A plug-in may read a key that cagenet's own parts leave alone."""
    general = f"{key.partition('.')[0]}.{key.rpartition('.')[2]}" if "[" in key else key
    readers = sorted(plugin.__name__ for plugin in plugins_that_reach(scenario, general))
    after, before, reason = "never acted", "cannot act", rule.text
    if rule.in_figures:
        after, before, reason = "moved no body", "moves no body", f"{reason}; it only enters figures that are reported"
    if readers:
        unless = f"unless the plug-in {listed(readers, 'or')}"
        after, before = f"{after}, {unless} read it", f"{before}, {unless} reads it"
    return Note(f"{written} {after}: {reason}", "no_effect", written, forecast=f"{written} {before}: {reason}")


def _note(key: str, name: str, reason: str) -> Note:
    return Note(f"{name} never acted: {reason}", "no_effect", key, forecast=f"{name} cannot act: {reason}")


def _few_of_each_list(notes: Iterable[Note]) -> list[Note]:
    by_list = defaultdict(list)
    for note in notes:
        by_list[str(note.key).partition("[")[0]].append(note)
    kept = []
    for key, ours in by_list.items():
        ours = [note for note in ours if note.key == key] or ours  # that of the whole list says it all
        kept += ours[:_NAMED]
        if len(ours) > _NAMED:
            more = f"{len(ours) - _NAMED:,} more entries or keys of {key}"
            kept.append(Note(f"{more} never acted", "no_effect", key, forecast=f"{more} cannot act"))
    return kept
