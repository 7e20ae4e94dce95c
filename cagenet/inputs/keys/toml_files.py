"""Parsing TOML, with errors that show the line and say how to write it."""

import re
import tomllib
from dataclasses import fields, is_dataclass

from cagenet import limits
from cagenet.errors import InputError
from cagenet.scenario.keys import ENTRIES
from cagenet.scenario.schema import Scenario, Table

_LISTS = ("obstacles", *(f"{section}.{name}" for section, names in ENTRIES.items() for name in names))
_TABLES = tuple(section.name for section in fields(Scenario) if is_dataclass(section.type))
_SHOWN = 100
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)"
_TIME = r"[munµ]?s(ec)?|seconds?|min|steps?"
_UNIT = rf"(?i:{_TIME}|[cmk]?m|met(er|re)s?|ft|m/s(²|\^?2)?|km/h|mp[sh]|k?hz|[km]?b(it(/s)?|ps)|bytes)"
_SLIPS = {
    r".*[“”‘’].*": 'write straight quotes, as in "text"',
    r'"[^"]*\\.*': "a backslash needs single quotes, as in 'C:\\logs\\ping.txt'",
    r"(?i)true|false": "write true or false in small letters",
    r"(?i)none|null|": "to leave a key at its default, remove its line",
    r"[+-]?[1-9]\d{0,2}(,\d{3})+": "write thousands without a comma, a decimal with a point, or a list as [1, 2]",
    r"[+-]?\d+,\d+": "write a decimal point, or for a list [1, 2]",
    rf"\(.*\)|{_NUMBER}(, ?{_NUMBER})+": "write a list in square brackets, as in [1, 2]",
    r"[+-]?(\.\d+|\d+\.)": "write a digit on both sides of the point",
    rf"{_NUMBER} ?%": "write a fraction, such as 0.3 for 30%",
    rf"{_NUMBER} ?({_UNIT})": "write the number alone, in the unit of the key",
    r"\[.*[\[, ](?!true|false|inf|nan)[^\W\d][\w.-]* *[,\]].*|\[[^\W\d].*": 'quote each text, as in ["a", "b"]',
}
"""For a value that is no TOML, this has what may have been written, and what to write instead."""


def parse_toml(text: str, name: str) -> Table:
    # The parser's time grows with the square of a key's parts, and its stack with the brackets.
    if re.search(rf"^[ \t\[]*+(?:[\w\"' -]++\.){{{limits.NESTING}}}", text, re.MULTILINE):
        raise InputError(f"{name}: a key is nested deeper than the limit of {limits.NESTING}")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name}: is nested deeper than the limit of {limits.NESTING}") from None
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        problem = str(error).replace("at end of document", f"at line {len(lines)}, the end")
        place = re.search(r"\(at line (\d+)[^()]*\)$", problem)  # before Python 3.14 the error has only its text
        line = lines[min(int(place[1]), len(lines)) - 1].strip() if place else ""
        raise InputError(f"{name}: is not valid TOML: {problem}{_shown(line, _advice(line))}") from None


def parse_scenario(text: str, name: str) -> Table:
    """A header with the wrong number of brackets is valid TOML, but no scenario."""
    table = parse_toml(text, name)
    for header in re.finditer(r"(?m)^[ \t]*+\[.{0,100}", text):
        if (advice := _advice_on_brackets(header[0].strip())) and _has_wrong_type(table, header[0]):
            number = text.count("\n", 0, header.start()) + 1
            raise InputError(f"{name}: line {number} has the wrong brackets{_shown(header[0].strip(), advice)}")
    return table


def _has_wrong_type(table: Table, header: str) -> bool:
    """What looks like a header may also stand inside a text of several lines."""
    key = header.partition("]")[0].strip("[ \t")
    section, _, name = key.rpartition(".")
    holder = table.get(section) if section else table
    return isinstance(holder, dict) and isinstance(holder.get(name), dict if key in _LISTS else list)


def _shown(line: str, advice: str | None) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in line[:_SHOWN])
    if len(line) > _SHOWN:
        text += " ..."
    return "".join(f"\n{part}" for part in (text and f"    {text}", advice) if part)


def _advice_on_brackets(line: str) -> str | None:
    header = re.match(r"(\[\[?) *([\w.]+) *\]", line)
    if header and header[1] == "[" and header[2] in _LISTS:
        return f"write [[{header[2]}]], with two brackets, above each entry"
    if header and header[1] == "[[" and header[2] in _TABLES:
        return f"write [{header[2]}], with one bracket, as there is only one such table"
    return None


def _advice(line: str) -> str | None:
    if len(line) > 3 * _SHOWN or not line.isprintable():
        return None
    if line.startswith("["):
        return _advice_on_brackets(line)
    if re.match(r"[\w.]+ *:", line):
        return "write key = value, and a table's name in brackets, as in [network]"
    if line.startswith(("//", ";", "%")):
        return "begin a comment with #"
    pair = re.fullmatch(r"([\w.-]+) *= *(.*?) *(#.*)?", line)
    if not pair or _is_toml(line):
        return None
    key, value = pair[1], pair[2]
    for slip, advice in _SLIPS.items():
        if re.fullmatch(slip, value):
            return advice
    if not re.search(r"""["'\[{=]""", value) and re.search(r"[^\W\d_]|\.\d+\.", value):
        quote = "'" if "\\" in value else '"'
        return f"quote the text: {key} = {quote}{value}{quote}"
    if re.search(r"= *(?!true|false|inf|nan)[^\W\d]", value):
        return 'quote each text, as in { kind = "crash" }'
    return None


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
