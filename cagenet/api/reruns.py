"""The quick look for a failed run's cause: reruns on `sim`, each without some of its suspects."""

import time
from collections.abc import Callable
from functools import cache
from typing import Literal

from cagenet.engine.sim import simulator
from cagenet.engine.suspects import Suspects
from cagenet.engine.trials import Until
from cagenet.engine.world import World
from cagenet.errors import some
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.schema import Row, Scenario

_MESSAGES = 500_000  # in all reruns: some seconds of `sim`
_STEP = 10  # a defender's step without its messages takes about as long as so many of them
_SECONDS = 60  # for plug-ins that are slow
_BEYOND = 40  # steps; a failure that is only put off a little has not been prevented

_Ending = int | Literal["held", "raised"]
"""The step in which a rerun failed, or how else it ended."""


class _OverdueError(Exception):
    pass


def find_causes(scenario: Scenario, summary: Row, status: Callable[[str], None]) -> Row | None:
    """None where reruns would take too long, or cannot tell."""
    suspects, failed_in = Suspects(scenario), summary["broken_step"]
    names, work = suspects.names, summary["messages_per_step"] + _STEP * scenario.defenders.count
    steps = min(scenario.steps, int(_MESSAGES / work / (len(names) + 1)))
    if summary["clock"] == "real" or summary["deaths"]:
        return None
    if not names:
        return {"steps": 0, "held_without": []} | suspects.facts()
    deadline = time.monotonic() + _SECONDS

    def overdue() -> bool:
        if time.monotonic() > deadline:
            raise _OverdueError
        return False

    @cache
    def rerun(*gone: str) -> _Ending:
        status(f"rerun without {some(gone, 2) or 'any change'}")
        return _play(suspects.without(gone), steps, overdue)

    try:
        if steps < min(scenario.steps, failed_in + _BEYOND) or rerun() != failed_in:
            return None
        causes = [[name] for name in names if rerun(name) == "held"]
        if not causes and rerun(*names) == "raised":
            return None
        if not causes and rerun(*names) == "held":
            causes = [list(names)]
            for name in names:
                rest = [other for other in causes[0] if other != name]
                causes = [rest] if rerun(*rest) == "held" else causes
    except _OverdueError:
        return None
    return {"steps": steps, "held_without": causes} | suspects.facts()


def _play(scenario: Scenario, steps: int, overdue: Callable[[], bool]) -> _Ending:
    until = Until(steps, scenario.require.names)
    try:
        for played in simulator(World(NetworkPlan(scenario))).play(overdue, until):
            if played and min(played[-1].move.slacks.values()) < 0:
                return played[-1].move.before.step
    except _OverdueError:
        raise
    except Exception:
        return "raised"
    return "held"
