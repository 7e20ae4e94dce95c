"""Hosts and ports as users type them, and the address at which neighbours can reach this host."""

import ipaddress
import re
import socket
from typing import Any, NamedTuple

from cagenet.errors import InputError

DEFAULT_PORT = 5600
ANYWHERE = "0.0.0.0"
WILDCARDS = (ANYWHERE, "::")
_DEBIANS_OWN = "127.0.1.1"


class Address(NamedTuple):
    host: str
    """The host is empty if none was given. A link-local one may have a zone, which names an interface: fe80::1%eth0."""
    port: int
    """The port, where 0 stands for any that is free."""

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"tcp://{host}:{self.port or '*'}"


def parse_address(text: str, flag: str, default_port: int = 0) -> Address:
    """Read HOST, HOST:PORT, :PORT or PORT, with or without tcp:// in front."""
    match = re.fullmatch(
        r"(?:tcp://)?(\[[\w:.]+(?:%[\w.-]+)?\]|[\w.*-]{0,253})(?::(\d{1,5}|\*))?",
        f":{text}" if text.isdigit() else text,
    )
    port = default_port if match is None or match[2] is None else int(match[2].replace("*", "0"))
    if match is None or port > 65535:
        raise InputError(f"{flag} {text}: expected HOST, HOST:PORT or :PORT, with an IPv6 host in brackets")
    host = ANYWHERE if match[1] == "*" else match[1].strip("[]")
    if "%" in host and look_up(host) is None:
        raise InputError(f"{flag} {text}: expected a link-local address, and after % one of this host's interfaces")
    return Address(host, port)


def look_up(host: str) -> str | None:
    """Return the host's IP address, or None. ZeroMQ would look a name up too, but says nothing when that fails."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        return None
    return _number(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4])


def listening_address(address: Address, flag: str) -> str:
    host = ANYWHERE if is_own_name(address.host) else look_up(address.host or ANYWHERE)
    if host is None:
        raise InputError(f"{flag}: the host name {address.host!r} is unknown")
    require_zone(host, flag)
    return str(Address(host, address.port))


def require_zone(host: str, flag: str) -> None:
    if _lacks_zone(host):
        raise InputError(f"{flag}: {host} is link-local, so it needs its interface, as in [{host}%eth0]")


def facing(peer: Address) -> str | None:
    """This host's own address on the route to `peer`, if there is a route. Nothing is sent."""
    try:
        family, kind, _, _, target = socket.getaddrinfo(*peer, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as probe:
            probe.connect(target)
            return _number(probe.getsockname())
    except OSError:
        return None


def route(advertised: str, coordinator: str, zone: str) -> str:
    """Where this host finds a neighbour. A wildcard is on the coordinator's host, and a link-local one in `zone`."""
    host, port = parse_address(advertised, "a neighbour's address")
    if host in WILDCARDS:
        return str(Address(coordinator, port))
    return str(Address(f"{host}%{zone}", port)) if zone and _lacks_zone(host) else advertised


def is_own_name(host: str) -> bool:
    """Whether this host takes the name for loopback though others know it by that name, as Debian and Ubuntu do."""
    if not host or _parsed(host) or host.startswith("localhost"):
        return False
    found = look_up(host)
    if found is None or not is_loopback(found):
        return False
    return found == _DEBIANS_OWN or host.partition(".")[0].lower() == socket.gethostname().partition(".")[0].lower()


def is_loopback(number: str) -> bool:
    found = _parsed(number)
    return found is not None and found.is_loopback


def is_here(number: str) -> bool:
    """Whether it is one of this host's addresses."""
    return is_loopback(number) or facing(Address(number, DEFAULT_PORT)) == number


def _lacks_zone(host: str) -> bool:
    found = _parsed(host)
    return isinstance(found, ipaddress.IPv6Address) and found.is_link_local and not found.scope_id


def _parsed(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host.removeprefix("::ffff:"))
    except ValueError:
        return None


def _number(endpoint: Any) -> str:
    """Return the endpoint's IP address as text, with its zone, which the system keeps apart."""
    return socket.getnameinfo(endpoint, socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)[0]
