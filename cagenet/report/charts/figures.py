"""Charts as matplotlib figures and as PDF, SVG and PNG files, sized for a column of a paper."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cagenet.report.charts.chart import COLOURS, IN_REACH, AnyChart, Chart, HeatMap
from cagenet.report.charts.fault_marks import Fault, spans
from cagenet.report.sweep.failure_maps import SHADES, FailureMap
from cagenet.report.text.wording import number
from cagenet.results.folder import replacing

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#dadada",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "text.parse_math": False,  # a name with $ in it stays text
    "axes.formatter.useoffset": False,
    "savefig.dpi": 200,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "svg.hashsalt": "cagenet",
}
FORMATS: dict[str, Any] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP*X"


def styled() -> Any:
    return matplotlib.rc_context(_STYLE)


class StyledFigure(Figure):
    """Keeps its style when its user saves it, and shows in a notebook that has not loaded pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return as_png(self)


def as_png(figure: Figure) -> tuple[bytes, dict[str, int]]:
    """Return the figure as a PNG image, and the width at which a screen should show it."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=200)
    return image.getvalue(), {"width": round(100 * figure.get_figwidth())}


def _settle(figure: Figure) -> None:
    """Lay a figure out once and for all. Otherwise each file is drawn twice, and places its labels anew."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    axes = figure.axes[0]  # a colour bar, or axes of equal scales, take their last shape only as they are drawn
    if axes.get_aspect() != "auto":
        return
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_tightbbox()  # puts the label in its place
        place = axis.label.get_transform() - axes.transAxes
        axis.set_label_coords(*place.transform(axis.label.get_position()))


def save(figure: Figure, stem: Path) -> None:
    with styled():
        _settle(figure)
    for kind, options in FORMATS.items():
        with replacing(stem.with_name(f"{stem.name}.{kind}")) as draft:
            figure.savefig(draft, format=kind, **options)


def chart_figure(chart: AnyChart, faults: Sequence[Fault] = ()) -> Figure:
    with styled():
        figure = StyledFigure((4.6, 3.1), layout="constrained")
        axes = figure.subplots()
        if isinstance(chart, HeatMap):
            _draw_heat(axes, chart)
        elif isinstance(chart, FailureMap):
            _draw_failures(figure, axes, chart)
        else:
            draw_chart(axes, chart, faults)
            add_legend(figure, axes)
    return figure


def add_legend(figure: Figure, axes: Axes) -> None:
    """Put a legend above the axes, where it hides nothing. A single line gets none."""
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        labels = [_short(label.strip(), 45) for label in labels]
        columns = int(figure.get_figwidth() * 14 // (max(map(len, labels)) + 7))
        figure.legend(handles, labels, loc="outside upper center", ncols=max(columns, 1))


def draw_chart(axes: Axes, chart: Chart, faults: Sequence[Fault] = ()) -> None:
    floor: Any = 0.0
    for place, series in enumerate(chart.series):
        # The space keeps a name that starts with an underscore in the legend.
        style: dict[str, Any] = {"color": COLOURS[place % len(COLOURS)], "label": f" {series.name}"}
        x = chart.units.end(series.x)
        if chart.kind == "stacked":
            top = floor + series.y
            axes.fill_between(x, floor, top, step="mid", linewidth=0, alpha=0.8, **style)
            floor = top
        elif chart.kind == "time":
            axes.plot(x, series.y, linestyle="--" if series.dashed else _DASHES[place % len(_DASHES)], **style)
        else:
            spread = None
            if series.low is not None and series.high is not None:
                spread = np.abs([series.y - series.low, series.high - series.y])
            beside = 0.5 * (place + 0.5) / len(chart.series) - 0.25 if chart.ticks else 0.0
            marker = _MARKERS[place % len(_MARKERS)]
            if chart.kind == "means" and not chart.ticks:
                marker += "-"  # a line joins the points
            axes.errorbar(x + beside, series.y, spread, fmt=marker, markersize=4, capsize=2, elinewidth=0.8, **style)
    if chart.kind in ("time", "stacked"):
        axes.margins(x=0)
        _mark(axes, chart, faults)
    if chart.ticks:
        _name_ticks(axes.xaxis, chart.ticks)
        axes.set_xlim(-0.5, len(chart.ticks) - 0.5)
    elif not chart.units.period and all((series.x % 1 == 0).all() for series in chart.series):
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    if chart.log:
        axes.set_yscale("log", nonpositive="mask" if chart.kind == "time" else "clip")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")  # the usual one needs math text
        axes.yaxis.set_minor_formatter("")
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, axisbelow=True)
    axes.grid()


def _mark(axes: Axes, chart: Chart, faults: Sequence[Fault]) -> None:
    units = chart.units
    if faults:
        times = np.array(spans(faults)) * (units.period or 1)
        bands = [[(start, 0), (start, 1), (stop, 1), (stop, 0)] for start, stop in times]
        shade: dict[str, Any] = {"color": "#e4e4e4", "linewidth": 0.6, "zorder": 0}
        name = faults[0].text if len({fault.text for fault in faults}) == 1 else "fault"
        axes.add_collection(PolyCollection(bands, transform=axes.get_xaxis_transform(), label=name, **shade), False)
    colours = {series.name: COLOURS[place % len(COLOURS)] for place, series in enumerate(chart.series)}
    for place, (name, step) in enumerate(chart.escapes.items()):
        if place > 0:
            label = None  # the legend needs only one entry
        elif name:
            label = chart.mark
        else:
            label = f"{chart.mark}, {units.step(step)}"
        axes.axvline(units.end(step), color=colours.get(name, "black"), linewidth=0.9, linestyle=":", label=label)
    if chart.threshold is not None and IN_REACH * axes.dataLim.y1 > chart.threshold:
        label = f"threshold, {units.bound(chart.threshold)}"
        axes.axhline(chart.threshold, color="black", linewidth=0.8, linestyle="--", label=label)


def _draw_heat(axes: Axes, chart: HeatMap) -> None:
    top = float(np.nanmax(chart.values, initial=0.0)) or 1.0
    image = axes.imshow(chart.values, cmap="viridis", vmin=0, vmax=top, aspect="auto", interpolation="nearest")
    axes.yaxis.set_inverted(not chart.upwards)
    axes.figure.colorbar(image, label=f"{chart.title} ({chart.unit})")
    _name_cells(axes, chart)
    if max(chart.values.shape) <= 8:
        for row, column in np.argwhere(np.isfinite(chart.values)).tolist():
            value = chart.values[row, column]
            ink = "black" if value > 0.6 * top else "white"
            axes.text(column, row, number(value), ha="center", va="center", color=ink, fontsize=7)


def _draw_failures(figure: Figure, axes: Axes, chart: FailureMap) -> None:
    colours = ListedColormap([shade.colour for shade in SHADES])
    scale: dict[str, Any] = {"vmin": -0.5, "vmax": len(SHADES) - 0.5, "interpolation": "nearest"}
    axes.imshow(chart.shades, cmap=colours, origin="lower", aspect="auto", **scale)
    for colour, width in (("white", 3.5), ("black", 1.5)):
        axes.add_collection(LineCollection(chart.boundary, colors=colour, linewidths=width, capstyle="round"), False)
    _name_cells(axes, chart)
    judged = np.isfinite(chart.shades)
    longest = max(len(line) for row in chart.texts for text in row for line in ["-", *text])
    size = min(7, 430 / len(chart.columns) / longest, 55 / len(chart.rows))
    if size >= 4.5:  # smaller text could not be read
        for row, column in np.argwhere(judged).tolist():
            ink, text = SHADES[int(chart.shades[row, column])].ink, "\n".join(chart.texts[row][column])
            axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=size)
    used = [SHADES[int(place)] for place in np.unique(chart.shades[judged])]
    handles = [Patch(color=shade.colour, label=shade.name) for shade in used]
    figure.legend(handles=handles, loc="outside upper center", ncols=3, title=_short(chart.title, 70), fontsize=7)


def _name_cells(axes: Axes, chart: HeatMap | FailureMap) -> None:
    _name_ticks(axes.xaxis, chart.columns)
    _name_ticks(axes.yaxis, chart.rows)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)


def _name_ticks(axis: Any, names: Sequence[str]) -> None:
    places = range(0, len(names), math.ceil(len(names) / 12))
    shown = [_short(names[place], 18) for place in places]
    slanted = axis.axis_name == "x" and len(shown) * max(map(len, shown)) > 40
    axis.set_ticks(places, shown, **({"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}))


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
