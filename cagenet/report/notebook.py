"""How an outcome shows itself in a notebook, and gives its figures.

A kind of outcome subclasses `NotebookDisplay`, and supplies `_words` and `_drawings`. matplotlib loads only once
a figure is asked for.
"""

import base64
import html
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cagenet.report.charts.chart import AnyChart
from cagenet.report.charts.fault_marks import Fault

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings = dict[str, Callable[[], "Figure"]]
"""The functions that draw the figures, by the stem of each figure's file names."""

_INLINE = 2


class Figures(Mapping[str, "Figure"]):
    """Each look-up draws a new figure, which is the caller's to change."""

    def __init__(self, drawings: Drawings) -> None:
        self.drawings = drawings

    def __getitem__(self, name: str) -> "Figure":
        if name not in self.drawings:
            raise KeyError(f"no figure is named {name!r}; there are {', '.join(self)}")
        return self.drawings[name]()

    def __contains__(self, name: object) -> bool:
        return name in self.drawings

    def __iter__(self) -> Iterator[str]:
        return iter(self.drawings)

    def __len__(self) -> int:
        return len(self.drawings)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self)}>"


class NotebookDisplay(ABC):
    @abstractmethod
    def _words(self) -> list[str]:
        """The verdict, and then the lines that stand under it, as plain text."""

    @abstractmethod
    def _drawings(self) -> Drawings:
        """Return the outcome's drawings. The first two are its main picture, which a notebook shows."""

    @property
    def figures(self) -> Figures:
        """matplotlib figures by name: `outcome.figures["margin"].savefig("margin.pdf")`."""
        return Figures(self._drawings())

    def _repr_html_(self) -> str:
        from cagenet.report.charts.figures import as_png

        # A notebook would take the text between two dollar signs for TeX.
        verdict, *lines = (html.escape(line).replace("$", "<span>$</span>") for line in self._words())
        parts = [f"<p><b>{verdict}</b></p>", *(f'<p style="white-space: pre-wrap">{line}</p>' for line in lines)]
        for name, figure in itertools.islice(self.figures.items(), _INLINE):
            image, size = as_png(figure)
            source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
            parts.append(f'<img alt="{html.escape(name)}" width="{size["width"]}" src="{source}">')
        return f"<div>{''.join(parts)}</div>"


@dataclass
class ChartDrawing:
    """A chart that is yet to be drawn. It is plain data, so that another process can draw it."""

    chart: AnyChart
    faults: Sequence[Fault]

    def __call__(self) -> "Figure":
        from cagenet.report.charts.figures import chart_figure

        return chart_figure(self.chart, self.faults)


def chart_drawings(charts: Iterable[AnyChart], faults: Sequence[Fault] = ()) -> Drawings:
    return {chart.key: ChartDrawing(chart, faults) for chart in charts}
