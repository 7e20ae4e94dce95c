"""The charts of a finding, the main one first."""

from collections.abc import Iterator

import numpy as np

from cagenet.model.geometry.vectors import Array
from cagenet.report.charts.chart import Chart, Series, over_time
from cagenet.report.run.run_charts import WALL_PUSH, slack_charts, wall_charts
from cagenet.report.text.key_names import key_name
from cagenet.report.text.wording import Units
from cagenet.results.finding_folder import FindingFolder, failed_at_wall, held_run
from cagenet.results.layout import Row
from cagenet.results.run.run_folder import RunFolder

_AFTERMATH = 10  # steps; a target that has got away would flatten all that led up to it


def finding_charts(finding: FindingFolder) -> list[Chart]:
    summary, run, units = finding.summary, finding.run, Units.of(finding.scenario)
    charts = _against_key(summary, units) if summary.get("values") else []
    if run is not None and run.summary["steps"]:
        charts += _over_time(finding, run)
    if len(summary.get("progress", ())) > 1:
        charts += _progress(summary, units)
    return charts


def steps_shown(finding: FindingFolder) -> int | None:
    """Return how many steps the charts and the replay show, or None if they show all."""
    failure = finding.summary["failure_step"]
    return None if failure is None or finding.summary.get("worst") else failure + _AFTERMATH


def _over_time(finding: FindingFolder, run: RunFolder) -> list[Chart]:
    """Chart the run in scenario.toml, beside the one that held if there is one. What broke comes first."""
    summary, end, held, units = finding.summary, steps_shown(finding), held_run(finding), Units.of(run.scenario)
    pair = {"held": held, "broke": run} if held else {}
    margins = {name: each.steps["margin"][:end] for name, each in (pair or {"margin": run}).items()}
    about = f"Above {units.bound(summary['margin'])} the run fails."
    margin = over_time(
        "margin", "Margin", units.label("margin"), margins, about=about, threshold=summary["margin"], units=units
    )
    charts = {"escape": margin} | dict(slack_charts(pair or {"slack": run}, end))
    charts |= {chart.title: chart for chart in wall_charts(pair or {"wall push": run}, end)}
    first = WALL_PUSH if failed_at_wall(finding) else summary.get("broken")
    if (failure := summary["failure_step"]) is not None and failure < run.summary["steps"]:
        for chart in charts.values():
            chart.escapes, chart.mark = {"": failure}, "escape" if run.summary["escape_step"] == failure else "failure"
    return [charts[name] for name in sorted(charts, key=lambda name: name != first)]


def _progress(summary: Row, units: Units) -> Iterator[Chart]:
    """Chart an attack's progress. Each requirement has a chart of its own, as their units differ."""
    runs, margins = _columns(summary["progress"], "runs", "max_margin")
    further = [name for name in summary.get("slacks", ()) if name not in ("escape", "margin")]
    if not further:
        series = [Series("largest so far", runs, margins, margins, margins)]
        yield Chart("search", "The search", units.label("largest margin so far"), series, "runs", "points")
    for place, name in enumerate(further):
        [slacks] = _columns([row["slacks"] for row in summary["progress"]], name)
        series, label = [Series(name, runs, slacks, slacks, slacks)], units.of_slack(name).label("least slack so far")
        yield Chart(f"search{place or ''}", f"The search, by {name}", label, series, "runs", "points")


def _against_key(summary: Row, units: Units) -> list[Chart]:
    name = key_name(summary["key"], units)
    x, rate, low, high, margin = _columns(summary["values"], "value", "rate", "rate_low", "rate_high", "max_margin")
    about = "The bars are Wilson's 95% intervals."
    rates = [Series("failure rate", x, rate, low, high)]
    charts = [Chart("failure_rate", "Failure rate", "share of seeds that fail", rates, name.axis, "means", about=about)]
    held = rate == 0
    if held.any():
        margins = [Series("largest margin", x[held], margin[held], margin[held], margin[held])]
        about = f"Of the values that hold. In scenario.toml, a margin above {units.bound(summary['margin'])} fails."
        label = units.label("largest margin")
        charts.append(Chart("nearest_miss", "Nearest miss", label, margins, name.axis, "means", about=about))
    return charts


def _columns(rows: list[Row], *names: str) -> list[Array]:
    return [np.array([row[name] for row in rows], dtype=float) for name in names]
