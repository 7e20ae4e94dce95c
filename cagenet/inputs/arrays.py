"""numpy's .npy and MATLAB's .mat, written out as the text that the other readers take."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cagenet import limits
from cagenet.inputs.user_file import MisfitError, UserFile, check_limit, check_unpacked_size, parsing

# MATLAB's codes for the types of a file's elements, and for the classes of its variables.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VARIABLE, _COMPRESSED = 14, 15
_SPARSE, _DENSE = 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def array_as_text(data: bytes, file: UserFile) -> str:
    """CSV, or Matrix Market for a sparse matrix."""
    is_npy = data.startswith(b"\x93NUMPY")
    if is_npy and b"'|O'" in data[:1000]:
        raise MisfitError("holds pickled objects, which could run code; save an array of numbers")
    with parsing(".npy file" if is_npy else ".mat file", "is not a sound"):
        array = np.load(io.BytesIO(data), allow_pickle=False) if is_npy else _mat(data, file)
        return _csv(array) if isinstance(array, np.ndarray) else _matrix_market(array)


def _mat(data: bytes, file: UserFile) -> Any:
    """scipy's reader unpacks without a limit, and a damaged file can crash the interpreter in it."""
    if data[126:128] != b"IM":
        raise ValueError("it is not little-endian")
    matrices: dict[str, Any] = {}
    unpacked = 0
    for kind, body in _elements(data[128:]):
        if kind == _COMPRESSED:
            body = zlib.decompressobj().decompress(body, limits.FILE_BYTES + 1)
            check_unpacked_size(unpacked := unpacked + len(body))
            kind, body = next(_elements(body))
        if kind == _VARIABLE:
            matrices.update(_variable(body))
    if not matrices:
        raise MisfitError("holds no matrix of real numbers outside a struct or a cell")
    return file.choose(matrices, "matrices")


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from("<II", data, place)
        start = place + 8
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, size, start = kind & 0xFFFF, kind >> 16, place + 4
        if start + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        place = start + size + (0 if kind == _COMPRESSED else -(start + size - place) % 8)


def _variable(body: bytes) -> Iterator[tuple[str, Any]]:
    """Nothing, unless it is a real matrix with more than one entry."""
    flags = struct.unpack_from("<I", body, 8)[0]
    if flags & _COMPLEX or flags & 0xFF not in (_SPARSE, *_DENSE):
        return
    _, (_, sizes), (_, name), *parts = _elements(body)
    shape = np.frombuffer(sizes, "<i4").tolist()
    if flags & 0xFF == _SPARSE:
        from scipy.sparse import csc_array

        rows, starts = (np.frombuffer(part, "<i4") for _, part in parts[:2])
        kind, values = parts[2]
        entries = np.frombuffer(values, "u1" if flags & _LOGICAL else "<" + _NUMBERS[kind])
        matrix = csc_array((entries, rows[: len(entries)], starts), shape)
        matrix.check_format()
    else:
        matrix = np.frombuffer(parts[0][1], "<" + _NUMBERS[parts[0][0]]).reshape(shape, order="F")
    if name and max(shape) > 1:
        yield name.decode(), matrix.T if shape[0] == 1 and shape[1] > 3 else matrix  # MATLAB's vectors lie flat


def _csv(array: Any) -> str:
    names = array.dtype.names or ()
    kinds = {array.dtype[name].kind for name in names} or {array.dtype.kind}
    if array.ndim not in ((1,) if names else (1, 2)) or not array.size or not kinds <= set("biuf"):
        raise MisfitError(f"holds an array of shape {array.shape} and type {array.dtype}, not a table of numbers")
    check_unpacked_size(2 * array.size)
    check_limit(len(array), limits.TABLE_ROWS, "rows")
    rows = array if names else array.reshape(len(array), -1)
    lines = (",".join(str(value) if value else "0" for value in row) for row in rows)
    return "\n".join([",".join(names), *lines]).lstrip()


def _matrix_market(matrix: Any) -> str:
    entries = matrix.tocoo()
    check_limit(entries.nnz, limits.TABLE_ROWS, "entries")
    lines = (f"{i + 1} {j + 1} {value}" for i, j, value in zip(entries.row, entries.col, entries.data, strict=True))
    size = f"{matrix.shape[0]} {matrix.shape[1]} {entries.nnz}"
    return "\n".join(["%%MatrixMarket matrix coordinate real general", size, *lines])
