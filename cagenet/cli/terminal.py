"""What the commands draw on a terminal. Progress and notices go to standard error, results to standard output."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from cagenet.api.watching import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

    from cagenet.results.result import RunFolder


_TABLE_ROWS = 100


class _Lines(Watcher):
    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)


class _Bars(Watcher):
    def __init__(self, progress: "Progress") -> None:
        self._progress = progress

    def task(self, label: str, total: int) -> Callable[[int], None]:
        bar = self._progress.add_task(label, total=total)
        return lambda done: self._progress.update(bar, completed=done)

    def say(self, message: str) -> None:
        self._progress.console.print(message, markup=False, highlight=False)


@contextlib.contextmanager
def watching() -> Iterator[Watcher]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as progress:
        yield _Bars(progress)


def print_headline(text: str) -> None:
    print(f"\033[1m{text}\033[0m" if sys.stdout.isatty() else text, end="\n\n")


def print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows[:_TABLE_ROWS]):
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"  and {len(rows) - _TABLE_ROWS:,} more rows\n" if len(rows) > _TABLE_ROWS else "")


def print_labelled(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        print(f"  {label:<11} {text}".replace("\n", "\n" + " " * 14))


def print_result(result: "RunFolder") -> None:
    from cagenet.report import wording
    from cagenet.results import layout

    summary = result.summary
    print_headline("\n".join(filter(None, (wording.verdict(summary), wording.caveat(summary)))))
    where = "in one process" if summary["engine"] == "sim" else "as processes over ZeroMQ"
    ran = f"{wording.counted(summary['defenders'], 'defender')} {where}, {summary['clock']} clock"
    rows = [*wording.findings(summary, result.scenario), ("Run", f"{ran}, {summary['loop_seconds']:.1f} s")]
    rows.append(("Files", str(result.folder)))
    if (result.folder / layout.REPORT).exists():
        rows.append(("Report", str(result.folder / layout.REPORT)))
    print_labelled(rows)
