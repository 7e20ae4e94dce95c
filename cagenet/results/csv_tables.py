"""CSV tables: written row by row as a run goes, and read back as columns."""

import csv
import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cagenet.errors import InputError
from cagenet.results.folder import replacing, writing
from cagenet.results.layout import TEXT_COLUMNS, Row

Columns: TypeAlias = dict[str, NDArray[Any]]
"""A table by column, as `pandas.DataFrame` takes it. An empty cell is NaN."""

# A spreadsheet runs a cell that starts with one of these. An apostrophe in front keeps it text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_text(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


class TableWriter:
    """Writes a CSV table row by row. Floats are written with all their digits."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path, self._columns = path, columns
        with writing(path):
            self._file = path.open("w", encoding="utf-8", newline="")
        self._csv = csv.writer(self._file, lineterminator="\n")
        self.append_cells([[as_text(name) for name in columns]])

    def append(self, rows: Iterable[Row]) -> None:
        self.append_cells(
            [as_text(cell) if type(cell) is str else cell for cell in map(row.get, self._columns)] for row in rows
        )

    def append_cells(self, rows: Iterable[Iterable[object]]) -> None:
        with writing(self.path):
            self._csv.writerows(rows)

    def flush(self) -> None:
        with writing(self.path):
            self._file.flush()

    def close(self) -> None:
        with writing(self.path):
            self._file.close()


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    with replacing(path) as draft, closing(TableWriter(draft, columns)) as table:
        table.append(rows)


def write_columns(path: Path, columns: Columns) -> None:
    """Write columns of numbers. The table gets as many rows as the shortest column has."""
    with replacing(path) as draft, closing(TableWriter(draft, list(columns))) as table:
        table.append_cells(zip(*(values.tolist() for values in columns.values()), strict=False))


def read_rows(path: Path) -> Iterator[list[str]]:
    """The header and then each whole row. A last line that a killed run left unfinished is skipped."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            reader = csv.reader(line for line in file if line.endswith("\n"))
            width = None
            for row in filter(None, reader):
                width = width or len(row)
                if len(row) == width:
                    yield row
                elif next(reader, None) is not None:
                    raise InputError(f"{path}, line {reader.line_num - 1}: has {len(row)} cells, not {width}")
    except FileNotFoundError:
        return
    except (OSError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def parse_cell(cell: str, column: str, path: Path, line: int) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        raise InputError(f"{path}, line {line}: {column} = {cell[:40]!r} is not a number") from None


def read_table(path: Path, expected: Sequence[str], only: bool = False) -> Columns:
    """Read every column, or `only` the expected ones. An expected column that the file lacks is empty throughout."""
    rows = read_rows(path)
    header = [name.removeprefix("'") for name in next(rows, ())]
    if header and not set(header) & set(expected):
        raise InputError(
            f"{path}, line 1: is not the header that cagenet wrote; was the file saved by another program?"
        )
    kept = [(place, name) for place, name in enumerate(header) if name in expected or not only]
    cells: dict[str, Any] = {name: [] if name in TEXT_COLUMNS else array("d") for _, name in kept}
    whole = {name for _, name in kept if name not in TEXT_COLUMNS}
    count = 0
    for count, row in enumerate(rows, 1):
        for place, name in kept:
            cell = row[place]
            if name in TEXT_COLUMNS:
                cells[name].append(cell.removeprefix("'"))
                continue
            if name in whole and not cell.isdigit():
                whole.remove(name)
            cells[name].append(parse_cell(cell, name, path, count + 1))
    table: Columns = {}
    for name, values in cells.items():
        if name in TEXT_COLUMNS:
            table[name] = np.array(values, dtype=object)
        else:
            table[name] = np.array(values, dtype=np.int64 if name in whole else float)
    return table | {
        name: np.full(count, "" if name in TEXT_COLUMNS else np.nan) for name in expected if name not in table
    }
