"""Messages as msgpack. Decoding checks every type, builds only the classes of `messages`, and runs nothing."""

import hashlib
import math
from statistics import NormalDist

import msgpack
import msgspec
import numpy as np

from cagenet import __version__
from cagenet.engine.nodes.messages import Envelope
from cagenet.transport.control import FromCoordinator, FromDefender, Hello

VERSION = 3

_MALFORMED = (ValueError, RecursionError, msgspec.MsgspecError)
_envelope = msgspec.msgpack.Decoder(Envelope).decode
_from_defender = msgspec.msgpack.Decoder[FromDefender](FromDefender).decode
_from_coordinator = msgspec.msgpack.Decoder[FromCoordinator](FromCoordinator).decode

encode = msgspec.msgpack.encode


def decode_envelope(data: bytes) -> Envelope | None:
    """Like the other decoders, this returns None for anything malformed."""
    try:
        return _envelope(data)
    except _MALFORMED:
        return None


def decode_from_defender(data: bytes) -> FromDefender | None:
    try:
        return _from_defender(data)
    except _MALFORMED:
        return _foreign_hello(data)


def decode_from_coordinator(data: bytes) -> FromCoordinator | None:
    try:
        return _from_coordinator(data)
    except _MALFORMED:
        return None


def _foreign_hello(data: bytes) -> Hello | None:
    """Another wire version's greeting may have any layout after its tag and version, so only those are read."""
    unpacker = msgpack.Unpacker(max_buffer_size=64)
    unpacker.feed(data[:64])
    try:
        _, tag, version = unpacker.read_array_header(), unpacker.unpack(), unpacker.unpack()
    except (ValueError, TypeError, msgpack.UnpackException):
        return None
    return Hello(version) if tag == Hello.__name__ and type(version) is int and version != VERSION else None


def arithmetic() -> str:
    """A fingerprint of how this host rounds the functions that link faults use. All hosts round the rest alike."""
    results: list[float] = []
    for value in (math.sqrt(whole) / 10 for whole in range(1, 97)):
        results += math.exp(value), math.log(value), math.pow(value, -1 / 3), NormalDist().inv_cdf(value / 100)
    return f"cagenet {__version__}, rounding {hashlib.sha256(np.array(results).tobytes()).hexdigest()[:8]}"
