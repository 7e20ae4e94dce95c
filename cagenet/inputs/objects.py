"""What a Python caller may give in place of a file: a networkx graph, an array, or a pandas DataFrame or Series.

They are known by their attributes, so that neither library is imported.
"""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from cagenet.inputs.graphs.nodes import end_columns
from cagenet.inputs.tables.columns import Table
from cagenet.inputs.tables.sheets import Line, Sheet, as_cell, is_number
from cagenet.inputs.user_file import MisfitError, UserFile
from cagenet.scenario.plugin_options import OPTION_TABLES


def keep_objects(value: Any, file_keys: Mapping[str, str], path: Sequence[str] = ()) -> Any:
    """Wrap the objects at keys that take a file, or they would become plain lists. Weights or a point may."""
    takes_file = len(path) > 1 and OPTION_TABLES.isdisjoint(path) and path[-1] in file_keys.get(path[0], "").split()
    if takes_file and (is_graph(value) or getattr(value, "ndim", 0) > 0):
        is_point = path[-1] == "goal" and np.ndim(value) == 1 and not np.asarray(value).dtype.names
        is_plain = hasattr(value, "tolist") and (path[-1] == "weights" or is_point)
        return value if is_plain else SimpleNamespace(value=value)
    if isinstance(value, Mapping) and len(path) < 4:
        return {name: keep_objects(item, file_keys, [*path, name]) for name, item in value.items()}
    if isinstance(value, list | tuple) and len(path) == 2 and path[0] == "network":
        return [keep_objects(item, file_keys, [*path, ""]) for item in value]
    return value


def is_graph(value: object) -> bool:
    return hasattr(value, "is_directed")


def is_matrix(file: UserFile) -> bool:
    """A matrix has the same labels on both sides, or is a square of numbers with no headings for an edge's ends."""
    header, labels, rows = _parts(file.given)
    if len(header) != len(rows) or file.named or not all(map(is_number, set(rows[0]) - {"", "inf"})):
        return False
    return set(header) == set(labels) or not end_columns(header)


def as_matrix(file: UserFile) -> Sheet:
    header, labels, rows = _parts(file.given)
    if len(header) != len(rows):
        raise MisfitError(f"is not square: it has {len(rows)} rows and {len(header)} columns")
    lines = [Line(f"row {label}", [label, *row], len(row) + 1) for label, row in zip(labels, rows, strict=True)]
    return Sheet([Line("its columns", ["node", *header], len(header) + 1), *lines], [], [])


def as_table(file: UserFile, *plain_headers: str) -> Table:
    """Columns without names get the one of `plain_headers` that fits, and a Series gets it after its own name."""
    header, labels, rows = _parts(file.given)
    plain = next((plain.split() for plain in plain_headers if len(plain.split()) == len(header)), [])
    if header == list(map(str, range(len(header)))):
        header = plain
    elif len(plain) == 1:
        header = [f"{header[0]} {plain[0]}"]
    index: Any = getattr(file.given, "index", None)
    for level, name in enumerate(getattr(index, "names", ()) if header else ()):  # an index is a column too
        if name or not labels[0].isdigit():
            header.append(str(name or "name"))
            rows = [[*row, str(label)] for row, label in zip(rows, index.get_level_values(level), strict=True)]
    return Table(file, header, [Line(f"row {label}", row, len(row)) for label, row in zip(labels, rows, strict=True)])


def _parts(value: Any) -> tuple[list[str], list[str], list[list[str]]]:
    """Return the headings, the labels of the rows, and the cells."""
    value = value.to_frame() if hasattr(value, "to_frame") else value
    value = value.toarray() if hasattr(value, "toarray") else value
    if hasattr(value, "columns"):
        names, cells, labels = list(value.columns), value.astype(object).to_numpy(), value.index
    else:
        if isinstance(value, np.ndarray) and value.dtype.kind == "m":  # nanoseconds would become bare numbers
            value = value.astype("timedelta64[us]")
        cells = np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=object)
        names, labels = list(getattr(getattr(value, "dtype", None), "names", None) or ()), range(len(cells))
    if cells.ndim not in (1, 2) or not cells.size or is_graph(value):
        raise MisfitError(f"expected one or more rows, not a {type(value).__name__} of shape {cells.shape}")
    rows = [list(map(as_cell, row)) for row in np.c_[cells]]
    return list(map(str, names or range(len(rows[0])))), list(map(str, labels)), rows
