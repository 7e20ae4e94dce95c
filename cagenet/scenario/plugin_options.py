"""The options of a plug-in, which notice whether it reads them."""

import copy
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

OPTION_TABLES = frozenset({"options", "options_for"})
"""Only a plug-in knows what the keys inside these tables mean."""


class Section(Protocol):
    """A section is a table of the scenario that names plug-ins."""

    @property
    def options(self) -> dict[str, Any]: ...

    @property
    def options_for(self) -> dict[str, dict[str, Any]]: ...


class Reading(NamedTuple):
    """The plug-in of this name has looked at the option with this dotted key."""

    key: str
    plugin: str
    checksum: int
    """It tells apart the values that one key has for different defenders, links or cells."""


class Options(dict[str, Any]):
    """These are a plug-in's options. For each that it looks at, the entry of `readings` is added to `read`."""

    def __init__(self, values: dict[str, Any], readings: dict[str, Reading], read: set[Reading]) -> None:
        super().__init__(copy.deepcopy(values))
        self._readings, self._read = readings, read

    def key_of(self, name: str) -> str:
        """Return the dotted key under which the user wrote this option."""
        return self._readings[name].key

    def __reduce__(self) -> Any:
        return Options, (dict(dict.items(self)), self._readings, self._read)


def given_to(plugin: str, section: Section) -> dict[str, Any]:
    """Return the options of all the section's plug-ins, overruled by those for this one."""
    return section.options | section.options_for.get(plugin, {})


def readings_of(plugin: str, section: Section, where: str) -> dict[str, Reading]:
    """Return a reading of each option that the plug-in is given. `where` is the name of the section."""
    readings = {}
    for name, value in given_to(plugin, section).items():
        table = f"options_for.{plugin}" if name in section.options_for.get(plugin, ()) else "options"
        readings[name] = Reading(f"{where}.{table}.{name}", plugin, zlib.crc32(repr(value).encode()))
    return readings


def options_of(plugin: str, section: Section, where: str, read: set[Reading]) -> Options:
    """Make a plug-in its own copy of its options."""
    return Options(given_to(plugin, section), readings_of(plugin, section, where), read)


def _noting(method: str, one_key: bool) -> Callable[..., Any]:
    def noted(options: Options, *arguments: Any) -> Any:
        names, readings = arguments[:1] if one_key else dict.keys(options), options._readings
        options._read.update(readings[name] for name in names if name in readings)
        return getattr(dict, method)(options, *arguments)

    return noted


for _method in ("__getitem__", "__contains__", "get", "pop", "setdefault"):
    setattr(Options, _method, _noting(_method, one_key=True))
for _method in ("__iter__", "__or__", "__ror__", "keys", "values", "items", "copy"):
    setattr(Options, _method, _noting(_method, one_key=False))
