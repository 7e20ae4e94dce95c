"""The length of a run, which is given in `steps` or in `seconds`. Everything else reads `steps`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cagenet import limits
from cagenet.errors import bad_key, bad_value
from cagenet.notes import Note, doubt
from cagenet.scenario.schema import Scenario, Table
from cagenet.scenario.units import in_metres, seconds_per_step

_RIVALS = {"steps": "seconds", "seconds": "steps"}
WARNED_KEYS = ("seconds", "adversary.command_period_ms", "adversary.speed_mps")
"""The notes of `unheeded_seconds` and `retimed_hijacker` are about these."""


def drop_overridden_length(table: Table, overrides: Mapping[str, Any]) -> None:
    """A length that is set in one unit replaces the one that the table has in the other."""
    for key, rival in _RIVALS.items():
        if overrides.get(key) is not None and rival not in overrides:
            table.pop(rival, None)
    keeps_seconds = "seconds" in table and "seconds" not in overrides
    if keeps_seconds and overrides.keys() & {"network", "network.period_ms"}:
        table.pop("steps", None)  # a result's file has both, and its steps were those of its own period


def same_setting(key: str, other: str) -> bool:
    """Whether a value for one of these keys replaces the other's."""
    return other in (key, _RIVALS.get(key))


def with_steps(scenario: Scenario, table: Table) -> Scenario:
    """Return the scenario that was read from `table`, with the steps that are nearest to its seconds."""
    if scenario.seconds is None:
        return scenario
    if scenario.network.period_ms is None:
        raise bad_key("seconds", "needs network.period_ms, which says how long a step lasts")
    steps = _steps_in(scenario.seconds, scenario)
    if table.get("steps", steps) != steps:
        raise bad_key(
            "seconds", f"cannot be combined with steps = {table['steps']}, as it makes {steps:,}; keep one of them"
        )
    if steps > limits.STEPS:
        raise bad_value("seconds", f"{scenario.seconds:g}", f"is {steps:,} steps, and the limit is {limits.STEPS:,}")
    return replace(scenario, steps=steps)


def derived_length(scenario: Scenario) -> str:
    """The key of the two that has no say: `steps` if they follow from `seconds`, and else `seconds`."""
    timed = scenario.seconds is not None and scenario.network.period_ms is not None
    return "steps" if timed and _steps_in(scenario.seconds or 0, scenario) == scenario.steps else "seconds"


def unheeded_seconds(scenario: Scenario) -> list[Note]:
    """`dataclasses.replace` can make the two lengths disagree, and nothing tells which of them was changed."""
    if scenario.seconds is None or scenario.network.period_ms is None or derived_length(scenario) == "steps":
        return []
    text = (
        f"the Scenario has steps = {scenario.steps:,} and seconds = {scenario.seconds:g}, which disagree, so its steps "
        "count; replace seconds with None to say so, or give seconds in the overrides"
    )
    return [doubt(text, "seconds")]


def in_seconds(scenario: Scenario) -> Scenario:
    """The same run, which keeps its length when its period is changed."""
    if derived_length(scenario) == "steps":
        return scenario
    return replace(scenario, seconds=round(scenario.steps * seconds_per_step(scenario), 9))


def unequal_flights(scenarios: Sequence[Scenario]) -> list[Note]:
    """The warning of a comparison of periods in which these scenarios fly for different times."""
    lengths = [scenario.steps * seconds_per_step(scenario) for scenario in scenarios]
    if not all(map(in_metres, scenarios)) or any(scenario.seconds for scenario in scenarios):
        return []
    if len({scenario.steps for scenario in scenarios}) > 1 or min(lengths) == max(lengths):
        return []
    text = (
        f"the flights last from {min(lengths):g} to {max(lengths):g} s, as steps = {scenarios[0].steps:,} at every "
        "period, and a short one may end before it fails; set seconds to give them one length"
    )
    return [Note(text, key="network.period_ms")]


def retimed_hijacker(scenario: Scenario, overrides: Mapping[str, Any]) -> list[Note]:
    """The warning of stored commands that will not keep their speeds at the period which the overrides set."""
    adversary, period_ms = scenario.adversary, overrides.get("network.period_ms")
    stored = adversary.commands and not {"adversary.commands", "adversary.file"} & overrides.keys()
    if period_ms is None or adversary.policy != "replay" or not stored or not in_metres(scenario):
        return []
    if adversary.command_period_ms is None:
        text = (
            "each of the hijacker's stored commands lasts a step, so another period changes its speeds and times; "
            "set adversary.command_period_ms to the period for which they were made"
        )
        return [Note(text, key="adversary.command_period_ms")]
    if adversary.speed_mps is None and period_ms > adversary.command_period_ms:
        text = (
            "the hijacker's commands are limited for each step, so a longer period can slow its stored ones; "
            "set adversary.speed_mps to limit its speed instead"
        )
        return [Note(text, key="adversary.speed_mps")]
    timed_events = any(event.get("start") or "stop" in event for event in scenario.network.events)
    if timed_events and period_ms != adversary.command_period_ms:
        text = "network.events count steps, so at this period they come at other times, and the hijacker does not"
        return [Note(text, key="adversary.command_period_ms")]
    return []


def _steps_in(seconds: float, scenario: Scenario) -> int:
    return max(round(seconds / seconds_per_step(scenario)), 1)
