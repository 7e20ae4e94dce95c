"""`cagenet run` and `cagenet scenario`."""

import contextlib
import sys
from collections.abc import Iterator

import typer

import cagenet
from cagenet.cli import options
from cagenet.cli.terminal import print_notes, print_result, showing_progress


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
    with printing_if_interrupted(), showing_progress():
        result = cagenet.run(
            source,
            options.overrides(settings),
            out=out,
            engine=engine.value,
            clock=clock.value,
            oracle=not no_oracle,
            report=not no_report,
            trace=trace,
            overwrite=overwrite,
            plugins=plugins or (),
            fly=fly,
        )
    conclude(result, strict)


@contextlib.contextmanager
def printing_if_interrupted() -> Iterator[None]:
    """If a run is stopped, print what it had finished, and exit."""
    from cagenet.api.running.stopping import RunInterrupted

    try:
        yield
    except RunInterrupted as interruption:
        print_result(cagenet.Result(interruption.folder))
        raise typer.Exit(130) from None


def conclude(result: "cagenet.Result", strict: bool) -> None:
    """Print the result, and exit as --strict asks."""
    print_result(result)
    options.exit_if(strict and (result.summary["broken"] or result.summary["status"] == "diverged"))


def scenario(
    source: options.Source = "paper", settings: options.Settings = None, plugins: options.Plugins = None
) -> None:
    """Print a scenario as commented TOML, with every default filled in."""
    from cagenet.api.running.sources import load_source
    from cagenet.scenario.writing import to_toml

    scenario, notes = load_source(source, options.overrides(settings), plugins or ())
    print_notes(notes)
    sys.stdout.buffer.write(to_toml(scenario, to_edit=True).encode())
