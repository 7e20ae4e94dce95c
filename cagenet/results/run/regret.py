"""Dynamic regret: each step's cost against the least that the oracle finds from the same state."""

import itertools
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from cagenet.model.geometry.vectors import Array, norm, stack
from cagenet.model.problem import oracle
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.scene import Scene
from cagenet.results import layout
from cagenet.results.csv_tables import Columns, read_rows, read_table, write_columns
from cagenet.results.folder import read_versioned, write_json
from cagenet.results.run.summary import summarise_folder
from cagenet.scenario.schema import Row, Scenario

BATCH_POINTS = 3000  # enough to hide numpy's overhead, and few enough to stay in the cache


class Regret:
    """Takes a run's steps in order, and solves them a batch at a time."""

    def __init__(self, mission: Mission) -> None:
        self._team = mission.team
        self._waiting: list[tuple[Scene, Array]] = []
        self._costs, self._least = array("d"), array("d")
        self._low, self._high = np.full_like(self._team.slot, np.inf), np.full_like(self._team.slot, -np.inf)
        self._path_length = 0.0
        self._last_best: Array | None = None

    def add(self, scene: Scene, played: Array, cost: float) -> None:
        self._waiting.append((scene, played))
        self._costs.append(cost)
        if len(self._waiting) * len(played) >= BATCH_POINTS:
            self._solve()

    def finish(self) -> tuple[Columns, Row]:
        """The table `regret`, and the facts that the regret bound needs."""
        self._solve()
        # The box around each defender's feasible sets is a convex set that holds every Y_k.
        diameter = norm(self._high - self._low + 2 * self._team.reach)
        table = regret_table(np.array(self._costs), np.array(self._least))
        return table, {"oracle_path_length": self._path_length, "feasible_diameter": diameter}

    def _solve(self) -> None:
        if not self._waiting:
            return
        scenes, played = zip(*self._waiting, strict=True)
        self._waiting = []
        batch = Scene.batch(scenes)
        points, costs = oracle.solve(batch, stack(played, len(played[0])))
        self._least.extend(costs)
        self._low = np.minimum(self._low, batch.rest_points.min(axis=0))
        self._high = np.maximum(self._high, batch.rest_points.max(axis=0))
        for best in points:
            if self._last_best is not None:
                self._path_length += norm(best - self._last_best)
            self._last_best = best


def regret_table(costs: Array, least: Array) -> Columns:
    least = np.minimum(least, costs)  # the played point is a start, so only rounding can put it lower
    return {"k": np.arange(len(costs)), "cost": costs, "oracle_cost": least, "regret": costs - least}


def add_regret(folder: Path, scenario: Scenario, progress: Callable[[int], None]) -> None:
    """Write regret.csv from a folder's trajectory, and bring its summary up to date."""
    mission = Mission(scenario)
    regret = Regret(mission)
    costs = read_table(folder / "steps.csv", ["cost"], only=True)["cost"].tolist()
    moves = itertools.pairwise(read_positions(folder, scenario.defenders.count))
    for step, (cost, (before, after)) in enumerate(zip(costs, moves, strict=False)):
        regret.add(Scene.at(mission, step, before[0], before[1:]), after[1:], cost)
        progress(step + 1)
    table, facts = regret.finish()
    write_columns(folder / "regret.csv", table)
    facts = read_versioned(folder / layout.SUMMARY) | facts
    write_json(folder / layout.SUMMARY, summarise_folder(folder, scenario, facts))


def read_positions(folder: Path, defenders: int) -> Iterator[Array]:
    """Yield the positions for k = 0, 1 and so on, each with the target's row first and then the defenders'."""
    rows = itertools.islice(read_rows(folder / "trajectory.csv"), 1, None)
    while True:
        block = list(itertools.islice(rows, defenders + 1))
        if len(block) <= defenders:
            return
        yield np.array([row[2:] for row in block], dtype=float)
