"""Rows of cells from a table as people save it: any usual separator, with comments and empty rows."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from cagenet import limits
from cagenet.inputs.headings import LATENCY, UNITS, words
from cagenet.inputs.user_file import MisfitError, check_limit

_SEPARATORS = "\t;,|"
_PLAIN_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3})+\.|(\.\d{3})+,)\d*")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")  # a spreadsheet's #DIV/0! is a broken cell
_RULE = re.compile(r"(?=.*(---|===))[-=+|: ]+")
_TRUTH = {"true": 1.0, "false": 0.0}


class Line(NamedTuple):
    number: int
    cells: list[str]
    """Without the empty ones at the end."""
    width: int
    """With them."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def where(self) -> str:
        return f"line {self.number}"

    @property
    def shown(self) -> str:
        return repr(" ".join(self.cells[:30])[:60])


@dataclass
class Sheet:
    lines: list[Line]
    separator: str
    comments: list[str]
    """Those above the table."""
    caption: list[str]
    """The cells of the last of them, which is where numpy puts a header."""
    blank: list[int]
    """The numbers of the empty lines between the first row and the last."""

    def text(self, line: Line, column: int) -> str:
        """A cell that should be a number, perhaps with a unit."""
        cell = line.cell(column)
        if "," in cell and self.separator != ";" and "." not in cell and _THOUSANDS.fullmatch(cell):
            raise MisfitError(f"{line.where}: in {cell!r} the comma may mark decimals or thousands; remove it")
        return cell

    def value(self, line: Line, column: int) -> float:
        value = as_number(self.text(line, column))
        if value is None:
            raise MisfitError(f"{line.where}, column {column + 1}: {line.cell(column)[:40]!r} is not a number")
        return value


def as_number(cell: str) -> float | None:
    """Also with a decimal comma, and R's and pandas' truth values."""
    if not cell.isascii():
        cell = re.sub(r"(?<=\d) (?=\d{3})", "", unicodedata.normalize("NFKC", cell).replace("−", "-"))
    if "," in cell and "." in cell and _GROUPED.fullmatch(cell):  # the last mark is the decimal one
        cell = cell.replace("," if cell.rfind(",") < cell.rfind(".") else ".", "")
    cell = cell.replace(",", ".")
    if _PLAIN_NUMBER.fullmatch(cell):
        return value if abs(value := float(cell)) < 1e300 else None
    return _TRUTH.get(cell.lower())


def is_number(cell: str) -> bool:
    return as_number(cell) is not None


def read_sheet(text: str) -> Sheet:
    check_limit(text.count("\n"), limits.TABLE_ROWS, "lines")
    rows: list[tuple[int, str]] = []
    blank, comments, separator = [], [], None
    for number, row in enumerate(_with_whole_rows(_without_brackets(text)).split("\n"), 1):
        bare = row.strip()
        if not bare.strip(_SEPARATORS + " "):
            blank.append(number)
        elif _COMMENT.match(bare) and not (len(rows) == 1 and _only_units(bare)):
            comments += [] if rows else [bare.lstrip("#%/ ")]
        elif not rows and re.fullmatch(r'"?sep=.', row.rstrip('"')):  # Excel's hint
            separator = row.rstrip('"')[-1]
        elif not ((len(rows) < 3 or bare[0] == "+") and _RULE.fullmatch(bare[:500])):
            rows.append((number, row if '"' in row else row.partition(" # ")[0]))
    if not rows:
        raise MisfitError("has no rows of data")
    separator = separator or _separator([row for _, row in rows[-200:]])
    try:
        lines = [_line(number, row, separator) for number, row in rows]
        caption = _line(0, comments[-1], separator).cells if comments else []
    except (csv.Error, ValueError) as error:
        raise MisfitError(f"is not a table: {error}") from None
    margin = min(next((place for place, cell in enumerate(line.cells) if cell), 0) for line in lines)
    if margin:
        lines = [Line(number, cells[margin:], width - margin) for number, cells, width in lines]
    return Sheet(lines, separator, comments, caption, [number for number in blank if rows[0][0] < number < rows[-1][0]])


def _only_units(row: str) -> bool:
    """Below a header, `#,ms` is no comment."""
    return bool(parts := words(row[1:200])) and set(parts) <= UNITS


def _without_brackets(text: str) -> str:
    """A matrix as R prints it, or as a literal of MATLAB, numpy or JSON."""
    if re.search(r"^\[\d+,\]", text, re.MULTILINE):
        return re.sub(r"\[(?:,(\d+)|(\d+),)\]", r"\1\2", text)
    if re.fullmatch(r"[-+.,\[\]()\d\s]+", text) and "(" in text:  # Python's pairs
        text = "[" + text.replace("(", "[").replace(")", "]") + "]"
    literal = re.fullmatch(r"\s*(?:\w+\s*=\s*)?(?:array\()?\[([-+.,;\[\]eE\d\s]*)\]\)?;?\s*", text)
    if literal is None:
        return text
    rows = literal[1].replace("\n", " ") if "]" in literal[1] else literal[1]
    return re.sub(r"[\[,]", " ", re.sub(r"[];]", "\n", rows))


def _with_whole_rows(text: str) -> str:
    """A quoted cell may hold line breaks. They move to the end of its row, so that later lines keep their numbers."""
    broken = r'(?m)((?:^|[,;\t])"[^"\n]{0,500}\n[^"]{0,500}"(?=[,;\t]|$).*)'
    return (
        re.sub(broken, lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text) if '"' in text else text
    )


def _separator(rows: list[str]) -> str:
    """The first that most rows have. A semicolon comes before a comma, which may then mark decimals."""
    unquoted = [re.sub(r'"[^"]*"', "q", row).strip() for row in rows]
    counts = Counter(mark for row in unquoted for mark in _SEPARATORS if mark in row)
    found = next((mark for mark in _SEPARATORS if 2 * counts[mark] >= len(rows)), " ")
    spaced = all(re.fullmatch(r"[-\d.]+(,\d+)?( +[-\d.]+(,\d+)?)+", row) for row in unquoted[-3:])
    mixed = found == "\t" and not all("\t" in row for row in unquoted[-3:])
    return " " if spaced or mixed else found


def _line(number: int, row: str, separator: str) -> Line:
    if separator == " ":
        row = row.replace("\t", " ").strip()
    if '"' in row:
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=separator != "\t"))
    else:
        cells = row.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells] or [""]
    if separator == " " and re.search(r" (\(|\[|[mnuµμ]s\b)", row):
        cells = _with_units(cells)
    width = len(cells)
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return Line(number, cells, width)


def _with_units(cells: list[str]) -> list[str]:
    """Between spaces, `12 ms` and `delay (s)` are still one cell."""
    joined = cells[:1]
    for cell in cells[1:]:
        before = joined[-1]
        of_heading = re.fullmatch(r"[(\[].+[)\]]", cell) and before[:1].isalpha() and before[-1] not in ")]"
        if of_heading or (cell in ("ms", "µs", "μs") and (is_number(before) or LATENCY(before))):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
