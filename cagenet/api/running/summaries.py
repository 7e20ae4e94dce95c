"""The figures of runs that have no folder."""

from collections.abc import Sequence

import numpy as np

from cagenet.engine.batch.batch import Batch
from cagenet.engine.batch.fallback import check_witness, falling_back, needs_witnesses
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import Sim, simulator
from cagenet.engine.nodes.traffic import COUNTS
from cagenet.engine.play import Ending, play
from cagenet.engine.step.step_figures import Step
from cagenet.engine.trials import Trial, Until
from cagenet.model.geometry.vectors import Array, stack
from cagenet.model.motion.physics import Transition
from cagenet.model.problem import oracle as solver
from cagenet.model.problem.scene import Scene
from cagenet.network.plan import NetworkPlan
from cagenet.results import layout
from cagenet.results.csv_tables import Columns
from cagenet.results.run.regret import BATCH_POINTS, regret_table
from cagenet.results.run.summary import SUMMARISED, arrival_radius, run_figures
from cagenet.scenario.schema import Row, Scenario
from cagenet.scenario.units import jumps_freely

_COMPARED = ("status", "steps", "max_margin", "min_separation", "cumulative_cost", "bytes", "requirements")


def simulated_summary(scenario: Scenario, oracle: bool, until: Until | None = None) -> Row:
    """Play a run on `sim`. However it ends, it has the figures of the steps that it finished."""
    _, summaries = _summarise(simulator(NodeWorld(NetworkPlan(scenario))), oracle, until)
    return summaries[0]


@falling_back()
def batched_summaries(
    scenario: Scenario, trials: Sequence[Trial], oracle: bool, until: Until | None = None
) -> list[Row | None]:
    """Play many runs at once. A run whose numbers grew without bound has None, and is left to `sim`."""
    ending, summaries = _summarise(Batch(scenario, trials), oracle, until)
    ending.check()
    if summaries and needs_witnesses(scenario):
        # Code that looks across the batch, as `any` and `all` do, most misleads the runs that are least like the rest.
        ranked = sorted(summaries, key=lambda run: summaries[run]["max_margin"])
        for run in {ranked[0], ranked[-1]}:
            alone = simulated_summary(trials[run].applied_to(scenario), False, until)
            check_witness([summaries[run][name] for name in _COMPARED], [alone[name] for name in _COMPARED])
    return [summaries.get(run) for run in range(len(trials))]


def _summarise(engine: Sim | Batch, oracle: bool, until: Until | None) -> tuple[Ending, dict[int, Row]]:
    world, scenario = engine.world, engine.world.plan.scenario
    log = _Log(scenario, until.steps if until else scenario.steps, len(world.seeds), oracle and jumps_freely(scenario))
    ending = play(engine, log.add, until)
    log.solve()
    arrival, read = arrival_radius(scenario), sorted(world.mission.options_read)
    summaries, notes = {}, world.notes(() if until else log.totals())
    for run, length in enumerate(ending.lengths):
        if length is not None:
            facts: Row = {"status": ending.status, "reason": ending.reason, "notes": notes[run], "options_read": read}
            bodies = world.physics.monitor.bodies(run)
            summaries[run] = facts | run_figures(*log.tables(run, length), scenario, arrival, bodies)
    return ending, summaries


class _Log:
    """It keeps the columns that a summary needs, with a row for each step and a column for each run."""

    def __init__(self, scenario: Scenario, steps: int, runs: int, oracle: bool) -> None:
        names = (*SUMMARISED, *layout.further_columns("steps", scenario))
        self._columns = {name: np.empty((steps, runs)) for name in names}
        self._least_costs: Array | None = np.empty((steps, runs)) if oracle else None
        self._steps = self._solved = 0
        self._unsolved: list[Transition] = []

    def add(self, steps: list[Step]) -> None:
        for step in steps:
            for name, values in self._columns.items():
                values[self._steps] = step.row.get(name, np.nan)
            self._steps += 1
            if self._least_costs is not None:
                self._unsolved.append(step.move)
                if len(self._unsolved) * step.move.after.positions[..., 0].size >= BATCH_POINTS:
                    self.solve()

    @np.errstate(all="ignore")
    def solve(self) -> None:
        """Ask the oracle about the steps that wait for it."""
        moves, self._unsolved = self._unsolved, []
        if moves and self._least_costs is not None:
            played = stack([move.after.positions for move in moves], moves[0].after.positions.shape[-2])
            _, least = solver.solve(Scene.batch([move.before for move in moves]), played)
            self._least_costs[self._solved : self._solved + len(moves)] = least.reshape(len(moves), -1)
            self._solved += len(moves)

    def totals(self) -> list[dict[str, float]]:
        """Return each run's counts of messages."""
        sums = np.array([np.nansum(self._columns[name][: self._steps], axis=0) for name in COUNTS])
        return [dict(zip(COUNTS, of_run, strict=True)) for of_run in sums.T.tolist()]

    def tables(self, run: int, length: int) -> tuple[Columns, Columns]:
        """Return the tables `steps` and `regret` of one run."""
        steps = {name: values[: min(length, self._steps), run].copy() for name, values in self._columns.items()}
        least = np.empty(0) if self._least_costs is None else self._least_costs[: min(length, self._solved), run]
        return steps, regret_table(steps["cost"][: len(least)], least)
