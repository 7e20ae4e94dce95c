"""The page, and the figures, of a run, a sweep or several runs."""

import contextlib
from collections.abc import Collection, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cagenet.api.outcomes import Finding, Result, Sweep, load
from cagenet.api.running.progress import current_progress
from cagenet.errors import CagenetError, InputError
from cagenet.phrases import counted
from cagenet.report.charts.fault_marks import faults_of
from cagenet.report.charts.figure_files import save_figures
from cagenet.report.finding.finding_page import finding_page
from cagenet.report.notebook import chart_drawings
from cagenet.report.replay.replay import build_replay
from cagenet.report.run.headline import lacks_regret
from cagenet.report.run.run_charts import comparison_charts
from cagenet.report.run.run_page import comparison_page, run_page
from cagenet.report.sweep.sweep_page import sweep_page
from cagenet.results import layout
from cagenet.results.folder import locked, make_folder, write_text
from cagenet.results.plugin_copies import pointing_to_copies
from cagenet.results.run.regret import add_regret

Subject = Result | Sweep | Finding | dict[str, Result]


def write_report(
    folders: Sequence[Path],
    out: Path | None = None,
    figures: bool = False,
    steps: Collection[int] = (),
    oracle: bool = False,
) -> Path:
    """Write the page and return its path. `out` is a folder, or the page itself if it ends in .html.

    With `oracle`, a run that ended before it had its regret gets that first.
    """
    if oracle:
        for folder in folders:
            _add_missing_regret(folder)
    subject = _subject(folders)
    out = out or (folders[0] if len(folders) == 1 else Path("comparison"))
    page = out if out.suffix == ".html" else out / layout.REPORT
    write_page(subject, page, figures, steps)
    return page


def write_page(
    subject: Subject,
    page: Path,
    figures: bool = False,
    steps: Collection[int] = (),
    workers: int | None = None,
) -> None:
    if isinstance(subject, Result):
        for step in steps:
            if not 0 <= step < subject.summary["steps"]:
                raise InputError(f"--step {step}: the run has the steps 0 to {subject.summary['steps'] - 1}")
        text = run_page(subject, steps)
    elif isinstance(subject, Finding):
        text = finding_page(subject, page.parent)
    else:
        text = sweep_page(subject) if isinstance(subject, Sweep) else comparison_page(subject)
    make_folder(page.parent)
    write_text(page, text)
    if figures:
        _write_figures(subject, page.parent / "figures", workers)


def _add_missing_regret(folder: Path) -> None:
    """The page does not depend on it. A folder never loads plug-ins by itself, as it may be a stranger's."""
    run = load(folder)
    if not isinstance(run, Result) or not lacks_regret(run):
        return
    try:
        with contextlib.ExitStack() as exits, np.errstate(all="ignore"):
            try:
                exits.enter_context(locked(folder))
            except InputError:
                raise CagenetError("the run is still going") from None
            exits.enter_context(pointing_to_copies(folder))
            add_regret(folder, run.scenario, current_progress().task("oracle", run.summary["steps"]))
    except CagenetError as error:
        current_progress().warn(f"{folder}: the page has no regret: {error}")
    else:
        current_progress().say(f"{folder}: added the regret of the {counted(run.summary['steps'], 'step')} that ran")


def _subject(folders: Sequence[Path]) -> Subject:
    opened = [load(folder) for folder in folders]
    if len(opened) == 1:
        return opened[0]
    names = [folder.resolve().name for folder in folders]
    runs = {}
    for name, result in zip(names, opened, strict=True):
        if not isinstance(result, Result):
            raise InputError(f"{result.folder}: is a {type(result).__name__.lower()}, and only runs can be compared")
        runs[name if names.count(name) == 1 else str(result.folder)] = result
    return runs


def _write_figures(subject: Subject, folder: Path, workers: int | None) -> None:
    if not find_spec("matplotlib"):
        raise InputError("--figures: needs matplotlib, which the node image leaves out")
    if isinstance(subject, dict):
        faults = [fault for result in subject.values() for fault in faults_of(result)]
        drawings = chart_drawings(comparison_charts(subject), faults)
    else:
        drawings = subject.figures.drawings
    make_folder(folder)
    figures_done = current_progress().task("figures", len(drawings))
    with contextlib.closing(save_figures(drawings, folder, workers)) as saved:
        for done, _ in enumerate(saved, 1):
            figures_done(done)
    if isinstance(subject, Result) and subject.summary["steps"]:
        from cagenet.report.replay import pictures

        pictures.save_gif(build_replay(subject, most=pictures.GIF_FRAMES), faults_of(subject), folder / "replay.gif")
