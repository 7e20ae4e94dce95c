"""The charts of a sweep: its picture of the failures, and then each outcome against each varied key."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from cagenet.model.geometry.vectors import Array, Indices
from cagenet.report.charts.chart import COLOURS, AnyChart, Chart, HeatMap, Series, thin
from cagenet.report.sweep.failure_maps import FailureMap
from cagenet.report.sweep.sweep_wording import lengths_of
from cagenet.report.text.key_names import key_name
from cagenet.results.layout import OUTCOMES, SHARES
from cagenet.results.sweep.intervals import estimate
from cagenet.results.sweep.sweep_folder import SweepFolder, by_seed, label, requires_more

_MAIN = (*SHARES, "cumulative_regret", "cumulative_cost", "cumulative_violation")
_POINTS = 200  # in a series, each with its bar
_MAP_SIZE = 120
_PANELS = 6
_MAPPED = (
    "A cell counts the {0} among its runs. Where there were none, it gives the upper end of the 95% interval "
    "for their share. The line runs between the cells with {0} and those without."
)


class _Grid:
    """A sweep's outcomes, for any group of its cells."""

    def __init__(self, sweep: SweepFolder) -> None:
        self.vary = {key: values for key, values in sweep.summary["vary"].items() if len(values) > 1}
        others = [name for name in OUTCOMES if name != "broken"]
        self.outcomes = by_seed(sweep, ["broken", *others] if requires_more(sweep) else others)
        self.labels = OUTCOMES | {"max_margin": lengths_of(sweep).label(OUTCOMES["max_margin"])}
        self.keys = {key: key_name(key, lengths_of(sweep)) for key in self.vary}
        self._cells = np.arange(len(sweep.summary["cells"])).reshape([len(values) for values in self.vary.values()])

    def cells(self, *keys: str) -> Indices:
        """Return the cells' numbers with an axis for each key, and a last axis for the cells that have those values."""
        moved = np.moveaxis(self._cells, [list(self.vary).index(key) for key in keys], range(len(keys)))
        return moved.reshape(*moved.shape[: len(keys)], -1)

    def estimates(self, outcome: str, groups: Indices) -> Array:
        """Return the means, the lows and the highs of the groups. Each row of `groups` has the cells of one."""
        mean, low, high = np.array([estimate(self.outcomes[outcome][cells], outcome) for cells in groups]).T
        # No outcome but the margin can be negative, whatever a symmetric interval says.
        return np.array([mean, low if outcome == "max_margin" else low.clip(0), high])

    def axis(self, key: str) -> tuple[Indices, list[str]]:
        """The places and names of the values that a map has room for. Numbers are in order."""
        values = self.vary[key]
        order = np.argsort(values) if _is_numeric(values) else np.arange(len(values))
        places = order[:: math.ceil(len(values) / _MAP_SIZE)]
        return places, [label(values[place]) for place in places]

    def names(self, keys: Sequence[str]) -> list[str]:
        """Return a name for each combination of the keys' values."""
        parts = ([self.keys[key].at(value) for value in self.vary[key]] for key in keys)
        return [", ".join(combination) or "mean" for combination in itertools.product(*parts)]


def sweep_charts(sweep: SweepFolder) -> dict[str, list[AnyChart]]:
    """Return the charts by the heading of their section. The first section, the sweep's picture, has no heading."""
    grid = _Grid(sweep)
    vary = grid.vary
    # An outcome that is the same in every run has nothing to show, unless it is one that readers look for.
    outcomes = []
    for name, values in grid.outcomes.items():
        known = values[np.isfinite(values)]
        if len(known) and (name in _MAIN or known.min() < known.max()):
            outcomes.append(name)
    sections: dict[str, list[AnyChart]] = {"": []}
    for key in sorted(vary, key=lambda key: not _is_numeric(vary[key])):
        sections[f"Against {grid.keys[key].axis}"] = [_against(key, outcome, grid) for outcome in outcomes]
    for pair in itertools.islice(itertools.combinations(vary, 2), 3):
        heading = f"By {' and '.join(grid.keys[key].axis for key in pair)}"
        sections[heading] = [_map(pair, outcome, grid) for outcome in outcomes if outcome in _MAIN]
    if outcomes:
        sections[""] = _picture(grid, outcomes)
        shown = {chart.key for chart in sections[""]}
        sections |= {
            name: [each for each in charts if each.key not in shown] for name, charts in sections.items() if name
        }
    if "cumulative_regret" in outcomes:
        sections["What the traffic buys"] = list(_price(grid))
    return sections


def _picture(grid: _Grid, outcomes: list[str]) -> list[AnyChart]:
    """Chart where runs fail. With more than two keys, the two with the most values span the maps."""
    vary, share = grid.vary, outcomes[0]
    if not vary:
        return [_tail(grid.outcomes["max_margin"][0], grid.labels["max_margin"])]
    if len(vary) == 1:
        return [_against(next(iter(vary)), outcome, grid) for outcome in outcomes if outcome in (share, "max_margin")]
    first, second, *others = sorted(vary, key=lambda key: (-len(vary[key]), not _is_numeric(vary[key])))
    pair = (first, second) if list(vary).index(first) < list(vary).index(second) else (second, first)
    names = grid.names(others)
    if not others or len(names) > _PANELS:
        return [_map(pair, share, grid)]
    panels: list[AnyChart] = [_map(pair, share, grid, others, place) for place in range(len(names))]
    for place, (panel, name) in enumerate(zip(panels, names, strict=True)):
        panel.key += f"_{place}"
        panel.title += f": {name}"
        if place > 0:
            panel.about = ""  # the first panel says it for all
    return panels


def _is_numeric(values: Sequence[object]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _key(*parts: str) -> str:
    return re.sub(r"\W+", "_", "_".join(parts))


def _series(name: str, x: Array, estimates: Array) -> list[Series]:
    """Return a list of one series, or an empty one if no run gave the outcome.

    Many points are thinned, with the peaks and troughs kept.
    """
    kept = thin([estimates[0]], len(x), _POINTS)
    mean, low, high = estimates[:, kept]
    return [Series(name, x[kept], mean, low, high)] if np.isfinite(mean).any() else []


def _tail(margins: Array, x_label: str) -> Chart:
    """Chart the share of runs that reached each margin.

    The points are denser towards the worst runs, each of which has its own.
    """
    worst_first = np.sort(margins[np.isfinite(margins)])[::-1]
    ranks = np.unique(np.geomspace(1, len(worst_first), _POINTS).round().astype(int))
    series = Series("runs", worst_first[ranks - 1], ranks / len(worst_first))
    return Chart(
        "max_margin_over_seeds",
        "How far the target got",
        "share of runs that got this far",
        [series],
        x_label,
        "points",
        log=len(worst_first) > 100,
    )


def _against(key: str, outcome: str, grid: _Grid) -> Chart:
    """Chart an outcome against a key.

    Each combination of the other keys has a line, as far as there are colours; the rest are averaged.
    """
    vary = grid.vary
    others = [other for other in vary if other != key]
    apart = list(others)
    while math.prod(len(vary[other]) for other in apart) > len(COLOURS):
        apart.remove(max(apart, key=lambda other: len(vary[other])))
    numeric = _is_numeric(vary[key])
    x = np.array(vary[key] if numeric else range(len(vary[key])), dtype=float)
    order, names = x.argsort(), grid.names(apart)
    series = []
    for name, groups in zip(names, grid.cells(*apart, key).reshape(len(names), len(x), -1), strict=True):
        series += _series(name, x[order], grid.estimates(outcome, groups[order]))
    averaged = [other for other in others if other not in apart]
    about = f"Averaged over {' and '.join(averaged)}." if averaged else ""
    ticks = None if numeric else [label(value) for value in vary[key]]
    title, log = OUTCOMES[outcome].capitalize(), outcome not in SHARES and _spans_decades(series)
    return Chart(
        _key(outcome, "by", key), title, grid.labels[outcome], series, grid.keys[key].axis, "means", log, ticks, about
    )


def _map(
    pair: tuple[str, str], outcome: str, grid: _Grid, fixed: Sequence[str] = (), at: int = 0
) -> HeatMap | FailureMap:
    """Map an outcome over two keys, from the cells that have combination `at` of the `fixed` keys' values."""
    down, across = sorted(pair, key=lambda key: len(grid.vary[key]))
    (ys, rows), (xs, columns) = grid.axis(down), grid.axis(across)
    cells = grid.cells(down, across, *fixed)[ys][:, xs]
    cells = cells.reshape(len(ys), len(xs), -1, cells.shape[-1])[:, :, at]
    means, _, highs = np.stack([grid.estimates(outcome, groups) for groups in cells], axis=1)
    key, labels = _key(outcome, "map", *pair), (grid.keys[across].axis, grid.keys[down].axis, columns, rows)
    pooled = cells.shape[-1] > 1
    thinned = " Only some of the values have room." if len(xs) < len(grid.vary[across]) else ""
    if outcome not in SHARES:
        about = f"Averaged over the other keys.{thinned}" if pooled else thinned
        return HeatMap(key, OUTCOMES[outcome].capitalize(), "mean", *labels, means, about.strip(), upwards=True)
    noun, failures = OUTCOMES[outcome].removeprefix("share of "), grid.outcomes[outcome][cells]
    failed, runs = (failures == 1).sum(axis=(2, 3)), np.isfinite(failures).sum(axis=(2, 3))
    about = _MAPPED.format(noun)
    if pooled:
        about += " Cells pool the other keys, and count each seed once for the interval."
    return FailureMap(key, noun.capitalize(), *labels, failed, runs, highs, about + thinned)


def _price(grid: _Grid) -> Iterator[Chart]:
    """Chart the regret against the rounds and against the bytes, with a point for each cell."""
    vary = grid.vary
    few = sorted((key for key in vary if len(vary[key]) <= len(COLOURS)), key=lambda key: _is_numeric(vary[key]))[:1]
    names = grid.names(few)
    for cost in ("rounds_per_step", "bytes_per_step"):
        series = []
        for name, cells in zip(names, grid.cells(*few).reshape(len(names), -1, 1), strict=True):
            series += _series(name, grid.estimates(cost, cells)[0], grid.estimates("cumulative_regret", cells))
        title, log = f"Regret against {OUTCOMES[cost]}", _spans_decades(series)
        yield Chart(_key("regret_by", cost), title, "cumulative regret", series, OUTCOMES[cost], "points", log)


def _spans_decades(series: list[Series]) -> bool:
    means = np.concatenate([each.y[np.isfinite(each.y)] for each in series])
    return bool(len(means) and means.max() > 100 * means.min() > 0)
