"""Scenarios in the folders of earlier releases, which replay under the rules that made them.

A stored scenario has every key that its release knew. So where a default has since been corrected, the lack of
`vehicles.commands_act`, which is stored ever since, tells that the old rule applied. A user's own file is no record of
a run, and gets the corrected rule.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cagenet.notes import Note
from cagenet.scenario.schema import Table

_MARKS = ("summary.json", "limit.json", "attack.json", "explain.json")


class OldRule(NamedTuple):
    key: str
    value: Any
    meaning: str
    today: str
    """The value that gives today's rule, as `--set` takes it. An empty one gives each kind of radio its own."""

    def note(self) -> Note:
        text = f"an earlier release stored this scenario, so {self.meaning}, as then"
        value = self.today or "''"
        return Note(f"{text}; --set {self.key}={value} gives today's rule", "old_rule", self.key)


_AT_START = OldRule("vehicles.commands_act", "at_start", "its commands act from the step's start", "when_ready")
_OF_RADIOS = {
    "crazyflie": OldRule("radio.serial_baud", 0, "its frames cross no serial line", ""),
    "esp-now": OldRule("radio.waits", "802.11a", "its radios have the shorter waits of 802.11a", ""),
}


def old_rules(path: Path, table: Table, overrides: Mapping[str, Any]) -> list[OldRule]:
    """The keys that the scenario `table`, read from `path`, needs to run as it did.

    A radio's old rule is that kind's alone, so it does not pass to one that the `overrides` put in its place.
    """
    vehicles = table.get("vehicles")
    if not isinstance(vehicles, dict) or "commands_act" in vehicles or not _is_stored(path):
        return []
    rules = [] if vehicles.get("model", "point") in ("point", "ros2") else [_AT_START]
    radio = table.get("radio")
    if isinstance(radio, dict) and overrides.get("radio.kind", radio.get("kind")) == radio.get("kind"):
        rule = _OF_RADIOS.get(str(radio.get("kind")))
        if rule and rule.key.removeprefix("radio.") not in radio:
            rules.append(rule)
    return rules


def _is_stored(path: Path) -> bool:
    if path.parent.name == "cells" and path.stem.isdigit():
        return (path.parent.parent / "sweep.json").is_file()
    return path.name in ("scenario.toml", "recorded.toml") and any(path.with_name(mark).is_file() for mark in _MARKS)
