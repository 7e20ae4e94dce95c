"""Runs' figures without a folder."""

import math
from array import array
from collections.abc import Sequence
from functools import cache

import numpy as np

from cagenet.engine.batch.batch import Batch
from cagenet.engine.batch.cohorts import NotBatchableError
from cagenet.engine.named_plugins import own_plugins, unread_options
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import simulator
from cagenet.engine.nodes.traffic import COUNTS
from cagenet.engine.trials import Trial, Until
from cagenet.errors import DivergenceError, as_ours
from cagenet.model.geometry.vectors import Array, stack
from cagenet.model.motion.physics import Transition
from cagenet.model.problem import oracle as solver
from cagenet.model.problem.scene import Scene
from cagenet.network.plan import NetworkPlan
from cagenet.results import layout
from cagenet.results.run.regret import BATCH_POINTS, Regret, regret_table
from cagenet.results.run.summary import SUMMARISED, arrival_radius, run_figures, summarise
from cagenet.scenario.schema import Row, Scenario
from cagenet.scenario.units import jumps_freely

_COMPARED = ("status", "steps", "max_margin", "min_separation", "cumulative_cost", "bytes", "requirements")


def simulated_summary(scenario: Scenario, oracle: bool, until: Until | None = None) -> Row:
    """Play a run on `sim`. However it ends, it has the figures of the steps that it finished."""
    world, oracle = NodeWorld(NetworkPlan(scenario)), oracle and jumps_freely(scenario)
    columns = {name: array("d") for name in layout.columns_of("steps", scenario)}
    regret = Regret(world.mission)
    facts: Row = {"status": "complete", "reason": None, "arrival_radius": arrival_radius(scenario)}
    with np.errstate(all="ignore"):  # overflow ends a run as diverged, which says more than a warning
        try:
            for steps in simulator(world).play(until=until):
                for name, values in columns.items():
                    values.extend([math.nan if (cell := step.row.get(name)) is None else cell for step in steps])
                for step in steps if oracle else ():
                    regret.add(step.move.before, step.move.after.positions, step.row["cost"])
        except Exception as error:
            facts |= {
                "status": "diverged" if type(error) is DivergenceError else "failed",
                "reason": str(as_ours(error)),
            }
        table, more = regret.finish()
    facts |= {"notes": world.notes(whole=until is None), "warnings": world.warnings(whole=until is None)}
    facts["bodies"] = world.physics.monitor.bodies()
    return summarise({name: np.array(values) for name, values in columns.items()}, table, scenario, facts | more)


def batched_figures(
    scenario: Scenario, trials: Sequence[Trial], oracle: bool, until: Until | None = None
) -> list[Row | None]:
    """The same figures for many runs at once, without the bounds. None for a run whose numbers grew without bound."""
    batch, oracle = Batch(scenario, trials), oracle and jumps_freely(scenario)
    last, watched = until or (scenario.steps, ())
    further = layout.further_columns("steps", scenario)
    columns = {name: np.full((last, len(trials)), np.nan) for name in (*SUMMARISED, *further)}
    lengths, going, sound = np.zeros(len(trials), int), np.ones(len(trials), bool), np.ones(len(trials), bool)
    waiting: list[Transition] = []
    least: list[Array] = [np.empty((0, len(trials)))]
    with np.errstate(all="ignore"):
        for step in range(last):
            move, figures = batch.advance()
            for name in figures.keys() & columns.keys():
                columns[name][step] = figures[name]
            lengths += going
            sound &= ~(going & batch.unsound)
            going &= sound
            for name in watched:
                going &= figures[f"slack_{name}"] >= 0
            over = step + 1 == last or not going.any()
            waiting += [move] * oracle
            if waiting and (over or len(waiting) * move.after.positions[..., 0].size >= BATCH_POINTS):
                least.append(_least_costs(waiting))
                waiting = []
            if over:
                break
    arrival, best = arrival_radius(scenario), np.concatenate(least)
    notes = unread_options(scenario, batch.mission.options_read)
    counted = np.array([np.nansum(columns[name], axis=0) > 0 for name in COUNTS]).T.tolist()
    idle = cache(lambda *counts: [] if until else batch.unused_faults.notes(dict(zip(COUNTS, counts, strict=True))))

    def figures_of(run: int) -> Row:
        steps = {name: values[: lengths[run], run].copy() for name, values in columns.items()}
        regret = regret_table(steps["cost"] if oracle else np.empty(0), best[: lengths[run], run])
        warnings = idle(*counted[run]) + batch.warnings(run)
        facts = {"status": "complete", "reason": None, "notes": notes + warnings, "warnings": warnings}
        return facts | run_figures(steps, regret, scenario, arrival, batch.monitor.bodies(run))

    rows = {run: figures_of(run) for run in np.flatnonzero(sound).tolist()}
    if rows and own_plugins(scenario):
        # Code that looks across the batch, as `any` and `all` do, most misleads the runs that are least like the rest.
        ranked = sorted(rows, key=lambda run: rows[run]["max_margin"])
        for run in {ranked[0], ranked[-1]}:
            alone = simulated_summary(trials[run].applied_to(scenario), False, until)
            if any(alone[name] != rows[run][name] for name in _COMPARED):
                raise NotBatchableError("a plug-in that says `batched = True` gave other results in a batch than alone")
    return [rows.get(run) for run in range(len(trials))]


def _least_costs(moves: list[Transition]) -> Array:
    played = stack([move.after.positions for move in moves])
    return solver.solve(Scene.batch([move.before for move in moves]), played)[1].reshape(len(moves), -1)
