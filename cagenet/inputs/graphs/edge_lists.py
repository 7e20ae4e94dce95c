"""Edge lists: two nodes in each row, and perhaps that edge's latency and loss."""

from collections.abc import Sequence

from cagenet.errors import some
from cagenet.inputs.graphs.edge_headers import find_edge_table, is_chain
from cagenet.inputs.graphs.nodes import counts, end_columns, node_keys, whole_number
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.headings import NUMBERING, one_of, stated_unit, words
from cagenet.inputs.quantities import measured
from cagenet.inputs.sheets import Sheet, as_number, is_number
from cagenet.inputs.tables import Table
from cagenet.inputs.user_file import MisfitError, QuestionError
from cagenet.scenario.schema import Topology

_NO_NODE = one_of(
    "link edge row id no nr index idx unnamed weight cost distance length capacity bandwidth time timestamp type",
    NUMBERING | {"0", "name"},
)


def read_edge_list(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Says whether it is a likely one: with a header that names the ends, or without loops and repeats."""
    table, sizes = find_edge_table(sheet, parsed.file, spec.header)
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
    """The first two columns that can hold nodes, unless the first may just label the rows."""
    header = table.headings
    places = [place for place in table.free() if _NO_NODE(header[place]) is None and not measured(header[place])]
    if any(header) and not header[0] and places[:1] == [0]:  # the row names of pandas and R
        places = places[1:]
    if len(header) == 1 or (places == [1] and words(header[0]) == ("id",)):  # a node's id, and its neighbour
        return [0, 1] if len(header) == 1 else [table.take(place).place for place in (0, 1)]
    coordinates = len(header) > 2 and [words(header[place]) for place in places[:2]] == [("x",), ("y",)]
    if len(places) < 2 or (not declared and (coordinates or _may_be_later(table, places))):
        raise QuestionError(
            f"which of {some(table.names)} are the two nodes? Head them source and target, or name them in "
            f"{table.file.naming_key} (or --column)"
        )
    return [table.take(place).place for place in places[:2]]


def _may_be_later(table: Table, places: Sequence[int]) -> bool:
    """Whether the third column may hold nodes: after the number of each link, or beside a keyword as in `a to b`."""
    if len(places) < 3 or is_chain(table.lines):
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
            raise MisfitError(f"{line.where}: an edge needs two nodes, but the row is {line.shown}")
        if line.width < least:
            raise MisfitError(f"{line.where}: has {line.width} cells for {least} headings; write - for an empty one")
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
    for line in () if any(table.headings) else table.lines:
        # Some rows may have a remark that others lack, but not what looks like another neighbour.
        further = filter(None, line.cells[narrowest.width :])
        if any(whole_number(cell) is not None if numbered else not is_number(cell) for cell in further):
            raise MisfitError(f"{line.where}: has {line.width} cells, and {narrowest.where} has {narrowest.width}")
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
    """One that has lost a row or a column is still all 0 and 1, or has zeros along its diagonal."""
    lines, width = table.lines, len(table.headings)
    if width < 4 or len(lines) < 2 or abs(len(lines) - width) > 2:
        return False
    rows = [[as_number(cell) for cell in line.cells] for line in lines[counts(lines[0].cells[1:]) :][:50]]
    if all(value in (0, 1) for row in rows for value in row[1:]):
        return True
    misses = (
        sum(0 not in row[max(i + shift - 1, 0) : i + shift + 1] for i, row in enumerate(rows)) for shift in (0, 1, 2)
    )
    return len(rows) > 2 and min(misses) <= (len(rows) > 3)
