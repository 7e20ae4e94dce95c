"""The `cagenet` command."""

import os
import shlex
import signal
import sys

from cagenet import children, limits
from cagenet.errors import CagenetError, InputError, as_ours
from cagenet.plugins import MissingPluginError


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # a script's background job ignores the first, and PID 1 the second
        signal.signal(number, signal.default_int_handler)
    for name, value in limits.SINGLE_THREADED.items():
        os.environ.setdefault(name, value)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # not every terminal has the paper's letters
    try:
        if sys.argv[1:2] == ["run"] and not {"sim", "--engine=sim"} & set(sys.argv):
            children.put_on_standby()
        if sys.argv[1:2] == ["defender"]:
            from cagenet.cli import defender_command

            defender_command.main(sys.argv[2:])
        else:
            from cagenet.cli.app import app

            app(prog_name="cagenet")
    except KeyboardInterrupt:
        sys.exit(130)
    except (CagenetError, MemoryError) as error:
        print(f"error: {as_ours(error)}", file=sys.stderr)
        if isinstance(error, MissingPluginError) and error.flags:
            print(f"  {shlex.join(['cagenet', *sys.argv[1:], *error.flags])}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
