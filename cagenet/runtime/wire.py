"""Messages as msgpack. Decoding checks every type, builds only the classes of `messages`, and runs nothing."""

import hashlib
import math
from statistics import NormalDist
from typing import Any

import msgpack
import msgspec
import numpy as np

from cagenet import __version__
from cagenet.runtime.messages import Control, Envelope, FromCoordinator, FromDefender, Hello

VERSION = 1

_BYTES = (bytes,)
_MALFORMED = (
    ValueError,
    TypeError,
    OverflowError,
    RecursionError,
    msgpack.UnpackException,
    msgspec.MsgspecError,
)


# msgspec keeps what it has worked out about a class, but not about a bare union.
class _Upward(msgspec.Struct, array_like=True):
    message: FromDefender


class _Downward(msgspec.Struct, array_like=True):
    message: FromCoordinator


class Encoder:
    """One for each thread, as it reuses a buffer."""

    def __init__(self) -> None:
        self._pack = msgpack.Packer().pack

    def envelope(self, envelope: Envelope) -> bytes:
        data: bytes = self._pack(msgspec.structs.astuple(envelope))
        return data

    def control(self, message: Control) -> bytes:
        data: bytes = self._pack(msgspec.to_builtins(message, builtin_types=_BYTES))
        return data


def decode_envelope(data: bytes) -> Envelope | None:
    """None for anything malformed, here and below."""
    try:
        return msgspec.convert(msgpack.unpackb(data), Envelope, builtin_types=_BYTES)
    except _MALFORMED:
        return None


def decode_from_defender(data: bytes) -> FromDefender | None:
    try:
        plain: Any = msgpack.unpackb(data)
        if isinstance(plain, list) and plain[:1] == [Hello.__name__] and plain[1:2] != [VERSION]:
            plain = plain[:2]  # the rest may have any layout
        return msgspec.convert([plain], _Upward, builtin_types=_BYTES).message
    except _MALFORMED:
        return None


def decode_from_coordinator(data: bytes) -> FromCoordinator | None:
    try:
        return msgspec.convert([msgpack.unpackb(data)], _Downward, builtin_types=_BYTES).message
    except _MALFORMED:
        return None


def arithmetic() -> str:
    """A fingerprint of how this host rounds the operations that a defender uses."""
    values = np.sqrt(np.arange(1.0, 97.0)).reshape(-1, 3) / 10
    results: list[float] = []
    for row, other in zip(values, values[::-1], strict=True):
        results += row.dot(other), row[:2].dot(other[:2]), math.hypot(*row), *np.add.reduce(values * row)
        results += math.exp(row[0]), math.log(row[1]), math.pow(row[2], -1 / 3), NormalDist().inv_cdf(row[0] / 100)
    return f"cagenet {__version__}, rounding {hashlib.sha256(np.array(results).tobytes()).hexdigest()[:8]}"
