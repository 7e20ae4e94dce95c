"""Scenarios in metres and seconds. The model itself counts lengths per step."""

import operator
from collections.abc import Collection
from typing import Any

from cagenet.errors import bad_key, bad_value
from cagenet.scenario.lookup import KEYS, with_values
from cagenet.scenario.schema import Scenario

_PER_STEP = {
    "region.speed_mps": "region.speed",
    "adversary.speed_mps": "adversary.radius",
    "defenders.speed_mps": "defenders.max_step",
    "repulsion.gain_mps": "repulsion.gain",
}
_IN_METRES = (*_PER_STEP, "vehicles.model", "vehicles.max_speed_mps")
_LONGEST_FLOWN_MS = 10_000


def seconds_per_step(scenario: Scenario) -> float:
    """Return 1 without a period, so that a speed is then a length per step."""
    return (scenario.network.period_ms or 1000) / 1000


def in_metres(scenario: Scenario) -> bool:
    return any(_is_set(scenario, key) for key in _IN_METRES)


def needs_period(scenario: Scenario) -> str | None:
    """Return the first of its keys that is about time."""
    return next(
        (
            key
            for key in (*_IN_METRES, "defenders.sensing_delay_ms", "adversary.command_period_ms")
            if _is_set(scenario, key)
        ),
        None,
    )


def flies(scenario: Scenario) -> bool:
    return scenario.vehicles.model != "point"


def jumps_freely(scenario: Scenario) -> bool:
    """Return whether its bodies move as the paper's do, and as the oracle's would."""
    return not (flies(scenario) or scenario.vehicles.max_speed_mps or scenario.room.size or scenario.obstacles)


def per_step(scenario: Scenario) -> Scenario:
    """Return the scenario with what its speeds come to in one period."""
    seconds = seconds_per_step(scenario)
    lengths: dict[str, Any] = {}
    for key, replaced in _PER_STEP.items():
        if (speed := operator.attrgetter(key)(scenario)) is not None:
            lengths[replaced] = tuple(each * seconds for each in speed) if type(speed) is tuple else speed * seconds
    return with_values(scenario, lengths)


def replaced_keys(scenario: Scenario) -> dict[str, str]:
    """Return the keys per step that have no say, each with the speed that takes its place."""
    return {replaced: key for key, replaced in _PER_STEP.items() if _is_set(scenario, key)}


def hijackers_strength(scenario: Scenario) -> tuple[str, float]:
    """Return the key that sizes its ball of commands, and that key's value."""
    key = replaced_keys(scenario).get("adversary.radius", "adversary.radius")
    return key, operator.attrgetter(key)(scenario)


def check_units(scenario: Scenario, given: Collection[str]) -> None:
    """The `given` keys were asked for, even if they have their defaults."""
    period_ms = scenario.network.period_ms
    if period_ms is None and (timed := needs_period(scenario)):
        raise bad_key(timed, "needs network.period_ms, which says how long a step lasts")
    for replaced, key in replaced_keys(scenario).items():
        if replaced in given or _is_set(scenario, replaced):
            raise bad_key(replaced, f"cannot be combined with {key}, which takes its place; keep one of them")
    for section in ("adversary", "defenders"):
        if _is_set(scenario, f"{section}.speed_mps") and _is_set(scenario, f"{section}.shape"):
            raise bad_key(f"{section}.speed_mps", f'needs {section}.shape = "ball"')
    for key in ("wind.steady_mps", "wind.gust_mps"):
        if _is_set(scenario, key) and not flies(scenario):
            raise bad_key(key, 'points feel no wind; it needs a vehicles.model such as "quadrotor"')
    if flies(scenario) and (period_ms or 0) > _LONGEST_FLOWN_MS:
        raise bad_value(
            "network.period_ms", f"{period_ms:g}", f"is beyond the limit of {_LONGEST_FLOWN_MS:,} for vehicles"
        )


def _is_set(scenario: Scenario, key: str) -> bool:
    return bool(operator.attrgetter(key)(scenario) != KEYS[key].absent)
