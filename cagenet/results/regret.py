"""Dynamic regret, worked out after a run from its trajectory, a batch of steps at a time."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from cagenet.model import oracle
from cagenet.model.mission import Mission
from cagenet.model.physics import Scene
from cagenet.model.vectors import Array, norm
from cagenet.results import layout
from cagenet.results.folder import read_versioned, write_json
from cagenet.results.layout import Row
from cagenet.results.summary import summarise
from cagenet.results.tables import read_rows, read_table, write_table
from cagenet.scenario.schema import Scenario

_BATCH_POINTS = 3000  # enough to hide numpy's overhead, and few enough to stay in the cache


def add_regret(folder: Path, scenario: Scenario, progress: Callable[[int], None]) -> None:
    """Write regret.csv, and bring the summary up to date."""
    mission = Mission(scenario)
    costs = read_table(folder / "steps.csv", ["cost"], only=True)["cost"].tolist()
    facts = read_versioned(folder / layout.SUMMARY) | {"oracle_path_length": 0.0}
    low, high = np.full_like(mission.team.slot, np.inf), np.full_like(mission.team.slot, -np.inf)

    def rows() -> Iterator[Row]:
        previous = None
        for scene, best, least in _optima(folder, mission, len(costs)):
            rest = scene.rest_points
            np.minimum(low, rest, out=low)
            np.maximum(high, rest, out=high)
            facts["oracle_path_length"] += 0.0 if previous is None else norm(best - previous)
            previous, cost = best, costs[scene.step]
            least = min(least, cost)  # the played point is a start, so only rounding can put it lower
            yield {"k": scene.step, "cost": cost, "oracle_cost": least, "regret": cost - least}
            progress(scene.step + 1)

    write_table(folder / "regret.csv", layout.columns("regret", mission.dimension), rows())
    # The box around each defender's feasible sets is a convex set that holds every Y_k.
    facts["feasible_diameter"] = norm(high - low + 2 * mission.team.reach)
    write_json(folder / layout.SUMMARY, summarise(folder, scenario, facts))


def read_positions(folder: Path, defenders: int) -> Iterator[Array]:
    """For k = 0, 1 …, the target's position and then the defenders'."""
    rows = itertools.islice(read_rows(folder / "trajectory.csv"), 1, None)
    while len(block := list(itertools.islice(rows, defenders + 1))) > defenders:
        yield np.array([row[2:] for row in block], dtype=float)


def _optima(folder: Path, mission: Mission, steps: int) -> Iterator[tuple[Scene, Array, float]]:
    count = mission.scenario.defenders.count
    moves = zip(range(steps), itertools.pairwise(read_positions(folder, count)), strict=False)
    while batch := list(itertools.islice(moves, max(1, _BATCH_POINTS // count))):
        scenes = [Scene(mission, step, before[0], before[1:]) for step, (before, _) in batch]
        points, costs = oracle.solve(scenes, np.array([after[1:] for _, (_, after) in batch]))
        yield from zip(scenes, points, costs.tolist(), strict=True)
