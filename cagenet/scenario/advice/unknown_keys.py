"""Advice on a key that does not exist. It starts from the table that was written, and gives each key's unit."""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from difflib import SequenceMatcher
from typing import Any

from cagenet.phrases import listed
from cagenet.scenario.schema import Scenario, unit_of

_UNIT_WORD = r"[mun]?s|secs?|seconds|min|hz|[ck]?m|mm|mps2?|km?ph|kmh|[km]?bits?|[km]?bps|bytes|pct|percent|deg|dbm?"
_UNIT_ENDING = re.compile(rf"(?<=.)_({_UNIT_WORD}|m_s|m_per_s)$")
_ALIKE, _MISSPELT = 0.75, 0.85
_AKIN = (
    {"network", "radio"},
    {"network", "controller"},
    {"network", "defenders"},
    {"network", "vehicles"},
    {"target", "adversary"},
    {"controller", "cost"},
    {"controller", "defenders"},
)
"""These tables are about the same things, so a key of one may well be written into the other."""


def for_unknown_key(name: str, where: str, known: Mapping[str, Any]) -> str:
    """Advise on `name`, which the table `where` lacks. `known` has the type of each key that it takes."""
    stem = _stem(name)
    likeness = {key: _likeness(stem, _stem(key)) for key in known}
    best = max(likeness.values(), default=0)
    nearest = [key for key in known if likeness[key] == best >= _ALIKE]
    elsewhere = _tables_with(name, where)
    if elsewhere and not where:
        return _did_you_mean({f"{table}.{name}": hint for table, hint in elsewhere.items()})
    advice = []
    if nearest:
        advice.append(_did_you_mean({f"{where}.{key}".lstrip("."): known[key] for key in nearest}))
    if best < _MISSPELT:
        keys = ", ".join(_with_unit(key, hint) for key, hint in known.items())
        advice.append(f"{where or 'a scenario'} takes {keys}")
    if "" in elsewhere:
        advice.append(f"the scenario's own {name} belongs above the first table")
    elif elsewhere:
        advice.append(f"another table has {listed(_with_unit(f'{at}.{name}', hint) for at, hint in elsewhere.items())}")
    return "\n".join(advice)


def _stem(name: str) -> str:
    """Return a key's name without its unit, so that two keys are not alike merely by that."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[- ]", "_", name[:100]).lower()
    return _UNIT_ENDING.sub("", words)


def _likeness(written: str, known: str) -> float:
    """A name with a word more or less, as `max_speed` is for `speed`, is alike, but no mere misspelling."""
    ours, theirs = set(written.split("_")), set(known.split("_"))
    if ours < theirs or theirs < ours:
        return (_ALIKE + _MISSPELT) / 2
    return SequenceMatcher(None, written, known).ratio()


def _tables_with(name: str, where: str) -> dict[str, Any]:
    """Return the tables in which the key may have been meant, each with its type there. The top level is ""."""
    found = {}
    for section in fields(Scenario):
        if not is_dataclass(section.type):
            if section.name == name and "." not in where:
                found[""] = section.type
        elif not where or {where, section.name} in _AKIN:
            types = {each.name: each.type for each in fields(section.type)}
            if name in types:
                found[section.name] = types[name]
    return found


def _did_you_mean(keys: Mapping[str, Any]) -> str:
    if len(keys) > 1:
        return f"did you mean {listed((_with_unit(key, hint) for key, hint in keys.items()), 'or')}?"
    [(key, hint)] = keys.items()
    unit = unit_of(key, hint)
    if unit == "fraction":
        return f"did you mean {key}? It is a fraction from 0 to 1."
    if unit.startswith("length"):
        return f"did you mean {key}? It is a {unit}, in the scenario's own unit."
    return f"did you mean {key}? It is in {unit}." if unit else f"did you mean {key}?"


def _with_unit(key: str, hint: Any) -> str:
    unit = unit_of(key, hint)
    return f"{key} ({unit})" if unit else key
