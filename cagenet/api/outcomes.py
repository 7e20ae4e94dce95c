"""What `run`, `sweep` and `load` return: a folder from `results`, which `report` teaches to show itself."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from cagenet.errors import InputError
from cagenet.report import sweep_wording
from cagenet.report.faults import faults_of
from cagenet.report.headline import headline
from cagenet.report.replay import build_replay
from cagenet.report.run_charts import run_charts
from cagenet.report.shown import Drawings, Figures, Shown, chart_drawings
from cagenet.report.sweep_charts import sweep_charts
from cagenet.results import layout
from cagenet.results.result import RunFolder
from cagenet.results.sweep import SweepFolder
from cagenet.results.tables import Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(RunFolder, Shown):
    """A run's `summary`, `scenario`, tables and `figures`.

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
        from cagenet.report.scenes import tracks_figure

        return tracks_figure({"target": build_replay(self)})


class Sweep(SweepFolder, Shown):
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
        return [sweep_wording.verdict(self), *sweep_wording.failures(self.runs)]

    def _drawings(self) -> Drawings:
        return chart_drawings(chart for charts in sweep_charts(self).values() for chart in charts)


Outcome = Result | Sweep
_KINDS: dict[str, Callable[[Path], Outcome]] = {layout.SWEEP: Sweep, layout.SUMMARY: Result}
"""By the file that marks a folder as one of that kind. The first that is there decides."""


def load(folder: str | os.PathLike[str]) -> Outcome:
    """Open the folder of a run or a sweep, from this release or an earlier one, even if it was killed."""
    path = Path(folder)
    for mark, kind in _KINDS.items():
        if (path / mark).is_file():
            return kind(path)
    raise InputError(f"{path}: holds no run or sweep: it has no {' or '.join(reversed(_KINDS))}")
