"""Saves many figures, on several cores. As a program, this saves the pickled charts on its input."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Iterator
from pathlib import Path

from cagenet.children import start_module
from cagenet.errors import CagenetError
from cagenet.report.notebook import ChartDrawing, Drawings

_SHARE = 5  # fewer figures do not pay for loading matplotlib once more


def save_figures(drawings: Drawings, folder: Path, workers: int | None = None) -> Generator[str, None, None]:
    """Save the figures, and yield each name once its files are written. `workers` defaults to one per core."""
    charts = [name for name, drawing in drawings.items() if isinstance(drawing, ChartDrawing)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = 1 if _restyled() else max(min(workers or cores, len(charts) // _SHARE), 1)
    with contextlib.ExitStack() as exits:
        helpers = {}
        for place in range(1, count):
            helper = exits.enter_context(start_module(__spec__.name, subprocess.DEVNULL))
            exits.callback(helper.kill)
            _spare_first_core(helper.pid)
            helpers[helper] = share = charts[place::count]
            assert helper.stdin
            with contextlib.suppress(OSError), helper.stdin:
                helper.stdin.write(pickle.dumps(({name: drawings[name] for name in share}, folder)))
        given = {name for share in helpers.values() for name in share}
        yield from _save({name: drawing for name, drawing in drawings.items() if name not in given}, folder)
        for helper, share in helpers.items():
            if helper.wait():  # it failed, so its share is done again here, where the error can be told
                yield from _save({name: drawings[name] for name in share}, folder)
            else:
                yield from share


def _spare_first_core(process: int) -> None:
    """Some virtual machines pack new processes onto their first core, for longer than this job takes."""
    if hasattr(os, "sched_setaffinity"):
        with contextlib.suppress(OSError):  # there is only that one
            os.sched_setaffinity(process, sorted(os.sched_getaffinity(0))[1:])


def _restyled() -> bool:
    """Whether this program has changed matplotlib's settings, which another process would not share."""
    if (matplotlib := sys.modules.get("matplotlib")) is None:
        return False
    return any(
        matplotlib.rcParams[key] != matplotlib.rcParamsOrig[key] for key in matplotlib.rcParams if key != "backend"
    )


def _save(drawings: Drawings, folder: Path) -> Iterator[str]:
    from cagenet.report.charts.figures import save

    for name, draw in drawings.items():
        with _collecting_once():
            save(draw(), folder / name)
        yield name


@contextlib.contextmanager
def _collecting_once() -> Iterator[None]:
    """A figure makes so many objects that looking for garbage meanwhile takes much of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


if __name__ == "__main__":
    try:
        list(_save(*pickle.loads(sys.stdin.buffer.read())))
    except CagenetError:
        sys.exit(1)
    os._exit(0)  # tidying up matplotlib would keep the caller waiting
