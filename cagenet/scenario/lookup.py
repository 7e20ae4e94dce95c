"""What the schema says of the keys of one scenario."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, Literal, get_args, get_origin

from cagenet.scenario.convert import dotted_keys
from cagenet.scenario.keys import About, Rule, values_of
from cagenet.scenario.schema import Scenario

KEYS: dict[str, About] = {key: field.metadata["about"] for key, field in dotted_keys().items()}
_SECTIONS = {field.name: field.metadata for field in fields(Scenario)}
"""A section may say when all of its keys are `idle`, `but` for some."""


def parts_of(key: str) -> list[str]:
    """Split a dotted key. An entry of a list may be written as `events[0]` or as `events.0`."""
    return re.sub(r"\[(\d+)\]", r".\1", key).split(".")


def lies_in(key: str, outer: str) -> bool:
    """Return whether `key` is `outer`, or names something inside it."""
    outer_parts = parts_of(outer)
    return parts_of(key)[: len(outer_parts)] == outer_parts


def removable(scenario: Scenario) -> list[str]:
    """Return the faults and handicaps that it sets for all defenders or links."""
    keys = (key for key, about in KEYS.items() if about.role != "setting")
    return [key for key in keys if values_of(scenario, key)[0] not in (None, KEYS[key].absent)]


def removed(scenario: Scenario, keys: Iterable[str]) -> Scenario:
    return with_values(scenario, {key: KEYS[key].absent for key in keys})


def with_values(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """Return the scenario with these values for its dotted keys. They are not checked."""
    for key, value in values.items():
        first, _, name = key.partition(".")
        scenario = replace(scenario, **{first: replace(getattr(scenario, first), **{name: value}) if name else value})
    return scenario


def uses_radio(scenario: Scenario) -> bool:
    """Return whether its defenders talk over a shared radio."""
    return scenario.radio.kind != "none" and scenario.controller.mode != "centralized"


def why_idle(scenario: Scenario, key: str) -> str | None:
    """Return why cagenet's own parts do not look at it, if that is so."""
    rule = idle_rule(scenario, key)
    return None if rule is None or rule.in_figures else rule.text


def idle_rule(scenario: Scenario, key: str) -> Rule | None:
    """Return the rule by which it has no effect at all, or else one by which it moves no body."""
    if key not in KEYS:
        return None
    section = _SECTIONS[key.partition(".")[0]]
    shared = () if key.partition(".")[2] in section.get("but", ()) else section.get("idle", ())
    rules = sorted((*shared, *KEYS[key].idle), key=lambda rule: rule.in_figures)
    return next((rule for rule in rules if rule.applies(scenario)), None)


def why_not_batched(scenario: Scenario) -> str | None:
    for key, about in KEYS.items():
        if isinstance(about.batch, Rule) and about.batch.applies(scenario):
            return about.batch.text
        if not about.batch and any(value != about.absent for value in values_of(scenario, key)):
            return f"batch does not play {key} as it is set"
    return None


def choices(key: str) -> tuple[Any, ...]:
    """Return the only values that it takes, if they are few.

    It may be that of an entry, as in `members[0].precision`.
    """
    field = dotted_keys().get(re.sub(r"\.\w+(\[\d+\]|\.\d+)", "", key))
    return get_args(field.type) if field and get_origin(field.type) is Literal else ()
