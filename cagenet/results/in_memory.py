"""A run's summary without a folder."""

import math
from array import array

import numpy as np

from cagenet.engine.sim import simulator
from cagenet.engine.world import World
from cagenet.errors import DivergenceError
from cagenet.network.plan import NetworkPlan
from cagenet.results import layout
from cagenet.results.regret import Regret
from cagenet.results.summary import arrival_radius, summarise
from cagenet.scenario.schema import Row, Scenario


def simulated_summary(scenario: Scenario, oracle: bool, stop_above: float = math.inf) -> Row:
    """Play a run on `sim`, up to the first step whose margin is above `stop_above`."""
    world = World(NetworkPlan(scenario))
    columns = {name: array("d") for name in layout.columns("steps", scenario.dimension)}
    regret = Regret(world.mission)
    facts: Row = {"status": "complete", "reason": None, "arrival_radius": arrival_radius(scenario)}
    with np.errstate(all="ignore"):  # overflow ends a run as diverged, which says more than a warning
        try:
            for steps in simulator(world).play(stop_above=stop_above):
                for name, values in columns.items():
                    values.extend([math.nan if (cell := step.row.get(name)) is None else cell for step in steps])
                for step in steps if oracle else ():
                    regret.add(step.move.before, step.move.after.positions, step.row["cost"])
        except DivergenceError as error:
            facts |= {"status": "diverged", "reason": str(error)}
        table, more = regret.finish()
    facts["notes"] = world.notes()
    return summarise({name: np.array(values) for name, values in columns.items()}, table, scenario, facts | more)
