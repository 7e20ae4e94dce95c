"""The centralized oracle: the least stage cost over the feasible set, for many steps or runs at once.

F_k is not convex, so every step is solved from several starts. All of them descend together by
spectral projected gradient (Barzilai-Borwein steps with a non-monotone test), and each leaves the
batch when it is stationary. Where the margin has a kink at the optimum, as in the corner of a box,
gradient steps stall; SLSQP then finishes from the best point.
"""

from dataclasses import dataclass

import numpy as np

from cagenet.model.geometry.pairs import Pairs, close_pairs
from cagenet.model.geometry.vectors import Array, Indices, dot, pick, spread, stack, total, unit
from cagenet.model.problem.scene import Scene
from cagenet.model.problem.stage import Stage

RANDOM_STARTS = 4
STARTS = RANDOM_STARTS + 4
_ITERATIONS = 200
_STATIONARY = 1e-6  # length of the projected gradient step; the cost is then within about its square
_MEMORY = 8
_POLISH_UP_TO = 120  # variables; SLSQP's time grows with their cube


def solve(scenes: Scene, played: Array | None = None) -> tuple[Array, Array]:
    """The best positions found for each of a batch of scenes, and their costs. `played` is one of the starts."""
    team, count = scenes.stage.mission.team, len(scenes.positions)
    reach = float(team.reach.max())
    may_crowd = close_pairs(scenes.rest_points, scenes.stage.mission.cost.min_spacing + 2 * reach)
    problems = _Problems(scenes.stage, scenes.positions, scenes.rest_points, may_crowd)
    points, costs, settled = _descend(problems.take(np.tile(np.arange(count), STARTS)), problems.starts(played, reach))
    best = costs.reshape(STARTS, -1).argmin(axis=0) * count + np.arange(count)
    points, costs = points[best], costs[best]
    if points[0].size <= _POLISH_UP_TO:
        for row in np.flatnonzero(~settled[best]).tolist():
            polished, cost = _polish(problems.take(np.array([row])), points[row])
            if cost < costs[row]:
                points[row], costs[row] = polished, cost
    return points, costs


@dataclass
class _Problems:
    stage: Stage
    positions: Array
    rest: Array
    pairs: Pairs

    def take(self, rows: Indices) -> "_Problems":
        return _Problems(self.stage.take(rows), pick(self.positions, rows, 0), pick(self.rest, rows, 0), self.pairs)

    def starts(self, played: Array | None, reach: float) -> Array:
        """The points from which the descents start.

        They are where the defenders went, where they are, the nearest to the target that they can reach, the farthest
        from it, and some at random.
        """
        count, dimension = self.rest.shape[1:]
        towards = reach * unit(self.stage.target - self.rest)
        # The same draws at every step keep a step's answer independent of the batch that it is in.
        picks = np.random.default_rng(0).integers(64, size=(RANDOM_STARTS, count))
        random = self.rest + reach * spread(64, dimension)[picks][:, None]
        first = self.rest if played is None else played
        return stack((first, self.positions, self.rest + towards, self.rest - towards, *random))

    def project(self, points: Array) -> Array:
        return self.rest + self.stage.mission.team.commands.project(points - self.rest)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        return self.stage.cost_and_gradient(points, self.positions, self.pairs)


def _inner(left: Array, right: Array) -> Array:
    return total(dot(left, right))[:, 0]


def _descend(problems: _Problems, starts: Array) -> tuple[Array, Array, Array]:
    """The best point that each start reached, its cost, and whether the descent became stationary."""
    points = problems.project(starts)
    costs, gradients = problems.evaluate(points)
    best_points, best_costs = points.copy("F"), costs.copy()
    found, least, settled = np.empty_like(points), np.empty_like(costs), np.zeros(len(costs), dtype=bool)
    recent, strides, rows = np.tile(costs, (_MEMORY, 1)), np.ones(len(costs)), np.arange(len(costs))
    for iteration in range(_ITERATIONS):
        trials = problems.project(points - strides[:, None, None] * gradients)
        trial_costs, trial_gradients = problems.evaluate(trials)
        moves = trials - points
        squared = _inner(moves, moves)
        np.copyto(best_points, trials, where=(trial_costs < best_costs)[:, None, None])
        best_costs = np.fmin(trial_costs, best_costs)
        stationary = squared <= (_STATIONARY * np.minimum(strides, 1)) ** 2
        accepted = trial_costs <= recent.max(axis=0) + 1e-4 * _inner(gradients, moves)
        curvature = _inner(trial_gradients - gradients, moves)
        spectral = np.minimum(squared / np.maximum(curvature, 1e-300), np.minimum(10 * strides, 1e3))
        strides = np.where(accepted, spectral, strides / 4)
        np.copyto(points, trials, where=accepted[:, None, None])
        np.copyto(gradients, trial_gradients, where=accepted[:, None, None])
        np.copyto(recent[iteration % _MEMORY], trial_costs, where=accepted)
        goes_on = ~stationary & (strides > 1e-9) & (iteration < _ITERATIONS - 1)
        if not goes_on.all():
            ends, going = np.flatnonzero(~goes_on), np.flatnonzero(goes_on)
            found[rows[ends]], least[rows[ends]] = best_points[ends], best_costs[ends]
            settled[rows[ends]] = stationary[ends]
            if not len(going):
                break
            problems, recent = problems.take(going), recent[:, going]
            state = rows, points, gradients, strides, best_points, best_costs
            rows, points, gradients, strides, best_points, best_costs = (pick(each, going, 0) for each in state)
    return found, least, settled


def _polish(problem: _Problems, start: Array) -> tuple[Array, float]:
    from scipy.linalg import block_diag  # slow to import, and smooth problems never get here
    from scipy.optimize import minimize

    rest, commands = problem.rest[0], problem.stage.mission.team.commands

    def objective(flat: Array) -> tuple[float, Array]:
        cost, gradient = problem.evaluate(flat.reshape(1, *rest.shape))
        return float(cost[0]), gradient.ravel()

    def boundary(flat: Array) -> tuple[Array, Array]:
        return commands.boundary(flat.reshape(rest.shape) - rest)

    inside = {
        "type": "ineq",
        "fun": lambda flat: -boundary(flat)[0].ravel(),
        "jac": lambda flat: -block_diag(*boundary(flat)[1]),
    }
    options = {"ftol": 1e-13, "maxiter": 100}
    found = minimize(objective, start.ravel(), jac=True, method="SLSQP", constraints=inside, options=options)
    points = rest + commands.project(found.x.reshape(rest.shape) - rest)
    return points, objective(points.ravel())[0]
