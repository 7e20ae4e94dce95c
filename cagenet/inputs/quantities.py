"""Delays and losses as files write them: with the unit in the heading, in the value, or nowhere."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from cagenet import limits
from cagenet.errors import InputError
from cagenet.inputs.sheets import as_number, words
from cagenet.scenario.schema import Table

_MILLISECONDS = {
    spelling: size
    for spellings, size in (
        ("ns nsec nanosecond nanoseconds", 1e-6),
        ("us µs μs usec microsecond microseconds", 1e-3),
        ("ms msec millis millisecond milliseconds", 1.0),
        ("s sec secs second seconds", 1e3),
    )
    for spelling in spellings.split()
}
_KEY_OF_WORD = {
    "jitter": "jitter_ms",
    **dict.fromkeys(("latency", "delay", "rtt"), "latency_ms"),
    **dict.fromkeys(("loss", "packetloss", "plr"), "loss"),
}
_NOT_GIVEN = ("", "na", "n/a", "nan", "none", "null", "-")


def unit_of(heading: str) -> float | None:
    """The heading's unit of time, in milliseconds."""
    return next((_MILLISECONDS[word] for word in words(heading) if word in _MILLISECONDS), None)


def milliseconds(value: object, heading: str, where: str, note: Callable[[str], None]) -> float:
    number, unit = _split(value, heading, where)
    if unit and unit not in _MILLISECONDS:
        raise InputError(f"{where}: {heading} = {str(value)[:40]!r}: the unit must be ns, us, ms or s")
    size = _MILLISECONDS.get(unit) or unit_of(heading)
    if size is None:
        note(f"{heading} has no unit, and is taken as milliseconds")
    return round(number * (size or 1.0), 9)


def fault_settings(attributes: Mapping[str, object], where: str, note: Callable[[str], None]) -> Table:
    """The fault keys among an edge's attributes."""
    faults: Table = {}
    for name, value in attributes.items():
        heading = str(name)
        key = _key(heading)
        if key is None or key in faults or str(value).lower() in _NOT_GIVEN:
            continue
        faults[key] = _fraction(value, heading, where) if key == "loss" else milliseconds(value, heading, where, note)
        if "rtt" in words(heading):
            note(f"{heading} is a round trip, and each direction takes half of it")
            faults[key] /= 2
    return faults


@lru_cache(256)
def _key(heading: str) -> str | None:
    parts = words(heading)
    if {"path", "db"} & set(parts):  # a radio's path loss is no share of messages
        return None
    return next((key for word, key in _KEY_OF_WORD.items() if word in parts), None)


def _fraction(value: object, heading: str, where: str) -> float:
    number, unit = _split(value, heading, where)
    fraction = number / 100 if unit == "%" or {"percent", "pct"} & set(words(heading)) else number
    if fraction > 1 or unit not in ("", "%"):
        raise InputError(f"{where}: {heading} = {str(value)[:40]}: expected a fraction from 0 to 1, or a % sign")
    return fraction


def _split(value: object, heading: str, where: str) -> tuple[float, str]:
    text = str(value).strip()[:100]
    digits = re.sub(r"\s*(%|[^\W\d]+)$", "", text)
    number = as_number(digits)
    if number is None or not 0 <= number <= limits.MAGNITUDE:
        raise InputError(f"{where}: {heading} = {text[:40]!r}: expected a number from 0 to {limits.MAGNITUDE:g}")
    return number, text[len(digits) :].strip().lower()
