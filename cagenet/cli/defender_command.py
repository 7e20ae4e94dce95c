"""`cagenet defender`. It parses its own arguments, so that a defender loads no CLI library."""

import argparse
import os
import signal
import sys
import threading
from pathlib import Path

import numpy as np

from cagenet import plugins
from cagenet.api.running.stopping import ignore_stop_requests
from cagenet.processes.defender.remote import RemoteDefender
from cagenet.transport.addresses import DEFAULT_PORT, parse_address
from cagenet.transport.encryption import key_folder
from cagenet.transport.sockets import run_loop

_TIDYING_SECONDS = 3.0


def _exit(*_: object) -> None:
    """The signal may land while its sockets are being closed, and leave them so that the process cannot end."""
    backstop = threading.Timer(_TIDYING_SECONDS, os._exit, [0])
    backstop.daemon = True
    backstop.start()
    sys.exit(0)


def main(arguments: list[str]) -> None:
    signal.signal(signal.SIGTERM, _exit)
    parser = argparse.ArgumentParser("cagenet defender", description="Be one defender. It is handed its part.")
    add = parser.add_argument
    add("--coordinator", required=True, metavar="ADDRESS", help=f"HOST or HOST:PORT; default port: {DEFAULT_PORT}")
    add("--id", type=int, metavar="N", help="which defender to be; default: the next free one")
    add("--bind", default="", metavar="ADDRESS", help="where to listen; default: towards the coordinator, any port")
    add("--advertise", default="", metavar="ADDRESS", help="where neighbours connect; default: where it listens")
    add("--keys", type=Path, metavar="DIR", help="the key's folder; default: $CAGENET_KEYS or ~/.config/cagenet")
    add("--wait", type=float, default=60.0, metavar="SECONDS", help="for the coordinator; default: 60")
    add("--plugin", action="append", default=[], metavar="FILE", help="load a plug-in; may be repeated")
    given = parser.parse_args(arguments)
    coordinator = parse_address(given.coordinator, "--coordinator", DEFAULT_PORT)
    if not coordinator.port or not 0 <= (given.id or 0) < 2**31 or not given.wait > 0:
        parser.error("--coordinator needs a port above 0, --id a number from 0, and --wait a time above 0")
    for source in given.plugin:
        plugins.load(source)
    np.seterr(all="ignore")
    defender = RemoteDefender(
        coordinator._replace(host=coordinator.host or "localhost"),
        given.id,
        parse_address(given.bind, "--bind"),
        parse_address(given.advertise, "--advertise"),
        key_folder(given.keys),
        given.wait,
        lambda message: print(message, file=sys.stderr, flush=True),
    )
    try:
        run_loop(defender.serve(), precise=True)
    finally:
        ignore_stop_requests()
    defender.say("dismissed: the run is over")
