"""Runs that share one scenario, and differ only in what sweeps and searches change from run to run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cagenet.scenario.flight_length import in_seconds
from cagenet.scenario.schema import Scenario, Table
from cagenet.scenario.units import in_metres


class Until(NamedTuple):
    """Where a search ends a run. The scenario stays as it is, since a controller may plan for its whole length."""

    steps: int
    broken: Sequence[str] = ("escape",)
    """The run ends with the first step that breaks one of these requirements."""


@dataclass(frozen=True)
class Trial:
    seed: int
    commands: Sequence[Sequence[float]] | None = None
    """The adversary's, one for each step, in place of its policy."""
    events: Sequence[Table] = ()
    """Further `drop`, `miss` and `delay` events."""

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario of this one run."""
        adversary = scenario.adversary
        if self.commands is not None:
            commands = tuple(tuple(map(float, command)) for command in self.commands)
            adversary = replace(adversary, policy="replay", commands=commands, options={}, options_for={})
            adversary = replace(adversary, command_period_ms=None)
            if in_metres(scenario):  # so that the hijacker keeps its speeds and times at another period
                adversary = replace(adversary, command_period_ms=scenario.network.period_ms)
                scenario = in_seconds(scenario)
        network = replace(scenario.network, events=(*scenario.network.events, *self.events))
        return replace(scenario, seed=self.seed, adversary=adversary, network=network)
