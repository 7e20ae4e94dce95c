"""Which of a scenario's faults and events never touched a run."""

from collections.abc import Callable, Mapping, Set

import numpy as np

from cagenet.engine.named_plugins import why_ignored
from cagenet.model.problem.scene import Scene
from cagenet.network.events import Change, Crash, Cut, Drop, Event, Jam, Miss, Partition, describe
from cagenet.network.plan import NetworkPlan
from cagenet.network.topology.graph import Edge
from cagenet.notes import Note
from cagenet.scenario.lookup import KEYS, removable, why_idle

Talk = Mapping[Edge, int]
"""For each link that was used in a step, the rounds that its sender took."""

_NAMED = 5
_NEVER = {"sent": "no message was sent", "dropped": "no message was lost", "duplicates": "no message came twice"}


class UnusedFaults:
    """It watches one run or a batch. In a batch, a fault has acted once it has touched any of the runs."""

    def __init__(self, plan: NetworkPlan) -> None:
        self._plan = plan
        self._idle = {event.where: event for event in (*plan.overrides, *plan.events)}
        self._overrides: list[Event] = list(plan.overrides)

    def watch(self, scene: Scene, down: Set[int], talk: Callable[[], Talk]) -> None:
        """Take the step that began with this scene."""
        if due := [event for event in (*self._overrides, *self._plan.active(scene.step)) if event.where in self._idle]:
            used = talk()
            for event in due:
                if _acts(event, scene, down, used):
                    del self._idle[event.where]
            self._overrides = [override for override in self._overrides if override.where in self._idle]

    def notes(self, totals: Mapping[str, int]) -> list[Note]:
        """The notes of a run that has played all its steps, and has these counts of messages."""
        scenario, notes = self._plan.scenario, []
        for key in removable(scenario):
            count = KEYS[key].count
            never = None if count is None or totals[count] else _NEVER[count if totals["sent"] else "sent"]
            if reason := why_ignored(scenario, key) or never:
                notes.append(Note(f"{key} never acted: {reason}", "no_effect", key))
        for name, value in vars(scenario.radio).items():
            key = f"radio.{name}"
            if value is not None and KEYS[key].role == "setting" and (reason := why_idle(scenario, key)):
                notes.append(Note(f"{key} never acted: {reason}", "no_effect", key))
        for where, event in list(self._idle.items())[:_NAMED]:
            late = f"it begins in step {event.start}, after the last" if event.start >= scenario.steps else None
            unmet = "that defender was down" if isinstance(event, Miss) else "it met no message"
            reason = late or why_idle(scenario, "network.events") or unmet
            text = f"{where} ({describe(event, scenario.defenders.labels)}) never acted: {reason}"
            notes.append(Note(text, "no_effect", where))
        if len(self._idle) > _NAMED:
            text = f"{len(self._idle) - _NAMED:,} more entries of network.links and network.events never acted"
            notes.append(Note(text, "no_effect"))
        return notes


def _acts(event: Event, scene: Scene, down: Set[int], talk: Talk) -> bool:
    match event:
        case Miss():
            return event.node not in down
        case Drop():
            return any(talk.get(link, 0) > event.round for link in event.links)
        case Cut() | Change():
            return any(link in talk for link in event.links or talk)
        case Partition():
            return any(event.severs(*link) for link in talk)
        case Jam():
            jammed = set(np.nonzero(event.covers(scene.positions))[-1].tolist())
            return event.loss > 0 and any(not jammed.isdisjoint(link) for link in talk)
    return isinstance(event, Crash)
