"""Rows of cells from a table as people save it: any usual separator, with comments and empty rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cagenet import limits
from cagenet.errors import InputError

_SEPARATORS = "\t;,|"
_PLAIN_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")  # a spreadsheet's #DIV/0! is a broken cell
_TRUTH = {"true": 1.0, "false": 0.0}


class Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Sheet:
    path: Path
    lines: list[Line]
    """Without empty cells at their ends."""
    separator: str
    caption: list[str]
    """The cells of the last comment above the table, which is where numpy puts a header."""
    blank: list[int]
    """The numbers of the empty lines between the first row and the last."""

    def where(self, line: Line) -> str:
        return f"{self.path}, line {line.number}"

    def value(self, line: Line, column: int) -> float:
        cell = line.cell(column)
        if self.separator != ";" and "." not in cell and _THOUSANDS.fullmatch(cell):
            raise InputError(f"{self.where(line)}: in {cell!r} the comma may mark decimals or thousands; remove it")
        value = as_number(cell)
        if value is None:
            raise InputError(f"{self.where(line)}, column {column + 1}: {cell[:40]!r} is not a number")
        return value


def as_number(cell: str) -> float | None:
    """Also with a decimal comma, and R's and pandas' truth values."""
    if "," in cell:
        cell = cell.replace(",", "" if "." in cell and _THOUSANDS.fullmatch(cell) else ".")
    cell = cell.replace("−", "-")
    if _PLAIN_NUMBER.fullmatch(cell):
        return value if abs(value := float(cell)) < 1e300 else None
    return _TRUTH.get(cell.lower())


def words(heading: str) -> list[str]:
    """`Delay (ms)`, `delayMs` and `delay_ms` are all the same heading."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("%", " percent ")
    return re.findall(r"[^\W_]+", spaced.lower())


def read_sheet(path: Path, text: str) -> Sheet:
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: has more lines than the limit of {limits.TABLE_ROWS:,}")
    rows: list[tuple[int, str]] = []
    blank, comment, separator = [], "", None
    for number, row in enumerate(_without_brackets(text).split("\n"), 1):
        bare = row.strip()
        if not bare.strip(_SEPARATORS + " "):
            blank.append(number)
        elif _COMMENT.match(bare):
            comment = comment if rows else bare.lstrip("#%/ ")
        elif not rows and re.fullmatch(r'"?sep=.', row.rstrip('"')):  # Excel's hint
            separator = row.rstrip('"')[-1]
        else:
            rows.append((number, row if '"' in row else row.partition(" # ")[0]))
    if not rows:
        raise InputError(f"{path}: has no rows of data")
    separator = separator or _separator([row for _, row in rows[-200:]])
    try:
        lines = [Line(number, _split(row, separator)) for number, row in rows]
        caption = _split(comment, separator)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}: is not a table: {error}") from None
    margin = min(next((place for place, cell in enumerate(cells) if cell), 0) for _, cells in lines)
    if margin:
        lines = [Line(number, cells[margin:]) for number, cells in lines]
    return Sheet(path, lines, separator, caption, [number for number in blank if rows[0][0] < number < rows[-1][0]])


def _without_brackets(text: str) -> str:
    """A matrix as R prints it, or as a literal of MATLAB, numpy or JSON."""
    if re.search(r"^\[\d+,\]", text, re.MULTILINE):
        return re.sub(r"\[(?:,(\d+)|(\d+),)\]", r"\1\2", text)
    literal = re.fullmatch(r"\s*(?:\w+\s*=\s*)?(?:array\()?\[([-+.,;\[\]eE\d\s]*)\]\)?;?\s*", text)
    if literal is None:
        return text
    rows = literal[1].replace("\n", " ") if "]" in literal[1] else literal[1]
    return re.sub(r"[\[,]", " ", re.sub(r"[];]", "\n", rows))


def _separator(rows: list[str]) -> str:
    """The first that most rows have. A semicolon comes before a comma, which may then mark decimals."""
    unquoted = [re.sub(r'"[^"]*"', "q", row).strip() for row in rows]
    counts = Counter(mark for row in unquoted for mark in _SEPARATORS if mark in row)
    found = next((mark for mark in _SEPARATORS if 2 * counts[mark] >= len(rows)), " ")
    spaced = all(re.fullmatch(r"[-\d.]+(,\d+)?( +[-\d.]+(,\d+)?)+", row) for row in unquoted[-3:])
    mixed = found == "\t" and not all("\t" in row for row in unquoted[-3:])
    return " " if spaced or mixed else found


def _split(row: str, separator: str) -> list[str]:
    if separator == " ":
        row = row.replace("\t", " ").strip()
    if '"' in row:
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=separator != "\t"))
    else:
        cells = row.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells
