"""Delivery against the length of a slot."""

from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

from cagenet.errors import InputError
from cagenet.phrases import counted, some
from cagenet.report.charts.chart import COLOURS
from cagenet.report.charts.figures import FORMATS, StyledFigure, styled
from cagenet.results.folder import replacing, writing
from cagenet.results.layout import Row


def check_name(path: Path) -> None:
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"--out {path}: must end in .png, .svg or .pdf")


def save_delivery(found: Row, path: Path) -> None:
    figure, kind = _figure(found), path.suffix[1:].lower()
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        figure.savefig(draft, format=kind, **FORMATS[kind])


def _figure(found: Row) -> Figure:
    period, slots = found["period_ms"], found["curve_slots_ms"]
    with styled():
        figure = StyledFigure((6.2, 3.6), layout="constrained")
        axes = figure.subplots()
        alike = defaultdict(list)  # or one curve would hide another
        for each in sorted(found["phases"], key=lambda each: -each["airtime_ms"]):
            alike[each["frames"], *each["curve"]].append(each["phase"][:20])
        for ((frames, *curve), names), colour in zip(alike.items(), COLOURS, strict=False):
            label = f" {some(names, 2)}: {counted(frames, 'frame')}"  # the space keeps a name that starts with _
            axes.plot(slots, [100 * share for share in curve], "o-", markersize=3, color=colour, label=label)
        axes.axhline(100 * found["delivery_wanted"], color="0.3", linestyle=":", linewidth=1, label=" wanted")
        axes.axvline(found["slot_ms"], color="0.3", linestyle="--", linewidth=1, label=" this scenario's slot")
        axes.set(xscale="log", ylim=(-2, 102), xlabel="length of a slot (ms)", ylabel="messages delivered (%)")
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(True)
        if period:
            low, high = axes.get_xlim()
            counts = [count for count in (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000) if low < period / count < high]
            above = axes.secondary_xaxis("top")
            above.set_xticks([period / count for count in counts], list(map(str, counts)))
            above.set_xticks([], minor=True)
            above.set_xlabel(f"rounds in the period of {period:g} ms")
        figure.suptitle(f"{counted(found['defenders'], 'defender')} on {found['kind']} with {found['access'].upper()}")
        figure.legend(loc="outside right center")
    return figure
