"""A choice may be written in any letter case, and is stored as cagenet spells it."""

import os
from collections.abc import Iterable
from functools import cache
from typing import Any

from cagenet.inputs.keys.set_keys import holders
from cagenet.model.motion.adversaries import Adversary
from cagenet.model.problem.repulsion import RepulsionLaw
from cagenet.model.requirements.builtin import Requirement
from cagenet.model.vehicles.base import Vehicles
from cagenet.network.events import EventKind
from cagenet.network.links.faults import LinkModel
from cagenet.plugins import Plugin, names_of
from cagenet.protocol.controller import Controller
from cagenet.protocol.controllers.directions import DirectionRule
from cagenet.protocol.controllers.trackers import Tracker
from cagenet.scenario.convert import dotted_keys, words_of
from cagenet.scenario.schema import GRAPHS, Table

_PLUGINS: dict[str, type[Plugin]] = {
    "adversary.policy": Adversary,
    "repulsion.law": RepulsionLaw,
    "controller.policy": Controller,
    "controller.tracker": Tracker,
    "controller.direction": DirectionRule,
    "network.model": LinkModel,
    "vehicles.model": Vehicles,
    "require.own": Requirement,
}
_OR_A_FILE = ("network.topology", "network.weights")


def respell_choices(table: Table) -> None:
    """The table is not checked yet, so anything in it may have any type."""
    for where, holder in holders(table):
        for name, value in holder.items():
            key = f"{where.partition('.')[0]}.{name}"
            if isinstance(value, str):
                holder[name] = _spelled(key, value)
            elif isinstance(value, list) and key in _PLUGINS:
                holder[name] = [_spelled(key, each) if isinstance(each, str) else each for each in value]


def _spelled(key: str, word: str) -> str:
    """A file or a plug-in of exactly that name comes first."""
    choices: Iterable[str] = _fixed_choices().get(key, ())
    if word in choices or (key in _OR_A_FILE and os.path.isfile(word)):  # noqa: PTH113 (it may be too long for Path)
        return word
    if key in _PLUGINS:
        choices = [*choices, *names_of(_PLUGINS[key].kind, word)]
    alike = [choice for choice in choices if choice.casefold() == word.casefold()]
    return alike[0] if len(alike) == 1 else word


@cache
def _fixed_choices() -> dict[str, list[Any]]:
    choices = {key: words_of(field.type) for key, field in dotted_keys().items()}
    return choices | {"network.kind": words_of(EventKind), "network.topology": [*GRAPHS], "vehicles.model": ["point"]}
