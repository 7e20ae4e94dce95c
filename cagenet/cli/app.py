"""The list of commands. Each imports what it needs when it runs, so that `--help` is quick."""

from typing import Annotated

import typer

from cagenet import __version__
from cagenet.cli import (
    host_commands,
    radio_command,
    report_commands,
    run_commands,
    search_commands,
    sweep_command,
    topology_command,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cagenet {__version__}")
        raise typer.Exit


@app.callback()
def cagenet(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Run a distributed repulsive-cage controller on real processes over lossy links."""


for command in (
    run_commands.run,
    sweep_command.sweep,
    search_commands.limit,
    search_commands.attack,
    search_commands.explain,
    report_commands.report,
    report_commands.export,
    report_commands.reproduce,
    run_commands.scenario,
    topology_command.topology,
    radio_command.radio,
    host_commands.coordinator,
    host_commands.defender,
    host_commands.keys,
    host_commands.compose,
):
    app.command()(command)
