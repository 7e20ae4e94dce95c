"""`cagenet limit`, `cagenet attack` and `cagenet explain`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import cagenet
from cagenet.api.signatures import with_options_of
from cagenet.cli import options
from cagenet.cli.terminal import Verbatim, print_headline, print_labelled, print_table, showing_progress, what_was_run

Margin = Annotated[
    float | None, typer.Option(metavar="M", help="A run fails when its margin exceeds this. Sets require.margin.")
]
Lost = Annotated[int | None, typer.Option(metavar="N", help="With --by loss: the most messages to drop.")]
Runs = Annotated[int | None, typer.Option(metavar="N", help="The most runs that a search may make.")]
_BY = "Search the hijacker's commands, or which messages to drop."


def _search(
    search: Callable[..., "cagenet.Finding"],
    *,
    margin: Margin = None,
    out: options.Out = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
    strict: options.Strict = False,
) -> None:
    from cagenet.api.running.stopping import RunInterrupted

    try:
        with showing_progress():
            finding = search(
                margin=margin,
                overrides=options.overrides(settings),
                out=out,
                report=not no_report,
                overwrite=overwrite,
                plugins=plugins or (),
                workers=workers,
                cluster=cluster,
            )
    except RunInterrupted as interruption:
        _print(interruption.folder)
        raise typer.Exit(130) from None
    _print(finding.folder)
    options.exit_if(strict and finding.summary["failure_step"] is not None)


@with_options_of(_search)
def limit(
    source: options.Source = "paper",
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW:HIGH", help="A numeric key, and the range to search.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="A value holds if none fails. Default: 20, or 1 with --attack.")
    ] = None,
    risk: Annotated[
        float | None, typer.Option(metavar="P", help="Take enough seeds to rule out this chance of failure.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="T", help="Stop when the two values are this close. Default: about 1%.")
    ] = None,
    attack: Annotated[bool, typer.Option("--attack", help="Judge each value by a search, as `attack` makes.")] = False,
    by: Annotated[str | None, typer.Option(metavar="adversary|loss", help=_BY)] = None,
    lost: Lost = None,
    runs: Runs = None,
    **shared: Any,
) -> None:
    """Find the last value of a key that holds, and the first that fails."""
    from cagenet.studies.sweep.grid import varied_texts

    ends = varied_texts(vary or (), "KEY=LOW:HIGH, such as network.loss=0:0.5")
    search = partial(cagenet.limit, source, ends, seeds=seeds, risk=risk, tolerance=tolerance)
    _search(partial(search, attack=attack, by=by, lost=lost, runs=runs), **shared)


@with_options_of(_search)
def attack(
    source: options.Source = "paper",
    by: Annotated[str, typer.Option(metavar="adversary|loss", help=_BY)] = "adversary",
    lost: Lost = None,
    runs: Runs = None,
    worst: Annotated[bool, typer.Option("--worst", help="Go on after a failure, for the least slack.")] = False,
    **shared: Any,
) -> None:
    """Search for the commands, or the lost messages, that break a requirement."""
    _search(partial(cagenet.attack, source, cast(Any, by), lost=lost, runs=runs, worst=worst), **shared)


@with_options_of(_search)
def explain(
    source: Annotated[str, typer.Argument(metavar="RUN", help="The folder of a run or a finding, or a scenario.")],
    runs: Runs = None,
    **shared: Any,
) -> None:
    """Find which faults, and which single messages, made a run fail."""
    _search(partial(cagenet.explain, source, runs=runs), **shared)


def _print(folder: Path) -> None:
    from cagenet.report.finding import finding_wording
    from cagenet.report.text.origin_wording import finding_origin
    from cagenet.results import layout
    from cagenet.results.finding_folder import FindingFolder

    finding = FindingFolder(folder)
    print_headline(finding_wording.verdict(finding), *finding_wording.caveats(finding))
    header, table = finding_wording.table(finding)
    if table:
        print_table(header, table)
    rows: list[tuple[str, str | Path]] = [*finding_wording.findings(finding)]
    rows += [(label, Verbatim(command)) for label, command in finding_wording.commands(finding)]
    rows += [*what_was_run(finding_origin(finding)), ("Files", folder)]
    if (folder / layout.REPORT).exists():
        rows.append(("Report", folder / layout.REPORT))
    print_labelled(rows)
