"""When a scenario's commands act, and how much of the period that leaves for the rounds. Times are microseconds."""

from cagenet.scenario.lookup import why_idle
from cagenet.scenario.schema import Scenario


def why_acts_at_start(scenario: Scenario) -> str | None:
    """Why the simulation holds no command back until its defender is ready, if that is so."""
    return why_idle(scenario, "defenders.compute_ms")


def period(scenario: Scenario) -> int | None:
    return None if scenario.network.period_ms is None else round(1000 * scenario.network.period_ms)


def compute_time(scenario: Scenario) -> int:
    return 0 if why_acts_at_start(scenario) else round(1000 * scenario.defenders.compute_ms)


def cutoff(scenario: Scenario) -> int | None:
    """When a step's rounds must be over, so that the command is computed by the end of the period."""
    whole = period(scenario)
    return None if whole is None else whole - compute_time(scenario)
