"""The map of failures over two keys: which cells had any, how sure that is, and where the boundary runs."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array, Indices
from cagenet.report.text.wording import percent


class Shade(NamedTuple):
    name: str
    colour: str
    ink: str


SHADES = (
    Shade("0 in 1,000 runs or more", "#08457e", "#ffffff"),
    Shade("0 in 100 to 999 runs", "#2f7fbf", "#ffffff"),
    Shade("0 in 10 to 99 runs", "#9ecae1", "#1c2024"),
    Shade("0 in under 10 runs", "#e1edf6", "#1c2024"),
    Shade("under 10%", "#fedcb0", "#1c2024"),
    Shade("10% to under 50%", "#fda863", "#1c2024"),
    Shade("50% to under 100%", "#d4500b", "#ffffff"),
    Shade("all runs", "#86290a", "#ffffff"),
)
"""Blue deepens with the evidence that a cell holds, and orange with its share of failures."""


@dataclass
class FailureMap:
    """A map of failures. Its first row is at the bottom, and cell (row, column) is centred on x = column, y = row."""

    key: str
    title: str
    x_label: str
    y_label: str
    columns: list[str]
    rows: list[str]
    failed: Indices
    runs: Indices
    high: Array
    """The upper end of each share's interval."""
    about: str = ""
    kind: Literal["failures"] = "failures"

    def __post_init__(self) -> None:
        self.shades = self._shades()
        """Each cell's place in `legend`, or NaN if it has no run."""
        self.legend = [shade._asdict() for shade in SHADES]
        self.texts = [list(map(_text, *row)) for row in zip(self.failed, self.runs, self.high, strict=True)]
        self.boundary = self._boundary()

    def _shades(self) -> Array:
        share = self.failed / np.maximum(self.runs, 1)
        held, failing = 3 - np.digitize(self.runs, [10, 100, 1000]), 4 + np.digitize(share, [0.1, 0.5, 1])
        return np.where(self.runs == 0, np.nan, np.where(self.failed == 0, held, failing))

    def _boundary(self) -> list[list[tuple[float, float]]]:
        """The edges between a cell with failures and one whose runs had none."""
        side = np.where(self.runs == 0, np.nan, self.failed > 0)
        upright, level = (np.argwhere(np.abs(np.diff(side, axis=axis)) == 1).tolist() for axis in (1, 0))
        return [[(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)] for y, x in upright] + [
            [(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] for y, x in level
        ]


def _text(failed: int, runs: int, high: float) -> list[str]:
    """Return the lines of text in a cell."""
    if not runs:
        return []
    return [f"{failed:,}/{runs:,}", f"{percent(failed / runs)}%" if failed else f"≤ {percent(high)}%"]
