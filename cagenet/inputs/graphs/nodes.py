"""How tables write nodes, and which headings stand above the two ends of an edge."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from cagenet.inputs.tables.headings import NODES, words
from cagenet.inputs.tables.sheets import NOT_GIVEN, is_number
from cagenet.inputs.user_file import MisfitError

_WHOLE = re.compile(r"\+?\d{1,15}([.,]0*)?|\d([.,]\d{1,30})?[eE]\+\d{1,3}", re.ASCII)
_PAIRS = (
    "source/target source/destination source/dest source/dst source/sink src/dst src/dest src/tgt src/target from/to "
    "sender/receiver transmitter/receiver origin/destination tail/head parent/child von/nach quelle/ziel source/cible "
    "de/vers van/naar de/para origen/destino origem/destino origine/destinazione 1/2 a/b i/j u/v tx/rx start/end"
)
_NOUNS = NODES | {"label", "index", "idx", "no"}
_THIRDS = {"2": "3", "b": "c"}


def whole_number(cell: str) -> int | None:
    """numpy and MATLAB write node 3 as 3.000e+00. An address such as 0e01 is no number."""
    if _WHOLE.fullmatch(cell) and (value := float(cell.replace(",", "."))) < 1e15 and value.is_integer():
        return int(value)
    return None


def is_infinite(cell: str) -> bool:
    """The largest float counts too, as it stands in for infinity."""
    return bool(re.fullmatch(r"(?i)[+-]?(inf|infinity|∞|1(\.\d+)?e\+?308)", cell))


def node_keys(places: Mapping[str, str], declared: bool = True) -> dict[str, str]:
    """Names are text, unless all are whole numbers. Cells that are not `declared` to be nodes must look like them."""
    names = [cell for cell in places if whole_number(cell) is None]
    among_numbers = 2 * len(names) < len(places)
    refuse_lists(places)
    for cell in names:
        missing = among_numbers and (cell.lower() in NOT_GIVEN or cell.startswith("#"))  # as a spreadsheet's #REF!
        if missing or ((among_numbers or not declared) and _is_no_name(cell)):
            raise MisfitError(f"{cell[:40]} is neither a node's number nor a name", places[cell])
    return {cell: unicodedata.normalize("NFKC", cell) if names else str(whole_number(cell)) for cell in places}


def refuse_lists(places: Mapping[str, str]) -> None:
    """Refuse cells that are lists of nodes.

    These are `[2, 3]`, `b c` where those are nodes, or `2 3` and `b;c` unless all nodes are written so, as in a grid.
    """
    parts = {cell: [cell] if is_number(cell) else re.findall(r"[^\s,;|/()'\"]+", cell) for cell in places}
    some_are_plain = any(len(own) == 1 for own in parts.values())
    for cell, own in parts.items():
        is_joined = re.search(".[;|].", cell) or re.fullmatch(r"[\d\s,]+", cell)
        are_nodes = len(own) > 1 and (all(part in places for part in own) or (some_are_plain and is_joined))
        if are_nodes or re.fullmatch(r"[\[{][^:]*[\]}]", cell[:500]):
            raise MisfitError(f"{cell[:40]!r} is a list of nodes; give each edge a row of its own", places[cell])


def _is_no_name(cell: str) -> bool:
    """A measurement is no name, nor is a stray mark such as `--`, or half of a pair in brackets."""
    if is_number(cell):
        return any(mark in cell for mark in ".,-−")
    unpaired = sum(map(cell.count, "[({")) != sum(map(cell.count, "])}"))
    return unpaired or is_infinite(cell) or (cell.isascii() and not any(map(str.isalnum, cell)))


def counts(cells: Sequence[str]) -> bool:
    """Return whether they are 0, 1, 2 … or 1, 2, 3 …"""
    first = whole_number(cells[0]) if cells else None
    return first in (0, 1) and all(whole_number(cell) == number for number, cell in enumerate(cells, first or 0))


def end_columns(header: Sequence[str], sure: bool = False) -> tuple[int, int] | None:
    """Find a pair like `src_mac` and `dst_mac`, or `node1` and `node2`.

    A bare `u` and `v` could be nodes, and are not `sure`.
    """
    sides: dict[tuple[str, tuple[str, ...]], int] = {}
    for place, heading in enumerate(header[:50]):
        parts = words(re.sub(r"(?i)(node|id$)", r" \1 ", heading[:60]))
        if len(own := [word for word in parts if word not in _NOUNS]) == 1:
            sides.setdefault((own[0], tuple(word for word in parts if word in _NOUNS)), place)
    for tail, head in (pair.split("/") for pair in _PAIRS.split()):
        for nouns in sorted((nouns for word, nouns in sides if word == tail), key=len):
            in_series = (_THIRDS.get(head), nouns) in sides  # node1, node2 and node3 head a matrix
            clear = len(tail) > 1 or {"node", "id"} & set(nouns)
            if (head, nouns) in sides and not in_series and (clear or (not sure and (nouns or tail != "1"))):
                return sides[tail, nouns], sides[head, nouns]
    return None
