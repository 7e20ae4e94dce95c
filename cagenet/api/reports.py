"""The page, and the figures, of a run, a sweep or several runs."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

from cagenet.api.watching import Watcher
from cagenet.errors import InputError
from cagenet.report import pages
from cagenet.report.faults import faults_of
from cagenet.report.replay import build_replay
from cagenet.report.run_charts import comparison_charts, run_charts
from cagenet.report.sweep_charts import sweep_charts
from cagenet.results import layout
from cagenet.results.folder import make_folder, write_text
from cagenet.results.result import Result, load
from cagenet.results.sweep import Sweep, read_runs


def write_report(
    folders: Sequence[Path],
    out: Path | None = None,
    figures: bool = False,
    steps: Collection[int] = (),
    watcher: Watcher | None = None,
) -> Path:
    """Write the page and return its path. `out` is a folder, or the page itself if it ends in .html."""
    subject = _subject(folders)
    out = out or (folders[0] if len(folders) == 1 else Path("comparison"))
    page = out if out.suffix == ".html" else out / layout.REPORT
    if isinstance(subject, Result):
        for step in steps:
            if not 0 <= step < subject.summary["steps"]:
                raise InputError(f"--step {step}: the run has the steps 0 to {subject.summary['steps'] - 1}")
        text = pages.run_page(subject, steps)
    else:
        text = pages.sweep_page(subject) if isinstance(subject, Sweep) else pages.comparison_page(subject)
    make_folder(page.parent)
    write_text(page, text)
    if figures:
        make_folder(page.parent / "figures")
        drawings = _drawings(subject, page.parent / "figures")
        progress = (watcher or Watcher()).task("figures", len(drawings))
        for done, draw in enumerate(drawings, 1):
            draw()
            progress(done)
    return page


def _subject(folders: Sequence[Path]) -> Result | Sweep | dict[str, Result]:
    opened = [load(folder) for folder in folders]
    if len(opened) == 1:
        return opened[0]
    names = [folder.resolve().name for folder in folders]
    runs = {}
    for name, result in zip(names, opened, strict=True):
        if isinstance(result, Sweep):
            raise InputError(f"{result.folder}: is a sweep, and only runs can be compared")
        runs[name if names.count(name) == 1 else str(result.folder)] = result
    return runs


def _drawings(subject: Result | Sweep | dict[str, Result], folder: Path) -> list[Callable[[], None]]:
    try:
        from cagenet.report import figures, scenes
    except ImportError as error:
        raise InputError(f"--figures: needs matplotlib, which the node image leaves out: {error}") from None

    if isinstance(subject, Sweep):
        sections = sweep_charts(subject, read_runs(subject)).values()
        return [partial(figures.save_chart, chart, folder) for charts in sections for chart in charts]
    if isinstance(subject, dict):
        faults = [fault for result in subject.values() for fault in faults_of(result)]
        return [partial(figures.save_chart, chart, folder, faults) for chart in comparison_charts(subject)]
    if not subject.summary["steps"]:
        return []
    faults = faults_of(subject)
    return [
        *(partial(figures.save_chart, chart, folder, faults) for chart in run_charts(subject)),
        lambda: scenes.save_tracks({"target": build_replay(subject)}, folder / "trajectory"),
        lambda: scenes.save_gif(build_replay(subject, most=scenes.GIF_FRAMES), faults, folder / "replay.gif"),
    ]
