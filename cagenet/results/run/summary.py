"""A run's figures, worked out from its tables."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cagenet.model.geometry.vectors import Array
from cagenet.model.problem.mission import Mission
from cagenet.model.requirements.walls import margin_slack
from cagenet.network.radio.fates import COLUMNS as RADIO_COLUMNS
from cagenet.results import layout
from cagenet.results.csv_tables import Columns, read_table
from cagenet.results.layout import Row
from cagenet.results.run.bounds import evaluate_bounds
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.schema import Scenario

_MEANS = ("e_net", "e_dir", "e_loc", "e_total", "field_error", "field_drift")
_TOTALS = ("sent", "delivered", "dropped", "late", "duplicates", "bytes")
_OUTCOME = ("margin", "cost", "violation", "separation", "destination_distance", "transporting")
SUMMARISED = (*_OUTCOME, *_MEANS, *_TOTALS, "rounds", "mean_rounds", "duration_ms", "missed")
"""The columns of `steps` that `run_figures` needs."""


def arrival_radius(scenario: Scenario) -> float:
    """Return how near to its destination the target must come to have arrived.

    By default that is the last region's inner radius and a tenth more, as a held target rides just outside it.
    """
    if scenario.target.arrival_radius is not None:
        return scenario.target.arrival_radius
    mission = Mission(scenario)
    depth, _ = mission.region.boundary(np.zeros(scenario.dimension))
    return round(1.1 * abs(float(depth)) * mission.scale(scenario.steps), 12)


def summarise_folder(folder: Path, scenario: Scenario, facts: Row) -> Row:
    steps, regret = (
        read_table(folder / f"{name}.csv", layout.columns(name, scenario.dimension)) for name in ("steps", "regret")
    )
    return {"format_version": facts["format_version"]} | summarise(steps, regret, scenario, facts)


def summarise(steps: Columns, regret: Columns, scenario: Scenario, facts: Row) -> Row:
    """Join the facts with every figure that the tables give. A figure that they do not give is None."""
    figures = run_figures(steps, regret, scenario, facts["arrival_radius"], facts.get("bodies", {}))
    first = {name: facts[name] for name in ("status", "reason")}
    summary = first | figures | facts | figures
    return summary | {"bounds": evaluate_bounds(scenario, steps, summary)}


def slacks_of(steps: Columns, scenario: Scenario) -> Columns:
    """Return each requirement's slack in every step.

    Those of `escape` and `margin` can be worked out for any `--margin`. A folder from before walls were looked at has
    no wall push, and so keeps its verdict.
    """
    bounds = {"escape": scenario.repulsion.radius, "margin": scenario.require.margin}
    slacks = {}
    for name in scenario.require.names:
        column = f"slack_{name}"
        if column in steps:
            slacks[name] = steps[column]
        else:
            slacks[name] = margin_slack(bounds[name] or 0.0, steps["margin"], steps.get("wall_push", 0.0), scenario)
    return slacks


def stopped_by_wall(steps: Columns, step: int | None, bound: float) -> bool:
    """Return whether a wall broke this bound on the margin, which broke in that step, as the margin had not."""
    return step is not None and bool(steps["margin"][step] <= bound)


def verdicts(slacks: Columns) -> dict[str, Row]:
    """Return each requirement's least slack, and the step that first broke it."""
    return {
        name: {"slack": float(values.min()) if len(values) else None, "broken_step": _first(values < 0)}
        for name, values in slacks.items()
    }


def first_broken(verdicts: Mapping[str, Row]) -> tuple[str, int] | tuple[None, None]:
    broken = [(name, each["broken_step"]) for name, each in verdicts.items() if each["broken_step"] is not None]
    return min(broken, key=lambda pair: pair[1], default=(None, None))


def broken_from_the_start(summary: Row) -> bool:
    return summary["broken_step"] == 0 and summary["broken"] in summary.get("broken_at_start", ())


def run_figures(steps: Columns, regret: Columns, scenario: Scenario, arrival: float, bodies: Row) -> Row:
    """`bodies` are those that broke each requirement, which the tables do not say."""
    requirements = verdicts(slacks_of(steps, scenario))
    broken, broken_step = first_broken(requirements)
    margin = steps["margin"]
    totals = {name: int(np.nansum(steps[name])) for name in _TOTALS}
    escape = requirements["escape"]["broken_step"]
    has_destination = scenario.target.destination is not None
    return {
        "steps": len(margin),
        "escaped": escape is not None,
        "escape_step": escape,
        "escaped_at_wall": stopped_by_wall(steps, escape, scenario.repulsion.radius),
        "broken": broken,
        "broken_step": broken_step,
        "broken_bodies": None if broken is None else " ".join(map(str, bodies.get(broken, ()))),
        "requirements": requirements,
        "uncaged_steps": int((margin > 0).sum()),
        "max_margin": _reduced(np.max, margin),
        "median_margin": _reduced(_median, margin),
        "min_separation": _least_separation(steps, scenario, requirements),
        "arrival_step": _first(steps["destination_distance"] <= arrival),
        "transporting_steps": int(np.nansum(steps["transporting"])) if has_destination else None,
        "cumulative_cost": float(steps["cost"].sum()),
        "cumulative_violation": float(steps["violation"].sum()),
        **{f"mean_{name}": _reduced(np.mean, steps[name]) for name in _MEANS},
        "rounds_per_step": _reduced(np.mean, steps["rounds"]),
        "mean_rounds_per_step": _reduced(np.mean, steps["mean_rounds"]),
        "messages_per_step": _reduced(np.mean, steps["sent"]),
        "bytes_per_step": _reduced(np.mean, steps["bytes"]),
        "mean_duration_ms": _reduced(np.mean, steps["duration_ms"]),
        "command_delay_ms": _reduced(np.mean, steps.get("command_delay_ms", np.empty(0))),
        **totals,
        **{
            name: _total(steps.get(name, np.empty(0)), name) if uses_radio(scenario) else None for name in RADIO_COLUMNS
        },
        "measured_loss": totals["dropped"] / totals["sent"] if totals["sent"] else None,
        "missed_commands": int(np.nansum(steps["missed"])),
        "cumulative_regret": _reduced(np.sum, regret["regret"]),
        "cumulative_oracle_cost": _reduced(np.sum, regret["oracle_cost"]),
    }


def _total(values: Array, name: str) -> float:
    return round(float(values.sum()), 3) if name.endswith("_ms") else int(values.sum())


def _least_separation(steps: Columns, scenario: Scenario, requirements: Row) -> float | None:
    """A start that breaks the required separation counts too, as the slack of step 0 shows."""
    least = _reduced(np.min, steps["separation"])
    if least is None or (required := scenario.require.separation) is None:
        return least
    with_start: float = required + requirements["separation"]["slack"]
    return with_start if with_start < least - 1e-9 else least


def _reduced(reduce: Callable[[Array], Any], values: Array) -> float | None:
    if len(values) and math.isfinite(values.sum()):
        return float(reduce(values))
    known = values[~np.isnan(values)]
    return float(reduce(known)) if len(known) and math.isfinite(known.sum()) else None


def _median(values: Array) -> Any:
    """Do what `np.median` does, without its overhead, which was 4% of a sweep of short runs."""
    ordered = np.sort(values)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _first(flags: Any) -> int | None:
    return int(flags.argmax()) if flags.any() else None
