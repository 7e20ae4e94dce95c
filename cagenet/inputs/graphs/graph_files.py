"""Opening a graph file of any format. Its content decides which, as file endings vary.

Most formats say what they are. A plain table does not, so each reading of it is tried, and just one may fit.
"""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

from cagenet import limits
from cagenet.inputs import objects
from cagenet.inputs.contents import read_contents, refuse_other_formats
from cagenet.inputs.graphs import edge_lists, markup, matrices, written_lists
from cagenet.inputs.graphs.edge_lists import below_named_ends
from cagenet.inputs.graphs.markup import read_xml
from cagenet.inputs.graphs.parsed import ParsedGraph, check_size
from cagenet.inputs.tables.sheets import Sheet, read_sheet
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile, check_unpacked_size
from cagenet.network.topology.generators import PLAIN_FILE
from cagenet.scenario.schema import Topology

_FORMAT_OPTION = "network.file_format (or --format)"
_SAMPLE_LINES = 25_000

_MARKED: dict[str, tuple[str, Callable[[ParsedGraph, str, Topology], None]]] = {
    "gexf": (r"(?s)\A\s*<(?=.{0,2000}?(?<=<)gexf\b)", partial(read_xml, "GEXF")),
    "graphml": (r"\A\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|\w+( xmlns|>\s*<))", partial(read_xml, "GraphML")),
    "json": (r"\A\s*(\{|\[\s*(\{|\[\s*\"))", markup.read_json),
    "mtx": (r"\A\s*%+\s*MatrixMarket", markup.read_matrix_market),
    "pajek": (r"(?im)^\*vertices +\d", markup.read_pajek),
    "gml": (r"\bgraph\s*\[", markup.read_gml),
}
_TABLES = {
    "edges": ("an edge list", edge_lists.read_edge_list),
    "matrix": ("a matrix", matrices.read_matrix),
    "neighbours": ("a list of neighbours", written_lists.read_neighbours),
}


def read_graph(file: UserFile, spec: Topology) -> ParsedGraph:
    with file.blamed(PLAIN_FILE):
        parsed = ParsedGraph(file)
        if objects.is_graph(file.given):
            markup.add_graph(parsed, file.given)
        elif file.given is None:
            parsed = _read_text(parsed, read_contents(file), spec)
        elif spec.matrix or spec.file_format == "matrix" or (not spec.file_format and objects.is_matrix(file)):
            likely = matrices.read_matrix(parsed, objects.as_matrix(file), replace(spec, header=True))
            if not (likely or spec.file_format or hasattr(file.given, "columns")):
                raise MisfitError(f"is square, but its rows may be edges; set {_FORMAT_OPTION} to edges or matrix")
        else:
            edge_lists.read_edges(parsed, objects.as_table(file), spec)
        if not parsed.labels:
            raise MisfitError("has no nodes")
        return parsed


def read_weights(file: UserFile) -> tuple[list[list[float]], list[str]]:
    """Return the rows, and their labels if they have any."""
    with file.blamed("0.75,0.25 0.25,0.75"):
        if file.given is not None:
            square = matrices.find_square(objects.as_matrix(file), file, header=True)
        elif re.search(_MARKED["mtx"][0], text := read_contents(file)):
            matrix = markup.sparse_matrix(text)
            check_unpacked_size(2 * matrix.shape[0] ** 2)
            return matrix.toarray().tolist(), []
        else:
            refuse_other_formats(text)
            square = matrices.find_square(_sheet(file, text, Topology()), file)
        return square.rows(), square.labels


def _read_text(parsed: ParsedGraph, text: str, spec: Topology) -> ParsedGraph:
    uncommented = re.sub(r"(?m)^(#|//|```).*", "", text)
    if spec.file_format is None:
        refuse_other_formats(text)
    looks = (name for name, (mark, _) in _MARKED.items() if re.search(mark, uncommented[:100_000]))
    marked: str = spec.file_format or next(looks, "")
    if marked in _MARKED:
        if spec.matrix and marked != "mtx":
            raise MisfitError("is no matrix, but network.matrix is set")
        _MARKED[marked][1](parsed, uncommented, spec)
    elif spec.matrix or not written_lists.read_written_list(parsed, uncommented, spec):
        return _read_table(parsed.file, _sheet(parsed.file, text, spec), spec)
    return parsed


def _read_table(file: UserFile, sheet: Sheet, spec: Topology) -> ParsedGraph:
    """A reading that fits may still be unlikely, as an edge list full of loops is. It yields to a likely one."""
    headed = file.named or (spec.header is not False and below_named_ends(sheet, file) is not None)
    if given := spec.file_format or ("matrix" if spec.matrix else "edges" if headed else None):
        _TABLES[given][1](parsed := ParsedGraph(file), sheet, spec)
        return parsed
    fits, likely, misfits = {}, [], {}
    for kind, (_, read) in _TABLES.items():
        try:
            parsed = ParsedGraph(file.fresh())
            if read(parsed, sheet, spec):
                likely.append(kind)
            fits[kind] = parsed
        except MisfitError as misfit:
            misfits[kind] = misfit
    if isinstance(misfits.get("edges"), QuestionError) and not likely:
        raise misfits["edges"]
    if not (kinds := likely or list(fits)):
        raise MisfitError(
            f"fits no reading. As an edge list: {misfits['edges']}. As a matrix: {misfits['matrix']}. If it is one of "
            f"these or lists each node's neighbours, set {_FORMAT_OPTION} to edges, matrix or neighbours"
        )
    readings = " or as ".join(_TABLES[kind][0] for kind in fits)
    doubt = f"can be read as {readings}; set {_FORMAT_OPTION} to {' or '.join(fits)}"
    if len(kinds) > 1:
        raise MisfitError(doubt)
    if len(fits) > 1:
        fits[kinds[0]].file.warn(f"it was taken as {_TABLES[kinds[0]][0]}, but it {doubt}")
    return fits[kinds[0]]


def _sheet(file: UserFile, text: str, spec: Topology) -> Sheet:
    """Splitting a large table into cells takes many seconds, so its size is first judged without."""
    if len(re.findall(r"[\s,;]\d", text[-20_000:].rstrip().rpartition("\n")[2])) > 100:  # a matrix
        nonzero = re.finditer(r"[1-9][\d.eE+-]*", text)
        check_size(0, sum(1 for _ in islice(nonzero, 5 * limits.EDGES)) // 2)  # a decimal comma makes two
    elif text.count("\n") > _SAMPLE_LINES:
        check_size(0, text.count("\n") - len(re.findall(r"\n(?=[\n#%])", text)) - _SAMPLE_LINES)
        with contextlib.suppress(MisfitError):  # only the whole file can show that it is wrong in another way
            sample = read_sheet("\n".join(text.split("\n", _SAMPLE_LINES)[:-1]))
            edge_lists.read_edge_list(ParsedGraph(file.fresh()), sample, spec)
    return read_sheet(text)
