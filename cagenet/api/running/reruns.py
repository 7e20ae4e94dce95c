"""The quick look for a failed run's cause: reruns on `sim`, each without some of its suspects."""

from collections.abc import Callable
from functools import cache
from typing import Literal

from cagenet.engine.checks.removable_faults import RemovableFaults
from cagenet.engine.named_plugins import own_plugins
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import simulator
from cagenet.engine.play import play
from cagenet.engine.trials import Until
from cagenet.errors import CagenetError
from cagenet.model.vehicles.catalogue import seconds_to_fly
from cagenet.network.plan import NetworkPlan
from cagenet.phrases import some
from cagenet.results.run.summary import broken_from_the_start
from cagenet.scenario.schema import Row, Scenario

_MESSAGES = 500_000  # in all reruns: some seconds of `sim`
_MESSAGE_SECONDS = 1e-5
_STEP = 10  # a defender's step without its messages takes about as long as so many of them
_BEYOND = 40  # steps; a failure that is only put off a little has not been prevented

_Ending = Literal["held", "failed", "raised"]


def find_causes(scenario: Scenario, summary: Row, status: Callable[[str], None]) -> Row | None:
    """Return None where reruns would take too long, or cannot tell.

    A plug-in may write files, so it is not run unasked.
    """
    if summary["clock"] == "real" or summary["deaths"] or broken_from_the_start(summary) or own_plugins(scenario):
        return None
    suspects, failed_in = RemovableFaults(scenario), summary["broken_step"]
    names, work = suspects.names, summary["messages_per_step"] + _STEP * scenario.defenders.count
    work += seconds_to_fly(scenario) / _MESSAGE_SECONDS
    steps = min(scenario.steps, int(_MESSAGES / work / (len(names) + 1)))
    if not names:
        return {"steps": 0, "held_without": []} | suspects.facts()
    if steps < min(scenario.steps, failed_in + _BEYOND):
        return None

    @cache
    def rerun(*gone: str) -> _Ending:
        status(f"rerun without {some(gone, 2)}")
        return _play(suspects.without(gone), steps)

    causes = [[name] for name in names if rerun(name) == "held"]
    if not causes and rerun(*names) == "raised":
        return None
    if not causes and rerun(*names) == "held":
        causes = [list(names)]
        for name in names:
            rest = [other for other in causes[0] if other != name]
            causes = [rest] if rerun(*rest) == "held" else causes
    return {"steps": steps, "held_without": causes} | suspects.facts()


def _play(scenario: Scenario, steps: int) -> _Ending:
    try:
        world = NodeWorld(NetworkPlan(scenario))
    except CagenetError:
        return "raised"
    if play(simulator(world), until=Until(steps, scenario.require.names)).error:
        return "raised"
    return "failed" if world.physics.monitor.breaches[0] else "held"
