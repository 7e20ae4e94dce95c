"""The plug-in classes that a scenario names."""

import contextlib
from typing import Any

from cagenet.errors import InputError
from cagenet.model.adversaries import Adversary
from cagenet.model.repulsion import RepulsionLaw
from cagenet.network.faults import LinkModel
from cagenet.plugins import Plugin, find
from cagenet.protocol.directions import DirectionRule
from cagenet.protocol.trackers import Tracker
from cagenet.scenario.schema import Scenario


def plugin_classes(scenario: Scenario) -> set[type[Plugin]]:
    """The classes that the scenario names. A name that nothing has is left for its run to refuse."""
    network = scenario.network
    names: list[tuple[Any, object]] = [
        (Tracker, scenario.controller.tracker),
        (DirectionRule, scenario.controller.direction),
        (Adversary, scenario.adversary.policy),
        (RepulsionLaw, scenario.repulsion.law),
        *((LinkModel, table.get("model", "netem")) for table in (vars(network), *network.links, *network.events)),
    ]
    classes = set()
    for interface, name in names:
        with contextlib.suppress(InputError):
            classes.add(find(interface, str(name), ""))
    return classes
