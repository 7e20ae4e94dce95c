"""Renders a report.html, which is one file with its scripts, styles and data inside."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from cagenet import __version__
from cagenet.phrases import counted
from cagenet.report.charts.chart import COLOURS, IN_REACH
from cagenet.report.charts.fault_marks import Fault
from cagenet.report.replay.replay import Replay
from cagenet.report.text import wording
from cagenet.report.text.wording import Units
from cagenet.results.sweep.sweep_folder import label

_PAGE = Path(__file__).with_name("templates")


def _plain(value: Any, digits: int) -> Any:
    """Turn a value into short JSON data: floats are rounded, NaN becomes null, and whole numbers lose their point."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        rounded = value if value.is_integer() else float(f"{value:.{digits}g}")
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), digits)
    if isinstance(value, Fault):
        value = value._asdict()
    if isinstance(value, list | tuple):
        return [_plain(item, digits) for item in value]
    if isinstance(value, Replay):  # to a ten-thousandth of the view, wherever that lies
        digits = 4 + max(0, int(np.log10(np.abs([value.low, value.high]).max() / (value.high - value.low).max()) + 0.5))
    if dataclasses.is_dataclass(value):
        value = vars(value)
    return {key: _plain(item, digits) for key, item in value.items()} if isinstance(value, dict) else value


def render(template: str, data: dict[str, Any], units: Units, **context: Any) -> str:
    from plotly.offline import get_plotlyjs

    loader = jinja2.FileSystemLoader(_PAGE)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters |= {"number": wording.number, "label": label, "counted": counted}
    pages.globals["units"] = units
    data = data | {"colours": COLOURS, "in_reach": IN_REACH, "units": units}
    text = json.dumps(_plain(data, 6), separators=(",", ":")).replace("<", "\\u003c")

    def inline(name: str) -> Markup:
        return Markup(get_plotlyjs() if name == "plotly.js" else (_PAGE / name).read_text(encoding="utf-8"))

    return pages.get_template(template).render(data=Markup(text), inline=inline, version=__version__, **context)
