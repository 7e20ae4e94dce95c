"""The charts of a finding, the main one first."""

import numpy as np

from cagenet.model.vectors import Array
from cagenet.report.charts import Chart, Series, over_time
from cagenet.results.finding import FindingFolder
from cagenet.results.layout import Row
from cagenet.results.result import RunFolder

_AFTERMATH = 10


def finding_charts(finding: FindingFolder) -> list[Chart]:
    summary, run = finding.summary, finding.run
    charts = _against_key(summary) if summary.get("values") else []
    if run is not None and run.summary["steps"]:
        charts.append(_margin(summary, run))
    if len(summary.get("progress", ())) > 1:
        runs, margins = _columns(summary["progress"], "runs", "max_margin")
        series = [Series("largest so far", runs, margins, margins, margins)]
        charts.append(Chart("search", "The search", "largest margin so far", series, "runs", "points"))
    return charts


def _against_key(summary: Row) -> list[Chart]:
    key = summary["key"]
    x, rate, low, high, margin = _columns(summary["values"], "value", "rate", "rate_low", "rate_high", "max_margin")
    about = "The bars are Wilson's 95% intervals."
    rates = [Series("failure rate", x, rate, low, high)]
    charts = [Chart("failure_rate", "Failure rate", "share of seeds that fail", rates, key, "means", about=about)]
    if (held := rate == 0).any():
        margins = [Series("largest margin", x[held], margin[held], margin[held], margin[held])]
        about = f"Of the values that hold. Above {summary['margin']:g} a run fails."
        charts.append(Chart("nearest_miss", "Nearest miss", "largest margin", margins, key, "means", about=about))
    return charts


def _margin(summary: Row, run: RunFolder) -> Chart:
    """A target that has got away would flatten all that led up to it."""
    end = summary["failure_step"]
    margins = run.steps["margin"][: None if end is None else end + _AFTERMATH]
    escape = run.summary["escape_step"]
    marks = {
        "threshold": summary["margin"],
        "escapes": {} if escape is None or escape >= len(margins) else {"": escape},
    }
    return over_time("margin", "Margin", "margin", {"margin": margins}, about="Of the run in scenario.toml.", **marks)


def _columns(rows: list[Row], *names: str) -> list[Array]:
    return [np.array([row[name] for row in rows], dtype=float) for name in names]
