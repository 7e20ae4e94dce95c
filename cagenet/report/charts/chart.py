"""What a chart shows, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from cagenet.model.geometry.vectors import Array, Indices
from cagenet.report.sweep.failure_maps import FailureMap
from cagenet.report.text.wording import PLAIN, Units

# After Okabe and Ito's colours, which readers who are colour-blind can tell apart.
COLOURS = ("#1f85c9", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6bb1", "#7f7f7f")
_POINTS = 1500
_LIMITS = ("bound", "period")
IN_REACH = 4
"""A threshold more than so many times above all values would flatten them, and is only named."""


@dataclass
class Series:
    name: str
    x: Array
    y: Array
    low: Array | None = None
    high: Array | None = None
    dashed: bool = False


@dataclass
class Chart:
    key: str
    """The chart's id in a page, and the stem of its files' names."""
    title: str
    y_label: str
    series: list[Series]
    x_label: str = "step k"
    kind: Literal["time", "stacked", "means", "points"] = "time"
    log: bool = False
    ticks: list[str] | None = None
    """Names for x = 0, 1, 2 …, if the values along x are not numbers."""
    about: str = ""
    threshold: float | None = None
    """The margin above which the target has escaped."""
    escapes: dict[str, int] = field(default_factory=dict)
    """The step of each escape, by the name of its series. A single run's escape has an empty name."""
    mark: str = "escape"
    """What those steps are called."""
    void: bool = False
    """Whether it shows a bound whose premises did not hold."""
    units: Units = PLAIN
    """The units of a chart over time. Its x counts steps all the same, and becomes seconds as it is drawn."""


@dataclass
class HeatMap:
    key: str
    title: str
    unit: str
    x_label: str
    y_label: str
    columns: list[str]
    rows: list[str]
    values: Array
    about: str = ""
    upwards: bool = False
    """Whether its first row is at the bottom, as on an axis, and not at the top, as in a matrix."""
    kind: Literal["heat"] = "heat"


AnyChart = Chart | HeatMap | FailureMap


def over_time(key: str, title: str, y_label: str, columns: Mapping[str, Array], **options: Any) -> Chart:
    """Make a chart over time. Long columns are thinned, with their peaks and troughs kept. Limits are dashed."""
    length = max(map(len, columns.values()), default=0)
    padded = {
        name: np.concatenate((values, np.full(length - len(values), np.nan)))
        for name, values in columns.items()
        if np.isfinite(values).any()
    }
    kept = thin(list(padded.values()), length, _POINTS)
    for escape in options.get("escapes", {}).values():  # where readers will zoom in
        kept = np.union1d(kept, np.arange(max(escape - 60, 0), min(escape + 10, length)))
    series = [Series(name, kept.astype(float), values[kept], dashed=name in _LIMITS) for name, values in padded.items()]
    chart = Chart(key, title, y_label, series, **options)
    if chart.units.period:
        chart.x_label = "time (s)"
    chart.log &= any((each.y > 0).any() for each in series)
    return chart


def thin(columns: Sequence[Array], length: int, points: int) -> Indices:
    """Choose about `points` places: both ends, and each column's largest and smallest value in every stretch."""
    if length <= points or not columns:
        return np.arange(length)
    kept = {0, length - 1}
    for stretch in np.array_split(np.arange(length), max(points // (2 * len(columns)), 1)):
        for values in columns:
            if np.isfinite(values[stretch]).any():
                kept.update(stretch[[np.nanargmin(values[stretch]), np.nanargmax(values[stretch])]].tolist())
    return np.array(sorted(kept))
