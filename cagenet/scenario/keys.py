"""The words in which the schema describes a key. Whatever has to know about keys reads them here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

if TYPE_CHECKING:
    from cagenet.scenario.schema import Scenario

T = TypeVar("T")

BATCH, SIM = True, False
"""These say whether the `batch` engine plays every value of a key, or only its default."""

ENTRIES = {"controller": ("members",), "network": ("links", "events", "schedule")}
"""These lists have entries that set their section's keys for some defenders, links or steps."""


class Rule(NamedTuple):
    text: str
    applies: Callable[["Scenario"], bool]
    in_figures: bool = False
    """The key then moves no body, but still enters a figure that is reported, such as the cost."""


@dataclass(frozen=True)
class About:
    meaning: str
    role: Literal["setting", "fault", "handicap"]
    """A fault of the links or a handicap of the defenders can be taken away, and so be the cause of a failure."""
    batch: bool | Rule
    """A rule says when only `sim` plays it."""
    idle: tuple[Rule, ...]
    """These rules say when cagenet's own parts do not look at the key."""
    absent: Any
    """The key has this value once it is taken away."""
    count: str | None = None
    """This count of a run's messages stays at 0 unless this fault has acted."""


def setting(default: T, meaning: str, batch: bool | Rule, *idle: Rule) -> T:
    return _key(default, About(meaning, "setting", batch, idle, default))


def fault(default: T, meaning: str, batch: bool, *idle: Rule, count: str = "sent") -> T:
    return _key(default, About(meaning, "fault", batch, idle, default, count))


def handicap(default: T, meaning: str, batch: bool, *idle: Rule, absent: T | None = None) -> T:
    return _key(default, About(meaning, "handicap", batch, idle, default if absent is None else absent))


def reading(meaning: str, *idle: Rule) -> Any:
    """Describe a key that names a file or says how to read it."""
    return setting(None, meaning, BATCH, *idle)


def used_up(meaning: str, key: str) -> Any:
    """Describe a key that is used up when the file at `key` is read. If it is still there, there was no file."""
    return reading(meaning, Rule(f"no file is named in {key}", lambda _: True))


def options() -> dict[str, Any]:
    about = About("settings handed to a plug-in", "setting", BATCH, (), {})
    return field(default_factory=dict, metadata={"about": about})


def options_for() -> dict[str, dict[str, Any]]:
    about = About("settings handed to one plug-in alone, under its name", "setting", BATCH, (), {})
    return field(default_factory=dict, metadata={"about": about})


def unless(key: str, *choices: str) -> Rule:
    text = f"{key} is not " + " or ".join(f'"{choice}"' for choice in choices)
    return Rule(text, lambda scenario: not any(value in choices for value in values_of(scenario, key)))


def without(*keys: str) -> Rule:
    text = f"there is no {' or '.join(keys)}"
    return Rule(text, lambda scenario: not any(any(values_of(scenario, key)) for key in keys))


def values_of(scenario: "Scenario", key: str) -> list[Any]:
    """Return a dotted key's own value, and those that entries give it for some defenders, links or steps."""
    section, _, name = key.rpartition(".")
    table = getattr(scenario, section) if section else scenario
    entries = (entry for entries in ENTRIES.get(section, ()) for entry in getattr(table, entries))
    tables = [vars(table), *(entry if isinstance(entry, dict) else vars(entry) for entry in entries)]
    return [each[name] for each in tables if name in each and each.get("kind") != "jam"]  # its loss is no link's


def _key(default: T, about: About) -> T:
    return field(default=default, metadata={"about": about})
