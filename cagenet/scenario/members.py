"""The entries of `controller.members`: defenders whose controller differs from the others'."""

from dataclasses import replace

from cagenet.errors import bad_key
from cagenet.scenario.convert import convert, from_table
from cagenet.scenario.schema import Controller, Scenario, Table

_SHARED = ("mode", "members", "directions", "precision", "threshold")


def defender_number(scenario: Scenario, node: int | str, key: str) -> int:
    """Defenders go by number or by name."""
    names, count = scenario.defenders.names or (), scenario.defenders.count
    if isinstance(node, int) and 0 <= node < count:
        return node
    if isinstance(node, str) and names.count(node) == 1:
        return names.index(node)
    problem = "more than one defender is named" if names.count(str(node)) > 1 else "no defender"
    raise bad_key(key, f"{problem} {node!r}; their numbers are 0 to {count - 1}")


def members_of(scenario: Scenario) -> dict[int, tuple[str, Controller]]:
    """For each defender that an entry names, return the last such entry and its settings. Later entries win."""
    common = replace(scenario.controller, members=())
    members: dict[int, tuple[str, Controller]] = {}
    for place, entry in enumerate(scenario.controller.members):
        where, keys = f"controller.members[{place}]", dict(entry)
        if "defenders" not in keys:
            raise bad_key(f"{where}.defenders", "is missing; list those that it is for, as in defenders = [2]")
        named = convert(list[int | str], keys.pop("defenders"), f"{where}.defenders")
        for key in _SHARED:
            if key in keys:
                raise bad_key(f"{where}.{key}", f"is the same for the whole team; set controller.{key}")
        checked = from_table(Controller, keys, where)
        for node in (defender_number(scenario, each, f"{where}.defenders") for each in named):
            before = members.get(node, ("", common))[1]
            changes: Table = {key: getattr(checked, key) for key in keys}
            changes["options"] = before.options | checked.options
            changes["options_for"] = before.options_for | {
                plugin: before.options_for.get(plugin, {}) | own for plugin, own in checked.options_for.items()
            }
            members[node] = where, replace(before, **changes)
    return members


def all_settings(scenario: Scenario) -> list[tuple[str, Controller]]:
    """Return the settings that some defender has, each with its dotted name."""
    members = members_of(scenario)
    common = [("controller", scenario.controller)] if len(members) < scenario.defenders.count else []
    return [*common, *members.values()]


def settings_of(scenario: Scenario, node: int) -> Controller:
    """Only its own entries are converted. With 1,000 entries that takes 1 ms a defender, and all of them 36 ms."""
    own = [entry for entry in scenario.controller.members if node in _numbers(scenario, entry["defenders"])]
    if not own:
        return scenario.controller
    narrowed = replace(scenario.controller, members=tuple(entry | {"defenders": [node]} for entry in own))
    return members_of(replace(scenario, controller=narrowed))[node][1]


def _numbers(scenario: Scenario, named: list[int | str]) -> list[int]:
    return [defender_number(scenario, each, "controller.members") for each in named]
