"""`cagenet sweep`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import cagenet
from cagenet.cli import options
from cagenet.cli.terminal import (
    TABLE_ROWS,
    Verbatim,
    print_headline,
    print_labelled,
    print_table,
    showing_progress,
    what_was_run,
)

_DIFFERENCES = 12


def sweep(
    source: options.Source = "paper",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key, or preset, and its values or START:STOP:STEP. May be repeated."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Runs in each cell, from the scenario's seed up. Default: 10.")
    ] = None,
    out: options.Out = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_oracle: options.NoOracle = False,
    no_report: options.NoReport = False,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Write the page, but no PDF, SVG or PNG.")] = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
    engine: options.ManyEngine = None,
    strict: options.Strict = False,
) -> None:
    """Run every combination of some values, times seeds. The same command resumes an interrupted sweep.

    The folder of a sweep, as SCENARIO, repeats that sweep with its own cells and seeds.
    """
    from cagenet.api.running.stopping import RunInterrupted
    from cagenet.studies.sweep.grid import parse_varied

    try:
        with showing_progress():
            result = cagenet.sweep(
                source,
                parse_varied(vary or ()),
                seeds=seeds,
                overrides=options.overrides(settings),
                out=out,
                oracle=not no_oracle,
                report=not no_report,
                overwrite=overwrite,
                plugins=plugins or (),
                workers=workers,
                cluster=cluster,
                figures=not no_figures,
                engine=None if engine is None else engine.value,
            )
    except RunInterrupted as interruption:
        folder = interruption.folder
        _print(cagenet.Sweep(folder))
        print_labelled([("Resume", Verbatim(f"run the same command with --out {shlex.quote(str(folder))}"))])
        raise typer.Exit(130) from None
    _print(result)
    options.exit_if(strict and (any(result.runs["broken"]) or any(result.runs["error"])))


def _print(sweep: "cagenet.Sweep") -> None:
    from cagenet.report.sweep import sweep_wording
    from cagenet.report.text.origin_wording import sweep_origin
    from cagenet.results import layout
    from cagenet.results.sweep.sweep_folder import replay_command

    runs = sweep.runs
    print_headline(sweep_wording.verdict(sweep))
    print_table(*sweep_wording.means_table(sweep, TABLE_ROWS))
    rows: list[tuple[str, str | Path]] = [("Means", sweep_wording.LEGEND)]
    if (differences := sweep_wording.differences_table(sweep, _DIFFERENCES)).rows:
        # The first two outcomes are enough here.
        kept = differences.keys + 2
        print("  Paired differences")
        print_table(differences.header[:kept], [row[:kept] for row in differences.rows], *differences[2:])
        rows.append(("Paired", f"{sweep_wording.PAIRED_LEGEND};\nall outcomes are in {layout.DIFFERENCES}"))
    rows += [("Failed", text) for text in sweep_wording.failures(runs)]
    rows += [("Note", note) for note in sweep_wording.notes(sweep)]
    for worst in sweep_wording.most_telling_first(runs)[:1]:
        [run] = sweep_wording.rows_of(runs, slice(worst, worst + 1))
        rows.append(("Worst run", Verbatim(replay_command(sweep, run["cell"], run["seed"]))))
        rows += [("", text) for text in sweep_wording.outcomes(sweep, [run]) if run["broken"]]
    rows += what_was_run(sweep_origin(sweep))
    rows.append(("Files", sweep.folder))
    if sweep.summary["status"] == "complete" and (sweep.folder / layout.REPORT).exists():
        rows.append(("Report", sweep.folder / layout.REPORT))
    print_labelled(rows)
