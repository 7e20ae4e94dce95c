"""`cagenet sweep`."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from cagenet.cli import options
from cagenet.cli.terminal import TABLE_ROWS, print_headline, print_labelled, print_table, showing_progress

if TYPE_CHECKING:
    from cagenet.api.outcomes import Sweep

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
    from cagenet.api.outcomes import Sweep
    from cagenet.api.runs import RunInterrupted, load_plugins, name_of
    from cagenet.inputs.scenarios import parse_settings
    from cagenet.results.folder import new_folder
    from cagenet.studies.sweep.grid import parse_varied
    from cagenet.studies.sweep.sweeps import SweepJob

    load_plugins(plugins or ())
    job = SweepJob.plan(
        source, parse_varied(vary or ()), parse_settings(settings or ()), seeds, not no_oracle, engine and engine.value
    )
    folder = out or new_folder(f"sweep-{name_of(source)}")
    try:
        with showing_progress() as job.progress:
            result = job.run(folder, overwrite, not no_report, workers, cluster, not no_figures)
    except RunInterrupted:
        _print(Sweep(folder))
        print_labelled([("Resume", f"run the same command with --out {shlex.quote(str(folder))}")])
        raise typer.Exit(130) from None
    _print(result)
    options.exit_if(strict and (any(result.runs["broken"]) or any(result.runs["error"])))


def _print(sweep: "Sweep") -> None:
    from cagenet.report.sweep import sweep_wording
    from cagenet.results import layout
    from cagenet.results.sweep.sweep_folder import replay_command

    runs = sweep.runs
    print_headline(sweep_wording.verdict(sweep))
    print_table(*sweep_wording.means_table(sweep, TABLE_ROWS))
    rows = [("Means", sweep_wording.LEGEND)]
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
        rows.append(("Worst run", replay_command(sweep, run["cell"], run["seed"])))
        rows += [("", text) for text in sweep_wording.outcomes(sweep, [run]) if run["broken"]]
    rows.append(("Files", str(sweep.folder)))
    if sweep.summary["status"] == "complete" and (sweep.folder / layout.REPORT).exists():
        rows.append(("Report", str(sweep.folder / layout.REPORT)))
    print_labelled(rows)
