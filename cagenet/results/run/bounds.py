"""The paper's bounds, evaluated on a run's own log beside what was measured."""

import math
from collections.abc import Iterator

import numpy as np

from cagenet.model.geometry.vectors import Array, spread
from cagenet.model.problem.mission import best_step_size
from cagenet.results.csv_tables import Columns
from cagenet.results.layout import Row
from cagenet.scenario.members import all_settings
from cagenet.scenario.schema import Scenario

_ROUNDING = 1e-10


def evaluate_bounds(scenario: Scenario, steps: Columns, summary: Row) -> list[Row]:
    """Evaluate the bounds that the run has the data for. In each, `unmet` lists the premises that did not hold."""
    if not len(steps["k"]):
        return []
    return [*_tracking(scenario, steps), *_direction(scenario, steps), *_with_oracle(scenario, steps, summary)]


def covering_radius(scenario: Scenario) -> float:
    """δ: how far a direction in which the region is bounded can be from the nearest in the dictionary."""
    count = scenario.controller.directions
    across = scenario.dimension
    if scenario.region.shape == "corridor":
        across -= 1  # it is not bounded along its axis
    if across < 3:
        return 2 * math.sin(math.pi / (2 * count)) if across == 2 else 0.0
    if count < 4:
        return 2.0
    from scipy.spatial import ConvexHull

    return math.sqrt(2 + 2 * ConvexHull(spread(count, 3)).equations[:, -1].max())


def tracking_bound(steps: Columns) -> Array:
    """θ·D_s[k−1] + D_r[k] at each step; the first has none."""
    bound: Array = np.roll(steps["theta"] * steps["disagreement"], 1) + steps["input_disagreement"]
    return bound


def direction_bound(scenario: Scenario, steps: Columns) -> Array:
    """L_v·δ + 2ε_ν at each step."""
    bound: Array = steps["margin_slope"] * covering_radius(scenario) + 2 * steps["score_residual"]
    return bound


def _tracking(scenario: Scenario, steps: Columns) -> Iterator[Row]:
    team = [settings for _, settings in all_settings(scenario)]
    disagreement, theta = steps["disagreement"], steps["theta"]
    unmet = {
        "the controller is not the paper's": any(each.policy != "gradient" for each in team),
        "the tracker is not the paper's": any(each.tracker != "paper" for each in team),
        "it iterates within a step": any(each.iterations > 1 for each in team),
        "n is estimated": any(each.network_size != "known" for each in team),
        "values are rounded or held back": any(each.threshold or each.precision < 64 for each in team),
        "the period cut steps short": _cut_short(scenario, steps),
        "messages were lost or late": (steps["dropped"] + steps["late"]).any(),
        "a defender was down": (steps["alive"] < scenario.defenders.count).any(),
        "θ is not below 1": (theta >= 1).any(),
    }
    each_step = tracking_bound(steps)
    if np.isfinite(each_step).any():
        statement = "D_s[k] ≤ θ·D_s[k−1] + D_r[k], at its tightest step"
        yield _bound("tracking_step", statement, *_tightest(disagreement, each_step), unmet)
        budget = np.nansum([disagreement[0], *steps["input_change"]])
        total = budget / (1 - theta.max()) if theta.max() < 1 else math.inf
        yield _bound("tracking", "Σ D_s ≤ (D_s[0] + V^r)/(1 − θ)", np.nansum(disagreement), total, unmet)


def _direction(scenario: Scenario, steps: Columns) -> Iterator[Row]:
    agreed = steps["agreed"] == 1
    if agreed.any():
        bound = direction_bound(scenario, steps)
        unmet = {
            "the field estimates drifted": np.nanmax(steps["field_drift"]) > _ROUNDING,
            "not all saw the target exactly": scenario.defenders.sensing_noise or not scenario.defenders.all_see,
            "what they sensed was delayed": scenario.defenders.sensing_delay_ms,
            "values are rounded or held back": scenario.controller.threshold or scenario.controller.precision < 64,
        }
        statement = "direction gap ≤ L_v·δ + 2ε_ν, at the tightest step in which all agreed"
        yield _bound("direction", statement, *_tightest(steps["direction_gap"][agreed], bound[agreed]), unmet)


def _with_oracle(scenario: Scenario, steps: Columns, summary: Row) -> Iterator[Row]:
    regret = summary["cumulative_regret"]
    if regret is None:
        return
    alpha = scenario.cost.containment
    bound = (regret + summary["cumulative_oracle_cost"]) / alpha if alpha else math.inf
    statement = "ΣΨ ≤ (regret + Σ oracle cost)/α"
    yield _bound("violation", statement, summary["cumulative_violation"], bound, {"α is 0": not alpha})
    known = np.isfinite(steps["gradient_norm"] + steps["step_size"])
    if not known.any() or "oracle_path_length" not in summary:
        return
    diameter, path = summary["feasible_diameter"], summary["oracle_path_length"]
    gradient, step_sizes = float(steps["gradient_norm"][known].max()), steps["step_size"][known]
    # With one η this is the theorem's bound; under a schedule, each term takes the η that is worse for it.
    bound = (diameter**2 + 2 * diameter * path) / (2 * step_sizes.min()) + gradient**2 * step_sizes.sum() / 2
    bound += diameter * np.nansum(steps["e_total"])
    guide = "only a guide: it assumes a convex cost and a fixed feasible set, and charges the point before the update"
    best = best_step_size(diameter, path, gradient, len(known)) if gradient else None
    row = _bound("regret", "regret ≤ (D² + 2DP)/(2η) + ηG²T/2 + D·E", regret, bound, {guide: True})
    yield row | {"gradient_bound": gradient, "best_step_size": best}


def _cut_short(scenario: Scenario, steps: Columns) -> bool:
    """Whether the period cut a step short. The rounds that were given up then show in no count of messages."""
    period = scenario.network.period_ms
    return scenario.network.overrun == "play" and period is not None and bool((steps["duration_ms"] >= period).any())


def _tightest(measured: Array, bound: Array) -> tuple[float, float]:
    step = np.nan_to_num(measured / (bound + _ROUNDING), nan=-1).argmax()
    return measured[step], bound[step]


def _bound(name: str, statement: str, measured: float, bound: float, unmet: dict[str, object]) -> Row:
    reasons = [reason for reason, applies in unmet.items() if applies]
    return {
        "name": name,
        "statement": statement,
        "measured": float(measured) if math.isfinite(measured) else None,
        "bound": float(bound) if math.isfinite(bound) else None,
        "holds": bool(measured <= bound + _ROUNDING),
        "premises_held": not reasons,
        "unmet": reasons,
    }
