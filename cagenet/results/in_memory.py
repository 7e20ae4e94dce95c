"""Runs' figures without a folder."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from cagenet.engine.batch.cohorts import NotBatchableError
from cagenet.engine.batch.runs import Batch
from cagenet.engine.parts import own_plugins, unread_options
from cagenet.engine.sim import simulator
from cagenet.engine.trials import Trial
from cagenet.engine.world import World
from cagenet.errors import DivergenceError
from cagenet.model import oracle as solver
from cagenet.model.physics import Move, Scene
from cagenet.model.vectors import Array, stack
from cagenet.network.plan import NetworkPlan
from cagenet.results import layout
from cagenet.results.regret import BATCH_POINTS, Regret, regret_table
from cagenet.results.summary import SUMMARISED, arrival_radius, run_figures, summarise
from cagenet.scenario.schema import Row, Scenario

_CHECKED_STEPS = 60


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


def batched_figures(
    scenario: Scenario, trials: Sequence[Trial], oracle: bool, stop_above: float = math.inf
) -> list[Row | None]:
    """The same figures for many runs at once, without the bounds. None for a run whose numbers grew without bound."""
    batch = Batch(scenario, trials)
    columns = {name: np.full((scenario.steps, len(trials)), np.nan) for name in SUMMARISED}
    lengths, going, sound = np.zeros(len(trials), int), np.ones(len(trials), bool), np.ones(len(trials), bool)
    waiting: list[Move] = []
    least: list[Array] = [np.empty((0, len(trials)))]
    with np.errstate(all="ignore"):
        for step in range(scenario.steps):
            move, figures = batch.advance()
            for name in figures.keys() & columns.keys():
                columns[name][step] = figures[name]
            lengths += going
            sound &= ~(going & batch.unsound)
            going &= sound & (figures["margin"] <= stop_above)
            over = step + 1 == scenario.steps or not going.any()
            waiting += [move] * oracle
            if waiting and (over or len(waiting) * move.after.positions[..., 0].size >= BATCH_POINTS):
                least.append(_least_costs(waiting))
                waiting = []
            if over:
                break
        if own_plugins(scenario) and sound[-1]:
            _check_against_sim(trials[-1].applied_to(scenario), columns, min(lengths[-1], _CHECKED_STEPS))
    arrival, best = arrival_radius(scenario), np.concatenate(least)
    facts = {"status": "complete", "reason": None, "notes": unread_options(scenario, batch.mission.options_read)}

    def figures_of(run: int) -> Row:
        steps = {name: values[: lengths[run], run].copy() for name, values in columns.items()}
        regret = regret_table(steps["cost"] if oracle else np.empty(0), best[: lengths[run], run])
        return facts | run_figures(steps, regret, scenario, arrival)

    return [figures_of(run) if sound[run] else None for run in range(len(trials))]


def _least_costs(moves: list[Move]) -> Array:
    played = stack([move.after.positions for move in moves])
    return solver.solve(Scene.batch([move.before for move in moves]), played)[1].reshape(len(moves), -1)


def _check_against_sim(scenario: Scenario, columns: dict[str, Array], steps: int) -> None:
    """A plug-in can say that it works on a batch and be wrong, so the start of the last run is played again."""
    sim = simulator(World(NetworkPlan(scenario)))
    for step in range(steps):
        sim.advance()
        [played] = sim.take()
        if any(played.row[name] != columns[name][step, -1] for name in ("margin", "cost", "bytes")):
            raise NotBatchableError("a plug-in that says `batched = True` gave other results in a batch than alone")
