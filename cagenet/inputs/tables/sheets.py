"""Rows of cells from a table as people save it: any usual separator, with comments and empty rows."""

import csv
import re
import unicodedata
from datetime import timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from cagenet import limits
from cagenet.inputs.tables.headings import LATENCY, LOSS, UNITS, verdict, vocabulary, words
from cagenet.inputs.user_file import MisfitError, check_limit

NOT_GIVEN = frozenset({"", "na", "n/a", "nan", "none", "null", "-"})

_SEPARATORS = "\t;,|"
_PLAIN_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3})+\.|(\.\d{3})+,)\d*")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")  # a spreadsheet's #DIV/0! is a broken cell
_RULE = re.compile(r"(?=.*(---|===))[-=+|: ]+")
_TRUTH = {"true": 1.0, "false": 0.0}
_YES, _NO = vocabulary("yes y t x on ja oui si active enabled"), vocabulary("no n f off nein non inactive disabled")


class Line(NamedTuple):
    where: str
    cells: list[str]  # without the empty ones at the end, which count in `width`
    width: int
    separator: str = ";"

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        """Return the text of a cell that should be a number, perhaps with a unit."""
        cell = self.cell(column)
        if "," in cell and self.separator != ";" and _THOUSANDS.fullmatch(cell):
            raise MisfitError(f"in {cell!r} the comma may mark decimals or thousands; remove it", self.where)
        return cell

    def value(self, column: int) -> float:
        if (value := as_number(self.text(column))) is None:
            raise MisfitError(f"{self.cell(column)[:40]!r} is not a number", f"{self.where}, column {column + 1}")
        return value

    @property
    def shown(self) -> str:
        return repr(" ".join(self.cells[:30])[:60])


class Sheet(NamedTuple):
    lines: list[Line]
    comments: list[str]  # those above the table
    caption: list[str]  # the cells of the last of them, which is where numpy puts a header


@lru_cache(4096)
def as_number(cell: str) -> float | None:
    """Read a number. This also takes a decimal comma, and R's and pandas' truth values."""
    if not cell.isascii():
        cell = re.sub(r"(?<=\d) (?=\d{3})", "", unicodedata.normalize("NFKC", cell).replace("−", "-"))
    if "," in cell and "." in cell and _GROUPED.fullmatch(cell):  # the last mark is the decimal one
        cell = cell.replace("," if cell.rfind(",") < cell.rfind(".") else ".", "")
    cell = cell.replace(",", ".")
    if _PLAIN_NUMBER.fullmatch(cell):
        return value if abs(value := float(cell)) < 1e300 else None
    return _TRUTH.get(cell.lower())


def as_cell(value: object) -> str:
    """Return a Python value as a file would have it. One that is missing is empty, and a duration has its unit."""
    if isinstance(value, timedelta):
        return f"{value / timedelta(milliseconds=1)} ms"
    return "" if value is None or str(value) in ("nan", "<NA>", "NaT") else str(value)


def is_number(cell: str) -> bool:
    return as_number(cell) is not None


def as_truth(cell: str) -> bool | None:
    """Read yes or no, a number that is 0 or not, or a word such as `ok` or `down`."""
    if (number := as_number(cell)) is not None:
        return number != 0
    return cell.lower() in _YES if cell.lower() in _YES | _NO else verdict(cell)


def read_sheet(text: str) -> Sheet:
    check_limit(text.count("\n"), limits.TABLE_ROWS, "lines")
    text = _without_brackets(_with_whole_rows(text) if '"' in text else text)
    rows: list[tuple[int, str]] = []
    comments, separator, below_title = [], None, (0, "")
    for number, row in enumerate(text.split("\n"), 1):
        bare = row.strip()
        if _COMMENT.match(bare) and not (len(rows) == 1 and set() < set(words(bare[1:200])) <= UNITS):  # but `#,ms`
            comments += [] if rows else [bare.lstrip("#%/ ")]
            below_title = (number, re.sub("^[#%/]+ ?", "", bare)) if len(rows) == 1 else below_title
        elif not rows and re.fullmatch(r'"?sep=.', row.rstrip('"')):  # Excel's hint
            separator = row.rstrip('"')[-1]
        elif bare.strip(_SEPARATORS + " ") and not ((len(rows) < 3 or bare[0] == "+") and _RULE.fullmatch(bare[:500])):
            rows.append((number, row if '"' in row else row.partition(" # ")[0]))
    if not rows:
        raise MisfitError("has no rows of data")
    separator = separator or _separator([row for _, row in rows[-200:]])
    try:
        lines = [_line(f"line {number}", row, separator) for number, row in rows]
        caption = _line("", comments[-1], separator).cells if comments else []
        header = _line(f"line {below_title[0]}", below_title[1], separator)
    except (csv.Error, ValueError) as error:
        raise MisfitError(f"is not a table: {error}") from None
    is_titled = re.fullmatch(r'"?[^\W\d]{3,}[^,;|\t]*', rows[0][1]) and not _names_columns(lines[0])
    is_prose = separator == " " and not re.search(r"_|^(t|k|time|seq) |x .*y\b", below_title[1][:200])
    if is_titled and not is_prose and header.width == lines[-1].width and _names_columns(header):
        lines.insert(1, header)
    if margin := min(next((place for place, cell in enumerate(line.cells) if cell), 0) for line in lines):
        lines = [line._replace(cells=line.cells[margin:], width=line.width - margin) for line in lines]
    return Sheet(lines, comments, caption)


def _names_columns(line: Line) -> bool:
    has_axes = {"x", "y"} <= {cell[-1:].lower() for cell in line.cells}
    return not any(map(is_number, line.cells)) and (has_axes or any(LATENCY(cell) or LOSS(cell) for cell in line.cells))


def _without_brackets(text: str) -> str:
    """Take the brackets off a matrix as R prints it, or as a literal of MATLAB, numpy or JSON."""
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
    return re.sub(broken, lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)


def _separator(rows: list[str]) -> str:
    """Return the first separator that most rows have.

    A semicolon comes before a comma, which may then mark decimals.
    """
    unquoted = [re.sub(r'"[^"]*"', "q", row).strip() for row in rows]
    found = next((mark for mark in _SEPARATORS if 2 * sum(mark in row for row in unquoted) >= len(rows)), " ")
    spaced = all(re.fullmatch(r"[-\d.]+(,\d+)?( +[-\d.]+(,\d+)?)+", row) for row in unquoted[-3:])
    spaced = spaced and all(" " in row for row in unquoted[:1] if row.count(",") == unquoted[-1].count(",") > 0)
    mixed = found == "\t" and not all("\t" in row for row in rows[-3:])
    return " " if spaced or mixed else found


def _line(where: str, row: str, separator: str) -> Line:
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
    return Line(where, cells, width, separator)


def _with_units(cells: list[str]) -> list[str]:
    """Between spaces, `12 ms` and `delay (s)` are still one cell."""
    joined = cells[:1]
    for before, cell in pairwise(cells):
        of_heading = re.fullmatch(r"[(\[].+[)\]]", cell) and before[:1].isalpha() and before[-1] not in ")]"
        is_unit = of_heading or (cell in ("ms", "µs", "μs") and (is_number(before) or LATENCY(before)))
        joined.append(f"{joined.pop()} {cell}" if is_unit else cell)
    return joined
