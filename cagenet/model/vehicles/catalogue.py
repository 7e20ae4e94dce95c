"""Which vehicle model a scenario has, and what follows from that."""

from dataclasses import replace

from cagenet.errors import InputError
from cagenet.model.vehicles import quadrotor, rotorpy  # noqa: F401 (they register their models)
from cagenet.model.vehicles.base import External, Vehicles, can_fall
from cagenet.notes import Note, doubt
from cagenet.plugins import find
from cagenet.scenario import schema
from cagenet.scenario.lookup import with_values
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import flies, needs_period, seconds_per_step


def vehicle_model(scenario: Scenario) -> type[Vehicles] | None:
    """Return the model's class, or None for points, which jump."""
    return find(Vehicles, scenario.vehicles.model, "vehicles.model") if flies(scenario) else None


def external_model(scenario: Scenario) -> type[External] | None:
    model = vehicle_model(scenario)
    return model if model and issubclass(model, External) else None


def seconds_to_fly(scenario: Scenario) -> float:
    """Return about how long a core is busy with one step in another simulator; 0 in cagenet's own."""
    model = external_model(scenario)
    return model.effort * (scenario.defenders.count + 1) * seconds_per_step(scenario) if model else 0.0


def completed(scenario: Scenario, notes: list[Note]) -> Scenario:
    """Add the keys that the scenario's vehicles imply, so that a stored run can be read without their code."""
    try:
        model, external = vehicle_model(scenario), external_model(scenario)
    except InputError:  # left for the checks
        return scenario
    own = tuple(name for name in scenario.require.own if name != "airborne")
    scenario = with_values(scenario, {"require.own": (*own, "airborne") if model and can_fall(model) else own})
    untimed = scenario.network.period_ms is None and not needs_period(replace(scenario, vehicles=schema.Vehicles()))
    if untimed and external and external.period_ms:
        taken = f"{scenario.vehicles.model} takes {external.period_ms:g}"
        text = f"network.period_ms was not set, so {taken}; rounds that last longer now cost a command"
        notes.append(doubt(text, "network.period_ms"))
        return with_values(scenario, {"network.period_ms": external.period_ms})
    return scenario
