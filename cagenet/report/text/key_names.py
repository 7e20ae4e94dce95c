"""A scenario's key in words and with its unit, as an axis needs it. All of it follows from the schema."""

from typing import Any, NamedTuple

from cagenet.report.text.wording import Units
from cagenet.results.layout import PRESET
from cagenet.results.sweep.sweep_folder import label
from cagenet.scenario.convert import dotted_keys
from cagenet.scenario.lookup import KEYS
from cagenet.scenario.schema import unit_of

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
    unit, words = unit_of(key, dotted_keys()[key].type), name.split("_")
    if unit_of(key, None):  # its name ends with the unit
        words.pop()
    if unit.startswith("length") and units.metres:
        unit = unit.replace("length", "m")
    return KeyName(_NAMES.get(key) or " ".join((_OWNERS.get(section, section), *words)).strip(), unit)
