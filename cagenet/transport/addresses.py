"""Hosts and ports as users type them, and the address at which neighbours can reach this host."""

import re
import socket
from typing import NamedTuple

from cagenet.errors import InputError

DEFAULT_PORT = 5600
ANYWHERE = "0.0.0.0"


class Address(NamedTuple):
    host: str
    """Empty if it was not given."""
    port: int
    """0 for any that is free."""

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"tcp://{host}:{self.port or '*'}"


def parse_address(text: str, flag: str, default_port: int = 0) -> Address:
    """HOST, HOST:PORT, :PORT or PORT, with or without tcp:// in front."""
    match = re.fullmatch(
        r"(?:tcp://)?(\[[\w:.%]+\]|[\w.*-]{0,253})(?::(\d{1,5}|\*))?", f":{text}" if text.isdigit() else text
    )
    port = default_port if match is None or match[2] is None else int(match[2].replace("*", "0"))
    if match is None or port > 65535:
        raise InputError(f"{flag} {text}: expected HOST, HOST:PORT or :PORT, with an IPv6 host in brackets")
    return Address(ANYWHERE if match[1] == "*" else match[1].strip("[]"), port)


def look_up(host: str) -> str | None:
    """The host's number. ZeroMQ would look a name up too, but says nothing when that fails."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        return None
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])


def listening_address(address: Address, flag: str) -> str:
    host = look_up(address.host or ANYWHERE)
    if host is None:
        raise InputError(f"{flag}: the host name {address.host!r} is unknown")
    return str(Address(host, address.port))


def facing(peer: Address) -> str | None:
    """This host's own address on the route to `peer`, if there is a route. Nothing is sent."""
    with socket.socket(socket.AF_INET6 if ":" in peer.host else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(peer)
        except OSError:
            return None
        return str(probe.getsockname()[0])
