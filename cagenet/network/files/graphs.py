"""Opening a graph file of any format. Its content decides which, as file endings vary."""

import re
from pathlib import Path

from cagenet.delimited import read_sheet
from cagenet.errors import InputError
from cagenet.network.files import markup
from cagenet.network.files.drawing import Drawing
from cagenet.network.files.edge_lists import read_networkx_edges
from cagenet.network.files.tables import find_grid, read_table
from cagenet.scenario.schema import Topology
from cagenet.textfile import read_text

_MARKUP = {
    "graphml": (r"\A\s*<(\?xml|!--|!DOCTYPE|graphml)", markup.read_graphml),
    "json": (r"\A\s*\{", markup.read_json),
    "mtx": (r"\A\s*%+\s*MatrixMarket", markup.read_matrix_market),
    "gml": (r"\bgraph\s*\[", markup.read_gml),
}


def read_graph(path: Path, spec: Topology) -> Drawing:
    text, drawing = read_text(path), Drawing(path)
    uncommented = re.sub(r"(?m)^(#|//|```).*", "", text)
    looks = next((name for name, (sign, _) in _MARKUP.items() if re.search(sign, uncommented[:100_000])), None)
    kind = spec.file_format or looks
    if kind is not None and kind in _MARKUP:
        _MARKUP[kind][1](drawing, uncommented)
    elif kind == "matrix" or not read_networkx_edges(drawing, text):
        read_table(drawing, read_sheet(path, text), kind, spec.header)
        drawing.directed |= spec.one_way is not None  # the question was not asked, so the user knows it to apply
    if not drawing.labels:
        raise InputError(f"{path}: has no nodes")
    return drawing


def read_weights(path: Path) -> list[list[float]]:
    return find_grid(Drawing(path), read_sheet(path, read_text(path))).rows()
