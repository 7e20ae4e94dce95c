"""What is in a data file, as text: unpacked if it is packed, and written out if it is a .npy or .mat array."""

import bz2
import gzip
import io
import lzma
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cagenet import limits
from cagenet.errors import InputError
from cagenet.inputs.text import decode, read_bytes
from cagenet.inputs.user_file import MisfitError, UserFile, check_limit, check_unpacked_size, parsing

_PACKERS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_OTHER_BINARIES = {
    rb"(?s)PK\x03\x04.*(xl/|opendocument)|\xd0\xcf\x11\xe0": "a spreadsheet; save the sheet as CSV",
    rb"(?s)PK\x03\x04.{26,200}\.npy": "a .npz archive; save one array with numpy.save",
    rb"PK\x03\x04": "a zip archive; unpack it",
    rb"(?s).{257}ustar": "a tar archive; unpack it",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save it as CSV or .npy",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file; save it with -v7",
    rb"\x89HDF": "an HDF5 file; save the table as CSV",
    rb"PAR1[\x00-\x1f]|ARROW1": "a Parquet or Arrow file; save the table as CSV",
    rb"SQLite format 3|#ROSBAG|\x89MCAP|ULog\x01": "a database or a flight recording; export the table as CSV",
    rb"[\xd4\x4d][\xc3\x3c]\xb2\xa1|\xa1\xb2[\xc3\x3c]|\n\r\r\n.\0\0\0": "a packet capture; export its delays as CSV",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a picture or a PDF",
}
_OTHER_TEXTS = {
    r'(?i)\A(\s|/\*[^*]*\*/|(//|#).*)*+(strict\s+)?(di)?graph\b\s*("[^"]*"|\w+)?\s*\{': "Graphviz DOT",
    r"\A\s*(graph|flowchart) (TD|TB|BT|LR|RL)\b": "a Mermaid diagram",
    r"(?m)^p (edges?|col|sp|max|min|tw) +\d+ +\d+": "DIMACS",
    r"(?m)\A\?SNDlib|^NODES \(|sndlib\.zib\.de/network": "SNDlib",
    r"(?i)\A\s*dl[\s,]+n\s*=": "UCINET DL",
    r"\A(\d+( +[^\d\s].*)?\n)++#\n\d": "the Trivial Graph Format",
    r"(?m)^ *- +(\[.*\]$|\{?\w+: )|^\w+:\n *- ": "YAML",
    r"(?m)^LEDA\.GRAPH": "LEDA",
    r"(?m)^Topology: \( *\d+ Nodes": "BRITE",
    r"(?im)^nodedef>": "GUESS GDF",
    r"(?m)^(NODE_COORD|EDGE_WEIGHT)_SECTION": "TSPLIB",
    r"\A>>(graph|sparse)6<<": "graph6",
    r"(?m)^\$ns_? (duplex|simplex)-link": "an ns-2 script",
    r"(?m)^(from|import) (mininet|networkx|numpy)\b": "a Python script",
    r"(?i)\A\s*<(!DOCTYPE )?html": "a web page",
    r"(?m)^\[ *ID\] Interval": "the output of iperf",
    r"(?m)^traceroute6? to |^Tracing route to |^HOST: .*Loss%": "the output of traceroute or mtr",
}
# MATLAB's codes for the types of a file's elements, and for the classes of its variables.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VARIABLE, _COMPRESSED = 14, 15
_SPARSE, _DENSE = 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def read_contents(file: UserFile) -> str:
    data = _unpacked(read_bytes(file.path))
    for mark, what in _OTHER_BINARIES.items():
        if re.match(mark, data):
            raise MisfitError(f"is {what}")
    if data.startswith((b"\x93NUMPY", b"MATLAB 5.0")):
        return _array_as_text(data, file)
    try:
        text = decode(data, file.path)
    except InputError:
        if not re.search(rb"TTL=\d|icmp_seq=\d", data):
            raise
        # A console's code page. Only the ASCII of ping's lines is read, so it does not matter which.
        text = decode(data.decode("latin-1").encode(), file.path)
    return re.sub(r"\x1b\[[\d;]*m|\0", "", text)  # a terminal's colours, and the padding of fixed fields


def refuse_other_formats(text: str) -> None:
    """A format that is not read would otherwise be taken for a broken table, or worse, for a sound one."""
    for mark, name in _OTHER_TEXTS.items():
        if re.search(mark, text[:20_000]):
            raise MisfitError(f"looks like {name}, which is not read")


def _unpacked(data: bytes) -> bytes:
    packer = next((packer for mark, packer in _PACKERS.items() if re.match(mark, data)), None)
    if packer is None:
        return data
    try:
        with packer.open(io.BytesIO(data)) as stream:
            unpacked: bytes = stream.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise MisfitError(f"cannot be unpacked: {error}") from None
    check_unpacked_size(len(unpacked))
    return unpacked


def _array_as_text(data: bytes, file: UserFile) -> str:
    """Return CSV, or Matrix Market for a sparse matrix."""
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
    """Return nothing, unless it is a real matrix with more than one entry."""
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
