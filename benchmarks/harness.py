"""What the benchmarks share: running cagenet as a user does, and choosing their parts."""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any


@contextlib.contextmanager
def started(*arguments: str, **overrides: object) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    """Start `cagenet run`, and yield its process and its folder. Double underscores in a keyword stand for dots."""
    settings = [f"--set={key.replace('__', '.')}={json.dumps(value)}" for key, value in overrides.items()]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cagenet", "run", *arguments, *settings, "--out", folder]
        with subprocess.Popen([*command, "--no-oracle", "--no-report"], stdout=subprocess.DEVNULL) as process:
            yield process, Path(folder)


def finished(process: subprocess.Popen[bytes], folder: Path) -> dict[str, Any]:
    """The summary of a run, which must have been complete."""
    process.wait()
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_text())
    if summary["status"] != "complete":
        raise SystemExit(f"the run is {summary['status']}: {summary['reason']}")
    return summary


def run_chosen(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them if it names none."""
    named = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(named):
        raise SystemExit(f"choose among {', '.join(named)}")
    for name in sys.argv[1:] or named:
        named[name]()
