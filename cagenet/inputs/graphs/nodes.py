"""How tables write nodes, and which headings stand above the two ends of an edge."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from cagenet.inputs.headings import vocabulary, words

_WHOLE = re.compile(r"\+?\d{1,15}([.,]0*)?|\d[.,]\d{1,30}[eE]\+\d{1,3}", re.ASCII)

_ENDS = [
    (words(tail)[0], words(head)[0])
    for tail, head in re.findall(
        r"(\w+)/(\w+)",
        "source/target source/destination source/dest source/dst source/sink src/dst src/dest src/tgt src/target "
        "from/to sender/receiver transmitter/receiver origin/destination tail/head parent/child von/nach quelle/ziel "
        "source/cible de/vers van/naar "
        "de/para origen/destino origem/destino origine/destinazione",
    )
]
_SIDES = [("1", "2"), ("a", "b"), ("i", "j"), ("u", "v"), ("tx", "rx"), ("start", "end")]
_THIRDS = {"2": "3", "b": "c"}
_NODE_WORDS = vocabulary(
    "node id name label index idx no vertex host hostname ip mac addr address drone uav agent robot router "
    "endpoint knoten"
)


def whole_number(cell: str) -> int | None:
    """numpy and MATLAB write node 3 as 3.000e+00. An address such as 0e01 is no number."""
    if _WHOLE.fullmatch(cell) and (value := float(cell.replace(",", "."))) < 1e15 and value.is_integer():
        return int(value)
    return None


def node_keys(cells: Iterable[str]) -> dict[str, str]:
    """Names are text, unless all of them are whole numbers: then 1, 01 and 1.0 are the same node."""
    numbers = {cell: whole_number(cell) for cell in dict.fromkeys(cells)}
    if None in numbers.values():
        return {cell: unicodedata.normalize("NFKC", cell) for cell in numbers}
    return {cell: str(number) for cell, number in numbers.items()}


def counts(cells: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2 … or 1, 2, 3 …"""
    first = whole_number(cells[0]) if cells else None
    return first in (0, 1) and all(whole_number(cell) == number for number, cell in enumerate(cells, first or 0))


def end_columns(header: Sequence[str], sure: bool = False) -> tuple[int, int] | None:
    """`src_mac` and `dst_mac`, or `node1` and `node2`. A bare `u` and `v` could be nodes, and are not `sure`."""
    sides: dict[tuple[str, tuple[str, ...]], int] = {}
    for place, heading in enumerate(header[:50]):
        parts = words(re.sub(r"(?i)(node|id$)", r" \1 ", heading[:60]))
        if len(own := [word for word in parts if word not in _NODE_WORDS]) == 1:
            sides.setdefault((own[0], tuple(word for word in parts if word in _NODE_WORDS)), place)
    for tail, head in (*_ENDS, *_SIDES):
        for nouns in sorted((nouns for word, nouns in sides if word == tail), key=len):
            in_series = (_THIRDS.get(head), nouns) in sides  # node1, node2 and node3 head a matrix
            clear = len(tail) > 1 or {"node", "id"} & set(nouns)
            if (head, nouns) in sides and not in_series and (clear or (not sure and (nouns or tail != "1"))):
                return sides[tail, nouns], sides[head, nouns]
    return None
