"""What stands above the first edge of an edge list: titles, the graph's size, and a header."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cagenet.inputs.graphs.nodes import counts, end_columns, whole_number
from cagenet.inputs.headings import is_units
from cagenet.inputs.sheets import Line, Sheet, is_number
from cagenet.inputs.tables import TOP_ROWS, Table, table_below, without_totals
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile

HEADER_OPTION = "network.header (or --header, --no-header)"


def find_edge_table(sheet: Sheet, file: UserFile, header: bool | None) -> tuple[Table, list[int]]:
    """The table, and each number that the file gives as its count of nodes or of edges."""
    lines = sheet.lines
    start = None if header is False else below_named_ends(sheet, file)
    if start is None:
        lines = without_totals(lines, file)
        start = _first_edge(lines, header)
        headed = start > 0 and header is not False and _spans(lines[start - 1], lines[-1])
        headings = lines[start - 1].cells if headed else []
    else:
        headings = lines[start - 1].cells if start else sheet.caption
    above, rows = lines[: start - bool(start and headings)], lines[start:]
    if not headings and header is None and _gives_size(rows):
        above, rows = [*above, rows[0]], rows[1:]
    sizes = [line for line in above if None not in map(whole_number, line.cells)]
    headings = _aligned(headings, rows) if headings and rows else headings
    table = table_below(sheet, file, [line for line in above if line not in sizes], headings, rows)
    stated = re.findall(r"(?m)^Nodes: (\d{1,9})\s+Edges: (\d{1,9})", table.remarks)  # as SNAP has it
    return table, [whole_number(cell) or 0 for cells in (*stated, *(line.cells for line in sizes)) for cell in cells]


def below_named_ends(sheet: Sheet, file: UserFile) -> int | None:
    """The row after one that names the ends, or 0 if the comment above the table does."""

    def names_ends(cells: Sequence[str]) -> bool:
        return bool(end_columns(cells, sure=True)) or file.named.get("source") in cells

    if names_ends(sheet.caption) and len(sheet.caption) == len(sheet.lines[0].cells):
        return 0
    for place, line in enumerate(sheet.lines[:TOP_ROWS]):
        is_words = not any(map(is_number, line.cells))
        if is_words and names_ends(line.cells) and not _recurs(line, sheet.lines[place + 1 :]):
            return place + 1
    return None


def _recurs(line: Line, below: Sequence[Line]) -> bool:
    """Whether one of its first two cells is a node of the rows below. A repeated header does not count."""
    mine = set(line.cells[:2]) - {""}
    return any(not mine.isdisjoint(other.cells[:2]) for other in below if other.cells != line.cells)


def _first_edge(lines: Sequence[Line], header: bool | None) -> int:
    last = lines[-1]
    for place, line in enumerate(lines[: min(TOP_ROWS, len(lines) - 1)]):
        below = lines[place + 1 :]
        if _is_title(line, below):
            continue
        if header is not None:
            return place + header
        if _is_edge(line, below):
            return place
        if not _is_header(line, below):
            raise QuestionError(f"{line.where}: {line.shown} may be a header, or an edge; set {HEADER_OPTION}")
        if not is_number(last.cells[0]) or any(map(is_number, below[0].cells)) or is_units(below[0].cells):
            return place + 1
    words_only = not any(map(is_number, last.cells)) and (len(last.cells) > 2 or _says_ends(last))
    if header is None and (words_only or (len(last.cells) > 3 and counts(last.cells))):
        raise MisfitError(f"{last.where}: looks like a header, with no rows below it")
    return min(TOP_ROWS, len(lines) - 1)


def _is_title(line: Line, below: Sequence[Line]) -> bool:
    """It has not the table's width, or is like `Flight 7` above nodes that are other numbers."""
    if len(line.cells) == 1:
        return True
    if not line.cells[0] or is_number(line.cells[0]) or _recurs(line, below):
        return False
    like_flight_7 = line.width == 2 and is_number(line.cells[1]) and is_number(below[-1].cells[0])
    return like_flight_7 or not _spans(line, below[-1])


def _is_edge(line: Line, below: Sequence[Line]) -> bool:
    if _is_by_pandas(line, below):
        return False
    if is_number(line.cells[0]) or any(map(is_number, line.cells[2:])):
        return True
    if is_number(line.cells[1]) and is_number(below[-1].cells[0]):  # `hub 1`, or `Flight 1`
        line = line._replace(cells=line.cells[:1])
    return _recurs(line, below)


def _is_header(line: Line, below: Sequence[Line]) -> bool:
    """It has words where the rows have numbers, or says `u` and `v`."""
    if _is_by_pandas(line, below) or _says_ends(line):
        return True
    return any(map(is_number, below[-1].cells)) and not any(map(is_number, line.cells))


def _says_ends(line: Line) -> bool:
    return bool(end_columns(line.cells)) and line.cells[0].lower() != "a"


def _is_by_pandas(line: Line, below: Sequence[Line]) -> bool:
    """Its header has no corner, and its rows are numbered."""
    shorter = line.width < below[0].width and line.cells[0] == "0" and counts(line.cells)
    return not line.cells[0] or (shorter and counts([other.cells[0] for other in below]))


def _spans(line: Line, last: Line) -> bool:
    return len(line.cells) > 1 and last.width - 1 <= line.width <= last.width


def _gives_size(rows: Sequence[Line]) -> bool:
    """Whether the first row is `nodes edges`. If it could as well be an edge, the user must say."""
    top, *rest = rows
    numbers = [whole_number(cell) for cell in top.cells]
    if not rest or None in numbers or len(set(numbers[:-1])) != 1:
        return False
    nodes = {cell for line in rest for cell in line.cells[:2]}
    stated, outside = numbers[0] or 0, top.cells[0] not in nodes
    if top.width != rest[0].width and all(line.width == rest[0].width for line in rest):
        return True
    nodes_fit, edges_fit = stated == len(nodes), numbers[-1] == len(rest)
    # A file with a node that no edge touches, or one that has lost a row, fits only one of the two.
    half_fits = outside and stated >= len(nodes) > 2 and (edges_fit or (nodes_fit and top.cells[-1] not in nodes))
    if (nodes_fit and edges_fit) or half_fits:
        raise QuestionError(
            f"{top.where}: {top.shown} may be an edge, or the numbers of nodes and edges; set {HEADER_OPTION}"
        )
    return False


def _aligned(headings: list[str], rows: Sequence[Line]) -> list[str]:
    """R leaves out the heading of its row numbers, and people that of a weight."""
    if any(line.width != len(headings) + 1 for line in rows):
        return headings
    first = [whole_number(line.cells[0]) or 0 for line in rows]
    numbered = first[0] > 0 and all(a < b for a, b in pairwise(first)) and not is_chain(rows)
    if numbered or counts(headings):
        return ["", *headings]
    return [*headings, ""] if len(headings) == 2 else headings


def is_chain(rows: Sequence[Line]) -> bool:
    """In a ring or a line, the first node of each edge counts the rows without being meant to."""
    tails, heads = ([line.cell(place) for line in rows] for place in (0, 1))
    ring = sorted(tails) == sorted(heads) and all(a != b for a, b in zip(tails, heads, strict=True))
    return len(rows) > 1 and (ring or tails[1:] == heads[:-1])
