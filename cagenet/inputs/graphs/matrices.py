"""Square tables: of adjacency, of weights, a Laplacian, or of some quantity of each link."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cagenet.inputs.columns import Column
from cagenet.inputs.graphs.nodes import counts, node_keys, whole_number
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.headings import LOSS, stated_unit, words
from cagenet.inputs.quantities import MEASURES, NOT_GIVEN, fault
from cagenet.inputs.sheets import Line, Sheet, as_number, is_number
from cagenet.inputs.tables import TOP_ROWS, TOTALS, note_titles, without_totals
from cagenet.inputs.user_file import MisfitError, UserFile
from cagenet.scenario.schema import Topology

_MATRIX_OPTION = "network.matrix (or --matrix)"
_NO_LINK = NOT_GIVEN | {"inf", "infinity", "∞", "x", "-1"}


@dataclass
class Square:
    sheet: Sheet
    labels: list[str]
    """Of the rows; empty if the file has none, or just numbers them."""
    lines: list[Line]
    places: list[int]
    """For each row, where its column stands."""

    def rows(self) -> list[list[float]]:
        return [
            [self._value(line, place, own) for place in self.places]
            for line, own in zip(self.lines, self.places, strict=True)
        ]

    def _value(self, line: Line, place: int, diagonal: int) -> float:
        cell = line.cell(place)
        if cell in ("0", "") or (cell == "-" and place == diagonal):
            return 0.0
        if "/" in cell and (ratio := re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", cell)):
            return int(ratio[1]) / int(ratio[2])
        return self.sheet.value(line, place)


def find_square(sheet: Sheet, file: UserFile, header: bool | None = None) -> Square:
    """Tries it with and without a header and row labels, until the rest is square."""
    lines = _without_total_column(without_totals(sheet.lines, file), file)
    first = next((place for place, line in enumerate(lines[:TOP_ROWS]) if not _is_preamble(line, lines[-1])), 0)
    with_header = [(start, lines[start].cells, lines[start + 1 :]) for start in range(max(first - 2, 0), first + 1)]
    layouts = with_header * (header is not False) + [(first, [], lines[first:])] * (header is not True)
    for (start, headings, body), labelled in itertools.product(layouts, (True, False)):
        if _is_square(sheet, headings, body, labelled) and (square := _labelled(sheet, headings, body, labelled)):
            _explain(lines[:start], square, file)
            return square
    rows, width = lines[first:], max(len(line.cells) for line in lines[first:])
    for line in rows if len(rows) == width else ():
        if line.width < width:
            raise MisfitError(f"{line.where}: has {line.width} numbers, not {width}")
    raise MisfitError(f"it is not square, or its labels do not match: it has {len(rows)} rows and {width} columns")


def _is_preamble(line: Line, last: Line) -> bool:
    """The size, a title, or a header of names. A row of numbers with one bad cell is data, and must be refused."""
    narrow = line.width < last.width
    if is_number(line.cells[0]):
        return narrow and len(set(line.cells)) == 1 and whole_number(line.cells[0]) not in (None, 0, 1)
    return not any(map(is_number, line.cells)) or (narrow and (is_number(last.cells[0]) or line.width < last.width - 1))


def _is_square(sheet: Sheet, header: list[str], body: list[Line], labelled: bool) -> bool:
    size = len(body)
    if size < 1 + bool(header or labelled) or (header and len(header) not in (size, size + labelled)):
        return False
    filled = {len(line.cells) - labelled for line in body}
    if sheet.separator == " ":
        return filled == {size}
    widths = [line.width - labelled for line in body]
    if min(widths) < size and len(set(widths)) < size:  # only a triangle may have rows that stop early
        return False
    # A spreadsheet may leave zeros empty, and then only the header shows the width.
    return max(filled) == size or (max(filled) < size <= widths[0] and bool(header))


def _labelled(sheet: Sheet, header: list[str], body: list[Line], labelled: bool) -> Square | None:
    """None unless the header and the first column are labels, and agree."""
    size = len(body)
    across, down = _plain(header[-size:]), _plain([line.cells[0] for line in body] if labelled else [])
    corner = header[0] if len(header) > size else None
    if corner is not None and is_number(across[0]) and _could_be_entries(corner, body):
        return None
    agree = sorted(down) == sorted(across) and len(set(down)) == size
    expected = (corner is not None and not is_number(corner)) or (size > 2 and _is_binary(body, labelled))
    if not agree and across and not _are_labels(across, expected):
        return None
    if not agree and down and not _are_labels(down, expected=bool(across) and (size > 2 or not corner)):
        return None
    if not agree and down != across and set(down) & set(across) and not (counts(down) or counts(across)):
        return None
    order = {label: place for place, label in enumerate(across)}
    places = [labelled + (order[down[row]] if agree else row) for row in range(size)]
    labels = down if agree or (down and not (across and counts(down))) else across
    return Square(sheet, [] if counts(labels) else labels, body, places)


def _could_be_entries(corner: str, body: list[Line]) -> bool:
    """The first row and column of any symmetric matrix agree too. But then the corner is part of the diagonal."""
    numbered = len(body) > 2 and _is_binary(body, True) and counts([line.cells[0] for line in body])
    return (is_number(corner) or corner == body[0].cell(1)) and not numbered


def _is_binary(body: list[Line], labelled: bool) -> bool:
    return {cell for line in body for cell in line.cells[labelled:]} - {"", "0"} == {"1"}


def _plain(labels: list[str]) -> list[str]:
    """R calls its columns V1 or X1."""
    stripped = [re.sub(r"^[VX](?=\d+$)", "", label) for label in labels]
    keys = node_keys(stripped := stripped if counts(stripped) else labels)
    return [keys[label] for label in stripped]


def _are_labels(cells: Sequence[str], expected: bool) -> bool:
    """Names, or numbers that count. Other numbers could be entries, unless the rest of the table expects labels."""
    if all(cell and (not is_number(cell) or re.fullmatch(r"\d+[eE]\d+", cell)) for cell in cells):
        return True
    if counts(cells):
        return len(cells) > 2 or expected
    ids = len(set(cells)) == len(cells) and all(whole_number(cell) or cell[:1].isalpha() for cell in cells)
    return ids and (expected or len(cells) > 3)


def _explain(above: Sequence[Line], square: Square, file: UserFile) -> None:
    """Each line above the matrix is its size or a title."""
    size = len(square.lines)
    for line in above:
        if None not in map(whole_number, line.cells):
            if whole_number(line.cells[0]) != size:
                raise MisfitError(f"{line.where}: gives the size as {line.cells[0]}, but there are {size} rows")
        elif square.sheet.separator != " " and len(line.cells) > 2 and abs(len(line.cells) - size) < 3:
            raise MisfitError(f"{line.where}: its {len(line.cells)} labels do not match the {size} rows")
        else:
            note_titles(file, [line])


def _without_total_column(lines: list[Line], file: UserFile) -> list[Line]:
    for line in lines[:TOP_ROWS]:
        if len(line.cells) > 2 and set(words(line.cells[-1])) & (TOTALS | {"degree"}):
            file.columns[line.cells[-1]], width = False, len(line.cells) - 1
            return [Line(other.number, other.cells[:width], min(other.width, width)) for other in lines]
    return lines


def read_matrix(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Says whether it is a likely one: symmetric, or with the same entry all along its diagonal."""
    square = find_square(sheet, parsed.file, spec.header)
    size, labels = len(square.lines), square.labels
    parsed.check_size(size, 0)
    keys = labels if len(set(labels)) == size else [f"row {place}" if labels else str(place) for place in range(size)]
    for key, label in zip(keys, labels or keys, strict=True):
        parsed.add_node(key, label)
    if spec.matrix in (None, "adjacency", "laplacian"):
        rows = square.rows()
        entries = ((i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row) if value)
        add_adjacency(parsed, keys, entries, spec.matrix, [line.where for line in square.lines])
        symmetric = size > 2 and rows == [*map(list, zip(*rows, strict=True))]
        return symmetric or len({row[i] for i, row in enumerate(rows)}) == 1
    cells = (
        (i, j, sheet.text(line, place), f"{line.where}, column {place + 1}")
        for i, line in enumerate(square.lines)
        for j, place in enumerate(square.places)
    )
    remarks = [*sheet.comments, *(" ".join(line.cells) for line in sheet.lines[:-size])]
    add_quantities(parsed, keys, cells, spec.matrix or "", stated_unit("\n".join(remarks)))
    return True


def add_adjacency(
    parsed: ParsedGraph,
    keys: Sequence[str],
    entries: Iterable[tuple[int, int, float]],
    kind: str | None,
    rows: Sequence[str],
) -> None:
    """`entries` are those that are not 0, and `rows` says where each row is."""
    for i, j, value in entries:
        if kind == "laplacian" and (value > 0) != (i == j):
            raise MisfitError(f"{rows[i]}: has {value:g} {'on' if i == j else 'off'} the diagonal, unlike a Laplacian")
        if kind != "laplacian" and value < 0:
            raise MisfitError(f"{rows[i]}: has a negative entry; for a Laplacian, set {_MATRIX_OPTION} to laplacian")
        if kind is None and value != 1:
            parsed.note(
                "its entries only say where the edges are; network.weights can take the same file, and "
                f"{_MATRIX_OPTION} can say that they are latency_ms or pdr"
            )
        if kind != "laplacian" or i != j:
            parsed.add_edge(keys[i], keys[j], {}, {}, directed=True)


def add_quantities(
    parsed: ParsedGraph, keys: Sequence[str], cells: Iterable[tuple[int, int, str, str]], heading: str, unit: str = ""
) -> None:
    """Row i and column j is the link from i to j. There is none where the entry is 0, or where the loss is total."""
    key = next((key for key, measure in MEASURES.items() if measure(heading) is not None), None)
    if key is None:
        raise MisfitError(
            f"{_MATRIX_OPTION} = {heading[:40]!r}: expected adjacency, laplacian, or a heading such as latency_ms, "
            "rtt_us, pdr or loss_percent"
        )
    is_loss = key == "loss" and not LOSS.is_derived(heading)
    for i, j, cell, where in cells:
        if i != j and cell.lower() not in _NO_LINK and (is_loss or as_number(cell) not in (0, -1)):
            faults = {key: fault(key, cell, Column(j, heading, heading), where, parsed.file, unit)}
            if faults != {"loss": 1}:
                parsed.add_edge(keys[i], keys[j], faults, faults, directed=True)
