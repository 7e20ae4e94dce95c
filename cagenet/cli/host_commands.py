"""`cagenet coordinator`, `cagenet keys` and `cagenet compose`: a cage across hosts."""

import contextlib
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from cagenet.cli import options
from cagenet.cli.run_commands import run_and_print
from cagenet.errors import InputError

_KEYS_HELP = "The key's folder. Default: $CAGENET_KEYS, or ~/.config/cagenet."
_GRACE_SECONDS = 7  # Docker kills after 10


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
    from cagenet.api.hosts import awaiting_defenders
    from cagenet.api.running.stopping import ignore_stop_requests
    from cagenet.api.runs import Job, name_of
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
    scenario, notes = options.read_distributed(source, settings, plugins)
    job = Job(scenario, "zmq", clock.value, not no_oracle, not no_report, trace, notes, fly=fly)
    job.origin = options.read_origin(source, settings, scenario)
    claimed = job.claim(out, overwrite, name_of(source))
    _finish_despite_sigterm()
    try:
        run_and_print(job, claimed, strict, awaiting_defenders(address, key, wait))
    finally:
        ignore_stop_requests()


def _finish_despite_sigterm() -> None:
    """Compose may stop every container once the defenders have left, with regret and report still to write."""
    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.signal(signal.SIGTERM, lambda *_: signal.alarm(_GRACE_SECONDS))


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
    from cagenet.api.compose import compose_file
    from cagenet.api.runs import Job
    from cagenet.inputs.scenarios import presets
    from cagenet.results.folder import make_folder, write_text

    scenario, notes = options.read_distributed(source, settings, plugins)
    Job(scenario)  # refuses real drones, and more defenders than can be processes
    if out is not None and out.exists() and not overwrite:
        raise InputError(f"{out}: already exists; choose another --out, or pass --overwrite")
    flags = {
        "--clock=real": clock.value == "real",
        "--no-oracle": no_oracle,
        "--no-report": no_report,
        "--trace": trace,
    }
    preset = source if source in presets() else "paper"
    home = Path() if out is None else out.parent
    chosen = [flag for flag, given in flags.items() if given]
    text = compose_file(scenario, preset, chosen, plugins or [], home if relative else None)
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    if out is None:
        sys.stdout.buffer.write(text.encode())
    else:
        make_folder(home)
        write_text(out, text)
