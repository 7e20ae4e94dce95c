"""The report.html of a finding."""

import os
from pathlib import Path
from urllib.parse import quote

import numpy as np

from cagenet.report.charts.fault_marks import faults_of
from cagenet.report.finding import finding_wording
from cagenet.report.finding.course import legs_of
from cagenet.report.finding.finding_charts import finding_charts, steps_shown
from cagenet.report.pages import render
from cagenet.report.replay.replay import Screen, build_replay
from cagenet.report.text.origin_wording import finding_origin
from cagenet.report.text.wording import Units
from cagenet.results import layout
from cagenet.results.finding_folder import FindingFolder, held_run

_MARKED_LEGS = 12
_BESIDE = ("Course", "Story", "Failure", "Nearest")  # the rows that tell what the replay shows


def finding_page(finding: FindingFolder, folder: Path) -> str:
    """`folder` is where the page will lie, as it links to the page of the confirming run."""
    charts, screens = finding_charts(finding), _screens(finding)
    faults = screens[0].faults if screens else []
    header, rows = finding_wording.table(finding)
    whole_page, findings = finding.folder / layout.CONFIRMED / layout.REPORT, finding_wording.findings(finding)
    return render(
        "finding.html",
        {
            "charts": charts,
            "faults": faults,
            "screens": screens,
            "opening": _opening(finding) if screens else 0,
            "rewinds": True,
        },
        Units.of(finding.scenario),
        title=finding.folder.resolve().name,
        origins=[finding_origin(finding)],
        verdict=finding_wording.verdict(finding),
        caveats=finding_wording.caveats(finding),
        kind=finding.kind,
        summary=finding.summary,
        story=[row for row in findings if row[0] in _BESIDE],
        findings=[row for row in findings if row[0] not in _BESIDE],
        commands=finding_wording.commands(finding),
        whole_page=quote(Path(os.path.relpath(whole_page, folder)).as_posix()) if whole_page.exists() else None,
        screens=screens,
        header=header,
        rows=rows,
        faults=faults,
        charts=charts,
    )


def _opening(finding: FindingFolder) -> int:
    """The step at which the replay opens: that of the failure, or else that of the largest margin."""
    assert finding.run
    steps, failure = finding.run.steps, finding.summary["failure_step"]
    return min(int(steps["margin"].argmax()) if failure is None else failure, len(steps["k"]) - 1)


def _screens(finding: FindingFolder) -> list[Screen]:
    run, summary = finding.run, finding.summary
    if run is None or not run.summary["steps"]:
        return []
    failure, stop, opening, legs = summary["failure_step"], steps_shown(finding), _opening(finding), legs_of(finding)
    legs = legs if len(legs) <= _MARKED_LEGS else []
    wanted = {opening, *(leg.start for leg in legs)}
    screen = Screen(build_replay(run, wanted, stop=stop), faults_of(run), legs=[leg._asdict() for leg in legs])
    screen.title = "The nearest miss" if failure is None else "The run that broke"
    screen.whole_path = True
    if summary.get("fails_at") is not None:
        screen.about = f"At {summary['key']} = {summary['fails_at']}, with seed {run.scenario.seed}."
    if failure is not None and failure < run.summary["steps"]:
        event = finding_wording.event(finding)
        screen.notes = {failure: f"in this step, {event}"}
        screen.involved = [
            0 if body == "target" else int(body) + 1 for body in (summary.get("broken_bodies") or "").split()
        ]
    if (held := held_run(finding)) is None:
        return [screen]
    screen.about = f"That of {layout.SCENARIO}."
    if (first := summary.get("original", {}).get("failure_step")) not in (None, failure):
        screen.about += f" It has fewer faults than the run that you gave, which failed in step {first}."
    steps = [frame.step for frame in screen.replay.frames if frame.step < held.summary["steps"]]
    other = Screen(build_replay(held, steps, most=1, stop=stop), faults_of(held), "The run that held", whole_path=True)
    other.about = f"The same, {finding_wording.held_change(finding)}."
    # One view and one scale of arrows, so that the two can be compared by eye.
    ours, theirs = screen.replay, other.replay
    ours.low = theirs.low = np.minimum(ours.low, theirs.low)
    ours.high = theirs.high = np.maximum(ours.high, theirs.high)
    ours.arrow_scale = theirs.arrow_scale = min(ours.arrow_scale, theirs.arrow_scale)
    return [screen, other]
