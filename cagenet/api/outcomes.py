"""What runs, studies and `load` return: a folder from `results`, which `report` teaches to show itself."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cagenet.errors import InputError
from cagenet.report.charts.fault_marks import faults_of
from cagenet.report.finding import finding_wording
from cagenet.report.finding.finding_charts import finding_charts
from cagenet.report.notebook import Drawings, Figures, NotebookDisplay, chart_drawings
from cagenet.report.replay.replay import build_replay
from cagenet.report.run.headline import headline
from cagenet.report.run.run_charts import run_charts
from cagenet.report.sweep import sweep_wording
from cagenet.report.sweep.sweep_charts import sweep_charts
from cagenet.results import layout
from cagenet.results.csv_tables import Columns
from cagenet.results.finding_folder import FindingFolder
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.sweep.sweep_folder import SweepFolder
from cagenet.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(RunFolder, NotebookDisplay):
    """A result holds a run's `summary`, `scenario`, tables and `figures`.

    Each table is a dict of numpy columns, read on first use: `pandas.DataFrame(result.steps)`. A table
    that the run did not write has no rows.
    """

    steps: Columns
    trajectory: Columns
    regret: Columns
    links: Columns
    phases: Columns
    losses: Columns
    misses: Columns
    delays: Columns
    messages: Columns
    estimates: Columns
    figures: Figures

    def __repr__(self) -> str:
        return f"<cagenet.Result {self.folder}: {self.summary['status']}, {self.summary['steps']} steps>"

    def _words(self) -> list[str]:
        return list(map(str, headline(self)))

    def _drawings(self) -> Drawings:
        if not self.summary["steps"]:
            return {}
        return {"trajectory": self._trajectory} | chart_drawings(run_charts(self), faults_of(self))

    def _trajectory(self) -> "Figure":
        from cagenet.report.replay.pictures import tracks_figure

        return tracks_figure({"target": build_replay(self)})


class Sweep(SweepFolder, NotebookDisplay):
    """`runs` has a row for each run, `means` for each cell, and `differences` for each pair of cells.

    They are dicts of numpy columns: `pandas.DataFrame(sweep.runs)`.
    """

    runs: Columns
    means: Columns
    differences: Columns
    figures: Figures

    def __repr__(self) -> str:
        return f"<cagenet.Sweep {self.folder}: {self.summary['status']}, {len(self.runs['cell'])} runs>"

    def _words(self) -> list[str]:
        return [sweep_wording.verdict(self), *sweep_wording.failures(self.runs), *sweep_wording.notes(self)]

    def _drawings(self) -> Drawings:
        return chart_drawings(chart for charts in sweep_charts(self).values() for chart in charts)


class Finding(FindingFolder, NotebookDisplay):
    """A finding holds what `limit`, `attack` or `explain` found: its `summary`, and the `scenario` and `run` that show
    it.
    """

    scenario: Scenario | None
    figures: Figures

    def __repr__(self) -> str:
        return f"<cagenet.Finding {self.folder}: {self.kind}, {self.summary['status']}, {self.summary['runs']} runs>"

    @cached_property
    def run(self) -> Result | None:
        confirmed = super().run
        return None if confirmed is None else Result(confirmed.folder)

    def _words(self) -> list[str]:
        rows = [f"{label}: {text}" for label, text in finding_wording.findings(self)]
        return [finding_wording.verdict(self), *finding_wording.caveats(self), *rows]

    def _drawings(self) -> Drawings:
        charts = list(chart_drawings(finding_charts(self), faults_of(self.run) if self.run else ()).items())
        tracks = [("trajectory", self.run._trajectory)] if self.run and self.run.summary["steps"] else []
        return dict(charts[:1] + tracks + charts[1:])


Outcome = Result | Sweep | Finding
_KINDS: dict[str, Callable[[Path], Outcome]] = {
    layout.SWEEP: Sweep,
    layout.SUMMARY: Result,
    **dict.fromkeys(layout.FINDINGS.values(), Finding),
}
"""Each kind goes by the file that marks a folder as one. The first that is there decides."""


def load(folder: str | os.PathLike[str]) -> Outcome:
    """Open the folder of a run, a sweep or a finding, from this release or an earlier one, even if it was killed."""
    path = Path(folder)
    for mark, kind in _KINDS.items():
        if (path / mark).is_file():
            return kind(path)
    raise InputError(f"{path}: holds no run or sweep: it has no {layout.SUMMARY} or {layout.SWEEP}, nor a finding")
