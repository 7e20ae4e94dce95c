"""Between plain tables and the schema's classes, with errors that name the key."""

import dataclasses
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import PurePath
from typing import Any, Literal, TypeVar, get_args, get_origin

import msgspec

from cagenet import limits
from cagenet.errors import InputError, bad_key, bad_value
from cagenet.scenario.advice.unknown_keys import for_unknown_key
from cagenet.scenario.advice.wrong_values import for_unknown_choice
from cagenet.scenario.schema import Fraction, Scenario, Table

T = TypeVar("T")

_TYPE_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def from_table(kind: Callable[..., T], table: object, where: str = "") -> T:
    """Return an instance of the dataclass `kind`. `where` is the table's dotted name."""
    if not isinstance(table, Mapping):
        raise bad_value(where, _shown(table), "expected a table of keys")
    fields = _fields(kind)
    values = {}
    for name, value in table.items():
        key = _join(where, name)
        if name not in fields:
            raise bad_key(key, f"unknown key; {for_unknown_key(name, where, types_of(kind))}")
        values[name] = convert(fields[name].type, value, key)
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise bad_key(_join(where, name), "is missing")
    return kind(**values)


def convert(hint: Any, value: object, key: str) -> Any:
    """Return `value` as the type `hint`."""
    section = next((part for part in (hint, *get_args(hint)) if dataclasses.is_dataclass(part)), None)
    if isinstance(section, type) and value is not None:
        if get_origin(hint) is not tuple:
            return from_table(section, value, key)
        entries = convert(list[Any], value, key)
        return tuple(from_table(section, entry, f"{key}[{index}]") for index, entry in enumerate(entries))
    try:
        converted = msgspec.convert(value, hint)
    except msgspec.ValidationError as error:
        _check_numbers(value, key)
        raise _explain(str(error), hint, value, key) from None
    if key != "seed":
        _check_numbers(value, key)
    return converted


def to_table(value: Any, depth: int = 0) -> Any:
    """Return plain dicts and lists, without the keys that are unset."""
    if isinstance(value, float | int | str) and type(value).__module__ == "builtins":
        return value
    if depth > limits.NESTING:
        raise InputError(f"values are nested deeper than the limit of {limits.NESTING}")
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(name): to_table(item, depth + 1) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [to_table(item, depth + 1) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's arrays and numbers


@cache
def dotted_keys() -> dict[str, dataclasses.Field[Any]]:
    """Return every key of a scenario, with its field."""
    found: dict[str, dataclasses.Field[Any]] = {}
    for name, field in _fields(Scenario).items():
        if isinstance(field.type, type) and dataclasses.is_dataclass(field.type):
            found |= {f"{name}.{inner}": each for inner, each in _fields(field.type).items()}
        else:
            found[name] = field
    return found


def dotted_values(scenario: Scenario) -> Table:
    """Return the plain value of each key that is set."""
    values = {key: operator.attrgetter(key)(scenario) for key in dotted_keys()}
    if scenario.seconds is not None:
        del values["steps"]
    return {key: to_table(value) for key, value in values.items() if value is not None}


def differences(scenario: Scenario, base: Scenario) -> Table:
    """Return the keys in which `scenario` differs from `base`, with its value there; None where it has none."""
    ours, theirs = dotted_values(scenario), dotted_values(base)
    return {key: ours.get(key) for key in ours | theirs if ours.get(key) != theirs.get(key)}


def pick(kind: type, source: object) -> Table:
    """Return those keys of `source` that belong to `kind`, one of its base classes."""
    return {name: getattr(source, name) for name in _fields(kind)}


def types_of(kind: Any) -> dict[str, Any]:
    """Return the type of each key of a table."""
    return {name: field.type for name, field in _fields(kind).items()}


def words_of(hint: Any) -> list[Any]:
    """Return the choices that a type spells out."""
    return [word for part in (hint, *get_args(hint)) if get_origin(part) is Literal for word in get_args(part)]


@cache
def _fields(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(kind)}


def _join(where: str, name: str) -> str:
    return f"{where}.{name}" if where else name


def _check_numbers(value: object, key: str) -> None:
    if isinstance(value, Mapping):
        for name, item in value.items():
            _check_numbers(item, f"{key}.{name}")
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            if not (isinstance(item, int | float) and abs(item) <= limits.MAGNITUDE):
                _check_numbers(item, f"{key}[{index}]")
    elif isinstance(value, float) and not math.isfinite(value):
        raise bad_value(key, value, "must be a finite number")
    elif isinstance(value, int | float) and abs(value) > limits.MAGNITUDE:
        raise bad_value(key, _shown(value), f"is beyond the limit of ±{limits.MAGNITUDE:g}")


def _explain(complaint: str, hint: Any, value: Any, key: str) -> InputError:
    """Put msgspec's complaint into a scenario's words. Its errors have no fields, only a text."""
    complaint, _, place = complaint.partition(" - at `$")
    for index in re.findall(r"\[(\d+)\]", place):
        key, value = f"{key}[{index}]", value[int(index)]
    choices = words_of(hint)
    if choices and not isinstance(choices[0], str):
        return bad_value(key, _shown(value), f"expected one of {', '.join(map(str, choices))}")
    if choices and (isinstance(value, str) or (isinstance(value, float) and not place)):  # 802.11 is a number
        return bad_value(key, _shown(value), f"unknown choice; {for_unknown_choice(str(value), choices)}")
    complaint = re.sub(r", got .*", "", complaint).replace("Expected", "expected")
    complaint = re.sub(r"`([a-z |]+)`", _type_words, complaint)
    complaint = complaint.replace("<=", "of at most").replace(">=", "of at least").replace(">", "above")
    complaint = complaint.replace("length of", "length").replace("Invalid enum value", "expected a number, not")
    if Fraction in (hint, *get_args(hint)):
        percent = str(value).removesuffix("%").strip()
        if re.fullmatch(r"\d+(\.\d*)?", percent) and (1 < float(percent) <= 100 or "%" in str(value)):
            complaint = f"expected a fraction from 0 to 1; for {percent}% write {float(percent) / 100:g}"
    return bad_value(key, _shown(value), complaint)


def _type_words(match: re.Match[str]) -> str:
    return " or ".join(_TYPE_WORDS.get(name, name) for name in match[1].split(" | ") if name != "null")


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
