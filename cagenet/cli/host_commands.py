"""`cagenet coordinator`, `cagenet keys` and `cagenet compose`: a cage across hosts."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from cagenet.cli import options
from cagenet.cli.run_commands import conclude, printing_if_interrupted
from cagenet.cli.terminal import print_notes, showing_progress
from cagenet.errors import InputError

_KEYS_HELP = "The key's folder. Default: $CAGENET_KEYS, or ~/.config/cagenet."


def coordinator(
    source: options.Source = "paper",
    out: options.Out = None,
    settings: options.Settings = None,
    bind: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen. Port 0 takes a free one.")] = "*:5600",
    keys: Annotated[Path | None, typer.Option(metavar="DIR", help=_KEYS_HELP)] = None,
    wait: Annotated[float, typer.Option(metavar="SECONDS", help="How long the defenders have to join.")] = 60.0,
    clock: options.Clock = options.ClockChoice.virtual,
    no_oracle: options.NoOracle = False,
    no_report: options.NoReport = False,
    trace: options.Trace = False,
    overwrite: options.Overwrite = False,
    plugins: options.Plugins = None,
    drop_root: Annotated[bool, typer.Option("--drop-root", help="Become the owner of the results' folder.")] = False,
    strict: options.Strict = False,
    fly: options.Fly = False,
) -> None:
    """Run a scenario with defenders that are started separately, on any host."""
    from cagenet.api.hosts import run_on_hosts
    from cagenet.api.running.stopping import ignore_stop_requests
    from cagenet.processes import ownership
    from cagenet.transport.addresses import DEFAULT_PORT, listening_address, parse_address
    from cagenet.transport.encryption import key_folder, make_key, read_key

    if not wait > 0:
        raise InputError(f"--wait {wait}: expected a time above 0")
    address, folder = listening_address(parse_address(bind, "--bind", DEFAULT_PORT), "--bind"), key_folder(keys)
    with ownership.as_owner_of(folder) if drop_root else contextlib.nullcontext():
        if make_key(folder):
            print(f"made a key in {folder}; a defender on another host needs a copy", file=sys.stderr)
        key = read_key(folder)
    if drop_root:
        ownership.become_owner_of(out or Path("runs"))
    try:
        with printing_if_interrupted(), showing_progress(log=True):
            result = run_on_hosts(
                source,
                options.overrides(settings),
                address=address,
                key=key,
                wait=wait,
                out=out,
                clock=clock.value,
                oracle=not no_oracle,
                report=not no_report,
                trace=trace,
                overwrite=overwrite,
                plugins=plugins or (),
                fly=fly,
            )
        conclude(result, strict)
    finally:
        ignore_stop_requests()


def defender() -> None:
    """Be one defender of a coordinator's run."""
    raise InputError("write `defender` straight after `cagenet`")  # `main` starts it; this entry is for the help


def keys(folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help=_KEYS_HELP)] = None) -> None:
    """Make the key that every node of a cage needs, unless it is there already."""
    from cagenet.transport.encryption import KEY_FILE, key_folder, make_key, read_key

    folder = key_folder(folder)
    made = make_key(folder)
    read_key(folder)
    print(f"{'Made' if made else 'Kept'} {folder / KEY_FILE}")
    print("Copy it into ~/.config/cagenet on every host, or pass its folder as --keys.")


def compose(
    source: options.Source = "paper",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    settings: options.Settings = None,
    clock: options.Clock = options.ClockChoice.virtual,
    no_oracle: options.NoOracle = False,
    no_report: options.NoReport = False,
    trace: options.Trace = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
    plugins: options.Plugins = None,
    relative: Annotated[bool, typer.Option("--relative", help="Write paths relative to FILE's folder.")] = False,
) -> None:
    """Write a compose file that runs a scenario with a container for each node."""
    from cagenet.api import compose as api

    text, notes = api.compose(
        source,
        options.overrides(settings),
        out=out,
        clock=clock.value,
        oracle=not no_oracle,
        report=not no_report,
        trace=trace,
        overwrite=overwrite,
        plugins=plugins or (),
        relative=relative,
    )
    print_notes(notes)
    if out is None:
        sys.stdout.buffer.write(text.encode())
