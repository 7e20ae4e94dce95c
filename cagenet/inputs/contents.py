"""What is in a data file, as text: unpacked if it is packed, and written out if it is an array."""

import bz2
import gzip
import io
import lzma
import re
import zlib

from cagenet import limits
from cagenet.errors import InputError
from cagenet.inputs.arrays import array_as_text
from cagenet.inputs.text import decode, read_bytes
from cagenet.inputs.user_file import MisfitError, UserFile, check_unpacked_size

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


def read_contents(file: UserFile) -> str:
    data = _unpacked(read_bytes(file.path))
    for mark, what in _OTHER_BINARIES.items():
        if re.match(mark, data):
            raise MisfitError(f"is {what}")
    if data.startswith((b"\x93NUMPY", b"MATLAB 5.0")):
        return array_as_text(data, file)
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
