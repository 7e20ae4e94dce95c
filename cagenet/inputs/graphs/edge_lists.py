"""Edge lists: two nodes in each row and perhaps that edge's faults, below titles, the graph's size, or a header."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from cagenet.inputs.graphs.nodes import counts, end_columns, node_keys, refuse_lists, whole_number
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.tables.columns import TOP_ROWS, Table, table_below, without_totals
from cagenet.inputs.tables.headings import NUMBERING, is_units, one_of, stated_unit, words
from cagenet.inputs.tables.quantities import measured
from cagenet.inputs.tables.sheets import Line, Sheet, as_number, is_number
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile
from cagenet.phrases import some
from cagenet.scenario.schema import Topology

_OF_AN_EDGE = "weight cost distance length capacity bandwidth time timestamp type"
_NO_NODE = one_of(f"link edge row id no nr index idx unnamed {_OF_AN_EDGE}", NUMBERING | {"0", "name"})
_HEADER_OPTION = "network.header (or --header, --no-header)"


def read_edge_list(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Read an edge list, and return whether it is a likely one: with a header that names the ends, or without loops and
    repeats.
    """
    table, sizes = _find_edge_table(sheet, parsed.file, spec.header)
    likely = read_edges(parsed, table, spec)
    # One number may count either. Of more, the last counts the edges, from one end or from both.
    nodes, rows, edges = len(parsed.labels), len(table.lines), len({frozenset(arc[:2]) for arc in parsed.arcs})
    if sizes and (sizes[-1] not in (rows, edges, 2 * edges if sizes[1:] else nodes) or set(sizes[:-1]) - {nodes}):
        raise QuestionError(f"gives its size as {some(sizes)}, but has {nodes} nodes and {rows} edges; which is right?")
    return likely


def read_edges(parsed: ParsedGraph, table: Table, spec: Topology) -> bool:
    ends = _named_ends(table)
    declared = spec.file_format == "edges" or "source" in parsed.file.named
    headed = bool(end_columns(table.headings, sure=True)) and not _has_labels_on_both_sides(table)
    pairs = _pairs(table, ends or _unnamed_ends(table, declared), declared or headed)
    if not (declared or headed):
        _refuse_other_shapes(table, pairs)
    directed = spec.one_way is not None  # a user who sets it without being asked knows it to apply
    if not directed and any("Directed" in line.cells for line in table.lines):
        parsed.file.warn("its Directed edges are taken as two-way; network.one_way can drop or cut them")
    parsed.add_rows(table, [Link(*pair, {}, directed) for pair in pairs], stated_unit(table.remarks))
    if not any(table.headings) and table.free():
        parsed.file.note("a header, or network.file_columns, can name further columns latency_ms, jitter_ms or loss")
    corner, *across = table.lines[0].cells
    return headed or (_is_simple(pairs) and (is_number(corner) or across != table.column(0)[1:] or len(across) < 2))


def _named_ends(table: Table) -> list[int]:
    if not {"source", "target"} & table.file.named.keys():
        return [table.take(place).place for place in end_columns(table.headings) or ()]
    ends = [column.place for end in ("source", "target") if (column := table.find(one_of(end), end))]
    if len(ends) < 2:
        raise MisfitError(f"needs both {table.key('source')} and .target")
    return ends


def _unnamed_ends(table: Table, declared: bool) -> list[int]:
    """Return the first two columns that can hold nodes, unless the first may just label the rows."""
    header = table.headings
    places = [place for place in table.free() if _NO_NODE(header[place]) is None and not measured(header[place])]
    if any(header) and not header[0] and places[:1] == [0]:  # the row names of pandas and R
        places = places[1:]
    if len(header) == 1 or (places == [1] and words(header[0]) == ("id",)):  # a node's id, and its neighbour
        return [0, 1] if len(header) == 1 else [table.take(place).place for place in (0, 1)]
    coordinates = len(header) > 2 and [words(header[place]) for place in places[:2]] == [("x",), ("y",)]
    if len(places) < 2 or (not declared and (coordinates or _may_be_later(table, places))):
        advice = f"Head them source and target, or name them in {table.file.naming_key} (or --column)"
        raise QuestionError(f"which of {some(table.names)} are the two nodes? {advice}")
    return [table.take(place).place for place in places[:2]]


def _may_be_later(table: Table, places: Sequence[int]) -> bool:
    """Return whether the third column may hold nodes: after the number of each link, or beside a keyword as in `a to
    b`.
    """
    if len(places) < 3 or _is_chain(table.lines):
        return False
    first, second, third = map(table.column, places[:3])
    for keywords, nodes in ((first, second), (second, first)):
        are_keywords = len(set(keywords)) < len(keywords) and not any(map(is_number, keywords))
        says_so = None not in map(_NO_NODE, keywords) or (len(set(third)) > 1 and set(third) & set(nodes))
        if are_keywords and set(keywords).isdisjoint(nodes) and says_so:
            return True
    labels = len(set(first)) == len(first) and (counts(first) or set(first).isdisjoint(second))
    if is_number(third[0]):
        shared = len(set(third) - set(second)) <= 1 and len(set(third)) > 2
    else:
        shared = not set(third).isdisjoint(second)
    return labels and shared and _is_simple(list(zip(second, third, strict=True)))


def _pairs(table: Table, ends: Sequence[int], declared: bool) -> list[tuple[str, str]]:
    # Between spaces, a missing cell moves the others.
    least = len(table.headings) if table.lines[0].separator == " " and all(table.headings) else 0
    for line in table.lines:
        if not all(map(line.cell, ends)):
            raise MisfitError(f"an edge needs two nodes, but the row is {line.shown}", line.where)
        if line.width < least:
            raise MisfitError(f"has {line.width} cells for {least} headings; write - for an empty one", line.where)
    keys = node_keys({line.cells[end]: line.where for line in table.lines for end in ends}, declared)
    return [(keys[line.cells[ends[0]]], keys[line.cells[ends[1]]]) for line in table.lines]


def _is_simple(pairs: Sequence[tuple[str, str]]) -> bool:
    return len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}) == len(pairs)


def _refuse_other_shapes(table: Table, pairs: Sequence[tuple[str, str]]) -> None:
    """Any table has two first columns, so the rest of it must not speak against an edge list."""
    if len(table.headings) == 2 or any(map(measured, table.headings)):
        return
    tails, numbered = [tail for tail, _ in pairs], is_number(pairs[-1][1])
    narrowest = min(table.lines, key=lambda line: line.width)
    if not any(table.headings):
        for line in table.lines:
            # Some rows may have a remark that others lack, but not what looks like another neighbour.
            further = filter(None, line.cells[narrowest.width :])
            if any(whole_number(cell) is not None if numbered else not is_number(cell) for cell in further):
                raise MisfitError(f"has {line.width} cells, and {narrowest.where} has {narrowest.width}", line.where)
    if numbered and len(set(tails)) == len(tails) > 1 and not any(map(is_number, tails)):
        raise MisfitError("its rows have one name each, and then numbers")
    two_nodes = len(pairs) > 2 and len({node for pair in pairs for node in pair}) <= 2
    if two_nodes or _has_labels_on_both_sides(table) or _is_nearly_a_matrix(table):
        raise MisfitError("its rows look like those of a matrix")


def _has_labels_on_both_sides(table: Table) -> bool:
    """pandas heads an edge list's columns 0, 1 and 2, and numbers its rows likewise."""
    labels = set(table.headings) - {"", "0", "1", "2"}
    return any(len(labels.intersection(table.column(place))) > 1 for place in range(len(table.headings)))


def _is_nearly_a_matrix(table: Table) -> bool:
    """A matrix that has lost a row or a column is still all 0 and 1, or has zeros along its diagonal."""
    lines, width = table.lines, len(table.headings)
    if width < 4 or len(lines) < 2 or abs(len(lines) - width) > 2:
        return False
    rows = [[as_number(cell) for cell in line.cells] for line in lines[counts(lines[0].cells[1:]) :][:50]]
    if all(value in (0, 1) for row in rows for value in row[1:]):
        return True
    misses = [sum(0 not in row[max(i + by - 1, 0) : i + by + 1] for i, row in enumerate(rows)) for by in (0, 1, 2)]
    return len(rows) > 2 and min(misses) <= (len(rows) > 3)


def _find_edge_table(sheet: Sheet, file: UserFile, header: bool | None) -> tuple[Table, list[int]]:
    """Return the table, and each number that the file gives as its count of nodes or of edges."""
    lines = sheet.lines
    start = None if header is False else below_named_ends(sheet, file)
    if start is None:
        lines = without_totals(lines, file)
        start, headings = _first_edge(lines, header, file)
        captioned = header is None and len(sheet.caption) == lines[-1].width and any(map(measured, sheet.caption[2:]))
        headings = sheet.caption if captioned and not start else headings
    else:
        headings = lines[start - 1].cells if start else sheet.caption
    top = start - 1 if start and headings else start
    above, rows = lines[:top], lines[start:]
    if not headings and header is None and _gives_size(rows, file):
        above, rows = [*above, rows[0]], rows[1:]
    sizes = [line for line in above if None not in map(whole_number, line.cells)]
    table = table_below(sheet, file, [line for line in above if line not in sizes], _aligned(headings, rows), rows)
    stated = re.findall(r"(?m)^Nodes: (\d{1,9})\s+Edges: (\d{1,9})", table.remarks)  # as SNAP has it
    return table, [whole_number(cell) or 0 for cells in (*stated, *(line.cells for line in sizes)) for cell in cells]


def below_named_ends(sheet: Sheet, file: UserFile) -> int | None:
    """Return the row after one that names the ends, or 0 if the comment above the table does."""
    caption = Line("", sheet.caption if len(sheet.caption) == len(sheet.lines[0].cells) else [], 0)
    for place, line in enumerate([caption, *sheet.lines[:TOP_ROWS]]):
        sure = not any(map(measured, line.cells))
        names_ends = end_columns(line.cells, sure) or file.named.get("source") in line.cells
        if names_ends and not (place and (any(map(is_number, line.cells)) or _recurs(line, sheet.lines[place:]))):
            return place
    return None


def _recurs(line: Line, below: Sequence[Line]) -> bool:
    """Return whether a name in its first two cells is a node of the rows below. A repeated header does not count."""
    mine = {cell for cell in line.cells[:2] if cell and not is_number(cell)}
    return any(not mine.isdisjoint(other.cells[:2]) for other in below if other.cells != line.cells)


def _first_edge(lines: Sequence[Line], header: bool | None, file: UserFile) -> tuple[int, list[str]]:
    """Return the first edge's place, and the header above it."""
    last, end = lines[-1], min(TOP_ROWS, len(lines) - 1)
    for place, line in enumerate(lines[:end]):
        below = lines[place + 1 :]
        role = _role(line, below)
        if role == "label" and header is None:
            file.warn(f"{line.where}: {line.shown} is taken as a title; if it is an edge, set {_HEADER_OPTION}")
        elif role == "title":
            continue
        elif header is False or (header is None and role == "edge"):
            return place, []
        elif header is None and role == "either":
            refuse_lists({cell: other.where for other in below for cell in other.cells[:2]})
            raise QuestionError(f"{line.shown} may be a header, or an edge; set {_HEADER_OPTION}", line.where)
        elif header or is_units(below[0].cells) or not below[1:] or _role(below[0], below[1:]) != "header":
            return place + 1, line.cells if last.width - line.width in (0, 1) else []
    is_labels = len(last.cells) > 3 and (counts(last.cells) or not any(map(is_number, last.cells)))
    if header is None and (is_labels or _says_ends(last)):
        raise MisfitError("looks like a header, with no rows below it", last.where)
    if header is None and len(last.cells) == 3 and not any(map(is_number, last.cells)):
        file.warn(f"{last.where}: {last.shown} is taken as an edge; if it is a header, set {_HEADER_OPTION}")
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
        is_path = _is_chain([line, *below]) and line.cells[1] != last.cell(1)
        return "either" if line.cells[0].islower() and is_path else "label"
    if not spans or (numbers == [False, True] and (line.separator == " " or is_number(last.cells[0]))):
        return "title"
    if any(numbers[2:]):  # as in `Test flight 2`, above nodes that are all numbers
        return "label" if line.separator == " " and below[1:] and is_number(last.cells[0]) else "edge"
    return "header" if _says_ends(line) or (any(map(is_number, last.cells)) and not numbers[1]) else "either"


def _says_ends(line: Line) -> bool:
    return bool(end_columns(line.cells)) and line.cells[0].lower() != "a"


def _gives_size(rows: Sequence[Line], file: UserFile) -> bool:
    """Return whether the first row is `nodes edges`. If it could as well be an edge, the user must say."""
    top, *rest = rows
    numbers = [whole_number(cell) for cell in top.cells]
    if not rest or None in numbers or len(set(numbers[:-1])) != 1:
        return False
    if top.width != rest[0].width and all(line.width == rest[0].width for line in rest):
        return True
    nodes = {cell for line in rest for cell in line.cells[:2]}
    fits, enough = [numbers[0] == len(nodes), numbers[-1] == len(rest)], (numbers[0] or 0) >= len(nodes) > 2
    doubt = f"{top.shown} may be an edge, or the numbers of nodes and edges; set {_HEADER_OPTION}"
    if all(fits) or (enough and any(fits) and nodes.isdisjoint(top.cells)):
        raise QuestionError(doubt, top.where)
    if enough and fits[1] and top.cells[0] not in nodes:  # the file may have a node that no edge touches
        file.warn(f"{top.where}: {doubt}")
    return False


def _aligned(headings: list[str], rows: Sequence[Line]) -> list[str]:
    """R leaves out the heading of its row numbers, and people that of a weight."""
    if not headings or not rows or any(line.width != len(headings) + 1 for line in rows):
        return headings
    first = [whole_number(line.cells[0]) or 0 for line in rows]
    numbered = first[0] > 0 and all(a < b for a, b in pairwise(first)) and not _is_chain(rows)
    if numbered or counts(headings):
        return ["", *headings]
    return [*headings, ""] if len(headings) == 2 else headings


def _is_chain(rows: Sequence[Line]) -> bool:
    """In a ring or a line, the first node of each edge counts the rows without being meant to."""
    tails, heads = ([line.cell(place) for line in rows] for place in (0, 1))
    ring = sorted(tails) == sorted(heads) and all(a != b for a, b in zip(tails, heads, strict=True))
    return len(rows) > 1 and (ring or tails[1:] == heads[:-1])
