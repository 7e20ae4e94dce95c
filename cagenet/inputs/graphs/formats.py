"""Opening a graph file of any format. Its content decides which, as file endings vary."""

import contextlib
import re
from itertools import islice
from pathlib import Path

from cagenet import limits
from cagenet.errors import InputError
from cagenet.inputs.graphs import markup
from cagenet.inputs.graphs.edge_lists import read_networkx_edges
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.graphs.tables import find_grid, read_table
from cagenet.inputs.sheets import read_sheet
from cagenet.inputs.text import read_text
from cagenet.scenario.schema import Topology

_SAMPLE_LINES = 25_000
_MARKUP = {
    "graphml": (r"\A\s*<(\?xml|!--|!DOCTYPE|graphml)", markup.read_graphml),
    "json": (r"\A\s*\{", markup.read_json),
    "mtx": (r"\A\s*%+\s*MatrixMarket", markup.read_matrix_market),
    "gml": (r"\bgraph\s*\[", markup.read_gml),
}


def read_graph(path: Path, spec: Topology) -> ParsedGraph:
    text, parsed = read_text(path), ParsedGraph(path)
    uncommented = re.sub(r"(?m)^(#|//|```).*", "", text)
    looks = next((name for name, (sign, _) in _MARKUP.items() if re.search(sign, uncommented[:100_000])), None)
    kind = spec.file_format or looks
    if kind is not None and kind in _MARKUP:
        _MARKUP[kind][1](parsed, uncommented)
    elif kind == "matrix" or not read_networkx_edges(parsed, text):
        _refuse_huge_table(ParsedGraph(path), text, spec)
        read_table(parsed, read_sheet(path, text), kind, spec.header)
        parsed.directed |= spec.one_way is not None  # the question was not asked, so the user knows it to apply
    if not parsed.labels:
        raise InputError(f"{path}: has no nodes")
    return parsed


def read_weights(path: Path) -> list[list[float]]:
    text = read_text(path)
    _refuse_huge_table(ParsedGraph(path), text, Topology())
    return find_grid(ParsedGraph(path), read_sheet(path, text)).rows()


def _refuse_huge_table(sample: ParsedGraph, text: str, spec: Topology) -> None:
    """Splitting a large table into cells takes many seconds, so its size is first judged without."""
    if len(re.findall(r"[\s,;]\d", text[-20_000:].rstrip().rpartition("\n")[2])) > 100:  # a matrix
        nonzero = re.finditer(r"[1-9][\d.eE+-]*", text)
        sample.check_size(0, sum(1 for _ in islice(nonzero, 5 * limits.EDGES)) // 2)  # a decimal comma makes two
    elif text.count("\n") > _SAMPLE_LINES:
        sample.check_size(0, text.count("\n") - len(re.findall(r"\n(?=[\n#%])", text)) - _SAMPLE_LINES)
        with contextlib.suppress(InputError):  # only the whole file can show that it is wrong in another way
            start = "\n".join(text.split("\n", _SAMPLE_LINES)[:-1])
            read_table(sample, read_sheet(sample.path, start), "edges", spec.header)
        sample.check_size(len(sample.labels), 0)
