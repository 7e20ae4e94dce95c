"""Square tables: of adjacency, of weights, a Laplacian, or of some quantity of each link."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cagenet.inputs.graphs.nodes import counts, is_infinite, whole_number
from cagenet.inputs.graphs.parsed import Link, ParsedGraph, check_size
from cagenet.inputs.tables.columns import TOP_ROWS, Column, without_totals
from cagenet.inputs.tables.headings import LOSS, TOTALS, stated_unit, vocabulary, words
from cagenet.inputs.tables.quantities import fault, measured, warn_of_stand_in
from cagenet.inputs.tables.sheets import NOT_GIVEN, Line, Sheet, as_number, is_number
from cagenet.inputs.user_file import MisfitError, UserFile
from cagenet.scenario.schema import Topology

_MATRIX_OPTION = "network.matrix (or --matrix)"
_PLAIN_KINDS = (None, "adjacency", "laplacian")
_NO_LINK = NOT_GIVEN | {"x", "inf"}
_PROSE = vocabulary("of the for with my matrix adjacency graph network topology swarm")


class Square(NamedTuple):
    labels: list[str]  # of the rows; empty if the file has none, or just numbers them
    lines: list[Line]
    places: list[int]  # for each row, where its column stands

    def rows(self, of_links: bool = False) -> list[list[float]]:
        """A dash on the diagonal is 0, and so is `inf` in a matrix `of_links`."""

        def entry(line: Line, place: int, diagonal: int) -> float:
            cell = line.cell(place)
            if cell in ("0", "") or (cell, place) == ("-", diagonal) or (of_links and is_infinite(cell)):
                return 0.0
            ratio = re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", cell)
            return int(ratio[1]) / int(ratio[2]) if ratio else line.value(place)

        return [[entry(line, at, own) for at in self.places] for line, own in zip(self.lines, self.places, strict=True)]


def find_square(sheet: Sheet, file: UserFile, header: bool | None = None) -> Square:
    """Return the square at the bottom right. What is left must be its labels, its size, or titles."""
    lines = without_totals(sheet.lines, file)
    for top in lines[:TOP_ROWS]:
        if (end := len(top.cells) - 1) > 1 and set(words(top.cells[-1])) & (TOTALS | {"degree"}):
            file.columns[top.cells[-1]] = False
            lines = [line._replace(cells=line.cells[:end], width=min(line.width, end)) for line in lines]
    first = next((place for place, line in enumerate(lines[:TOP_ROWS]) if not _is_preamble(line, lines[-1])), 0)
    layouts = [(start, 1) for start in range(max(first - 2, 0), first + 1) if header is not False]
    if header is not True:
        layouts.append((first, 0))
    for start, headed in layouts:
        if square := _square_of(lines[start].cells if headed else [], lines[start + headed :]):
            break
    else:
        rows, width = lines[first:], max(len(line.cells) for line in lines[first:])
        for line in rows:
            if line.width < width == len(rows):
                raise MisfitError(f"has {line.width} numbers, not {width}", line.where)
        raise MisfitError(f"it is not square, or its labels do not match: it has {len(rows)} rows and {width} columns")
    size = len(square.lines)
    for line in lines[:start]:
        if None not in map(whole_number, line.cells) and whole_number(line.cells[0]) != size:
            raise MisfitError(f"gives the size as {line.cells[0]}, but there are {size} rows", line.where)
        if line.separator != " " and len(line.cells) > 2 and abs(len(line.cells) - size) < 3:
            raise MisfitError(f"its {len(line.cells)} labels do not match the {size} rows", line.where)
        file.note(f"{line.where} was skipped as a title or the size: {line.shown}")
    if square.labels and 0 in square.places and lines[start].separator == " " and header is None:
        role = "a title" if _is_sentence(square.labels) else "the nodes' names"
        file.warn(f"{lines[start].shown} is taken as {role}; for a graph, network.header decides")
        return square._replace(labels=[]) if role == "a title" else square
    return square


def _is_preamble(line: Line, last: Line) -> bool:
    """A preamble is the size, a title, or a header of names.

    A row of numbers with one bad cell is data, and must be refused.
    """
    narrow, numbered = line.width < last.width, is_number(last.cells[0])
    if is_number(line.cells[0]):
        return narrow and len(set(line.cells)) == 1 and whole_number(line.cells[0]) not in (None, 0, 1)
    is_words = not any(map(is_number, line.cells)) or (numbered and _is_sentence(line.cells))
    return is_words or line.width < (last.width if numbered else last.width - 1)


def _is_sentence(cells: Sequence[str]) -> bool:
    """Names are alike. In a title, such as `Swarm of 3`, words follow a capital, or stand beside a number."""
    plain = [cell for cell in cells if cell.isalpha() and cell.lower() not in _NO_LINK]
    starts_capital = cells[0] in plain and cells[0].istitle()
    has_number = any(map(str.isdigit, cells)) and (len(plain) > 1 or (starts_capital and len(cells) == 2))
    is_prose = not _PROSE.isdisjoint(map(str.lower, plain))
    return has_number or is_prose or (starts_capital and any(map(str.islower, plain)))


def _square_of(header: list[str], body: list[Line]) -> Square | None:
    """Return None unless the rows are square but for a first column, and that and the header are labels which agree."""
    size, filled = len(body), {len(line.cells) for line in body}
    # A spreadsheet may leave zeros empty, and then only the header shows the width.
    labelled = max([len(header), *filled]) - size
    widths = {line.width - labelled for line in body}
    if labelled not in (0, 1) or size < (2 if header or labelled else 1) or 0 < len(header) < size:
        return None
    if min(widths) < size and (len(widths) < size or body[0].separator == " "):  # only a triangle's rows stop early
        return None
    across, down = _plain(header[-size:]), _plain([line.cells[0] for line in body if labelled])
    corner = header[0] if len(header) > size else None
    binary = size > 2 and {cell for line in body for cell in line.cells[labelled:]} - {"", "0"} == {"1"}
    # The first row and column of any symmetric matrix agree too. But then the corner is part of the diagonal.
    on_diagonal = corner is not None and (is_number(corner) or corner == body[0].cell(1))
    if on_diagonal and is_number(across[0]) and not (binary and counts(down)):
        return None
    if sorted(down) == sorted(across) and len(set(down)) == size:
        order = {label: place for place, label in enumerate(across, 1)}
        return Square([] if counts(down) else down, body, [order[label] for label in down])
    hollow = size > 2 and all(as_number(line.cell(labelled + row)) == 0 for row, line in enumerate(body))
    expected = binary or hollow or (corner is not None and not is_number(corner))
    if not (_are_labels(across, expected) and _are_labels(down, bool(across) and (size > 2 or not corner))):
        return None
    if down != across and set(down) & set(across) and not (counts(down) or counts(across)):
        return None
    labels = down if down and not (across and counts(down)) else across
    return Square([] if counts(labels) else labels, body, list(range(labelled, labelled + size)))


def _plain(labels: list[str]) -> list[str]:
    """R calls its columns V1 or X1."""
    stripped = [re.sub(r"^[VX](?=\d+$)", "", label) for label in labels]
    numbers = [whole_number(label) for label in (stripped if counts(stripped) else labels)]
    return labels if None in numbers else list(map(str, numbers))


def _are_labels(cells: Sequence[str], expected: bool) -> bool:
    """Labels are names, or numbers that count.

    Other numbers could be entries, unless the rest of the table expects labels.
    """
    if all(cell and (not is_number(cell) or re.fullmatch(r"\d+[eE]\d+", cell)) for cell in cells):
        return len(set(cells)) >= min(len(cells), 2)  # one word in every row is a keyword
    ids = len(set(cells)) == len(cells) and all(whole_number(cell) or cell[:1].isalpha() for cell in cells)
    return (ids or counts(cells)) and (expected or len(cells) > 3 - counts(cells))


def read_matrix(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Read a matrix, and return whether it is a likely one: symmetric, or with one entry all along its diagonal."""
    square = find_square(sheet, parsed.file, spec.header)
    size, labels, kind = len(square.lines), square.labels, spec.matrix
    keys = labels if len(set(labels)) == size else [f"row {place}" if labels else str(place) for place in range(size)]
    for key, label in zip(keys, labels or keys, strict=True):
        parsed.add_node(key, {"label": label})
    cells = {cell for line in square.lines for cell in line.cells[min(square.places) :]}
    warn_of_stand_in(parsed.file, filter(None, map(as_number, cells)), "a link", "none, write inf")
    if kind not in _PLAIN_KINDS:
        remarks = [*sheet.comments, *(" ".join(line.cells) for line in sheet.lines[:-size])]
        texts = (map(line.text, square.places) for line in square.lines)
        given = ((i, j, cell, square.lines[i].where) for i, row in enumerate(texts) for j, cell in enumerate(row))
        add_entries(parsed, given, kind, stated_unit("\n".join(remarks)))
        return True
    rows = square.rows(of_links=True)
    entries = ((i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row) if value)
    add_entries(parsed, ((i, j, str(value), square.lines[i].where) for i, j, value in entries), kind, "")
    symmetric = size > 2 and rows == [*map(list, zip(*rows, strict=True))]
    return symmetric or len({row[i] for i, row in enumerate(rows)}) == 1


def add_entries(parsed: ParsedGraph, entries: Iterable[tuple[int, int, str, str]], kind: str | None, unit: str) -> None:
    """Each entry is a row i, a column j, the cell for the link from i to j, and where that is."""
    keys, heading = list(parsed.labels), kind or ""
    if (key := measured(heading)) is None and kind not in _PLAIN_KINDS:
        raise MisfitError(f"{_MATRIX_OPTION}: expected adjacency, laplacian, or a heading such as latency_ms or pdr")
    zero_is_link = key == "loss" and not LOSS.is_derived(heading)
    for i, j, cell, where in entries:
        value, faults = as_number(cell), {}
        is_none = key and (i == j or value == -1 or cell.lower() in _NO_LINK or is_infinite(cell))
        if is_none or (value == 0 and not zero_is_link):
            continue
        if key:
            faults = {key: fault(key, cell, Column(j, heading, heading), f"{where}, entry {j + 1}", parsed.file, unit)}
        elif kind == "laplacian" and cell.startswith("-") == (i == j):
            raise MisfitError(f"has {cell} {'on' if i == j else 'off'} the diagonal, unlike a Laplacian", where)
        elif kind != "laplacian" and cell.startswith("-"):
            raise MisfitError(f"has a negative entry; write 0 for no link, or set {_MATRIX_OPTION} to laplacian", where)
        elif kind is None and value != 1:
            parsed.file.note(f"its entries only say where the edges are; see network.weights and {_MATRIX_OPTION}")
        if faults != {"loss": 1} and (kind != "laplacian" or i != j):
            parsed.arcs.append(Link(keys[i], keys[j], faults, directed=True))
            check_size(0, len(parsed.arcs))
