"""A trick for speed: text set in a copy of its font that has only the letters in use.

For each PDF, matplotlib parses the whole font to embed a few letters of it, which takes longer than
the drawing does. Cutting the font down once leaves it little to parse.
"""

import string
from pathlib import Path

import matplotlib
from fontTools import subset  # type: ignore[import-untyped]
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

_USUAL = frozenset(string.printable + "−–…→↔θ‖")  # also for the ticks, which are made only when they are drawn


class SlimFonts:
    """The copies are written to `folder`, which must last until the figures are saved."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._copies: dict[tuple[str, frozenset[str]], Path] = {}

    def apply(self, figure: Figure) -> None:
        if matplotlib.__version_info__ < (3, 11):  # earlier ones draw the copy's letters a little differently
            return
        texts = figure.findobj(Text)
        letters = _USUAL.union(*(text.get_text() for text in texts))
        for text in texts:
            face = text.get_fontproperties().copy()  # matplotlib's caches hold the original as a key
            font = str(findfont(text.get_fontproperties()))
            if font.endswith(".ttf") and len(face.get_family()) == 1:  # a named file has no fallback
                face.set_file(self._copy(font, letters))
                text.set_fontproperties(face)

    def _copy(self, font: str, letters: frozenset[str]) -> Path:
        if (font, letters) not in self._copies:
            options = subset.Options(glyph_names=True, notdef_outline=True, name_IDs=["*"])
            options.drop_tables += ["FFTM", "MATH"]
            cutter, path = subset.Subsetter(options), self._folder / f"{len(self._copies)}.ttf"
            cutter.populate(text="".join(letters))
            with subset.load_font(font, options) as whole:
                cutter.subset(whole)
                whole.save(path)
            self._copies[font, letters] = path
        return self._copies[font, letters]
