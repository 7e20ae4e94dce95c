"""What stands above the first edge of an edge list: titles, the graph's size, and a header."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from cagenet.inputs.graphs.nodes import counts, end_columns, refuse_lists, whole_number
from cagenet.inputs.headings import is_units
from cagenet.inputs.layouts import TOP_ROWS, table_below, without_totals
from cagenet.inputs.quantities import measured
from cagenet.inputs.sheets import Line, Sheet, is_number
from cagenet.inputs.tables import Table
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile

HEADER_OPTION = "network.header (or --header, --no-header)"


def find_edge_table(sheet: Sheet, file: UserFile, header: bool | None) -> tuple[Table, list[int]]:
    """The table, and each number that the file gives as its count of nodes or of edges."""
    lines = sheet.lines
    start = None if header is False else below_named_ends(sheet, file)
    if start is None:
        lines = without_totals(lines, file)
        start, headings = _first_edge(lines, header, file)
        captioned = header is None and len(sheet.caption) == lines[-1].width and any(map(measured, sheet.caption[2:]))
        headings = sheet.caption if captioned and not start else headings
    else:
        headings = lines[start - 1].cells if start else sheet.caption
    above, rows = lines[: start - bool(start and headings)], lines[start:]
    if not headings and header is None and _gives_size(rows, file):
        above, rows = [*above, rows[0]], rows[1:]
    sizes = [line for line in above if None not in map(whole_number, line.cells)]
    table = table_below(sheet, file, [line for line in above if line not in sizes], _aligned(headings, rows), rows)
    stated = re.findall(r"(?m)^Nodes: (\d{1,9})\s+Edges: (\d{1,9})", table.remarks)  # as SNAP has it
    return table, [whole_number(cell) or 0 for cells in (*stated, *(line.cells for line in sizes)) for cell in cells]


def below_named_ends(sheet: Sheet, file: UserFile) -> int | None:
    """The row after one that names the ends, or 0 if the comment above the table does."""
    caption = Line("", sheet.caption if len(sheet.caption) == len(sheet.lines[0].cells) else [], 0)
    for place, line in enumerate([caption, *sheet.lines[:TOP_ROWS]]):
        sure = not any(map(measured, line.cells))
        names_ends = end_columns(line.cells, sure) or file.named.get("source") in line.cells
        if names_ends and not (place and (any(map(is_number, line.cells)) or _recurs(line, sheet.lines[place:]))):
            return place
    return None


def _recurs(line: Line, below: Sequence[Line]) -> bool:
    """Whether a name in its first two cells is a node of the rows below. A repeated header does not count."""
    mine = {cell for cell in line.cells[:2] if cell and not is_number(cell)}
    return any(not mine.isdisjoint(other.cells[:2]) for other in below if other.cells != line.cells)


def _first_edge(lines: Sequence[Line], header: bool | None, file: UserFile) -> tuple[int, list[str]]:
    """Its place, and the header above it."""
    last, end = lines[-1], min(TOP_ROWS, len(lines) - 1)
    for place, line in enumerate(lines[:end]):
        below = lines[place + 1 :]
        role = _role(line, below)
        if role == "label" and header is None:
            file.warn(f"{line.where}: {line.shown} is taken as a title; if it is an edge, set {HEADER_OPTION}")
        elif role == "title":
            continue
        elif header is False or (header is None and role == "edge"):
            return place, []
        elif header is None and role == "either":
            refuse_lists({cell: other.where for other in below for cell in other.cells[:2]})
            raise QuestionError(f"{line.where}: {line.shown} may be a header, or an edge; set {HEADER_OPTION}")
        elif header or is_units(below[0].cells) or not below[1:] or _role(below[0], below[1:]) != "header":
            return place + 1, line.cells if last.width - line.width in (0, 1) else []
    is_labels = len(last.cells) > 3 and (counts(last.cells) or not any(map(is_number, last.cells)))
    if header is None and (is_labels or _says_ends(last)):
        raise MisfitError(f"{last.where}: looks like a header, with no rows below it")
    if header is None and len(last.cells) == 3 and not any(map(is_number, last.cells)):
        file.warn(f"{last.where}: {last.shown} is taken as an edge; if it is a header, set {HEADER_OPTION}")
    return end, []


def _role(line: Line, below: Sequence[Line]) -> Literal["title", "label", "header", "edge", "either"]:
    """A label is a word and a node, such as `Flight 2`. If it starts a path, as `hub 1` may, it can be either."""
    last, numbers = below[-1], list(map(is_number, line.cells))
    spans = last.width - line.width in (0, 1)
    by_pandas = line.width < below[0].width and line.cells[0] == "0" and counts(line.cells)
    if len(line.cells) == 1:
        return "title"
    if not line.cells[0] or (by_pandas and counts([other.cells[0] for other in below])):
        return "header"
    if numbers[0] or _recurs(line, below):
        return "edge"
    if numbers[1] and any(line.cells[1] in other.cells[:2] for other in below):
        if line.separator != " " or (line.width > 2 and spans) or not is_number(last.cells[0]):
            return "edge"
        is_path = is_chain([line, *below]) and line.cells[1] != last.cell(1)
        return "either" if line.cells[0].islower() and is_path else "label"
    if not spans or (numbers == [False, True] and (line.separator == " " or is_number(last.cells[0]))):
        return "title"
    if any(numbers[2:]):  # as in `Test flight 2`, above nodes that are all numbers
        return "label" if line.separator == " " and below[1:] and is_number(last.cells[0]) else "edge"
    return "header" if _says_ends(line) or (any(map(is_number, last.cells)) and not numbers[1]) else "either"


def _says_ends(line: Line) -> bool:
    return bool(end_columns(line.cells)) and line.cells[0].lower() != "a"


def _gives_size(rows: Sequence[Line], file: UserFile) -> bool:
    """Whether the first row is `nodes edges`. If it could as well be an edge, the user must say."""
    top, *rest = rows
    numbers = [whole_number(cell) for cell in top.cells]
    if not rest or None in numbers or len(set(numbers[:-1])) != 1:
        return False
    if top.width != rest[0].width and all(line.width == rest[0].width for line in rest):
        return True
    nodes = {cell for line in rest for cell in line.cells[:2]}
    fits, enough = [numbers[0] == len(nodes), numbers[-1] == len(rest)], (numbers[0] or 0) >= len(nodes) > 2
    doubt = f"{top.where}: {top.shown} may be an edge, or the numbers of nodes and edges; set {HEADER_OPTION}"
    if all(fits) or (enough and any(fits) and nodes.isdisjoint(top.cells)):
        raise QuestionError(doubt)
    if enough and fits[1] and top.cells[0] not in nodes:  # the file may have a node that no edge touches
        file.warn(doubt)
    return False


def _aligned(headings: list[str], rows: Sequence[Line]) -> list[str]:
    """R leaves out the heading of its row numbers, and people that of a weight."""
    if not headings or not rows or any(line.width != len(headings) + 1 for line in rows):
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
