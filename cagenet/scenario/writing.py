"""A scenario as commented TOML that reads back as the same scenario."""

import dataclasses
import textwrap
from collections.abc import Iterator
from typing import Any

import tomli_w

from cagenet.scenario.convert import to_table
from cagenet.scenario.flight_length import derived_length
from cagenet.scenario.keys import values_of
from cagenet.scenario.lookup import KEYS, with_values
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import replaced_keys

_COMMENT_COLUMN = 28
_WIDTH = 100
_PAPER = " (paper)"  # in a key's meaning, this marks its default as the paper's value


def to_toml(scenario: Scenario, to_edit: bool = False) -> str:
    """Return every key with its value and meaning. Keys that are unset appear as comments.

    A result's file always has `steps`, which scripts read. One `to_edit` lacks them if they follow from `seconds`.
    """
    unused = {key: None for key in replaced_keys(scenario) if values_of(scenario, key) == [KEYS[key].absent]}
    if (derived := derived_length(scenario)) == "seconds" or to_edit:
        unused[derived] = None
    return "\n".join(_section(with_values(scenario, unused), "")) + "\n"


def toml_value(value: Any) -> str:
    """Return a value on one line, as `--set` takes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(name, item) for name, item in value.items())} }}"
    return repr(value) if type(value) in (int, float) else tomli_w.dumps({"v": value})[4:-1]


def _pair(name: str, value: Any) -> str:
    return tomli_w.dumps({name: 0}).removesuffix("0\n") + toml_value(value)


def _section(section: Any, name: str) -> Iterator[str]:
    unset, below = [], []
    for field in dataclasses.fields(section):
        value = getattr(section, field.name)
        if "about" not in field.metadata:
            below += ["", _commented(f"[{field.name}]", value.__doc__), *_section(value, field.name)]
            continue
        plain, meaning = to_table(value), field.metadata["about"].meaning
        if value != field.default:
            meaning = meaning.replace(_PAPER, "")
        if plain is None or plain == {} or value == field.default == ():
            unset.append(f"# {field.name}: {meaning}")
        elif isinstance(plain, list) and plain and isinstance(plain[0], dict):
            for entry in plain:
                below += ["", f"[[{name and f'{name}.'}{field.name}]]", *(_pair(*item) for item in entry.items())]
        else:
            yield _commented(f"{field.name} = {_wrapped(plain)}", meaning)
    yield from unset
    yield from below


def _wrapped(value: Any) -> str:
    text = toml_value(value)
    if len(text) <= _WIDTH or not isinstance(value, list):
        return text
    if any(isinstance(item, str | list) for item in value):
        return "[\n" + "".join(f"    {toml_value(item)},\n" for item in value) + "]"
    return "[\n" + textwrap.indent(textwrap.fill(text[1:-1], _WIDTH, break_on_hyphens=False), "    ") + "\n]"


def _commented(line: str, comment: str) -> str:
    return f"{line:<{_COMMENT_COLUMN}} # {comment}"
