"""What the commands draw on a terminal. Progress and notices go to standard error, results to standard output."""

import contextlib
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from cagenet.api.running.progress import Progress, reporting_to
from cagenet.phrases import counted
from cagenet.scenario.plugin_options import given_to

if TYPE_CHECKING:
    import rich.progress

    from cagenet.notes import Note
    from cagenet.report.text.origin_wording import WhatRan
    from cagenet.results.run.run_folder import RunFolder


TABLE_ROWS = 100
_LOG_SECONDS = 5
_LABEL = 14  # columns


class Verbatim(str):
    """A line with a command. Like a `Path`, it is never wrapped, so that it can be copied."""


class _Lines(Progress):
    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        self.say(f"warning: {message}")

    def doubt(self, message: str) -> None:
        """The command prints it with the result."""


class _Log(_Lines):
    """This one is for a container, whose log is all that its user sees."""

    def __init__(self) -> None:
        self._where, self._due = "", 0.0

    def task(self, label: str, total: int) -> Callable[[int], None]:
        def advance(done: int) -> None:
            self._where = f"{done:,} of {total:,} {label}"

        return advance

    def status(self, text: str) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _LOG_SECONDS
            self.say(f"{self._where}: {text}")

    def announce(self, message: str) -> None:
        self.say(message)


class _Bars(_Log):
    def __init__(self, bars: "rich.progress.Progress") -> None:
        super().__init__()
        self._bars = bars

    def task(self, label: str, total: int) -> Callable[[int], None]:
        self._bars.start()  # only now, as it takes over standard output, which a plug-in may use while it loads
        bar = self._bars.add_task(label, total=total, status="")
        return lambda done: self._bars.update(bar, completed=done)

    def status(self, text: str) -> None:
        self._bars.update(self._bars.task_ids[-1], status=text)

    def say(self, message: str) -> None:
        self._bars.console.print(message, markup=False, highlight=False, emoji=False)


@contextlib.contextmanager
def showing_progress(log: bool = False) -> Iterator[None]:
    """Show the progress of the jobs inside the block. Without a terminal, it is told only to a `log`."""
    if not sys.stderr.isatty():
        with reporting_to(_Log() if log else _Lines()):
            yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TimeRemainingColumn
    from rich.progress import Progress as Bars

    counts = MofNCompleteColumn(), TimeRemainingColumn(compact=True)
    columns = "{task.description}", BarColumn(20), *counts, "{task.fields[status]}"
    bars = Bars(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5)
    try:
        with reporting_to(_Bars(bars)):
            yield
    finally:
        bars.stop()


def print_notes(notes: Iterable["Note"]) -> None:
    for note in notes:
        print(f"note: {note.beforehand}", file=sys.stderr)


def print_headline(verdict: str, *rest: str) -> None:
    verdict = _wrapped(verdict)
    print(f"\033[1m{verdict}\033[0m" if sys.stdout.isatty() else verdict)
    print(*map(_wrapped, rest), "", sep="\n")


def print_table(header: list[str], rows: list[list[str]], keys: int = 0, total: int = 0) -> None:
    """Columns that do not fit go on in another block, which repeats the first `keys`. `total` counts all rows."""
    lines, room = [header, *rows[:TABLE_ROWS]], _width()
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def width(columns: Iterable[int]) -> int:
        return sum(widths[column] + 2 for column in columns)

    while keys and width(range(keys)) + max(widths[keys:]) + 2 > room and max(widths[:keys]) > 3:
        widths[widths.index(max(widths[:keys]))] -= 1
    blocks: list[list[int]] = []
    for column in range(keys, len(header)):
        if not blocks or width([*blocks[-1], column]) > room:
            blocks.append(list(range(keys)))
        blocks[-1].append(column)
    for block in blocks:
        for line in lines:
            print("  " + "  ".join(_fitted(line[column], widths[column]) for column in block).rstrip())
        hidden = max(total, len(rows)) - len(lines) + 1
        print(f"  and {hidden:,} more rows\n" if hidden else "")


def print_labelled(rows: Iterable[tuple[str, str | Path]]) -> None:
    for label, text in rows:
        print(f"  {label:<11} " + _wrapped(text, _LABEL).replace("\n", "\n" + " " * _LABEL))


def what_was_run(what: "WhatRan") -> list[tuple[str, str]]:
    """A terminal was told at the start. A result that goes elsewhere must carry it too."""
    from cagenet.report.text.origin_wording import in_lines

    if sys.stdout.isatty():
        return []
    return [("Scenario", "\n".join(_filled(line, _LABEL) for line in in_lines(what)))]


def _width() -> int:
    return max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else 80


def _wrapped(text: str | Path, indent: int = 0) -> str:
    """Only a terminal needs it."""
    if isinstance(text, Verbatim | Path) or not sys.stdout.isatty():
        return str(text)
    return "\n".join(_filled(line, indent) for line in text.split("\n"))


def _filled(line: str, indent: int) -> str:
    return textwrap.fill(line, _width() - indent, break_long_words=False, break_on_hyphens=False)


def _fitted(text: str, width: int) -> str:
    """Cut in the middle, as values tend to differ at their ends."""
    return text.ljust(width) if len(text) <= width else f"{text[: (width - 1) // 2]}…{text[-(width // 2) :]}"


def print_result(result: "RunFolder") -> None:
    from cagenet.report.run import run_wording
    from cagenet.report.run.headline import command_on, headline, lacks_regret
    from cagenet.report.text.origin_wording import run_origin
    from cagenet.results import layout

    summary = result.summary
    print_headline(*(Verbatim(line) if line.command else line.text for line in headline(result)))
    where = "in one process" if summary["engine"] == "sim" else "as processes over ZeroMQ"
    ran = f"{counted(summary['defenders'], 'defender')} {where}, {summary['clock']} clock"
    if summary.get("flown"):
        ran += ", flying real drones"
        if given_to(result.scenario.vehicles.model, result.scenario.vehicles).get("watch_target"):
            ran += " around a target that was only watched"
    rows: list[tuple[str, str | Path]] = [*run_wording.findings(result), *what_was_run(run_origin(result))]
    rows.append(("Run", f"{ran}, {summary['loop_seconds']:.1f} s"))
    rows.append(("Files", result.folder))
    if (result.folder / layout.REPORT).exists():
        rows.append(("Report", result.folder / layout.REPORT))
    elif summary["status"] == "interrupted" and not lacks_regret(result):
        rows.append(("Report", Verbatim(command_on(result, "report"))))
    print_labelled(rows)
