"""`cagenet limit`, `cagenet attack` and `cagenet explain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cagenet.cli import options
from cagenet.cli.terminal import print_headline, print_labelled, print_table, watching

if TYPE_CHECKING:
    from cagenet.studies.failures.search import SearchJob

Margin = Annotated[
    float | None, typer.Option(metavar="M", help="A run fails when its margin exceeds this. Default: an escape.")
]
Lost = Annotated[int | None, typer.Option(metavar="N", help="With --by loss: the most messages to drop.")]
Runs = Annotated[int | None, typer.Option(metavar="N", help="The most runs that a search may make.")]
_BY = "Search the hijacker's commands, or which messages to drop."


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
    margin: Margin = None,
    out: options.Out = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
) -> None:
    """Find the last value of a key that holds, and the first that fails."""
    from cagenet.api.runs import load_plugins, name_of
    from cagenet.inputs.scenarios import parse_settings
    from cagenet.studies.failures.limit import Limit, means_of
    from cagenet.studies.failures.ranges import Range, parse_range
    from cagenet.studies.failures.search import SearchJob

    load_plugins(plugins or ())
    values = Range(source, parse_range(vary or []), parse_settings(settings or ()), tolerance)
    search = Limit(values, seeds, risk, means_of(attack, by, lost, runs))
    _run(SearchJob(search, name_of(source), margin, out, not no_report, overwrite, workers, cluster))


def attack(
    source: options.Source = "paper",
    by: Annotated[str, typer.Option(metavar="adversary|loss", help=_BY)] = "adversary",
    lost: Lost = None,
    runs: Runs = None,
    margin: Margin = None,
    out: options.Out = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
) -> None:
    """Search for the commands, or the lost messages, that free the target."""
    from cagenet.api.runs import name_of
    from cagenet.studies.failures.attack import Attack, Means
    from cagenet.studies.failures.search import SearchJob

    scenario, notes = options.read_scenario(source, settings, plugins)
    search = Attack(scenario, Means(by, lost, runs), notes)
    _run(SearchJob(search, name_of(source), margin, out, not no_report, overwrite, workers, cluster))


def explain(
    source: Annotated[str, typer.Argument(metavar="RUN", help="The folder of a run or a finding, or a scenario.")],
    runs: Runs = None,
    margin: Margin = None,
    out: options.Out = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
) -> None:
    """Find which faults, and which single messages, made a run fail."""
    from cagenet.api.runs import load_plugins, name_of
    from cagenet.inputs.scenarios import parse_settings
    from cagenet.studies.failures.explain import Explanation
    from cagenet.studies.failures.search import SearchJob

    load_plugins(plugins or ())
    search = Explanation(source, parse_settings(settings or ()), runs, out)
    _run(SearchJob(search, name_of(source), margin, out, not no_report, overwrite, workers, cluster))


def _run(job: "SearchJob") -> None:
    from cagenet.api.runs import RunInterrupted

    try:
        with watching() as job.watcher:
            folder = job.run().folder
    except RunInterrupted as interruption:
        _print(interruption.folder)
        raise typer.Exit(130) from None
    _print(folder)


def _print(folder: Path) -> None:
    from cagenet.report import finding_wording
    from cagenet.results import layout
    from cagenet.results.finding import FindingFolder

    finding = FindingFolder(folder)
    print_headline("\n".join([finding_wording.verdict(finding), *finding_wording.caveats(finding)]))
    header, table = finding_wording.table(finding)
    if table:
        print_table(header, table)
    rows = [*finding_wording.findings(finding), *finding_wording.commands(finding), ("Files", str(folder))]
    if (folder / layout.REPORT).exists():
        rows.append(("Report", str(folder / layout.REPORT)))
    print_labelled(rows)
