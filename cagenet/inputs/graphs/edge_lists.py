"""Edge lists: two nodes in each row, and perhaps that edge's latency and loss."""

import ast
import re
import unicodedata
from collections.abc import Sequence

from cagenet.errors import InputError, some
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.quantities import fault_settings
from cagenet.inputs.sheets import Line, Sheet, as_number, words

_ENDS = re.findall(
    r"(\w+)/(\w+)",
    "source/target source/destination source/dest src/dst src/dest src/tgt from/to sender/receiver tx/rx "
    "tail/head start/end node1/node2 nodea/nodeb nodei/nodej id1/id2",
)
_WITH_DICT = re.compile(r"^(\S+) (\S+) (\{.*\}) *$", re.MULTILINE)


def end_columns(cells: Sequence[str]) -> tuple[int, int] | None:
    """Where a header puts the two ends of each edge."""
    headings = ["".join(words(cell)) for cell in cells[:50]]
    bare = [re.sub(r"(node)?(id)?$", "", heading) or heading for heading in headings]
    for known in (headings, bare):
        for tail, head in _ENDS:
            if tail in known and head in known:
                return known.index(tail), known.index(head)
    return None


def node_key(cell: str) -> str:
    """numpy and MATLAB write node 3 as 3.000e+00."""
    value = as_number(cell)
    return (
        str(int(value))
        if value is not None and value.is_integer() and abs(value) < 1e15
        else unicodedata.normalize("NFKC", cell)
    )


def read_edges(
    parsed: ParsedGraph, sheet: Sheet, lines: Sequence[Line], header: Sequence[str], first_column: int = 0
) -> None:
    if not lines:
        raise InputError(f"{sheet.path}: has a header, but no edges")
    ends = end_columns(header) or (first_column, first_column + 1)
    for line in lines:
        tail, head = (node_key(line.cell(column)) for column in ends)
        if not tail or not head:
            raise InputError(
                f"{sheet.where(line)}: an edge needs two nodes, but the row is {some(line.cells, 4)[:60]!r}"
            )
        for key in (tail, head):
            if not key.isdigit() and as_number(key) is not None:
                raise InputError(f"{sheet.where(line)}: {key[:40]} is neither a node's number nor a name")
        attributes = {heading: line.cell(column) for column, heading in enumerate(header) if column not in ends}
        parsed.add_arc(tail, head, fault_settings(attributes, sheet.where(line), parsed.note))
    if max(len(line.cells) for line in lines) > max(ends) + 1 and not any(arc.faults for arc in parsed.arcs):
        parsed.note("columns after the two nodes were ignored; a header can name them latency_ms, jitter_ms or loss")


def read_networkx_edges(parsed: ParsedGraph, text: str) -> bool:
    """`0 1 {'loss': 0.1}`, as networkx writes by default. Says whether the text is of that kind."""
    if not _WITH_DICT.search(text[:10_000]):
        return False
    parsed.check_size(0, text.count("{"))
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            where = f"{parsed.path}, line {number}"
            try:
                tail, head, attributes = line[:2000].split(maxsplit=2)
                given = dict(ast.literal_eval(attributes.strip()))
            except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
                raise InputError(f"{where}: expected two nodes and a dict of plain values") from None
            parsed.add_arc(node_key(tail), node_key(head), fault_settings(given, where, parsed.note))
    return True
