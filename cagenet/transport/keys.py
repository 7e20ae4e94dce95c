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

from cagenet.errors import CagenetError, InputError
from cagenet.inputs.text import read_text
from cagenet.transport.sockets import Socket

KEY_FILE = "cagenet.key"
_DOMAIN = "cagenet"


@dataclass(frozen=True)
class Key:
    public: bytes = field(repr=False)
    secret: bytes = field(repr=False)

    def guard(self, socket: Socket) -> None:
        """Before a socket binds."""
        socket.curve_secretkey, socket.curve_publickey = self.secret, self.public
        socket.curve_server = True
        socket.zap_domain = _DOMAIN.encode()
        socket.zap_enforce_domain = True  # without an authenticator, admit nobody

    def present(self, socket: Socket) -> None:
        """Before a socket connects."""
        socket.curve_secretkey, socket.curve_publickey = self.secret, self.public
        socket.curve_serverkey = self.public

    def callback(self, domain: str, client: bytes) -> bool:
        """pyzmq's name for the question whether a client may come in."""
        return client == self.public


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
            from zmq.auth.thread import ThreadAuthenticator

            authenticator = ThreadAuthenticator(context)
            authenticator.start()
            stack.callback(authenticator.stop)
            authenticator.configure_curve_callback(_DOMAIN, key)
        yield context
