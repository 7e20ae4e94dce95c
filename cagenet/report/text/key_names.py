"""A scenario's key in words and with its unit, as an axis needs it. All of it follows from the schema."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from cagenet.report.text.wording import Units
from cagenet.results.layout import PRESET
from cagenet.results.sweep.sweep_folder import label
from cagenet.scenario.convert import dotted_keys
from cagenet.scenario.lookup import KEYS
from cagenet.scenario.schema import Fraction

_SUFFIXES = {"ms": "ms", "mps": "m/s", "kbit": "kbit/s", "bytes": "bytes"}
_OWNERS = {"adversary": "hijacker", "defenders": "defender", "vehicles": "vehicle", "require": "required"}
_NAMES = {"adversary.radius": "hijacker's largest step"}  # or it would read as the size of the drone


class KeyName(NamedTuple):
    name: str
    unit: str = ""

    @property
    def axis(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def at(self, value: Any) -> str:
        """Name the key at one of its values, for a legend."""
        if self.name == PRESET:
            return label(value)
        text = f"{self.name} {label(value)}"
        if type(value) in (int, float) and self.unit and not self.unit.startswith(("fraction", "length")):
            text += f" {self.unit}"
        return text


def key_name(key: str, units: Units) -> KeyName:
    """A plug-in's option, or the key of an entry, goes by the key itself."""
    if key not in KEYS:
        return KeyName(key)
    section, _, name = key.rpartition(".")
    hint = dotted_keys()[key].type
    *words, last = name.split("_")
    unit = _SUFFIXES.get(last) if words else None
    if unit is None:
        words.append(last)
        unit = next(_units_in(hint), "")
    if Fraction in (hint, *get_args(hint)):
        unit = "fraction"
    if unit.startswith("length") and units.metres:
        unit = unit.replace("length", "m")
    return KeyName(_NAMES.get(key) or " ".join((_OWNERS.get(section, section), *words)).strip(), unit)


def _units_in(hint: Any) -> Iterator[str]:
    """A type's unit is a word among its annotations."""
    for part in get_args(hint):
        if isinstance(part, str) and get_origin(hint) is Annotated:
            yield part
        yield from _units_in(part)
