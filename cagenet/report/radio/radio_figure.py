"""Delivery, and how late the commands act, against the length of a slot."""

from collections import defaultdict
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cagenet.errors import InputError
from cagenet.phrases import counted, some
from cagenet.report.charts.chart import COLOURS
from cagenet.report.charts.figures import FORMATS, StyledFigure, styled
from cagenet.report.radio.radio_wording import fitting_delays, period_words, time_for_rounds_ms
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
    timed = bool(found["phases"]) and not found["why_no_delay"]
    with styled():
        figure = StyledFigure((6.2, 5.0 if timed else 3.6), layout="constrained")
        panels = figure.subplots(2 if timed else 1, sharex=True, squeeze=False)[:, 0]
        _draw_delivery(panels[0], found)
        if timed:
            _draw_delays(panels[1], found)
        for axes in panels:
            own = axes.axvline(found["slot_ms"], color="0.3", linestyle="--", linewidth=1)
            axes.grid(True)
        own.set_label(" this scenario's slot")
        label = "length of a slot (ms)"
        if found["why_no_delay"]:
            label += f"\nCommands do not wait for it:\n{found['why_no_delay']}"
        panels[-1].set(xscale="log", xlabel=label)
        panels[-1].xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        panels[-1].xaxis.set_minor_formatter("")
        if found["period_ms"]:
            _count_rounds(panels[0], found)
        figure.suptitle(f"{counted(found['defenders'], 'defender')} on {found['kind']} with {found['access'].upper()}")
        figure.legend(loc="outside right center")
    return figure


def _draw_delivery(axes: Axes, found: Row) -> None:
    alike = defaultdict(list)  # or one curve would hide another
    for each in sorted(found["phases"], key=lambda each: -each["airtime_ms"]):
        alike[each["frames"], *each["curve"]].append(each["phase"][:20])
    for ((frames, *curve), names), colour in zip(alike.items(), COLOURS, strict=False):
        label = f" {some(names, 2)}: {counted(frames, 'frame')}"  # the space keeps a name that starts with _
        percents = [100 * share for share in curve]
        axes.plot(found["curve_slots_ms"], percents, "o-", markersize=3, color=colour, label=label)
    axes.axhline(100 * found["delivery_wanted"], color="0.3", linestyle=":", linewidth=1, label=" wanted")
    axes.set(ylim=(-2, 102), ylabel="messages delivered (%)")


def _draw_delays(axes: Axes, found: Row) -> None:
    delays, longest = fitting_delays(found), found["longest_slot_ms"]
    if not found["overruns"]:
        delays[found["slot_ms"]] = found["command_delay_ms"]
    slots = sorted(delays)
    axes.plot(slots, [delays[slot] for slot in slots], "o-", markersize=3, color="0.1", label=" the mean command")
    if (curve := found["curve_slots_ms"]) and longest < curve[-1]:
        axes.axvspan(max(longest, curve[0]), curve[-1], color="0.88", linewidth=0, label=" a step overruns")
    axes.set(ylim=(0, 1.02 * found["period_ms"]), ylabel="command delay (ms)")


def _count_rounds(axes: Axes, found: Row) -> None:
    (low, high), room = axes.get_xlim(), time_for_rounds_ms(found)
    counts = [count for count in (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000) if low < room / count < high]
    above = axes.secondary_xaxis("top")
    above.set_xticks([room / count for count in counts], list(map(str, counts)))
    above.set_xticks([], minor=True)
    above.set_xlabel(f"rounds in {period_words(found)}")
