"""Graphs in plain tables: finding the titles, the header and the row labels, and telling a matrix from an edge list."""

from collections.abc import Sequence
from dataclasses import dataclass

from cagenet.errors import InputError
from cagenet.inputs.graphs.edge_lists import end_columns, node_key, read_edges
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.sheets import Line, Sheet, as_number

_TITLE_ROWS = 20
_FORMAT_OPTION = "network.file_format (or --format)"
_HEADER_OPTION = "network.header (or --header, --no-header)"


@dataclass
class Grid:
    """A table of numbers, with what stands above it and to its left."""

    sheet: Sheet
    header: list[str]
    lines: list[Line]
    labelled: bool
    """Whether each row starts with its label."""

    @property
    def width(self) -> int:
        """A spreadsheet may leave zeros empty, so the header can be the widest row."""
        widest = max(len(line.cells) for line in self.lines) - self.labelled
        return max(widest, len(self.header) - self.labelled)

    def rows(self) -> list[list[float]]:
        size, sheet = self.width, self.sheet
        if len(self.lines) != size:
            raise InputError(
                f"{sheet.path}: the matrix is not square: it has {len(self.lines)} rows and {size} columns; "
                f"if it is an edge list, set {_FORMAT_OPTION} to edges"
            )
        for line in self.lines:
            if sheet.separator == " " and len(line.cells) - self.labelled != size:
                raise InputError(f"{sheet.where(line)}: has {len(line.cells) - self.labelled} numbers, not {size}")
        columns = range(self.labelled, self.labelled + size)
        return [
            [0.0 if line.cell(column) in ("0", "") else sheet.value(line, column) for column in columns]
            for line in self.lines
        ]


def read_table(parsed: ParsedGraph, sheet: Sheet, kind: str | None, header: bool | None) -> None:
    lines = sheet.lines
    if kind != "matrix" and header is not False:
        for place, cells in enumerate([sheet.caption, *(line.cells for line in lines[:_TITLE_ROWS])]):
            if end_columns(cells) and (place or len(cells) == len(lines[0].cells)):
                _note_titles(parsed, lines[: max(place - 1, 0)])
                row_names = place and all(len(line.cells) == len(cells) + 1 for line in lines[place:])  # R's
                return read_edges(parsed, sheet, lines[place:], ["", *cells] if row_names else cells)
    if kind != "matrix" and _has_named_ends(lines):
        return read_edges(parsed, sheet, *_below_header(parsed, sheet, header))
    grid = find_grid(parsed, sheet, header, kind == "edges")
    if (kind or _kind(parsed, grid)) == "matrix":
        return _read_matrix(parsed, grid)
    if header is None and not grid.header:
        _refuse_size_line(grid)
    counted = grid.labelled and _counts([line.cells[0] for line in grid.lines])
    return read_edges(parsed, sheet, grid.lines, grid.header, int(counted))


def find_grid(parsed: ParsedGraph, sheet: Sheet, header: bool | None = None, edges: bool = False) -> Grid:
    lines = sheet.lines
    above = next((place for place, line in enumerate(lines[:_TITLE_ROWS]) if _is_data(line, sheet)), 0)
    if header is False:
        above = 0
    elif not above and len(lines) > 1 and (header or _numbers_columns(lines, edges)):
        above = 1
    body = lines[above:]
    width = max(len(line.cells) for line in body)
    heading = lines[above - 1].cells if above else []
    if not (header or len(heading) - width in (-1, 0) or (heading[:1] == [""] and len(heading) > width)):
        heading = []
    heading = heading if len(heading) > 1 else []
    _note_titles(parsed, lines[: above - bool(heading)])
    first = [line.cells[0] for line in body]
    labelled = all(cell and as_number(cell) is None for cell in first)
    if heading:
        fits = len(body) == width - 1 and (width > 3 or [*map(node_key, first)] == [*map(node_key, heading[1:])])
        labelled |= not heading[0] or (_counts(first) and (len(heading) == width - 1 or fits))
    else:
        labelled |= not edges and _counts(first) and len(body) == width - 1 > 2
    if labelled and heading and len(heading) == width - 1 and heading[0]:
        heading = ["", *heading]  # R leaves the corner out
    return Grid(sheet, heading, body, labelled)


def _is_data(line: Line, sheet: Sheet) -> bool:
    """A row of numbers with one bad cell is data, and must be refused rather than skipped as a title."""
    first, *rest = line.cells
    last = sheet.lines[-1].cells
    if not rest or (as_number(first) is None and len(rest) > 1 and _counts(rest) and (not first or len(rest) > 2)):
        return False
    if sheet.separator == " " and as_number(first) is None and as_number(last[0]) is not None:
        return len(rest) == len(last) - 1 > 2 and None not in map(as_number, rest)  # or it is "Flight 7"
    return any(as_number(cell) is not None for cell in line.cells)


def _numbers_columns(lines: Sequence[Line], edges: bool) -> bool:
    """Whether the first row is 0, 1, 2 … or 1, 2, 3 … above a square, as pandas and R write it."""
    top, width = lines[0].cells, len(lines[-1].cells)
    if edges or len(top) < 3:
        return False
    if _counts(top) and len(lines) - 1 == len(top) and width - len(top) in (0, 1):
        return len(top) > 3 or all(line.cell(width - 3 + place) == "0" for place, line in enumerate(lines[1:]))
    return len(lines) == len(top) > 3 and _counts(top[1:]) and top[1:] == [line.cells[0] for line in lines[1:]]


def _counts(cells: Sequence[str]) -> bool:
    keys = [node_key(cell) for cell in cells]
    return any(keys == [str(start + place) for place in range(len(keys))] for start in (0, 1))


def _has_named_ends(lines: Sequence[Line]) -> bool:
    """In a matrix only the first column can hold names. One name in the second, among numbers, is a typing error."""
    rest = lines[len(lines) // 2 :] if len(lines) > 3 else lines[-1:]
    named = sum(bool(line.cell(1)) and as_number(line.cell(1)) is None for line in rest)
    return 2 * named > len(rest) or (len(lines[-1].cells) == 2 and as_number(lines[-1].cells[0]) is None)


def _below_header(parsed: ParsedGraph, sheet: Sheet, header: bool | None) -> tuple[list[Line], list[str], int]:
    """The rows of an edge list with named nodes, its header, and the column in which the nodes start."""
    lines = sheet.lines
    counted = len(lines) > 2 and len(lines[-1].cells) > 2 and _counts([line.cells[0] for line in lines[1:]])
    start = int(counted)
    for place, line in enumerate([] if header is False else lines[:_TITLE_ROWS]):
        rest = lines[place + 1 :]
        if not rest:
            break
        known = {cell for other in rest for cell in other.cells[start : start + 2]}
        fits = len(line.cells) + counted >= len(rest[-1].cells) >= len(line.cells) > 1
        titled = fits and any(
            as_number(above) is None and as_number(below) is not None
            for above, below in zip(line.cells[2:], rest[-1].cells[2:], strict=False)
        )
        if fits and (header or titled or counted):
            _note_titles(parsed, lines[:place])
            return rest, ([""] if len(line.cells) < len(rest[-1].cells) else []) + line.cells, start
        if known & set(line.cells[:2]):
            _note_titles(parsed, lines[:place])
            return lines[place:], [], 0
        if fits:
            raise InputError(
                f"{sheet.where(line)}: {' '.join(line.cells)[:60]!r} may be a header, or an edge that touches no "
                f"other; set {_HEADER_OPTION}"
            )
    return lines, [], 0


def _kind(parsed: ParsedGraph, grid: Grid) -> str:
    pairs = [tuple(node_key(line.cell(grid.labelled + end)) for end in (0, 1)) for line in grid.lines]
    whole = all(key.isdigit() for pair in pairs for key in pair)
    tidy = whole and len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}) == len(pairs)
    if len(grid.lines) != grid.width:
        few_nodes = len(pairs) > 2 and len({key for pair in pairs for key in pair}) <= 2
        return "edges" if grid.width <= 2 or (not few_nodes and (whole or grid.width == 3)) else "matrix"
    if not tidy or grid.labelled:
        if whole and not grid.labelled and grid.width <= 3:
            parsed.note(f"it was read as a matrix; to read it as an edge list, set {_FORMAT_OPTION} to edges")
        return "matrix"
    rows = grid.rows()
    if len({row[place] for place, row in enumerate(rows)}) > 1:
        parsed.note(f"it was read as an edge list; to read it as a matrix, set {_FORMAT_OPTION} to matrix")
        return "edges"
    raise InputError(
        f"{grid.sheet.path}: can be read as an edge list or as a matrix; set {_FORMAT_OPTION} to edges or matrix"
    )


def _refuse_size_line(grid: Grid) -> None:
    top, *rest = grid.lines
    nodes = {node_key(cell) for line in rest for cell in line.cells[:2]}
    if rest and [node_key(cell) for cell in top.cells[-2:]] == [str(len(nodes)), str(len(rest))]:
        raise InputError(
            f"{grid.sheet.where(top)}: {' '.join(top.cells)!r} may be an edge, or the numbers of nodes and edges; "
            f"set {_HEADER_OPTION}"
        )


def _read_matrix(parsed: ParsedGraph, grid: Grid) -> None:
    parsed.check_size(len(grid.lines), 0)
    rows, across = grid.rows(), grid.header[grid.labelled :]
    down = [line.cells[0] for line in grid.lines] if grid.labelled else []
    labels = down if down and (not across or not _counts(down)) else across
    if not labels or _counts([label.lstrip("VX") for label in labels]):  # R calls its columns V1 or X1
        labels = [str(place) for place in range(len(rows))]
    order = list(range(len(rows)))
    if down != across and sorted(down) == sorted(across) and len(set(down)) == len(down):
        order, labels = [down.index(label) for label in across], down
    keys = [f"row {place}" for place in range(len(rows))] if len(set(labels)) < len(rows) else labels
    parsed.directed = True
    for place, key in enumerate(keys):
        parsed.add_node(key, labels[place] if place < len(labels) else None)
    for line, key, row in zip(grid.lines, keys, rows, strict=True):
        if min(row) < 0:
            raise InputError(f"{grid.sheet.where(line)}: has a negative entry, which an adjacency matrix has not")
        for column, value in enumerate(row):
            if value:
                parsed.add_arc(key, keys[order[column]])
        if not set(row) <= {0.0, 1.0}:
            parsed.note("its entries only say where the edges are; network.weights can take the same file")


def _note_titles(parsed: ParsedGraph, titles: Sequence[Line]) -> None:
    for line in titles:
        parsed.note(f"line {line.number} was skipped as a title: {' '.join(line.cells)[:60]!r}")
