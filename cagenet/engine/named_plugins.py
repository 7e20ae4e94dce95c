"""The plug-in classes that a scenario names, and the options that it gives them."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Set
from typing import Any

from cagenet.errors import InputError
from cagenet.model.motion.adversaries import Adversary
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.repulsion import RepulsionLaw
from cagenet.model.requirements.builtin import Requirement
from cagenet.model.requirements.monitor import own_requirements
from cagenet.model.vehicles.base import External, Vehicles
from cagenet.model.vehicles.catalogue import external_model
from cagenet.network.links.faults import LinkModel
from cagenet.notes import Note
from cagenet.phrases import listed, some
from cagenet.plugins import Plugin, find, is_built_in
from cagenet.protocol.context import Defender, Part
from cagenet.protocol.program import Program, controller_classes
from cagenet.scenario.convert import types_of
from cagenet.scenario.keys import values_of
from cagenet.scenario.lookup import KEYS, why_idle
from cagenet.scenario.members import all_settings, members_of
from cagenet.scenario.plugin_options import Reading
from cagenet.scenario.schema import Faults, Scenario
from cagenet.scenario.units import flies


def plugin_classes(scenario: Scenario) -> set[type[Plugin]]:
    """The classes that the scenario names. A name that nothing has is left for its run to refuse."""
    names: list[tuple[Any, object]] = [
        (Adversary, scenario.adversary.policy),
        (RepulsionLaw, scenario.repulsion.law),
        *((LinkModel, name) for name in values_of(scenario, "network.model")),
        *((Requirement, name) for name in scenario.require.own),
    ]
    if flies(scenario):
        names.append((Vehicles, scenario.vehicles.model))
    classes = set()
    for interface, name in names:
        with contextlib.suppress(InputError):
            classes.add(find(interface, str(name), ""))
    with contextlib.suppress(InputError):
        classes |= defenders_classes(scenario)
    return classes


def own_plugins(scenario: Scenario) -> list[type[Plugin]]:
    return [plugin for plugin in plugin_classes(scenario) if not is_built_in(plugin)]


def why_ignored(scenario: Scenario, key: str) -> str | None:
    """Why nothing looks at that key, if that is certain."""
    reason = why_idle(scenario, key)
    return None if reason is None or plugins_that_reach(scenario, key) else reason


def plugins_that_reach(scenario: Scenario, key: str) -> list[type[Plugin]]:
    """The user's plug-ins that could look at that key.

    A controller, its parts, an adversary and another simulator are handed the whole scenario, and a link model the
    faults. The others get only their options.
    """
    section, _, name = key.partition(".")
    kinds: tuple[type[Plugin], ...] = (Part, Adversary, External)
    if section == "network" and name in types_of(Faults):
        kinds += (LinkModel,)
    return [plugin for plugin in own_plugins(scenario) if issubclass(plugin, kinds)]


def defenders_classes(scenario: Scenario) -> set[type[Plugin]]:
    """Every defender's controller and its parts."""
    return {part for where, settings in all_settings(scenario) for part in controller_classes(settings, where)}


def is_foreseeable(scenario: Scenario) -> bool:
    """Whether its controllers can be built, and played in a dry run, without a plug-in, which may write files."""
    return all(map(is_built_in, defenders_classes(scenario)))


def check_controllers(mission: Mission) -> None:
    """The built-in ones are also built, which checks their options. A plug-in's code waits for its run."""
    own_requirements(mission.scenario)
    if model := external_model(mission.scenario):
        model.check(mission.scenario)
    mission.check_places()
    if is_foreseeable(mission.scenario):
        members = members_of(mission.scenario)
        others = [node for node in range(len(mission.team.slot)) if node not in members]
        for node in (*others[:1], *members):
            Program(Defender(mission, node))


def unread_options(scenario: Scenario, read: Set[Reading]) -> list[Note]:
    """An option that nothing looked at is most likely misspelt, or meant for another plug-in."""
    looked_at = {reading.key for reading in read}
    unread = (key for key in dict.fromkeys(_option_keys(scenario)) if key not in looked_at)
    return [Note(f"no plug-in read {key}, so it had no effect", "no_effect", key) for key in unread]


def _option_keys(scenario: Scenario) -> Iterator[str]:
    for key in KEYS:
        if key.endswith(".options"):
            yield from (f"{key}.{name}" for table in values_of(scenario, key) for name in table)
        elif key.endswith(".options_for"):
            for table in values_of(scenario, key):
                yield from (f"{key}.{plugin}.{name}" for plugin, own in table.items() for name in own)


def shared_options(read: Set[Reading]) -> list[Note]:
    """A value that suits one plug-in may cripple another that happens to have an option of the same name."""
    readers = defaultdict(list)
    for key, plugin, checksum in sorted(read):
        readers[key, checksum].append(plugin)
    shared: dict[tuple[str, tuple[str, ...]], dict[str, None]] = defaultdict(dict)
    for (key, _), plugins in readers.items():
        if len(plugins) > 1:
            shared[key.partition(".")[0], tuple(plugins)][key] = None
    notes = []
    for (section, names), keys in shared.items():
        advice = f"an option that is meant for only one of them belongs in {section}.options_for.NAME"
        notes.append(Note(f"the plug-ins {listed(names)} each read {some(keys, 4)}; {advice}", "doubt", min(keys)))
    return notes
