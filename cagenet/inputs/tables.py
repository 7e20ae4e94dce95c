"""A sheet's rows, sorted into titles, a header with its units, the data, and totals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cagenet.inputs.headings import LATENCY, UNITS, is_title, is_units, stated_unit, vocabulary, words
from cagenet.inputs.quantities import NOT_GIVEN
from cagenet.inputs.sheets import Line, Sheet, as_number, is_number
from cagenet.inputs.user_file import MisfitError, UserFile

TOP_ROWS = 20
"""How far down the data may start."""

TOTALS = vocabulary("total totals sum summe gesamt somme suma итого 合计")
_STATISTICS = TOTALS | vocabulary("mean average avg median min minimum max maximum std stdev count all mittelwert")
_REMARKS = vocabulary("note notes comment comments remark remarks")


@dataclass
class Table:
    sheet: Sheet
    header: list[str]
    """One heading for each column, empty where the file has none."""
    lines: list[Line]
    remarks: str
    """The comments and titles above it."""
    restarts: set[int] = field(default_factory=set)
    """The numbers of the lines that follow a repeat of the header, as in files that were joined."""

    @property
    def usual_unit(self) -> str:
        return stated_unit(self.remarks)

    def column(self, place: int) -> list[str]:
        return [line.cell(place) for line in self.lines]


def find_table(sheet: Sheet, file: UserFile, knows: Callable[[str], bool], is_value: Callable[[str], bool]) -> Table:
    """A table of measurements. Its header is the row with a heading that the reader knows, or the last above values."""
    top = sheet.lines[:TOP_ROWS]

    def is_known(cells: Sequence[str]) -> bool:
        return not any(cell[:1].isdigit() or is_number(cell) for cell in cells) and any(map(knows, cells))

    start = next((place for place, line in enumerate(top) if _has_values(line, sheet, is_value)), len(top))
    if known := [line.cells for line in top if is_known(line.cells)]:
        start = [line.cells for line in top].index(known[-1]) + 1
    elif start > 1 and is_units(top[start - 1].cells) and top[start - 2].width == top[start - 1].width:
        start -= 1
    above, lines = top[start - 1].cells if start else [], sheet.lines[start:]
    if sheet.separator == " " and sheet.lines[-1].width == 1:
        above = [" ".join(above)]
    if known or (start and lines and _heads(above, lines, sheet)):
        return table_below(sheet, file, top[: start - 1], above, lines)
    captioned = is_known(sheet.caption) and len(sheet.caption) == len(sheet.lines[-1].cells)
    return table_below(sheet, file, top[:start], sheet.caption if captioned else [], lines)


def _heads(cells: list[str], lines: Sequence[Line], sheet: Sheet) -> bool:
    """Whether a row without a known heading is a header all the same, and no title."""
    text = " ".join(cells)
    if sheet.separator == " " and " " in text and is_title(text):
        return False
    return len(cells) > 1 or lines[-1].width == 1


def _has_values(line: Line, sheet: Sheet, is_value: Callable[[str], bool]) -> bool:
    """A row with one bad cell is data, and must be refused rather than skipped. `Flight 7` is a title."""
    if line.cells[0] == "" and line.cells[1:] in (["0"], ["0", "1"], ["0", "1", "2"]):  # pandas' header
        return False
    values = [is_value(cell) for cell in line.cells if cell] or [True]
    return values[0] or (any(values) and len(line.cells) == len(sheet.lines[-1].cells))


def table_below(sheet: Sheet, file: UserFile, titles: Sequence[Line], header: list[str], lines: list[Line]) -> Table:
    note_titles(file, titles)
    remarks = "\n".join([*sheet.comments, *(" ".join(line.cells) for line in titles)])
    table, heads = Table(sheet, header, [], remarks), [header]
    if header and len(lines) > 1 and _gives_units(lines[0], header, lines[1:TOP_ROWS]):
        units, *lines = lines
        heads.append(units.cells)
        table.header = _with_units(header, units, sheet)
    for before, line in zip([None, *lines], lines, strict=False):
        if line.cells not in heads:
            table.lines.append(line)
            if before is not None and before.cells in heads:
                table.restarts.add(line.number)
    table.lines = without_totals(table.lines, file)
    if not table.lines:
        raise MisfitError("has a header, but no rows below it: no edges, delays or points")
    if header:
        _fit_header(table, file)
    table.header = table.header + [""] * (max(len(line.cells) for line in table.lines) - len(table.header))
    return table


def note_titles(file: UserFile, titles: Sequence[Line]) -> None:
    for line in titles:
        if all(map(is_number, line.cells)):
            raise MisfitError(f"{line.where}: has numbers, but stands above the header")
        file.note(f"{line.where} was skipped as a title: {line.shown}")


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
    if not (figures and _STATISTICS & set(words(label)[:2])):
        return False
    return words(label)[0] in TOTALS or (bool(rest) and not any(label in other.cells for other in above))


def _gives_units(line: Line, header: list[str], below: Sequence[Line]) -> bool:
    """Nodes may be called m and s, but then no numbers stand below them."""
    if line.cells == ["-"] * len(header):
        return not any(map(LATENCY, header))  # for a delay, that is a loss
    over_numbers = [cell for place, cell in enumerate(line.cells) if any(is_number(row.cell(place)) for row in below)]
    return is_units(line.cells) and (line.width < below[0].width or is_units(over_numbers))


def _with_units(header: list[str], units: Line, sheet: Sheet) -> list[str]:
    if sheet.separator == " " and len(units.cells) != len(header):
        raise MisfitError(f"{units.where}: which columns have these units? Write - below each heading that has none")
    known = [cell if set(words(cell)) & UNITS else "" for cell in map(units.cell, range(len(header)))]
    return [f"{heading} {unit}".strip() for heading, unit in zip(header, known, strict=True)]


def _fit_header(table: Table, file: UserFile) -> None:
    """A cell too many or too few puts every cell after it below the wrong heading."""
    size, lines = len(table.header), table.lines
    needed = size - bool(_REMARKS & set(words(table.header[-1])))
    for line in lines:
        if any(map(is_number, line.cells[size:])):
            raise MisfitError(f"{line.where}: has more cells than the header above it")
    if short := [line for line in lines if line.width < needed]:
        if len(short) == len(lines):
            raise MisfitError(f"{short[0].where}: the rows have fewer cells than the {size} headings above them")
        file.note(f"{short[0].where} has fewer cells than the header, and those at its end are taken as empty")
