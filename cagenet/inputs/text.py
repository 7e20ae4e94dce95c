"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from cagenet import limits
from cagenet.errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {limits.FILE_BYTES // 2**20} MB")
    return data


def read_text(path: Path) -> str:
    """Return the file's text with plain newlines, from UTF-8, UTF-16 or UTF-32."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):  # the first starts with UTF-16's mark
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero byte beside an ASCII first character.
    if data[1:2] == b"\0":
        return "utf-16-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    declared = re.match(rb"<\?xml[^>]{0,80}encoding=.(ISO-8859-[1-9]|windows-125[0-8])\b", data, re.IGNORECASE)
    return declared[1].decode() if declared else "utf-8-sig"
