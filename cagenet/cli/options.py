"""Arguments that several commands share."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class EngineChoice(StrEnum):
    zmq = "zmq"
    sim = "sim"


class ManyEngineChoice(StrEnum):
    batch = "batch"
    sim = "sim"


class ClockChoice(StrEnum):
    virtual = "virtual"
    real = "real"


Source = Annotated[
    str,
    typer.Argument(
        metavar="[SCENARIO]",
        help="A TOML file, or a preset: paper, lab, resilient, silent, safe, encircle, relay, corridor, space, swarm.",
    ),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key. May be repeated.")
]
Plugins = Annotated[list[str] | None, typer.Option("--plugin", metavar="FILE", help="Load a plug-in. May be repeated.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: a new folder under runs/.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results that DIR already holds.")]
Engine = Annotated[EngineChoice, typer.Option(help="zmq: a process per defender. sim: one process, the same results.")]
ManyEngine = Annotated[
    ManyEngineChoice | None, typer.Option(help="Both give the same results. Default: batch wherever it can serve.")
]
Clock = Annotated[ClockChoice, typer.Option(help="virtual: nobody sleeps. real: delays and timeouts are waited out.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: one per core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the runs to a Dask scheduler.")]
NoOracle = Annotated[bool, typer.Option("--no-oracle", help="Do not compute regret.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 3 if a run breaks a requirement or diverges.")]
Fly = Annotated[bool, typer.Option("--fly", help="Let the scenario move real drones. Implies --clock real.")]
Trace = Annotated[bool, typer.Option("--trace", help="Record every message, estimate and direction.")]


def exit_if(failed: object) -> None:
    """Exit as --strict asks, with a code that no error has."""
    if failed:
        raise typer.Exit(3)


def overrides(settings: Iterable[str] | None) -> dict[str, Any]:
    """Return the keys and values that the --set arguments give."""
    from cagenet.inputs.scenarios import parse_settings

    return parse_settings(settings or ())
