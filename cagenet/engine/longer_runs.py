"""Reruns that go on for a good while beyond a failure. A failure that is only put off has not been prevented."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cagenet import limits
from cagenet.engine.checks.removable_faults import named_events
from cagenet.engine.named_plugins import why_ignored
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import simulator
from cagenet.engine.play import play
from cagenet.engine.step.step_figures import Step
from cagenet.engine.trials import Until
from cagenet.errors import DivergenceError
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.flight_length import in_seconds
from cagenet.scenario.lookup import with_values
from cagenet.scenario.schema import Period, Row, Scenario

_BEYOND = 40  # steps


def steps_to_hold(failed_in: int) -> int:
    """Return how long a rerun must hold. The slower a failure was in coming, the longer the wait for it."""
    played = failed_in + 1
    return min(played + max(_BEYOND, played // 2), limits.STEPS)


def lengthened(scenario: Scenario, steps: int) -> Scenario:
    """Return a scenario of at least so many steps, which gives the same run up to this one's end."""
    if steps <= scenario.steps:
        return scenario
    keys: Row = {"steps": steps, "seconds": None}
    if not why_ignored(scenario, "horizon"):
        keys["horizon"] = scenario.horizon or scenario.steps
    region = scenario.region
    if region.final_scale is None and 1 + region.growth * steps <= 0:
        keys["region.final_scale"] = 1 + region.growth * scenario.steps
    if scenario.steps <= (replayed := replayed_steps(scenario)) < steps:  # or it would give up just as it gets out
        commands = scenario.adversary.commands or ()
        lacking = math.ceil(len(commands) * (steps - replayed) / replayed)
        keys["adversary.commands"] = commands + commands[-1:] * lacking
    if scenario.network.schedule:
        keys["network.schedule"] = _with_later_graphs_put_off(scenario, steps)
    longer = with_values(_without_later_events(scenario), keys)
    return in_seconds(longer) if scenario.seconds and scenario.network.period_ms else longer


def replayed_steps(scenario: Scenario) -> float:
    """Return for how many steps the commands of a `replay` hijacker last, or 0 for any other."""
    adversary, period_ms = scenario.adversary, scenario.network.period_ms
    count = len(adversary.commands or ()) if adversary.policy == "replay" else 0
    if adversary.command_period_ms and period_ms:
        return round(count * adversary.command_period_ms / period_ms, 9)
    return count


def _without_later_events(scenario: Scenario) -> Scenario:
    """An event that begins after the last step had no part in the failure, and must not bring a new one."""
    events = [table for _, table in named_events(scenario)]
    begun = tuple(table for table in events if table.get("start", 0) < scenario.steps)
    return scenario if len(begun) == len(events) else replace(scenario, network=replace(scenario.network, events=begun))


def _with_later_graphs_put_off(scenario: Scenario, steps: int) -> tuple[Period, ...]:
    """The same goes for a graph. It stays in the schedule, as the numbers of rounds depend on whether there is one."""
    periods, start = list(scenario.network.schedule), 0
    for place, period in enumerate(periods[:-1]):
        if start + period.steps >= scenario.steps:
            periods[place] = replace(period, steps=max(period.steps, steps - start))
            break
        start += period.steps
    return tuple(periods)


class Rerun(NamedTuple):
    failed_in: int | None
    raised: bool
    slipping: bool = False
    """It held, but ended with its target outside the region, and nearer to an escape than ever before."""

    @property
    def held(self) -> bool:
        return self.failed_in is None and not self.raised


def rerun_on_sim(scenario: Scenario, steps: int, watched: Sequence[str]) -> Rerun:
    """Play so many steps, even past the scenario's last, unless a `watched` requirement breaks or it diverges."""
    try:
        world = NodeWorld(NetworkPlan(lengthened(scenario, steps)))
    except Exception:  # a plug-in may raise anything
        return Rerun(None, raised=True)
    slacks: list[float] = []

    def keep(played: list[Step]) -> None:
        slacks.extend(step.move.slacks["escape"] for step in played)

    error = play(simulator(world), keep, Until(steps, watched)).error
    if any(name in watched for name in world.physics.monitor.breaches[0]):
        return Rerun(world.step - 1, raised=False)
    if isinstance(error, DivergenceError):
        return Rerun(world.step, raised=False)
    if error is not None:
        return Rerun(None, raised=True)
    on_the_boundary = scenario.repulsion.radius
    return Rerun(None, raised=False, slipping=slacks[-1] < min([on_the_boundary, *slacks[:-1]]))
