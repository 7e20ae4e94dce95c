"""The report.html of a run, and that of several runs side by side."""

from collections.abc import Collection, Mapping, Sequence

from cagenet.report.charts.chart import Chart
from cagenet.report.charts.fault_marks import faults_of
from cagenet.report.pages import render
from cagenet.report.replay.message_diagram import build_trace
from cagenet.report.replay.replay import Screen, build_replay
from cagenet.report.run import run_wording
from cagenet.report.run.headline import headline
from cagenet.report.run.run_charts import comparison_charts, run_charts
from cagenet.report.text import wording
from cagenet.report.text.changes import changed_keys
from cagenet.report.text.origin_wording import run_origin
from cagenet.report.text.wording import Units
from cagenet.results.run.run_folder import RunFolder
from cagenet.scenario.schema import Scenario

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
