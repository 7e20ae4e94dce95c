"""`cagenet sweep`."""

from typing import TYPE_CHECKING, Annotated

import typer

from cagenet.cli import options
from cagenet.cli.terminal import print_headline, print_labelled, print_table, watching

if TYPE_CHECKING:
    from cagenet.api.outcomes import Sweep


def sweep(
    source: options.Source = "paper",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A scenario key, or preset, and its values. May be repeated."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs in each cell, from the scenario's seed up.")] = 10,
    out: options.Out = None,
    settings: options.Settings = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: one per core.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the runs to a Dask scheduler.")] = None,
    no_oracle: options.NoOracle = False,
    no_report: options.NoReport = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
) -> None:
    """Run every combination of some values, times seeds. The same command resumes an interrupted sweep."""
    from cagenet.api.outcomes import Sweep
    from cagenet.api.runs import RunInterrupted, load_plugins, name_of
    from cagenet.inputs.scenarios import parse_settings
    from cagenet.results.folder import new_folder
    from cagenet.studies.grid import parse_varied
    from cagenet.studies.sweeps import SweepJob

    load_plugins(plugins or ())
    job = SweepJob.plan(source, parse_varied(vary or ()), parse_settings(settings or ()), seeds, not no_oracle)
    folder = out or new_folder(f"sweep-{name_of(source)}")
    try:
        with watching() as job.watcher:
            result = job.run(folder, overwrite, not no_report, workers, cluster)
    except RunInterrupted:
        _print(Sweep(folder))
        print_labelled([("Resume", f"run the same command with --out {folder}")])
        raise typer.Exit(130) from None
    _print(result)


def _print(sweep: "Sweep") -> None:
    from cagenet.report import sweep_wording
    from cagenet.results import layout
    from cagenet.results.sweep import read_runs, replay_command

    runs = read_runs(sweep)
    print_headline(sweep_wording.verdict(sweep, runs))
    print_table(*sweep_wording.table_of_means(sweep, runs))
    rows = [("Means", sweep_wording.LEGEND), *(("Failed", text) for text in sweep_wording.failures(runs))]
    if runs:
        worst = sweep_wording.most_telling_first(runs)[0]
        rows.append(("Worst run", replay_command(sweep, worst["cell"], worst["seed"])))
    rows.append(("Files", str(sweep.folder)))
    if sweep.summary["status"] == "complete" and (sweep.folder / layout.REPORT).exists():
        rows.append(("Report", str(sweep.folder / layout.REPORT)))
    print_labelled(rows)
