"""A sweep's outcome in words, for the terminal and the report."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from cagenet.errors import InputError
from cagenet.model.geometry.vectors import Indices
from cagenet.phrases import counted, listed
from cagenet.report.text.wording import (
    NO_REGRET,
    PLAIN,
    Units,
    at_wall,
    breach,
    least_separation,
    number,
    percent,
)
from cagenet.results.csv_tables import Columns
from cagenet.results.layout import Row
from cagenet.results.sweep.sweep_folder import (
    SweepFolder,
    finished,
    keys_without_effect,
    label,
    requires_more,
    scenario_of,
)
from cagenet.scenario.units import jumps_freely

LEGEND = "± and the range after a count are 95% intervals over the seeds"
PAIRED_LEGEND = "a cell minus the one that differs from it as named, seed by seed"
_SUMS = {"cumulative_regret": "regret", "cumulative_cost": "cost", "cumulative_violation": "violation"}
_NOUNS = {"escaped": "escapes", "broken": "failures"}
_ROWS = 2000
_KEYS_WIDTH = 30


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    keys: int
    """How many of the columns, from the left, say what a row is."""
    total: int
    """How many rows there would be, if all were shown."""


def describe(values: Row) -> str:
    return ", ".join(f"{key} = {label(value)}" for key, value in values.items())


@lru_cache(1)
def units_of(sweep: SweepFolder) -> list[Units]:
    """Return each cell's units. Unless all are in metres all are plain, so that a column never mixes the two."""
    cells, found = len(sweep.summary["cells"]), []
    for cell in range(cells):
        try:
            found.append(Units.of(scenario_of(sweep, cell)))
        except InputError:  # the tables can be read without the cells' files
            found.append(PLAIN)
        if not found[-1].metres:
            return [PLAIN] * cells
    return found


def lengths_of(sweep: SweepFolder) -> Units:
    """Return the units for figures of all cells. They have no period, as the cells' periods may differ."""
    return Units(units_of(sweep)[0].metres)


def verdict(sweep: SweepFolder) -> str:
    cells, means, share = sweep.summary["cells"], sweep.means, _share(sweep)
    runs, told = int(means["runs"].sum()), int(means["judged"].sum())
    broken, text = Counter(filter(None, sweep.runs["broken"].tolist())), ""
    if missing := len(cells) * len(sweep.summary["seeds"]) - runs:
        text += f"The sweep was interrupted with {counted(missing, 'run')} to go. "
    if runs > told:
        unbroken = "no escape" if share == "escaped" else "nothing broken"
        text += f"{runs - told:,} of {counted(runs, 'run')} raised or diverged with {unbroken}, and are left out. "
    if not told:
        return text + "No run has finished."
    least = np.fmin.reduce(sweep.runs["min_separation"].astype(float))
    separation = least_separation(least, lengths_of(sweep), " in any run")
    if not broken:
        held = "The target was held" if share == "escaped" else "Every requirement was met"
        return text + f"{held} in {'the other' if runs > told else 'all'} {counted(told, 'run')}.{separation}"
    shares = np.nan_to_num(means["broken_mean"])
    if len(cells) == 1:
        where = f", which is {percent(shares[0])}% (95% interval {_range(rows_of(means, slice(1))[0])})"
    elif (shares == shares.max()).sum() == 1:
        where = f", most often with {describe(cells[shares.argmax()])}"
    else:
        where = f", in {np.count_nonzero(shares):,} of {counted(len(cells), 'cell')}"
    count = f"{broken.total():,} of {counted(told, 'run')}{where}"
    walls = ""
    if stopped := int((sweep.runs["escaped_at_wall"] == 1).sum()):
        walls = f" In {counted(stopped, 'run')}, only a wall or an obstacle stopped the target, which is an escape."
    if share == "escaped":
        return f"{text}The target escaped in {count}.{walls}{separation}"
    kinds = listed(f"{name} in {counted(times, 'run')}" for name, times in broken.most_common())
    first = f"The first to break was {kinds}" if len(broken) > 1 else f"The first to break was always {min(broken)}"
    return f"{text}A requirement broke in {count}. {first}.{walls}{separation}"


def outcomes(sweep: SweepFolder, runs: list[Row]) -> Iterator[str]:
    scenario = cache(partial(scenario_of, sweep))
    for run in runs:
        if run["broken"] == "escape":
            yield f"escaped in {units_of(sweep)[run['cell']].step(run['broken_step'])}{at_wall(run)}"
        elif run["broken"]:
            yield breach(run, scenario(run["cell"]))
        else:
            yield run["status"] if run["error"] else "held"


def _share(sweep: SweepFolder) -> str:
    """Name the outcome that counts failures. It is "escaped" if an escape is the only way to fail."""
    return "broken" if requires_more(sweep) else "escaped"


def notes(sweep: SweepFolder) -> list[str]:
    idle = [f"{key} had no effect: its values gave the same figures in every run" for key in keys_without_effect(sweep)]
    return [*idle, *_lack_of_regret(sweep), *sweep.summary.get("notes", ())]


def _lack_of_regret(sweep: SweepFolder) -> Iterator[str]:
    runs = sweep.runs
    done = finished(runs) & bool(sweep.summary.get("oracle"))
    lacking = runs["cell"][done & np.isnan(runs["cumulative_regret"])]
    with contextlib.suppress(InputError):
        if len(lacking) and not jumps_freely(scenario_of(sweep, lacking[0])):
            where = "" if len(lacking) == done.sum() else f"in {counted(len(lacking), 'run')} of {done.sum():,}, "
            yield f"{where}regret is {NO_REGRET}"


def means_table(sweep: SweepFolder, most: int = _ROWS) -> Table:
    """Failures come first, so that they stay in view where the table is cut."""
    columns: dict[str, Callable[[Row], str]] = {_NOUNS[_share(sweep)]: _failures}
    if firsts := _first_failures(sweep.runs):
        texts = {cell: number(step) + units_of(sweep)[cell].seconds(step + 1) for cell, step in firsts.items()}
        columns["first in step"] = lambda row: texts.get(row["cell"], "–")
    for heading, count in (("lost", "dropped"), ("late", "late")):
        if np.nansum(sweep.runs[count]):
            columns[heading] = partial(_share_of_messages, _per_cell(sweep, count), _per_cell(sweep, "sent"))
    sums = _sums(sweep, "")
    if "regret" in sums:
        columns["regret"] = sums.pop("regret")
    columns["rounds"] = lambda row: number(row["rounds_per_step_mean"])
    columns["bytes/step"] = lambda row: number(row["bytes_per_step_mean"])
    return _table(sweep, sweep.means, {}, columns | sums, most)


def differences_table(sweep: SweepFolder, most: int = _ROWS) -> Table:
    cells, headings = sweep.summary["cells"], _headings(sweep)

    def baseline(row: Row) -> str:
        value = label(cells[row["baseline_cell"]][row["key"]])
        return value if row["key"] == "preset" else f"{headings[row['key']].rpartition('.')[2]} = {value}"

    change = {f"{_NOUNS[_share(sweep)]}, %": _change}
    return _table(sweep, sweep.differences, {"minus": baseline}, change | _sums(sweep, "+"), most)


def failures(runs: Columns) -> list[str]:
    errors = Counter(runs["error"][~finished(runs)].tolist())
    return [f"{counted(count, 'run')}: {error}" for error, count in errors.most_common(5)]


def most_telling_first(runs: Columns) -> Indices:
    """Order the runs: those that did not finish, those that failed, and then the rest.

    Within each kind, the run whose target got farthest comes first.
    """
    return np.lexsort((-np.nan_to_num(runs["max_margin"]), runs["broken"] == "", finished(runs)))


def rows_of(table: Columns, chosen: Indices | slice) -> list[Row]:
    columns = (values[chosen].tolist() for values in table.values())
    return [dict(zip(table, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _table(
    sweep: SweepFolder,
    source: Columns,
    naming: dict[str, Callable[[Row], str]],
    columns: dict[str, Callable[[Row], str]],
    most: int,
) -> Table:
    cells, headings = sweep.summary["cells"], _headings(sweep)
    rows = [
        [*map(label, cells[row["cell"]].values()), *(text(row) for text in (naming | columns).values())]
        for row in rows_of(source, slice(most))
    ]
    return Table([*headings.values(), *naming, *columns], rows, len(headings) + len(naming), len(source["cell"]))


def _headings(sweep: SweepFolder) -> dict[str, str]:
    """Return a heading for each varied key. If the keys are long, each loses its section unless two would be alike."""
    keys = list(sweep.summary["vary"])
    ends = [key.rpartition(".")[2] for key in keys]
    crowded = len("".join(keys)) > _KEYS_WIDTH
    return {key: end if crowded and ends.count(end) == 1 else key for key, end in zip(keys, ends, strict=True)}


def _sums(sweep: SweepFolder, sign: str) -> dict[str, Callable[[Row], str]]:
    def column(outcome: str) -> Callable[[Row], str]:
        def text(row: Row) -> str:
            mean, half = row[f"{outcome}_mean"], row[f"{outcome}_high"] - row[f"{outcome}_mean"]
            return _signed(number(mean), sign) + ("" if np.isnan(half) else f" ± {number(float(f'{half:.2g}'))}")

        return text

    return {name: column(key) for key, name in _SUMS.items() if np.isfinite(sweep.means[f"{key}_mean"]).any()}


def _per_cell(sweep: SweepFolder, count: str) -> list[float]:
    totals = np.bincount(sweep.runs["cell"], np.nan_to_num(sweep.runs[count]), len(sweep.summary["cells"]))
    return list(map(float, totals))


def _share_of_messages(counts: list[float], sent: list[float], row: Row) -> str:
    cell = row["cell"]
    return f"{percent(counts[cell] / sent[cell])}%" if sent[cell] else "–"


def _first_failures(runs: Columns) -> dict[int, float]:
    """The earliest step of a failure, in each cell that has one."""
    failed = np.isfinite(runs["broken_step"])
    pairs = zip(runs["cell"][failed].tolist(), runs["broken_step"][failed].tolist(), strict=True)
    return dict(sorted(pairs, reverse=True))


def _failures(row: Row) -> str:
    runs = row["judged"]
    return f"{round(row['broken_mean'] * runs)}/{runs} ({_range(row)})" if runs else "–"


def _range(row: Row) -> str:
    return f"{percent(row['broken_low'])}–{percent(row['broken_high'])}%"


def _change(row: Row) -> str:
    if not row["pairs"]:
        return "–"
    mean, low, high = (_signed(percent(row[f"broken_{part}"]), "+") for part in ("mean", "low", "high"))
    return f"{mean} ({low} to {high})"


def _signed(text: str, sign: str) -> str:
    return text if text == "0" or not text[0].isdigit() else sign + text
