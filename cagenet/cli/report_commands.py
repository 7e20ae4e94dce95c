"""`cagenet report`, `cagenet export` and `cagenet reproduce`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from cagenet.cli import options
from cagenet.cli.terminal import print_labelled, showing_progress


def report(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="A run, a sweep, or several runs to compare.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A folder or an .html file. Default: DIR, or comparison/.")
    ] = None,
    figures: Annotated[bool, typer.Option("--figures", help="Also write PDF, SVG and PNG files, and a GIF.")] = False,
    step: Annotated[
        list[int] | None, typer.Option(metavar="K", help="A step that a long run's page must have. May be repeated.")
    ] = None,
    no_oracle: options.NoOracle = False,
    plugins: options.Plugins = None,
) -> None:
    """Write report.html, one page that opens offline. A run that was cut short gets its regret first."""
    from cagenet.api.reports import write_report
    from cagenet.api.running.sources import load_plugins

    load_plugins(plugins or ())
    with showing_progress():
        page = write_report(folders, out, figures, step or (), oracle=not no_oracle)
    drawn = page.parent / "figures" if figures else "add --figures for PDF, SVG, PNG and GIF files"
    print_labelled([("Report", page), ("Figures", drawn)])


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE.mcap", help="The file to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a run as an MCAP file, for Foxglove and Rerun."""
    from cagenet.api import exports
    from cagenet.phrases import counted
    from cagenet.scenario.units import seconds_per_step

    result = exports.one_run(run)
    path, summary = exports.export(result, out, overwrite=overwrite), result.summary
    steps = counted(summary["steps"], "step")
    if summary["steps"] < summary["planned_steps"]:
        steps += f" of {summary['planned_steps']:,} ({summary['status']})"
    why = "" if result.scenario.network.period_ms else ", as the run has no period"
    print_labelled([("Run", f"{steps}, stamped {seconds_per_step(result.scenario):g} s apart{why}"), ("File", path)])


def reproduce(
    out: options.Out = None,
    settings: options.Settings = None,
    engine: options.Engine = options.EngineChoice.zmq,
    overwrite: options.Overwrite = False,
) -> None:
    """Redraw the paper's five figures, with their data beside them."""
    from cagenet.results.folder import new_folder
    from cagenet.studies import reproduction

    overrides, folder = options.overrides(settings), out or new_folder("reproduction")
    with showing_progress():
        remarks = reproduction.reproduce(folder, overrides, engine.value, overwrite)
    print(*(textwrap.fill(remark, 100) for remark in remarks), sep="\n\n", end="\n\n")
    print_labelled([("Files", folder)])
