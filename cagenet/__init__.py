"""Run a distributed repulsive-cage controller on real processes over lossy ZeroMQ links.

These names are the whole public interface. They load on first use, because a defender process
imports this package too and should pay for none of them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from cagenet.api.exports import export as export
    from cagenet.api.outcomes import Finding as Finding
    from cagenet.api.outcomes import Result as Result
    from cagenet.api.outcomes import Sweep as Sweep
    from cagenet.api.outcomes import load as load
    from cagenet.api.radio import radio as radio
    from cagenet.api.runs import run as run
    from cagenet.api.simulation import Simulation as Simulation
    from cagenet.errors import CagenetError as CagenetError
    from cagenet.errors import InputError as InputError
    from cagenet.inputs.scenarios import load_scenario as load_scenario
    from cagenet.model.motion.adversaries import Adversary as Adversary
    from cagenet.model.motion.adversaries import Situation as Situation
    from cagenet.model.problem.repulsion import RepulsionLaw as RepulsionLaw
    from cagenet.model.problem.stage import Stage as Stage
    from cagenet.model.requirements.builtin import Requirement as Requirement
    from cagenet.model.requirements.builtin import State as State
    from cagenet.model.vehicles.base import Vehicles as Vehicles
    from cagenet.network.links.faults import LinkModel as LinkModel
    from cagenet.network.links.faults import Packet as Packet
    from cagenet.plugins import register as register
    from cagenet.protocol.controller import Controller as Controller
    from cagenet.protocol.controllers.directions import DirectionRule as DirectionRule
    from cagenet.protocol.controllers.trackers import Tracker as Tracker
    from cagenet.protocol.messaging import Peers as Peers
    from cagenet.protocol.messaging import Round as Round
    from cagenet.protocol.messaging import Talk as Talk
    from cagenet.protocol.view import View as View
    from cagenet.scenario.schema import Scenario as Scenario
    from cagenet.studies.search.attack.attack import attack as attack
    from cagenet.studies.search.explain.explain import explain as explain
    from cagenet.studies.search.limit.limit import limit as limit
    from cagenet.studies.sweep.sweeps import sweep as sweep

_HOMES = {
    "run": "api.runs",
    "sweep": "studies.sweep.sweeps",
    "limit": "studies.search.limit.limit",
    "attack": "studies.search.attack.attack",
    "explain": "studies.search.explain.explain",
    "radio": "api.radio",
    "Simulation": "api.simulation",
    "export": "api.exports",
    "load": "api.outcomes",
    "load_scenario": "inputs.scenarios",
    "Scenario": "scenario.schema",
    "Result": "api.outcomes",
    "Sweep": "api.outcomes",
    "Finding": "api.outcomes",
    "CagenetError": "errors",
    "InputError": "errors",
    "register": "plugins",
    "Controller": "protocol.controller",
    "View": "protocol.view",
    "Tracker": "protocol.controllers.trackers",
    "DirectionRule": "protocol.controllers.directions",
    "Round": "protocol.messaging",
    "Peers": "protocol.messaging",
    "Talk": "protocol.messaging",
    "Stage": "model.problem.stage",
    "Adversary": "model.motion.adversaries",
    "Situation": "model.motion.adversaries",
    "RepulsionLaw": "model.problem.repulsion",
    "Requirement": "model.requirements.builtin",
    "State": "model.requirements.builtin",
    "Vehicles": "model.vehicles.base",
    "LinkModel": "network.links.faults",
    "Packet": "network.links.faults",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cagenet' has no attribute {name!r}")
    return getattr(import_module(f"cagenet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
