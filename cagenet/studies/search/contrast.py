"""The run that holds beside one that fails, and differs from it in one thing."""

from collections.abc import Iterator
from typing import NamedTuple

from cagenet.engine.checks.removable_faults import RemovableFaults
from cagenet.engine.trials import Trial
from cagenet.network.events import describe, scripted_events
from cagenet.scenario.lookup import with_values
from cagenet.scenario.schema import Row, Scenario
from cagenet.scenario.units import hijackers_strength
from cagenet.studies.search.explain.ablation import can_run
from cagenet.studies.search.explain.scripts import Script
from cagenet.studies.search.judge import Judge
from cagenet.studies.search.records import Command, Delay, Message

_SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)  # of the hijacker's strength
_UNDONE = {Message: "delivered", Command: "played", Delay: "prompt"}


class Contrast(NamedTuple):
    scenario: Scenario
    change: Row
    """It is one of these: the message that is `delivered`, the command that is `played` or `prompt`, the suspect
    that it is `without`, or the key that is `set`.
    """


def find_contrast(failing: Scenario, script: Script | None, judge: Judge) -> Contrast | None:
    """Return the first contrast that holds to its last step. `script` gives the failing run, if it has one."""
    for contrast in _candidates(failing, script):
        if can_run(contrast.scenario) and not judge.play(contrast.scenario, [Trial(failing.seed)])[0].failed:
            return contrast
    return None


def _candidates(failing: Scenario, script: Script | None) -> Iterator[Contrast]:
    """Yield the smallest change first."""
    if script and script.mishaps:
        first, *rest = script.mishaps
        change = {_UNDONE[type(first)]: first.row()}
        yield Contrast(script._replace(mishaps=tuple(rest)).scenario, change)
    suspects = RemovableFaults(failing)
    labels = suspects.facts()["labels"]
    for event in scripted_events(failing):
        # The entries that are left have other numbers than in the user's scenario, so an event goes by its words.
        labels[event.where] = f"the event “{describe(event, failing.defenders.labels)}”"
    for name in sorted(suspects.names, key=lambda name: name == "network.period_ms"):  # it would change the time axis
        yield Contrast(suspects.without([name]), {"without": labels.get(name, name)})
    adversary = failing.adversary
    key, strength = hijackers_strength(failing)
    if adversary.policy == "idle" or (adversary.shape == "ball" and not strength):
        return
    if adversary.shape == "ball":
        for share in _SHARES:
            weaker = {key: float(f"{share * strength:.3g}")}
            yield Contrast(with_values(failing, weaker), {"set": weaker})
    idle = {"adversary.policy": "idle"}
    yield Contrast(
        with_values(failing, idle | {"adversary.commands": None, "adversary.command_period_ms": None}), {"set": idle}
    )
