"""Edge lists: two nodes in each row, and perhaps that edge's latency and loss."""

from collections.abc import Sequence

from cagenet.errors import some
from cagenet.inputs.columns import Columns
from cagenet.inputs.graphs.edge_headers import find_edge_table, is_chain
from cagenet.inputs.graphs.nodes import counts, end_columns, node_keys, whole_number
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.headings import NUMBERING, one_of, words
from cagenet.inputs.quantities import NOT_GIVEN, FaultColumns
from cagenet.inputs.sheets import Line, Sheet, as_number, is_number
from cagenet.inputs.tables import Table
from cagenet.inputs.user_file import MisfitError, QuestionError
from cagenet.scenario.schema import Topology

_NO_NODE = one_of(
    "link edge row id no nr index idx unnamed weight cost distance length capacity bandwidth time timestamp type",
    NUMBERING | {"0", "name"},
)
_KIND = one_of("type directed direction")


def read_edge_list(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Says whether it is a likely one: with a header that names the ends, or without loops and repeats."""
    table, sizes = find_edge_table(sheet, parsed.file, spec.header)
    columns = Columns(table.header, parsed.file)
    ends = _named_ends(table, columns)
    faults = FaultColumns(columns, table.usual_unit)
    declared = spec.file_format == "edges" or "source" in parsed.file.named
    headed = bool(end_columns(table.header, sure=True)) and not _has_labels_on_both_sides(table)
    ends = ends or _unnamed_ends(table, columns, declared)
    pairs = _pairs(table, ends, declared or headed)
    if not (declared or headed):
        _refuse_other_shapes(table, pairs)
    kind = next((place for place in columns.free() if _KIND(table.header[place]) is not None), None)
    for line, (tail, head) in zip(table.lines, pairs, strict=True):
        cells = [table.sheet.text(line, place) if place in faults.places else "" for place in range(len(line.cells))]
        # A user who sets one_way without being asked knows it to apply. Gephi has a column for it.
        directed = spec.one_way is not None or (kind is not None and line.cell(kind) == "Directed")
        parsed.add_edge(tail, head, *faults.read(cells, line.where), directed)
    _confirm_sizes(parsed, sizes)
    if not any(table.header) and columns.free():
        parsed.note("a header, or network.file_columns, can name further columns latency_ms, jitter_ms or loss")
    return headed or _is_simple(pairs)


def _named_ends(table: Table, columns: Columns) -> tuple[int, int] | None:
    if {"source", "target"} & columns.file.named.keys():
        source, target = (columns.find(one_of(end), end) for end in ("source", "target"))
        if source is None or target is None:
            raise MisfitError(f"needs both {columns.file.naming_key}.source and .target")
        return source.place, target.place
    ends = end_columns(table.header)
    return ends and (columns.take(ends[0]).place, columns.take(ends[1]).place)


def _unnamed_ends(table: Table, columns: Columns, declared: bool) -> tuple[int, int]:
    """The first two columns that can hold nodes, unless the first may just label the rows."""
    header = table.header
    places = [place for place in columns.free() if _NO_NODE(header[place]) is None]
    if any(header) and not header[0] and places[:1] == [0]:  # the row names of pandas and R
        places = places[1:]
    if len(header) == 1:
        return 0, 1
    if places == [1] and words(header[0]) == ("id",):  # a node's id, and its neighbour
        places = [0, 1]
    named = [words(header[place]) for place in places[:2]]
    coordinates = len(header) > 2 and named == [("x",), ("y",)]
    if len(places) < 2 or (not declared and (coordinates or _may_be_later(table, places))):
        raise QuestionError(
            f"which of {some(columns.names)} are the two nodes? Head them source and target, or name them in "
            f"{columns.file.naming_key} (or --column)"
        )
    return columns.take(places[0]).place, columns.take(places[1]).place


def _may_be_later(table: Table, places: Sequence[int]) -> bool:
    """Whether the third column may hold nodes: beside the number of each link, or a word as in `a to b`."""
    if len(places) < 3 or is_chain(table.lines):
        return False
    first, second, third = map(table.column, places[:3])
    for word, other in ((first, second), (second, first)):
        if len(set(word)) == 1 and not is_number(word[0]) and len(set(third)) > 1 and set(third) & set(other):
            return True
    labels = len(set(first)) == len(first) and (counts(first) or set(first).isdisjoint(second))
    if is_number(third[0]):
        shared = len(set(third) - set(second)) <= 1 and len(set(third)) > 2
    else:
        shared = not set(third).isdisjoint(second)
    return labels and shared and _is_simple(list(zip(second, third, strict=True)))


def _pairs(table: Table, ends: tuple[int, int], declared: bool) -> list[tuple[str, str]]:
    tails, heads = map(table.column, ends)
    keys = node_keys([*tails, *heads])
    names = [cell for cell in keys if whole_number(cell) is None]
    among_numbers = 2 * len(names) < len(keys)
    broken = {cell for cell in names if _is_no_name(cell, among_numbers) and (among_numbers or not declared)}
    # Between spaces, a missing cell moves the others.
    least = len(table.header) if table.sheet.separator == " " and all(table.header) else 0
    for line, pair in zip(table.lines, zip(tails, heads, strict=True), strict=True):
        if "" in pair:
            raise MisfitError(f"{line.where}: an edge needs two nodes, but the row is {line.shown}")
        if line.width < least:
            raise MisfitError(f"{line.where}: has {line.width} cells for {least} headings; write - for an empty one")
        for cell in broken.intersection(pair):
            raise MisfitError(f"{line.where}: {cell[:40]} is neither a node's number nor a name")
    return [(keys[tail], keys[head]) for tail, head in zip(tails, heads, strict=True)]


def _is_no_name(cell: str, among_numbers: bool) -> bool:
    """A measurement, a stray mark such as `--`, or a missing number."""
    if is_number(cell):
        return any(mark in cell for mark in ".,-−")
    if cell.count("[") + cell.count("(") != cell.count("]") + cell.count(")"):  # half of a pair in brackets
        return True
    return (cell.isascii() and not any(map(str.isalnum, cell))) or (among_numbers and cell.lower() in NOT_GIVEN)


def _is_simple(pairs: Sequence[tuple[str, str]]) -> bool:
    return len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}) == len(pairs)


def _refuse_other_shapes(table: Table, pairs: Sequence[tuple[str, str]]) -> None:
    """Any table has two first columns, so the rest of it must not speak against an edge list."""
    if len(table.header) == 2:
        return
    tails, numbered = [tail for tail, _ in pairs], is_number(pairs[-1][1])
    if not any(table.header):
        _refuse_further_nodes(table.lines, numbered)
    if numbered and len(set(tails)) == len(tails) > 1 and not any(map(is_number, tails)):
        raise MisfitError("its rows have one name each, and then numbers")
    two_nodes = len(pairs) > 2 and len({node for pair in pairs for node in pair}) <= 2
    if two_nodes or _has_labels_on_both_sides(table) or (numbered and _is_nearly_a_matrix(table)):
        raise MisfitError("its rows look like those of a matrix")


def _refuse_further_nodes(lines: Sequence[Line], numbered: bool) -> None:
    """Some rows may have a remark that others lack, but not what looks like another neighbour."""
    narrowest = min(lines, key=lambda line: line.width)
    for line in lines:
        for cell in filter(None, line.cells[narrowest.width :]):
            if whole_number(cell) is not None if numbered else not is_number(cell):
                raise MisfitError(f"{line.where}: has {line.width} cells, and {narrowest.where} has {narrowest.width}")


def _has_labels_on_both_sides(table: Table) -> bool:
    """pandas heads an edge list's columns 0, 1 and 2, and numbers its rows likewise."""
    return len((set(table.header[1:]) & set(table.column(0))) - {"", "0", "1", "2"}) > 1


def _is_nearly_a_matrix(table: Table) -> bool:
    """One that has lost a row or a column is still all 0 and 1, or has zeros along its diagonal."""
    lines, width = table.lines, len(table.header)
    if width < 4 or len(lines) < 2 or abs(len(lines) - width) > 2:
        return False
    rows = [[as_number(cell) for cell in line.cells] for line in lines[counts(lines[0].cells[1:]) :][:50]]
    if all(value in (0, 1) for row in rows for value in row[1:]):
        return True
    misses = (
        sum(0 not in row[max(i + shift - 1, 0) : i + shift + 1] for i, row in enumerate(rows)) for shift in (0, 1, 2)
    )
    return len(rows) > 2 and min(misses) <= (len(rows) > 3)


def _confirm_sizes(parsed: ParsedGraph, sizes: Sequence[int]) -> None:
    """One number may count either. Of more, the last counts the edges, from one end or from both."""
    nodes, rows = len(parsed.labels), len(parsed.arcs)
    edges = len({frozenset(arc[:2]) for arc in parsed.arcs})
    last = (rows, edges, 2 * edges) if len(sizes) > 1 else (rows, edges, nodes)
    if sizes and (sizes[-1] not in last or set(sizes[:-1]) - {nodes}):
        raise QuestionError(f"gives its size as {some(sizes)}, but has {nodes} nodes and {rows} edges; which is right?")
