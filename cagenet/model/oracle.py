"""The centralized oracle: the least stage cost over the feasible set, for many steps at once.

F_k is not convex, so every step is solved from several starts. All of them descend together by
spectral projected gradient (Barzilai-Borwein steps with a non-monotone test), and each leaves the
batch when it is stationary. Where the margin has a kink at the optimum, as in the corner of a box,
gradient steps stall; SLSQP then finishes from the best point.
"""

from collections.abc import Sequence

import numpy as np

from cagenet.model.physics import Scene
from cagenet.model.spatial import Pairs, close_pairs
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array, Indices, spread, unit

RANDOM_STARTS = 4
STARTS = RANDOM_STARTS + 4
_ITERATIONS = 200
_STATIONARY = 1e-6  # length of the projected gradient step; the cost is then within about its square
_MEMORY = 8
_POLISH_UP_TO = 120  # variables; SLSQP's time grows with their cube


def solve(scenes: Sequence[Scene], played: Array | None = None) -> tuple[Array, Array]:
    """The best positions found for each scene, and their costs. `played` is one of the starts."""
    problem = _Problem(scenes)
    rows = np.tile(np.arange(len(scenes)), STARTS)
    points, costs, settled = _descend(problem, rows, problem.starts(played))
    best = costs.reshape(STARTS, -1).argmin(axis=0) * len(scenes) + np.arange(len(scenes))
    points, costs = points[best], costs[best]
    if points[0].size <= _POLISH_UP_TO:
        for row in np.flatnonzero(~settled[best]).tolist():
            polished, cost = _polish(problem, scenes[row], problem.rest[row], points[row])
            if cost < costs[row]:
                points[row], costs[row] = polished, cost
    return points, costs


class _Problem:
    def __init__(self, scenes: Sequence[Scene]) -> None:
        self.stage = Stage.batch([scene.stage for scene in scenes])
        self.positions = np.array([scene.positions for scene in scenes])
        self.rest = np.array([scene.rest_points for scene in scenes])
        mission = self.stage.mission
        self.commands = mission.team.commands
        self.reach = float(mission.team.reach.max())
        self.pairs = self._pairs_that_may_crowd(mission.cost.min_spacing + 2 * self.reach)

    def _pairs_that_may_crowd(self, radius: float) -> Pairs:
        count = self.rest.shape[1]
        found = [close_pairs(rest, radius) for rest in self.rest]
        return Pairs(*np.divmod(np.unique(np.concatenate([a * count + b for a, b in found])), count))

    def starts(self, played: Array | None) -> Array:
        """Where they went, where they are, nearest to the target, farthest from it, and at random."""
        count, dimension = self.rest.shape[1:]
        towards = self.reach * unit(self.stage.target - self.rest)
        # The same draws at every step keep a step's answer independent of the batch that it is in.
        picks = np.random.default_rng(0).integers(64, size=(RANDOM_STARTS, count))
        random = self.rest + self.reach * spread(64, dimension)[picks][:, None]
        first = self.rest if played is None else played
        return np.concatenate((first, self.positions, self.rest + towards, self.rest - towards, *random))

    def project(self, rows: Indices, points: Array) -> Array:
        rest = self.rest[rows]
        return rest + self.commands.project(points - rest)

    def evaluate(self, rows: Indices, points: Array) -> tuple[Array, Array]:
        return self.stage.take(rows).cost_and_gradient(points, self.positions[rows], self.pairs)


def _inner(left: Array, right: Array) -> Array:
    products: Array = np.einsum("bij,bij->b", left, right)
    return products


def _descend(problem: _Problem, rows: Indices, starts: Array) -> tuple[Array, Array, Array]:
    """The best point that each start reached, its cost, and whether the descent became stationary."""
    points = problem.project(rows, starts)
    costs, gradients = problem.evaluate(rows, points)
    best_points, best_costs = points.copy(), costs.copy()
    settled = np.zeros(len(rows), dtype=bool)
    recent = np.tile(costs[:, None], _MEMORY)
    strides = np.ones(len(rows))
    active = np.arange(len(rows))
    for iteration in range(_ITERATIONS):
        trials = problem.project(rows[active], points - strides[:, None, None] * gradients)
        trial_costs, trial_gradients = problem.evaluate(rows[active], trials)
        moves = trials - points
        squared = _inner(moves, moves)
        better = trial_costs < best_costs[active]
        best_points[active[better]], best_costs[active[better]] = trials[better], trial_costs[better]
        settled[active] = squared <= (_STATIONARY * np.minimum(strides, 1)) ** 2
        accepted = trial_costs <= recent.max(axis=1) + 1e-4 * _inner(gradients, moves)
        curvature = _inner(trial_gradients - gradients, moves)
        spectral = np.minimum(squared / np.maximum(curvature, 1e-300), np.minimum(10 * strides, 1e3))
        strides = np.where(accepted, spectral, strides / 4)
        points[accepted], gradients[accepted] = trials[accepted], trial_gradients[accepted]
        recent[accepted, iteration % _MEMORY] = trial_costs[accepted]
        going = ~settled[active] & (strides > 1e-9)
        active, points, gradients = active[going], points[going], gradients[going]
        strides, recent = strides[going], recent[going]
        if not len(active):
            break
    return best_points, best_costs, settled


def _polish(problem: _Problem, scene: Scene, rest: Array, start: Array) -> tuple[Array, float]:
    from scipy.linalg import block_diag  # slow to import, and smooth problems never get here
    from scipy.optimize import minimize

    def objective(flat: Array) -> tuple[float, Array]:
        cost, gradient = scene.stage.cost_and_gradient(flat.reshape(rest.shape), scene.positions, problem.pairs)
        return float(cost), gradient.ravel()

    def boundary(flat: Array) -> tuple[Array, Array]:
        return problem.commands.boundary(flat.reshape(rest.shape) - rest)

    inside = {
        "type": "ineq",
        "fun": lambda flat: -boundary(flat)[0].ravel(),
        "jac": lambda flat: -block_diag(*boundary(flat)[1]),
    }
    options = {"ftol": 1e-13, "maxiter": 100}
    found = minimize(objective, start.ravel(), jac=True, method="SLSQP", constraints=inside, options=options)
    points = rest + problem.commands.project(found.x.reshape(rest.shape) - rest)
    return points, objective(points.ravel())[0]
