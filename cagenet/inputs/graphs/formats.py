"""Opening a graph file of any format. Its content decides which, as file endings vary.

Most formats say what they are. A plain table does not, so each reading of it is tried, and just one may fit.
"""

import contextlib
import re
from collections.abc import Callable
from itertools import islice

from cagenet import limits
from cagenet.inputs.contents import read_contents, refuse_other_formats
from cagenet.inputs.graphs import markup, written_lists
from cagenet.inputs.graphs.edge_headers import below_named_ends
from cagenet.inputs.graphs.edge_lists import read_edge_list
from cagenet.inputs.graphs.graphml import read_graphml
from cagenet.inputs.graphs.matrices import find_square, read_matrix
from cagenet.inputs.graphs.node_link import read_json
from cagenet.inputs.graphs.parsed import ParsedGraph
from cagenet.inputs.sheets import Sheet, read_sheet
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile
from cagenet.scenario.schema import Topology

Reader = Callable[[ParsedGraph, str, Topology], None]

_FORMAT_OPTION = "network.file_format (or --format)"
_WHAT_IS_READ = (
    "cagenet reads edge lists, matrices, lists of neighbours, GraphML, GML, GEXF, Pajek, Matrix Market and JSON"
)
_SAMPLE_LINES = 25_000

_MARKED: dict[str, tuple[str, Reader]] = {
    "gexf": (r"(?s)\A\s*<(?=.{0,2000}?(?<=<)gexf\b)", markup.read_gexf),
    "graphml": (r"\A\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|\w+( xmlns|>\s*<))", read_graphml),
    "json": (r"\A\s*(\{|\[\s*(\{|\[\s*\"))", read_json),
    "mtx": (r"\A\s*%+\s*MatrixMarket", markup.read_matrix_market),
    "pajek": (r"(?im)^\*vertices +\d", markup.read_pajek),
    "gml": (r"\bgraph\s*\[", markup.read_gml),
}
_TABLES = {
    "edges": ("an edge list", read_edge_list),
    "matrix": ("a matrix", read_matrix),
    "neighbours": ("a list of neighbours", written_lists.read_neighbours),
}


def read_graph(file: UserFile, spec: Topology) -> ParsedGraph:
    with file.blamed():
        text = read_contents(file)
        uncommented = re.sub(r"(?m)^(#|//|```).*", "", text)
        if spec.file_format is None:
            refuse_other_formats(text, _WHAT_IS_READ)
        read = _marked_reader(uncommented, spec)
        if spec.matrix and read not in (None, markup.read_matrix_market):
            raise MisfitError("is no matrix, but network.matrix is set")
        if read:
            read(parsed := ParsedGraph(file), uncommented, spec)
        else:
            _refuse_huge_table(file, text, spec)
            parsed = _read_table(file, read_sheet(text), spec)
        if not parsed.labels:
            raise MisfitError("has no nodes")
        return parsed


def read_weights(file: UserFile) -> tuple[list[list[float]], list[str]]:
    """The rows, and their labels if they have any."""
    with file.blamed():
        text = read_contents(file)
        if re.search(_MARKED["mtx"][0], text):
            matrix = markup.sparse_matrix(ParsedGraph(file), text)
            if matrix.shape[0] ** 2 > limits.FILE_BYTES // 2:
                raise MisfitError(f"written out, is larger than the limit of {limits.FILE_BYTES // 2**20} MB")
            return matrix.toarray().tolist(), []
        refuse_other_formats(text, "weights are read from a square table")
        _refuse_huge_table(file, text, Topology())
        square = find_square(read_sheet(text), file)
        return square.rows(), square.labels


def _marked_reader(text: str, spec: Topology) -> Reader | None:
    top = text[:100_000]
    looks = next((name for name, (mark, _) in _MARKED.items() if re.search(mark, top)), None)
    kind = spec.file_format or looks
    if kind in _MARKED:
        return _MARKED[kind][1]
    if kind in (None, "edges") and any(
        map(written_lists.WITH_DICT.fullmatch, (line[:2000] for line in top.split("\n", 50)[:50]))
    ):
        return written_lists.read_dict_edges
    if kind in (None, "edges") and not spec.matrix and written_lists.has_arrows(text):
        return written_lists.read_arrows
    if kind in (None, "neighbours") and not spec.matrix and written_lists.has_colons(text):
        return written_lists.read_colons
    return None


def _read_table(file: UserFile, sheet: Sheet, spec: Topology) -> ParsedGraph:
    """A reading that fits may still be unlikely, as an edge list full of loops is. It yields to a likely one."""
    headed = file.named or (spec.header is not False and below_named_ends(sheet, file) is not None)
    given = spec.file_format or ("matrix" if spec.matrix else "edges" if headed else None)
    fits, likely, misfits = {}, [], {}
    for kind in [given] if given else _TABLES:
        parsed = ParsedGraph(file.fresh())
        try:
            likely += [kind] * _TABLES[kind][1](parsed, sheet, spec)
            fits[kind] = parsed
        except MisfitError as misfit:
            if given:
                raise
            misfits[kind] = misfit
    kinds = likely or list(fits)
    if isinstance(misfits.get("edges"), QuestionError) and not likely:
        raise misfits["edges"]
    if not kinds:
        raise MisfitError(
            f"fits no reading. As an edge list: {misfits['edges']}. As a matrix: {misfits['matrix']}. If it is one of "
            f"these or lists each node's neighbours, set {_FORMAT_OPTION} to edges, matrix or neighbours"
        )
    if len(kinds) > 1:
        readings = " or as ".join(_TABLES[kind][0] for kind in kinds)
        raise MisfitError(f"can be read as {readings}; set {_FORMAT_OPTION} to {' or '.join(kinds)}")
    parsed = fits.pop(kinds[0])
    for other in fits:
        parsed.note(f"it was read as {_TABLES[kinds[0]][0]}; for {_TABLES[other][0]}, set {_FORMAT_OPTION} to {other}")
    return parsed


def _refuse_huge_table(file: UserFile, text: str, spec: Topology) -> None:
    """Splitting a large table into cells takes many seconds, so its size is first judged without."""
    sample = ParsedGraph(file.fresh())
    if len(re.findall(r"[\s,;]\d", text[-20_000:].rstrip().rpartition("\n")[2])) > 100:  # a matrix
        nonzero = re.finditer(r"[1-9][\d.eE+-]*", text)
        sample.check_size(0, sum(1 for _ in islice(nonzero, 5 * limits.EDGES)) // 2)  # a decimal comma makes two
    elif text.count("\n") > _SAMPLE_LINES:
        sample.check_size(0, text.count("\n") - len(re.findall(r"\n(?=[\n#%])", text)) - _SAMPLE_LINES)
        with contextlib.suppress(MisfitError):  # only the whole file can show that it is wrong in another way
            read_edge_list(sample, read_sheet("\n".join(text.split("\n", _SAMPLE_LINES)[:-1])), spec)
