"""A sheet's rows, sorted into titles, a header, data and totals, and the choice of the column that has some meaning."""

import copy
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import compress, pairwise
from typing import NamedTuple, Self

from cagenet.inputs.tables.headings import LATENCY, STATISTICS, TOTALS, UNITS, Judge, is_title, is_units, words
from cagenet.inputs.tables.sheets import NOT_GIVEN, Line, Sheet, as_number, is_number
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile
from cagenet.phrases import some

TOP_ROWS = 20  # how far down the data may start


class Column(NamedTuple):
    place: int
    name: str
    heading: str  # its own heading, followed by the meaning that the user gave it: a unit in the file still holds
    named: bool = False


class Table:
    def __init__(self, file: UserFile, header: list[str], lines: list[Line], remarks: str = "") -> None:
        """`remarks` are the comments and titles above it."""
        if not lines:
            raise MisfitError("has a header, but no rows below it: no edges, delays or points")
        self.file, self.lines, self.remarks = file, lines, remarks
        self.headings = header + [""] * (max(len(line.cells) for line in lines) - len(header))
        self.names = [heading or f"column {place + 1}" for place, heading in enumerate(self.headings)]
        self.restarts: set[str] = set()
        """These are the places where a line follows a repeat of the header, as in files that were joined."""
        self._given = {meaning: self._place(meaning, name) for meaning, name in file.named.items()}
        self._taken = set(self._given.values())
        self._cells: dict[int, list[str]] = {}
        file.columns = dict.fromkeys(self.names, False) | file.columns

    def column(self, place: int) -> list[str]:
        if place not in self._cells:
            self._cells[place] = [line.cell(place) for line in self.lines]
        return self._cells[place]

    def keep(self, rows: Iterable[bool]) -> None:
        self.lines, self._cells = list(compress(self.lines, rows)), {}

    def numbers(self, place: int) -> list[float]:
        """Return the column's numbers, or none unless every cell is one."""
        values = [value for cell in self.column(place) if (value := as_number(cell)) is not None]
        return values if len(values) == len(self.lines) else []

    def variety(self, place: int) -> int:
        return len(set(self.column(place)) - NOT_GIVEN)

    def declines(self, *meanings: str) -> bool:
        return "none" in map(self.file.named.get, meanings)

    def candidates(self, judge: Judge) -> list[Column]:
        for meaning, place in self._given.items():
            if judge(meaning) is not None:
                self.file.understood.add(meaning)
                return [] if place is None else [self.take(place, meaning)]
        ranks = {place: rank for place in self.free() if (rank := judge(self.headings[place])) is not None}
        best = min(ranks.values(), default=None)
        return [self.take(place) for place, rank in ranks.items() if rank == best]

    def find(self, judge: Judge, meaning: str) -> Column | None:
        """`meaning` is a heading that the judge accepts, for the user to name a column by."""
        if len(found := self.candidates(judge)) > 1:
            names = some(column.name for column in found)
            raise QuestionError(f"{names} could each be the {meaning}; name one in {self.key(meaning)}")
        return found[0] if found else None

    def take(self, place: int, meaning: str = "") -> Column:
        self._taken.add(place)
        self.file.columns[self.names[place]] = True
        return Column(place, self.names[place], f"{self.headings[place]} {meaning}".strip(), bool(meaning))

    def free(self) -> list[int]:
        return [place for place in range(len(self.headings)) if place not in self._taken]

    def without(self, places: Iterable[int]) -> Self:
        other = copy.copy(self)
        other._taken = self._taken.union(places)
        return other

    def key(self, meaning: str) -> str:
        return f"{self.file.naming_key}.{meaning}"

    def question(self, text: str, meaning: str) -> QuestionError:
        return QuestionError(f'{text}? If so, name it in {self.key(meaning)}; if not, set that to "none"')

    def _place(self, meaning: str, name: str | int) -> int | None:
        if isinstance(name, int):
            places = [name - 1] if name <= len(self.headings) else []
        else:
            places = [place for place, heading in enumerate(self.headings) if heading == name]
            spelled = list(enumerate(map(words, self.headings)))
            places = places or [place for place, parts in spelled if parts == words(name)]
            places = places or [place for place, parts in spelled if parts[:-1] == words(name) and UNITS & set(parts)]
        if len(places) != 1 and name != "none":
            raise MisfitError(f"has no single column {name!r} for {self.key(meaning)}; it has {some(self.names)}")
        return places[0] if len(places) == 1 else None


def find_table(sheet: Sheet, file: UserFile, knows: Callable[[str], bool], is_value: Callable[[str], bool]) -> Table:
    """Return a table of measurements.

    Its header is the row with a heading that the reader knows, or the last above values.
    """
    top, last = sheet.lines[:TOP_ROWS], sheet.lines[-1]

    def is_known(cells: Sequence[str]) -> bool:
        is_words = not any(cell[:1].isdigit() or is_number(cell) or re.search(r"=\d", cell) for cell in cells)
        return is_words and any(cell in file.named.values() or knows(cell) for cell in cells)

    if all(re.search(r"\w(=|: )[-\[\d]", " ".join(line.cells)) for line in (top[0], last)):
        raise MisfitError(f"{last.shown} has keys with values, as a log or YAML has, and is no table", last.where)
    start = next((place for place, line in enumerate(top) if _has_values(line, last, is_value)), len(top))
    if known := [line.cells for line in top if is_known(line.cells)]:
        start = [line.cells for line in top].index(known[-1]) + 1
    elif start > 1 and is_units(top[start - 1].cells) and top[start - 2].width == top[start - 1].width:
        start -= 1
    above = top[start - 1].cells if start else []
    if last.separator == " " and last.width == 1:
        above = [" ".join(above)]
    if known or (start and _heads(above, last)):
        return table_below(sheet, file, top[: start - 1], above, sheet.lines[start:])
    captioned = is_known(sheet.caption) and len(sheet.caption) == len(last.cells)
    return table_below(sheet, file, top[:start], sheet.caption if captioned else [], sheet.lines[start:])


def _heads(cells: list[str], last: Line) -> bool:
    """Return whether a row without a known heading is a header all the same, and no title."""
    text = " ".join(cells)
    if not len(last.cells) <= len(cells) <= last.width:
        return len(cells) > 1 and not is_title(text)
    is_technical = re.search(r"_|^(t|k|time|step) |\b(\w+)[xy] .*\b\2[xy]\b", text[:200])
    return bool(is_technical) or not (last.separator == " " and " " in text and is_title(text))


def _has_values(line: Line, last: Line, is_value: Callable[[str], bool]) -> bool:
    """A row with one bad cell is data, and must be refused rather than skipped. `Flight 7` is a title."""
    if line.cells[0] == "" and line.cells[1:] in (["0"], ["0", "1"], ["0", "1", "2"]):  # pandas' header
        return False
    values = [is_value(cell) for cell in line.cells if cell] or [True]
    is_titled = re.fullmatch(r"[A-Z][a-z]+ \d+", line.separator.join(line.cells)) and is_number(last.cells[0])
    return values[0] or (any(values) and len(line.cells) == len(last.cells) and not is_titled)


def table_below(sheet: Sheet, file: UserFile, titles: Sequence[Line], header: list[str], lines: list[Line]) -> Table:
    for line in titles:
        if len(line.cells) >= len(header) and all(map(is_number, line.cells)):
            raise MisfitError("has numbers, but stands above the header", line.where)
        file.note(f"{line.where} was skipped as a title: {line.shown}")
    heads = [header]
    if header and len(lines) > 1 and _gives_units(lines[0], header, lines[1:TOP_ROWS]):
        units, *lines = lines
        heads.append(units.cells)
        if units.separator == " " and len(units.cells) != len(header):
            raise MisfitError("which columns have these units? Write - below each heading without one", units.where)
        known = [cell if UNITS.intersection(words(cell)) else "" for cell in map(units.cell, range(len(header)))]
        header = [f"{heading} {unit}".strip() for heading, unit in zip(header, known, strict=True)]
    rows = without_totals([line for line in lines if line.cells not in heads], file)
    if header:
        _fit_header(header, rows, file)
    table = Table(file, header, rows, "\n".join([*sheet.comments, *(" ".join(line.cells) for line in titles)]))
    table.restarts = {line.where for before, line in pairwise(lines) if before.cells in heads}
    return table


def without_totals(lines: list[Line], file: UserFile) -> list[Line]:
    """Leave out a row at the end that is labelled as a total or a mean.

    Max may also be a node, and then has names beside it.
    """
    end = len(lines)
    while end > max(1, len(lines) - TOP_ROWS) and _sums_up(lines[end - 1], lines[: end - 1]):
        end -= 1
        file.note(f"{lines[end].where} was skipped as a summary: {lines[end].shown}")
    return lines[:end]


def _sums_up(line: Line, above: Sequence[Line]) -> bool:
    label, *rest = [cell for cell in line.cells if cell] or [""]
    if not line.cells[0] and all(other.cells[0] for other in above) and is_number(label):
        column = [as_number(other.cell(line.cells.index(label))) or 0.0 for other in above]
        return len(above) > 1 and abs(sum(column) - (as_number(label) or 0.0)) < 1e-6
    figures = all(cell[0].isdigit() or is_number(cell) or cell in NOT_GIVEN for cell in rest)
    if not (figures and STATISTICS & set(words(label)[:2])):
        return False
    return words(label)[0] in TOTALS or (bool(rest) and not any(label in other.cells for other in above))


def _gives_units(line: Line, header: list[str], below: Sequence[Line]) -> bool:
    """Nodes may be called m and s, but then no numbers stand below them."""
    if line.cells == ["-"] * len(header):
        return not any(map(LATENCY, header))  # for a delay, that is a loss
    over_numbers = [cell for place, cell in enumerate(line.cells) if any(is_number(row.cell(place)) for row in below)]
    return is_units(line.cells) and (line.width < below[0].width or is_units(over_numbers))


def _fit_header(header: list[str], lines: list[Line], file: UserFile) -> None:
    """A cell too many or too few puts every cell after it below the wrong heading."""
    size = len(header)
    needed = size - 1 if re.search(r"(?i)note|comment|remark", header[-1]) else size
    for line in lines:
        if any(map(is_number, line.cells[size:])):
            raise MisfitError("has more cells than the header above it", line.where)
    if short := [line for line in lines if line.width < needed]:
        if len(short) == len(lines):
            raise MisfitError(f"the rows have fewer cells than the {size} headings above them", short[0].where)
        file.note(f"{short[0].where} has fewer cells than the header, and those at its end are taken as empty")
