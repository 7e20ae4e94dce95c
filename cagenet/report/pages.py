"""report.html: one file with its scripts, styles and data inside."""

import dataclasses
import json
import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from cagenet import __version__
from cagenet.phrases import counted
from cagenet.report.charts.chart import COLOURS, IN_REACH, Chart
from cagenet.report.charts.fault_marks import Fault, faults_of
from cagenet.report.replay.message_diagram import build_trace
from cagenet.report.replay.replay import Replay, Screen, build_replay
from cagenet.report.run import run_wording
from cagenet.report.run.headline import headline
from cagenet.report.run.run_charts import comparison_charts, run_charts
from cagenet.report.sweep import sweep_wording
from cagenet.report.sweep.sweep_charts import sweep_charts
from cagenet.report.text import wording
from cagenet.report.text.changes import changed_keys
from cagenet.report.text.origin_wording import run_origin, sweep_origin
from cagenet.report.text.wording import Units
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.sweep.sweep_folder import SweepFolder, label, replay_command
from cagenet.scenario.schema import Scenario

_PAGE = Path(__file__).with_name("templates")
_RUNS_SHOWN = 500
_COMPARED = {
    "status": "status",
    "engine": "engine",
    "clock": "clock",
    "steps": "steps",
    "escape_step": "escape in step",
    "broken": "first broken",
    "broken_step": "broken in step",
    "min_separation": "least separation",
    "missed_commands": "missed commands",
    "cumulative_regret": "regret",
    "cumulative_cost": "cost",
    "cumulative_violation": "violation",
    "max_margin": "largest margin",
    "rounds_per_step": "rounds per step",
    "bytes_per_step": "bytes per step",
    "dropped": "lost messages",
    "late": "late messages",
}


def run_page(result: RunFolder, steps: Collection[int] = ()) -> str:
    """`steps` are in the replay and the message diagram, even if the page cannot hold every one."""
    summary = result.summary
    charts = run_charts(result) if summary["steps"] else []
    void = {chart.key: chart for chart in charts if isinstance(chart, Chart) and chart.void}
    breach = [max(summary["broken_step"] - 1, 0), summary["broken_step"]] if summary["broken"] else []
    replay = build_replay(result, {*steps, *breach}) if summary["steps"] else None
    trace = build_trace(result, [frame.step for frame in replay.frames], {*steps, *breach}) if replay else None
    faults = faults_of(result)
    screens = [Screen(replay, faults, notes=_notes(result))] if replay else []
    verdict, *lines = headline(result)
    return render(
        "run.html",
        {
            "charts": charts,
            "faults": faults,
            "screens": screens,
            "trace": trace,
            "opening": min(breach, default=0),
        },
        Units.of(result.scenario),
        title=result.folder.resolve().name,
        origins=[run_origin(result)],
        verdict=verdict,
        lines=lines,
        summary=summary,
        findings=[row for row in run_wording.findings(result) if row[0] != "Bounds"],
        faults=faults,
        charts=[chart for chart in charts if chart.key not in void],
        void_charts=list(void.values()),
        screens=screens,
        trace=trace,
        changes=changed_keys([Scenario(), result.scenario]),
    )


def _notes(result: RunFolder) -> dict[int, str]:
    summary, notes = result.summary, {}
    if (escape := summary["escape_step"]) is not None:
        notes = {escape - 1: "the target escapes in the next step", escape: "the target escapes in this step"}
    if summary["broken"] not in (None, "escape"):
        step = summary["broken_step"]
        notes[step] = "; ".join(filter(None, (wording.breach(summary, result.scenario), notes.get(step))))
    return notes


def sweep_page(sweep: SweepFolder) -> str:
    runs, cells, sections = sweep.runs, sweep.summary["cells"], sweep_charts(sweep)
    telling = sweep_wording.rows_of(runs, sweep_wording.most_telling_first(runs)[:_RUNS_SHOWN])
    return render(
        "sweep.html",
        {"charts": [chart for charts in sections.values() for chart in charts]},
        sweep_wording.lengths_of(sweep),
        title=sweep.folder.resolve().name,
        origins=[sweep_origin(sweep)],
        verdict=sweep_wording.verdict(sweep),
        summary=sweep.summary,
        sections=sections,
        means=sweep_wording.means_table(sweep),
        differences=sweep_wording.differences_table(sweep),
        legend=sweep_wording.LEGEND,
        paired_legend=sweep_wording.PAIRED_LEGEND,
        caveats=sweep_wording.failures(runs),
        notes=sweep_wording.notes(sweep),
        runs=[
            run | cells[run["cell"]] | {"command": replay_command(sweep, run["cell"], run["seed"]), "outcome": outcome}
            for run, outcome in zip(telling, sweep_wording.outcomes(sweep, telling), strict=True)
        ],
        all_runs=len(runs["cell"]),
        any_run=replay_command(sweep, "CELL", "SEED"),
    )


def comparison_page(results: Mapping[str, RunFolder], remarks: Sequence[str] = ()) -> str:
    charts = comparison_charts(results)
    faults = [
        fault._replace(text=f"{name}: {fault.text}") for name, result in results.items() for fault in faults_of(result)
    ]
    return render(
        "comparison.html",
        {"charts": charts, "faults": faults},
        Units.of(*(result.scenario for result in results.values())),
        title="comparison",
        origins=[run_origin(result, name) for name, result in results.items()],
        verdict=run_wording.comparison(results),
        remarks=remarks,
        results=results,
        figures={heading: [_figure(result, key) for result in results.values()] for key, heading in _COMPARED.items()},
        changes=changed_keys([result.scenario for result in results.values()]),
        faults=faults,
        charts=charts,
    )


def _figure(result: RunFolder, key: str) -> str:
    value, units = result.summary[key], Units.of(result.scenario)
    if key in ("min_separation", "max_margin"):
        return units.length(value)
    if key in ("escape_step", "broken_step") and value is not None:
        return wording.number(value) + units.seconds(value + 1)
    if key == "missed_commands":
        return f"{value:,} of {int(result.steps['alive'].sum()):,}"
    if key in ("dropped", "late"):
        return f"{value:,} of {result.summary['sent']:,}"
    return value if isinstance(value, str) else wording.number(value)


def _plain(value: Any, digits: int) -> Any:
    """For JSON, and short: NaN becomes null, and whole numbers lose their point."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        rounded = value if value.is_integer() else float(f"{value:.{digits}g}")
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), digits)
    if isinstance(value, Fault):
        value = value._asdict()
    if isinstance(value, list | tuple):
        return [_plain(item, digits) for item in value]
    if isinstance(value, Replay):  # to a ten-thousandth of the view, wherever that lies
        digits = 4 + max(0, int(np.log10(np.abs([value.low, value.high]).max() / (value.high - value.low).max()) + 0.5))
    if dataclasses.is_dataclass(value):
        value = vars(value)
    return {key: _plain(item, digits) for key, item in value.items()} if isinstance(value, dict) else value


def render(template: str, data: dict[str, Any], units: Units, **context: Any) -> str:
    from plotly.offline import get_plotlyjs

    loader = jinja2.FileSystemLoader(_PAGE)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters |= {"number": wording.number, "label": label, "counted": counted}
    pages.globals["units"] = units
    data = data | {"colours": COLOURS, "in_reach": IN_REACH, "units": units}
    text = json.dumps(_plain(data, 6), separators=(",", ":")).replace("<", "\\u003c")

    def inline(name: str) -> Markup:
        return Markup(get_plotlyjs() if name == "plotly.js" else (_PAGE / name).read_text(encoding="utf-8"))

    return pages.get_template(template).render(data=Markup(text), inline=inline, version=__version__, **context)
