"""Whether a sweep's plug-ins still behave as they did, which is found by playing stored runs again.

No inspection of code can tell: a plug-in may read any module, object, file or variable of the environment.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cagenet.engine.trials import Trial
from cagenet.results.layout import RUN_FIGURES, TEXT_FIGURES, Row
from cagenet.results.sweep.sweep_folder import SweepFolder
from cagenet.studies.pool.runner import Runner
from cagenet.studies.sweep.grid import Cell


class Mismatch(NamedTuple):
    text: str
    repeats: bool
    """This says whether a second replay agreed with the first. If not, the run is no evidence of a change."""


def mismatches(earlier: SweepFolder, cells: Sequence[Cell], runner: Runner) -> Iterator[Mismatch]:
    """Play the first stored run of each cell to its end, without the oracle."""
    runs, stored = earlier.runs, dict[int, Row]()
    for place in np.flatnonzero(runs["status"] != "failed"):
        if (cell := runs["cell"][place]) not in stored:
            stored[cell] = {name: values[place] for name, values in runs.items()}
    rows = list(stored.values())
    groups = [(cells[row["cell"]].scenario, [Trial(int(row["seed"]))]) for row in rows]
    replays = {group: row for group, _, row in runner.stream(groups)}
    for group, then in enumerate(rows):
        if change := _change(then, replays[group]):
            _, _, again = next(runner.stream([groups[group]]))
            text = f"played again, seed {then['seed']} of cell {then['cell']} {change}"
            yield Mismatch(text, repeats=not _change(replays[group], again))


def _change(then: Row, now: Row) -> str | None:
    if now["status"] != then["status"]:
        return f"ends as {now['status']}, not {then['status']}" + (f" ({now['error']})" if now["error"] else "")
    if (now["broken"] or "") != (then["broken"] or ""):
        return f"breaks {now['broken'] or 'nothing'}, not {then['broken'] or 'nothing'}"
    for name in (name for name in RUN_FIGURES if name not in TEXT_FIGURES):
        # The oracle's figures are empty here, as is any column that an earlier release lacked.
        old, new = (math.nan if row.get(name) is None else float(row[name]) for row in (then, now))
        if abs(new - old) > 1e-9 * max(abs(old), 1):  # hosts and libraries may round the last digits differently
            return f"has {name} = {new:.12g}, not {old:.12g}"
    return None
