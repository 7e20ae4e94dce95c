"""The charts of one run, and of several side by side."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cagenet.model.geometry.vectors import Array
from cagenet.model.requirements.walls import allowed_push
from cagenet.report.charts.chart import Chart, HeatMap, over_time
from cagenet.report.text.wording import Units
from cagenet.results.run.bounds import direction_bound, tracking_bound
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.run.summary import slacks_of
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import jumps_freely

WALL_PUSH = "Wall push"
_MAP_SIZE = 120
_Maker = Callable[..., Chart]


def run_charts(result: RunFolder) -> list[Chart | HeatMap]:
    chart = partial(over_time, escapes=_escapes(result), units=Units.of(result.scenario))
    charts = [*_control(result, chart), *_bounds(result, chart), *_traffic(result, chart)]
    return [*(chart for chart in charts if chart.series), *_link_maps(result)]


def _escapes(result: RunFolder) -> dict[str, int]:
    return {"": result.summary["escape_step"]} if result.summary["escaped"] else {}


def comparison_charts(results: Mapping[str, RunFolder]) -> list[Chart]:
    def each(column: str) -> dict[str, Array]:
        tables = {name: result.regret if column == "regret" else result.steps for name, result in results.items()}
        return {name: table[column] * 1.0 for name, table in tables.items()}

    def summed(column: str) -> dict[str, Array]:
        return {name: values.cumsum() for name, values in each(column).items()}

    escapes = {name: result.summary["escape_step"] for name, result in results.items() if result.summary["escaped"]}
    units = Units.of(*(result.scenario for result in results.values()))
    chart = partial(over_time, escapes=escapes, units=units)
    radius, *others = {result.scenario.repulsion.radius for result in results.values()}
    missed = each("missed") if any(result.summary["missed_commands"] for result in results.values()) else {}
    charts = [
        chart("margin", "Margin", units.label("margin"), each("margin"), threshold=None if others else radius),
        chart("missed", "Missed commands", "missed commands per step", missed),
        chart("regret", "Cumulative regret", "cumulative regret", summed("regret")),
        chart("cost", "Total cost", "cumulative cost", summed("cost")),
        chart("violation", "Total violation", "cumulative violation", summed("violation")),
        chart("error", "Gradient error", "‖e‖", each("e_total")),
        chart("field", "Field error", "mean field error", each("field_error")),
        chart("rounds", "Rounds", "rounds per step", each("rounds")),
        chart("bytes", "Bytes", "bytes per step", each("bytes")),
    ]
    return [chart for chart in charts if chart.series]


def slack_charts(runs: Mapping[str, RunFolder], steps: int | None = None) -> Iterator[tuple[str, Chart]]:
    """Yield each requirement's name with a chart of its slack.

    An escape has none, as the margin shows it. The runs must have the same requirements.
    """
    result, slacks = [*runs.values()][-1], {name: slacks_of(run.steps, run.scenario) for name, run in runs.items()}
    for place, name in enumerate(result.scenario.require.names[1:], 1):
        columns = {run: each[name][:steps] for run, each in slacks.items()}
        columns["bound"] = np.zeros(max(map(len, columns.values())))
        about = f"Below 0, {result.scenario.require.describe(name)} is broken."
        key = f"slack_{name}" if name.isascii() and name.isidentifier() else f"slack_{place}"
        units = Units.of(result.scenario).of_slack(name)
        yield name, over_time(key, f"Slack of {name}", units.label("slack"), columns, about=about, units=units)


def wall_charts(runs: Mapping[str, RunFolder], steps: int | None = None) -> Iterator[Chart]:
    """Yield a chart of the wall push, if any of the runs had one. They must have the same repulsion radius."""
    pushes = {name: run.steps["wall_push"][:steps] for name, run in runs.items() if "wall_push" in run.steps}
    if any(push.any() for push in pushes.values()):
        scenario = [*runs.values()][-1].scenario
        units, allowed = Units.of(scenario), allowed_push(scenario)
        about = (
            "How far walls and obstacles have held back a target that is outside the region and out of the cage. "
            f"Above {units.bound(allowed)} it has escaped."
        )
        label = units.label("wall push")
        yield over_time("wall_push", WALL_PUSH, label, pushes, about=about, threshold=allowed, units=units)


def _meaning_of_margin(scenario: Scenario) -> str:
    if not jumps_freely(scenario):
        return "The target's distance from the region at the end of each step, which is negative inside."
    return "How far outside the region the adversary could get the target."


def _control(result: RunFolder, chart: _Maker) -> Iterator[Chart]:
    steps, regret, radius = result.steps, result.regret["regret"], result.scenario.repulsion.radius
    units = Units.of(result.scenario)
    about = f"{_meaning_of_margin(result.scenario)} Above {units.bound(radius)} it has escaped."
    yield chart("margin", "Margin", units.label("margin"), {"margin": steps["margin"]}, about=about, threshold=radius)
    yield from (replace(each, escapes=_escapes(result)) for each in wall_charts({"wall push": result}))
    yield from (each for _, each in slack_charts({"slack": result}))
    if steps["missed"].any():
        about = f"Of {result.scenario.defenders.count} in each step."
        yield chart("missed", "Missed commands", "missed commands per step", {"missed": steps["missed"]}, about=about)
    errors = {"network": steps["e_net"], "direction": steps["e_dir"], "local": steps["e_loc"]}
    about = "From the field estimate, from the chosen direction, and from sensing, actuation and missed commands."
    if not jumps_freely(result.scenario):
        about += " The last includes whatever else kept a defender from the point that it chose."
    yield chart("errors", "The three errors", "error of the gradient", errors, about=about)
    field = {"error": steps["field_error"], "drift": steps["field_drift"]}
    about = "Drift is the error of the mean estimate. Near 1e-16 it is only rounding."
    yield chart("field", "Field error and drift", "distance from the field", field, log=True, about=about)
    about = "Cost above the best that a central controller could have done in that step."
    yield chart("regret", "Regret", "regret", {"regret": regret}, about=about)
    totals = {"regret": regret.cumsum(), "cost": steps["cost"].cumsum(), "violation": steps["violation"].cumsum()}
    yield chart("totals", "Totals so far", "cumulative sum", totals)
    wanted = np.full(len(steps["k"]), result.scenario.cost.transport_margin)
    if result.scenario.target.destination is not None:
        progress = {"push": steps["transport_progress"], "wanted": wanted}
        yield chart("transport", "Transport", "push to the destination", progress)


def _bounds(result: RunFolder, maker: _Maker) -> Iterator[Chart]:
    steps, scenario = result.steps, result.scenario
    for bound in result.summary["bounds"]:
        about = "Its premises held." if bound["premises_held"] else f"Void, as {' and '.join(bound['unmet'])}."
        chart = partial(maker, about=about, void=not bound["premises_held"])
        if bound["name"] == "tracking_step":
            columns = {"measured": steps["disagreement"], "bound": tracking_bound(steps)}
            yield chart("tracking_bound", "The tracking bound", "disagreement", columns)
        elif bound["name"] == "direction":
            columns = {"measured": steps["direction_gap"], "bound": direction_bound(scenario, steps)}
            yield chart("direction_bound", "The direction bound", "direction gap", columns)
        elif bound["name"] == "violation" and bound["bound"] is not None:
            limit = steps["cost"].cumsum() / scenario.cost.containment
            columns = {"measured": steps["violation"].cumsum(), "bound": limit}
            yield chart("violation_bound", "The violation bound", "cumulative violation", columns)


def _traffic(result: RunFolder, chart: _Maker) -> Iterator[Chart]:
    steps, phases = result.steps, result.phases
    for column, noun in (("rounds", "rounds"), ("sent", "messages"), ("bytes", "bytes")):
        by_phase = {}
        for phase in dict.fromkeys(phases["phase"]):
            rows = phases["phase"] == phase
            by_phase[phase] = np.bincount(phases["k"][rows], phases[column][rows], len(steps["k"])).astype(float)
        used = {phase: values for phase, values in by_phase.items() if values.any()}
        yield chart(noun, f"{noun.capitalize()} by phase", f"{noun} per step", used, kind="stacked")
    if (steps["mean_rounds"] < steps["rounds"]).any():
        rounds = {"most": steps["rounds"], "mean": steps["mean_rounds"]}
        yield chart("mean_rounds", "Rounds of a defender", "rounds per step", rounds)
    if result.summary["dropped"] or result.summary["late"]:
        yield chart("losses", "Lost and late", "messages per step", {"lost": steps["dropped"], "late": steps["late"]})
    if steps["duration_ms"].any():
        period = np.full(len(steps["k"]), result.scenario.network.period_ms, dtype=float)
        yield chart(
            "duration", "Time for a step", "duration (ms)", {"duration": steps["duration_ms"], "period": period}
        )
    if len(np.unique(steps["theta"])) > 1:
        yield chart("theta", "Mixing", "θ", {"θ": steps["theta"]}, about="θ is 1 while the graph is not connected.")


def _link_maps(result: RunFolder) -> Iterator[HeatMap]:
    links, defenders = result.links, result.scenario.defenders
    if not links["sent"].any():
        return
    block = math.ceil(defenders.count / _MAP_SIZE)
    names = defenders.labels[::block]
    about = f"A cell is the worst link between two blocks of {block} defenders." if block > 1 else ""
    maps = {
        "link_loss": ("Lost, by link", "%", 100 * links["dropped"] / np.maximum(links["sent"], 1)),
        "link_late": ("Late, by link", "%", 100 * links["late"] / np.maximum(links["sent"], 1)),
        "link_delay": ("Median delay, by link", "ms", links["delay_p50_ms"]),
    }
    for key, (title, unit, values) in maps.items():
        cells = np.full((len(names), len(names)), np.nan)
        np.fmax.at(cells, (links["from"] // block, links["to"] // block), values)
        if np.isfinite(cells).any() and (key != "link_late" or values.any()):
            yield HeatMap(key, title, unit, "to", "from", names, names, cells, about)
