"""The key that admits a node to a cage, and CURVE encryption with it.

All nodes share one key pair. Every listening socket checks that the client holds its secret half;
without that check, CURVE would admit anyone who knows the public half.
"""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from cagenet.errors import CagenetError, InputError
from cagenet.inputs.text import read_text
from cagenet.transport.sockets import DONTWAIT, Reader, Socket, bind, open_socket

KEY_FILE = "cagenet.key"
_DOMAIN = "cagenet"
_AUTHENTICATOR = "inproc://zeromq.zap.01"  # where libzmq asks


@dataclass(frozen=True)
class Key:
    public: bytes = field(repr=False)
    secret: bytes = field(repr=False)

    def guard(self, socket: Socket) -> None:
        """Make a socket demand this key of its clients. Call this before it binds."""
        socket.curve_secretkey, socket.curve_publickey = self.secret, self.public
        socket.curve_server = True
        socket.zap_domain = _DOMAIN.encode()
        socket.zap_enforce_domain = True  # without an authenticator, admit nobody

    def present(self, socket: Socket) -> None:
        """Make a socket show this key to its server. Call this before it connects."""
        socket.curve_secretkey, socket.curve_publickey = self.secret, self.public
        socket.curve_serverkey = self.public

    def admits(self, mechanism: bytes, credentials: list[bytes]) -> bool:
        """By now the handshake has shown that the client holds the secret half of the key it names."""
        return mechanism == b"CURVE" and credentials == [z85.decode(self.public)]


def key_folder(given: Path | None) -> Path:
    if given is not None:
        return given
    if "CAGENET_KEYS" in os.environ:
        return Path(os.environ["CAGENET_KEYS"])
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "cagenet"


def make_key(folder: Path) -> bool:
    """Write a new key unless the folder has one, and say whether it was written."""
    if (folder / KEY_FILE).exists():
        return False
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Linked into place, so that a waiting node never reads half a key and two makers agree on one.
        with tempfile.NamedTemporaryFile(dir=folder) as draft:
            draft.write(b"# The secret key of a cagenet cage. Copy it only to that cage's hosts.\n")
            draft.write(zmq.curve_keypair()[1] + b"\n")
            draft.flush()
            os.link(draft.name, folder / KEY_FILE)
    except FileExistsError:
        return False
    except OSError as error:
        raise CagenetError(f"cannot write a key in {folder}: {error.strerror}; choose a folder with --keys") from None
    return True


def read_key(folder: Path) -> Key:
    path = folder / KEY_FILE
    words = read_text(path).split()
    try:
        secret = words[-1].encode()
        return Key(zmq.curve_public(secret), secret)
    except (IndexError, ValueError, zmq.ZMQError):
        raise InputError(f"{path}: is not a cagenet key; copy it again, or make one with `cagenet keys`") from None


@contextlib.contextmanager
def secured_context(key: Key | None) -> Iterator[zmq.Context[Socket]]:
    """A context whose guarded sockets admit only the holders of `key`."""
    with contextlib.ExitStack() as stack:
        context: zmq.Context[Socket] = zmq.Context()
        stack.callback(context.destroy)
        if key is not None:
            stack.callback(_authenticator(context, key).close)
        yield context


def _authenticator(context: zmq.Context[Socket], key: Key) -> Reader:
    """Answers libzmq's question about each client (ZAP, RFC 27) on the node's own loop, so that it cannot die alone.

    pyzmq's has a thread, with a loop of a kind that it cannot use on Windows.
    """
    socket = open_socket(context, zmq.REP)
    bind(socket, _AUTHENTICATOR)

    def answer() -> None:
        version, request, _domain, _address, _identity, mechanism, *credentials = socket.recv_multipart(DONTWAIT)
        status = b"200" if key.admits(mechanism, credentials) else b"400"
        socket.send_multipart([version, request, status, b"", b"", b""], DONTWAIT)

    return Reader(socket, answer)
