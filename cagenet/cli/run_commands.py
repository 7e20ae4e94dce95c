"""`cagenet run` and `cagenet scenario`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from cagenet.cli import options
from cagenet.cli.terminal import print_result, showing_progress

if TYPE_CHECKING:
    from cagenet.api.runs import Engine, Job


def run(
    source: options.Source = "paper",
    out: options.Out = None,
    settings: options.Settings = None,
    engine: options.Engine = options.EngineChoice.zmq,
    clock: options.Clock = options.ClockChoice.virtual,
    no_oracle: options.NoOracle = False,
    no_report: options.NoReport = False,
    trace: options.Trace = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
    strict: options.Strict = False,
    fly: options.Fly = False,
) -> None:
    """Run a scenario, and say what happened."""
    from cagenet.api.runs import Job, name_of

    scenario, notes = options.read_scenario(source, settings, plugins)
    job = Job(scenario, engine.value, clock.value, not no_oracle, not no_report, trace, notes, fly=fly)
    job.origin = options.read_origin(source, settings, scenario)
    run_and_print(job, job.claim(out, overwrite, name_of(source)), strict)


def run_and_print(job: "Job", folder: Path, strict: bool, engine: "Engine | None" = None) -> None:
    from cagenet.api.outcomes import Result
    from cagenet.results import layout

    try:
        with showing_progress(log=engine is not None) as job.progress:
            result = job.run(folder, engine)
    except KeyboardInterrupt:
        if not (folder / layout.SCENARIO).exists():
            raise
        print_result(Result(folder))
        raise typer.Exit(130) from None
    print_result(result)
    options.exit_if(strict and (result.summary["broken"] or result.summary["status"] == "diverged"))


def scenario(
    source: options.Source = "paper", settings: options.Settings = None, plugins: options.Plugins = None
) -> None:
    """Print a scenario as commented TOML, with every default filled in."""
    from cagenet.scenario.writing import to_toml

    scenario, notes = options.read_scenario(source, settings, plugins)
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    sys.stdout.buffer.write(to_toml(scenario).encode())
