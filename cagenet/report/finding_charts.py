"""The charts of a finding, the main one first."""

from collections.abc import Iterator

import numpy as np

from cagenet.model.vectors import Array
from cagenet.report.charts import Chart, Series, over_time
from cagenet.report.run_charts import slack_charts
from cagenet.report.wording import Units
from cagenet.results.finding import FindingFolder
from cagenet.results.layout import Row
from cagenet.results.result import RunFolder

_AFTERMATH = 10  # steps; a target that has got away would flatten all that led up to it


def finding_charts(finding: FindingFolder) -> list[Chart]:
    summary, run, units = finding.summary, finding.run, Units.of(finding.scenario)
    charts = _against_key(summary, units) if summary.get("values") else []
    if run is not None and run.summary["steps"]:
        end = None if summary["failure_step"] is None or summary.get("worst") else summary["failure_step"] + _AFTERMATH
        charts += [*slack_charts(run, end), _margin(summary, run, end)]
    if len(summary.get("progress", ())) > 1:
        charts += _progress(summary, units)
    return charts


def _progress(summary: Row, units: Units) -> Iterator[Chart]:
    """An attack's, with a chart for each requirement, as their units differ."""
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
    key = summary["key"]
    x, rate, low, high, margin = _columns(summary["values"], "value", "rate", "rate_low", "rate_high", "max_margin")
    about = "The bars are Wilson's 95% intervals."
    rates = [Series("failure rate", x, rate, low, high)]
    charts = [Chart("failure_rate", "Failure rate", "share of seeds that fail", rates, key, "means", about=about)]
    if (held := rate == 0).any():
        margins = [Series("largest margin", x[held], margin[held], margin[held], margin[held])]
        about = f"Of the values that hold. In scenario.toml, a margin above {units.bound(summary['margin'])} fails."
        label = units.label("largest margin")
        charts.append(Chart("nearest_miss", "Nearest miss", label, margins, key, "means", about=about))
    return charts


def _margin(summary: Row, run: RunFolder, end: int | None) -> Chart:
    margins = run.steps["margin"][:end]
    escape, units = run.summary["escape_step"], Units.of(run.scenario)
    marks = {
        "about": "Of the run in scenario.toml.",
        "units": units,
        "threshold": summary["margin"],
        "escapes": {} if escape is None or escape >= len(margins) else {"": escape},
    }
    return over_time("margin", "Margin", units.label("margin"), {"margin": margins}, **marks)


def _columns(rows: list[Row], *names: str) -> list[Array]:
    return [np.array([row[name] for row in rows], dtype=float) for name in names]
