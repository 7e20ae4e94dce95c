"""A defender that was started on its own: it finds its coordinator, and never outlives it."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, TypeVar

import zmq
from zmq.utils.monitor import recv_monitor_message

from cagenet import limits
from cagenet.errors import CagenetError, InputError
from cagenet.processes.defender.defender import DefenderProgram
from cagenet.transport import addresses, descriptors
from cagenet.transport.addresses import ANYWHERE, WILDCARDS, Address, look_up
from cagenet.transport.encryption import KEY_FILE, read_key, secured_context
from cagenet.transport.neighbour_sockets import NeighbourSockets
from cagenet.transport.sockets import DONTWAIT, Socket, connect, open_socket

T = TypeVar("T")

_TICK_SECONDS = 0.25
_HANDSHAKE_SECONDS = 3.0  # a port forwarder also hangs up, while the coordinator behind it starts
_FAREWELL_SECONDS = 1.0  # the dismissal may still be on its way through the socket
_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)


@dataclass
class RemoteDefender:
    coordinator: Address
    wanted: int | None
    bind: Address
    advertise: Address
    keys: Path
    wait: float
    say: Callable[[str], None]

    async def serve(self) -> None:
        name, key_file = self.coordinator.host, self.keys / KEY_FILE
        if self.advertise.host in WILDCARDS or (self.advertise.host and not look_up(self.advertise.host)):
            raise InputError(f"--advertise: the host name {self.advertise.host!r} is unknown, or names no one host")
        # A container's name is known only while it runs, so an unknown one gets some of the time.
        host = await self._await(lambda: look_up(name), f"the host name {name!r} is unknown", self.wait / 3)
        addresses.require_zone(host, "--coordinator")
        peer = Address(host, self.coordinator.port)
        own = await self._await(lambda: addresses.facing(peer), f"there is no route to {name}", self.wait)
        no_key = f"there is no key at {key_file}; copy it from the coordinator's host (see `cagenet keys`)"
        await self._await(lambda: _exists(key_file), no_key, self.wait)
        key = read_key(self.keys)
        descriptors.reserve(0, wanted=descriptors.for_neighbours(limits.DEFENDER_PROCESSES))
        inbox = addresses.listening_address(self._bind(own), "--bind")
        zone = next((each.partition("%")[2] for each in (self.bind.host, self.advertise.host, own) if "%" in each), "")
        with secured_context(key) as context:
            neighbours = NeighbourSockets(context, inbox, key, lambda address: addresses.route(address, host, zone))
            control = open_socket(context, zmq.DEALER)
            key.present(control)
            events = control.get_monitor_socket(
                _HANDSHAKE_FAILED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
            )
            connect(control, str(peer))
            advertised = self._advertised(addresses.parse_address(neighbours.address, "--bind"), own)
            self.say(f"listening at {advertised}; looking for the coordinator at {self.coordinator}")
            program = DefenderProgram(control, neighbours, self.say)
            tasks = [
                asyncio.create_task(program.run(self.wanted, str(advertised))),
                asyncio.create_task(self._watch(program, events)),
            ]
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                min(done, key=tasks.index).result()
            finally:
                control.disable_monitor()  # first, as libzmq can hang on a monitor that nobody reads
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    def _bind(self, own: str) -> Address:
        """Choose where to listen.

        By default that is only towards the coordinator, unless neighbours may come by another of this host's addresses.
        """
        widely = self.advertise.host or addresses.is_own_name(self.coordinator.host)
        host = self.bind.host or (ANYWHERE if widely else own)
        both_families = host == ANYWHERE and ":" in self.advertise.host + own
        return Address("::" if both_families else host, self.bind.port or self.advertise.port)

    def _advertised(self, bound: Address, own: str) -> Address:
        """Choose the address that neighbours are told.

        On the coordinator's host a wildcard stays, for each neighbour to fill in. A zone is left out, as it means
        nothing on other hosts.
        """
        host = own if bound.host in WILDCARDS and not addresses.is_loopback(own) else bound.host
        return Address((self.advertise.host or host).partition("%")[0], self.advertise.port or bound.port)

    async def _await(self, attempt: Callable[[], T | None], problem: str, seconds: float) -> T:
        loop = asyncio.get_running_loop()
        deadline, told = loop.time() + seconds, False
        while not (found := attempt()):
            if loop.time() >= deadline:
                raise CagenetError(f"gave up after {seconds:.3g} s: {problem}")
            if not told:
                self.say(f"{problem}; trying for {seconds:.3g} s")
                told = True
            await asyncio.sleep(_TICK_SECONDS)
        return found

    async def _watch(self, program: DefenderProgram, events: Socket) -> NoReturn:
        """Raise an error once the coordinator refuses this defender, hangs up or falls silent.

        Time is counted in ticks, so that the coordinator is not blamed when this process was suspended.
        """
        now = heard_at = 0.0
        refused_at = lost_at = math.inf
        heard, admitted = 0, False
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            now += _TICK_SECONDS
            while events.poll(0):
                event = recv_monitor_message(events, DONTWAIT)["event"]
                if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    admitted, refused_at = True, math.inf
                elif admitted:
                    lost_at = min(lost_at, now)
                else:
                    refused_at = min(refused_at, now)
            if program.heard != heard:
                heard, heard_at = program.heard, now
            welcome = program.welcome
            patience = self.wait if welcome is None else 3 * welcome.scenario.network.death_timeout_ms / 1000
            if now - refused_at > _HANDSHAKE_SECONDS or (now > self.wait and refused_at < now):
                raise CagenetError(
                    f"wrong key: {self.coordinator} refused the one in {self.keys}; "
                    f"copy {KEY_FILE} from the coordinator's host"
                )
            if now - lost_at > _FAREWELL_SECONDS:
                raise CagenetError(f"lost the coordinator at {self.coordinator}: the connection closed")
            if now - heard_at > patience:
                problem = "lost the coordinator" if heard else "no coordinator answered"
                raise CagenetError(f"{problem} at {self.coordinator}: nothing came for {patience:g} s")


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
