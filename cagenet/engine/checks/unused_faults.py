"""Which of a scenario's faults and events never touched a run, although they could have (see `idle_keys`)."""

from collections.abc import Callable, Mapping, Set

import numpy as np

from cagenet.engine.checks.idle_keys import why_never_due
from cagenet.engine.named_plugins import own_plugins
from cagenet.model.problem.scene import Scene
from cagenet.network.events import Change, Crash, Cut, Drop, Event, Jam, LateCommand, Miss, Partition, describe
from cagenet.network.plan import NetworkPlan
from cagenet.network.topology.graph import Edge
from cagenet.notes import Note
from cagenet.phrases import listed
from cagenet.scenario.command_timing import why_acts_at_start
from cagenet.scenario.keys import values_of
from cagenet.scenario.lookup import KEYS, removable, why_idle
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import flies

Talk = Mapping[Edge, int]
"""For each link that was used in a step, the rounds that its sender took."""

_NAMED = 5
_DELAYS = ("network.latency_ms", "network.jitter_ms")
_NEVER = {"sent": "no message was sent", "dropped": "no message was lost", "duplicates": "no message came twice"}


class UnusedFaults:
    """It watches one run or a batch. In a batch, a fault has acted once it has touched any of the runs."""

    def __init__(self, plan: NetworkPlan) -> None:
        self._plan = plan
        entries = () if why_idle(plan.scenario, "network.events") else (*plan.overrides, *plan.events)
        self._idle = {event.where: event for event in entries if not why_never_due(event, plan.scenario)}
        self._overrides: list[Event] = list(plan.overrides)

    def watch(self, scene: Scene, down: Set[int], talk: Callable[[], Talk]) -> None:
        """Take the step that began with this scene."""
        if due := [event for event in (*self._overrides, *self._plan.active(scene.step)) if event.where in self._idle]:
            used = talk()
            for event in due:
                if _acts(event, scene, down, used):
                    del self._idle[event.where]
            self._overrides = [override for override in self._overrides if override.where in self._idle]

    def notes(self, counted: Set[str]) -> list[Note]:
        """Return the notes of a run that has played all its steps. Only the `counted` of its counts are above 0."""
        scenario, notes = self._plan.scenario, []
        for key in removable(scenario):
            count = KEYS[key].count
            never = None if count is None or count in counted else _NEVER[count if "sent" in counted else "sent"]
            if never and not why_idle(scenario, key):
                notes.append(Note(f"{key} never acted: {never}", "no_effect", key))
        for where, event in list(self._idle.items())[:_NAMED]:
            reason = "that defender was down" if isinstance(event, Miss | LateCommand) else "it met no message"
            text = f"{where} ({describe(event, scenario.defenders.labels)}) never acted: {reason}"
            notes.append(Note(text, "no_effect", where))
        if len(self._idle) > _NAMED:
            text = f"{len(self._idle) - _NAMED:,} more entries of network.links and network.events never acted"
            notes.append(Note(text, "no_effect"))
        return notes + _idle_latency(scenario, counted)


def _idle_latency(scenario: Scenario, counted: Set[str]) -> list[Note]:
    """Where commands act from the step's start, a delay moves no body unless it makes a message late."""
    keys = [key for key in _DELAYS if any(values_of(scenario, key))]
    # A queue, or a plug-in's link, may lose other messages when the rounds take longer.
    sure = not any(values_of(scenario, "network.rate_kbit")) and not own_plugins(scenario)
    reason = why_acts_at_start(scenario)
    if not (keys and sure and reason and "sent" in counted) or "late" in counted or scenario.vehicles.model == "ros2":
        return []
    advice = 'vehicles.commands_act = "when_ready"' if flies(scenario) else 'a vehicles.model such as "quadrotor"'
    text = f"{listed(keys)} moved no body: no message was late, and {reason}; with {advice}, commands wait for it"
    return [Note(text, "no_effect", keys[0])]


def _acts(event: Event, scene: Scene, down: Set[int], talk: Talk) -> bool:
    match event:
        case Miss() | LateCommand():
            return event.node not in down
        case Drop():
            return any(talk.get(link, 0) > event.round for link in event.links)
        case Cut() | Change():
            return any(link in talk for link in event.links or talk)
        case Partition():
            return any(event.severs(*link) for link in talk)
        case Jam():
            jammed = set(np.nonzero(event.covers(scene))[-1].tolist())
            return event.loss > 0 and any(not jammed.isdisjoint(link) for link in talk)
    return isinstance(event, Crash)
