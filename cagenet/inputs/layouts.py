"""A sheet's rows, sorted into titles, a header with its units, the data, and totals."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from cagenet.inputs.headings import LATENCY, STATISTICS, TOTALS, UNITS, is_title, is_units, words
from cagenet.inputs.sheets import NOT_GIVEN, Line, Sheet, as_number, is_number
from cagenet.inputs.tables import Table
from cagenet.inputs.user_file import MisfitError, UserFile

TOP_ROWS = 20
"""How far down the data may start."""


def find_table(sheet: Sheet, file: UserFile, knows: Callable[[str], bool], is_value: Callable[[str], bool]) -> Table:
    """A table of measurements. Its header is the row with a heading that the reader knows, or the last above values."""
    top, last = sheet.lines[:TOP_ROWS], sheet.lines[-1]

    def is_known(cells: Sequence[str]) -> bool:
        is_words = not any(cell[:1].isdigit() or is_number(cell) or re.search(r"=\d", cell) for cell in cells)
        return is_words and any(cell in file.named.values() or knows(cell) for cell in cells)

    if all(re.search(r"\w(=|: )[-\[\d]", " ".join(line.cells)) for line in (top[0], last)):
        raise MisfitError(f"{last.where}: {last.shown} has keys with values, as a log or YAML has, and is no table")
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
    """Whether a row without a known heading is a header all the same, and no title."""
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
            raise MisfitError(f"{line.where}: has numbers, but stands above the header")
        file.note(f"{line.where} was skipped as a title: {line.shown}")
    heads = [header]
    if header and len(lines) > 1 and _gives_units(lines[0], header, lines[1:TOP_ROWS]):
        units, *lines = lines
        heads.append(units.cells)
        if units.separator == " " and len(units.cells) != len(header):
            raise MisfitError(f"{units.where}: which columns have these units? Write - below each heading without one")
        known = [cell if UNITS.intersection(words(cell)) else "" for cell in map(units.cell, range(len(header)))]
        header = [f"{heading} {unit}".strip() for heading, unit in zip(header, known, strict=True)]
    rows = without_totals([line for line in lines if line.cells not in heads], file)
    if header:
        _fit_header(header, rows, file)
    table = Table(file, header, rows, "\n".join([*sheet.comments, *(" ".join(line.cells) for line in titles)]))
    table.restarts = {line.where for before, line in pairwise(lines) if before.cells in heads}
    return table


def without_totals(lines: list[Line], file: UserFile) -> list[Line]:
    """A row at the end that is labelled as a total or a mean. Max may also be a node, and then has names beside it."""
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
    needed = size - bool(re.search(r"(?i)note|comment|remark", header[-1]))
    for line in lines:
        if any(map(is_number, line.cells[size:])):
            raise MisfitError(f"{line.where}: has more cells than the header above it")
    if short := [line for line in lines if line.width < needed]:
        if len(short) == len(lines):
            raise MisfitError(f"{short[0].where}: the rows have fewer cells than the {size} headings above them")
        file.note(f"{short[0].where} has fewer cells than the header, and those at its end are taken as empty")
