"""The charts of a sweep: each outcome against each varied key."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cagenet.report.charts import COLOURS, Chart, HeatMap, Series
from cagenet.results.intervals import FINISHED, estimate
from cagenet.results.layout import OUTCOMES, PRESET, Row
from cagenet.results.sweep import SweepFolder, label

_MAIN = ("escaped", "cumulative_regret", "cumulative_cost", "cumulative_violation")


def sweep_charts(sweep: SweepFolder, runs: list[Row]) -> dict[str, list[Chart | HeatMap]]:
    """By the heading of their section."""
    runs = [run for run in runs if run["status"] in FINISHED]
    vary = {key: values for key, values in sweep.summary["vary"].items() if len(values) > 1}
    # An outcome that is the same in every run has nothing to show, unless it is one that readers look for.
    outcomes = [name for name in OUTCOMES if len({run[name] for run in runs} - {None}) > (name not in _MAIN)]
    sections: dict[str, list[Chart | HeatMap]] = {}
    for key in sorted(vary, key=lambda key: not _is_numeric(vary[key])):
        sections[f"Against {key}"] = [_against(key, outcome, vary, runs) for outcome in outcomes]
    for pair in itertools.islice(itertools.combinations(vary, 2), 3):
        sections[" by ".join(pair)] = [_heat(pair, outcome, vary, runs) for outcome in outcomes if outcome in _MAIN]
    if "cumulative_regret" in outcomes:
        sections["What the traffic buys"] = list(_price(vary, runs))
    return sections


def _is_numeric(values: Sequence[object]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _grouped(runs: list[Row], keys: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for run in runs:
        groups[tuple(label(run[key]) for key in keys)].append(run)
    return groups


def _name(keys: Sequence[str], values: Sequence[str]) -> str:
    parts = (
        value if key == PRESET else f"{key.rpartition('.')[2]} = {value}"
        for key, value in zip(keys, values, strict=True)
    )
    return ", ".join(parts) or "mean"


def _key(*parts: str) -> str:
    return re.sub(r"\W+", "_", "_".join(parts))


def _against(key: str, outcome: str, vary: Row, runs: list[Row]) -> Chart:
    """A line for each combination of the other keys, as far as there are colours; the rest are averaged."""
    others = [other for other in vary if other != key]
    apart = list(others)
    while len(_grouped(runs, apart)) > len(COLOURS):
        apart.remove(max(apart, key=lambda other: len(vary[other])))
    numeric = _is_numeric(vary[key])
    values = sorted(vary[key]) if numeric else vary[key]
    x = np.array(values if numeric else range(len(values)), dtype=float)
    series = []
    for combination, group in _grouped(runs, apart).items():
        by_value = _grouped(group, [key])
        mean, low, high = np.array([estimate(by_value.get((label(value),), ()), outcome) for value in values]).T
        # No outcome but the margin can be negative, whatever a symmetric interval says.
        series.append(Series(_name(apart, combination), x, mean, low if outcome == "max_margin" else low.clip(0), high))
    averaged = [other for other in others if other not in apart]
    about = f"Averaged over {' and '.join(averaged)}." if averaged else ""
    ticks = None if numeric else [label(value) for value in values]
    title, log = OUTCOMES[outcome].capitalize(), outcome != "escaped" and _spans_decades(series)
    return Chart(_key(outcome, "by", key), title, OUTCOMES[outcome], series, key, "means", log, ticks, about)


def _heat(pair: tuple[str, str], outcome: str, vary: Row, runs: list[Row]) -> HeatMap:
    down, across = sorted(pair, key=lambda key: len(vary[key]))
    rows, columns = ([label(value) for value in vary[key]] for key in (down, across))
    groups = _grouped(runs, (down, across))
    values = np.array([[estimate(groups.get((row, column), ()), outcome).mean for column in columns] for row in rows])
    about = "Averaged over the other keys." if len(vary) > 2 else ""
    return HeatMap(
        _key(outcome, "map", *pair), OUTCOMES[outcome].capitalize(), "mean", across, down, columns, rows, values, about
    )


def _price(vary: Row, runs: list[Row]) -> Iterator[Chart]:
    """A point for each cell."""
    few = sorted((key for key in vary if len(vary[key]) <= len(COLOURS)), key=lambda key: _is_numeric(vary[key]))[:1]
    for cost in ("rounds_per_step", "bytes_per_step"):
        series = []
        for combination, group in _grouped(runs, few).items():
            cells = _grouped(group, ["cell"]).values()
            points = np.array([(estimate(cell, cost).mean, *estimate(cell, "cumulative_regret")) for cell in cells]).T
            series.append(Series(_name(few, combination), points[0], points[1], points[2].clip(0), points[3]))
        title = f"Regret against {OUTCOMES[cost]}"
        yield Chart(
            _key("regret_by", cost),
            title,
            "cumulative regret",
            series,
            OUTCOMES[cost],
            "points",
            _spans_decades(series),
        )


def _spans_decades(series: list[Series]) -> bool:
    means = np.concatenate([each.y[np.isfinite(each.y)] for each in series])
    return bool(len(means) and means.max() > 100 * means.min() > 0)
