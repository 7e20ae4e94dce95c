"""One directed link: a link model with its own random stream.

The stream is seeded anew for each block of rounds from (seed, sender, receiver, block), and rounds in
which the link was idle are drawn all the same. So the fate of a message depends on its round alone,
and a cut, a crash or a change of graph shifts nothing.
"""

from dataclasses import replace
from random import Random

from cagenet.errors import ContractError, shown
from cagenet.network.links.faults import LinkModel, Packet, is_constant
from cagenet.plugins import find
from cagenet.scenario.plugin_options import Reading, options_of
from cagenet.scenario.schema import Faults, Network

BLOCK = 128
_MEMORY = 1024  # idle rounds made up for; a burst chain forgets its past sooner than that


class Link:
    def __init__(
        self, faults: Faults, seed: int, sender: int, receiver: int, slot_ms: float, read: set[Reading]
    ) -> None:
        """The options that the link model looks at are added to `read`."""
        self.faults = faults
        self.constant = [round(faults.latency_ms * 1000)] if is_constant(faults) else None
        """The delay that every message gets, as `verdict` returns it, if the link has no random or stateful fault."""
        self._name = link_name(seed, sender, receiver)
        self._slot_ms = slot_ms
        self._next = 0
        self.model: LinkModel | None = None
        if self.constant is None:
            self._random = Random(self._name)
            own = replace(faults, options=options_of(faults.model, faults, "network", read))
            self.model = find(LinkModel, faults.model, "network.model")(own, self._random)

    def verdict(self, packet: Packet, blocked: float = 0.0) -> list[int]:
        """The delay in µs of each copy that arrives, first copy first. A jam takes the share `blocked`."""
        delays = self.constant or self._draw(packet)
        if blocked >= 1 or (blocked and Random(jam_name(self._name, packet.number)).random() < blocked):
            return []
        return delays

    def _draw(self, packet: Packet) -> list[int]:
        if packet.number != self._next:
            for idle in range(first_made_up_for(packet.number, self._next), packet.number):
                slot_ms = packet.slot_ms - (packet.number - idle) * self._slot_ms
                self._ask(packet._replace(number=idle, size=0, slot_ms=slot_ms))
        return self._ask(packet)

    def _ask(self, packet: Packet) -> list[int]:
        self._next = packet.number + 1
        if packet.number % BLOCK == 0:
            self._random.seed(f"{self._name} {packet.number}")
        assert self.model
        answer, delays = self.model.delays(packet), []
        try:
            for delay in answer:
                if not 0 <= delay < 1e15:
                    raise ValueError
                delays.append(round(delay * 1000))
        except (TypeError, ValueError):
            rule = f"`delays` must return a list with a delay of 0 ms or more for each copy, not {shown(answer)}"
            raise ContractError(rule, type(self.model)) from None
        delays.sort()
        return delays


def link_name(seed: int, sender: int, receiver: int) -> str:
    return f"{seed} {sender} {receiver}"


def jam_name(link: str, number: int) -> str:
    return f"{link} jam {number}"


def first_made_up_for(number: int, first_idle: int) -> int:
    """The first of the idle rounds before round `number` that are drawn all the same."""
    return max(first_idle, (number - _MEMORY) // BLOCK * BLOCK)


def slot_of(network: Network, step: int, first_round: int, in_step: int) -> float:
    """When a round is scheduled, in ms from the start of the run."""
    if network.period_ms is None:
        return (first_round + in_step) * network.round_timeout_ms
    return step * network.period_ms + min(in_step * network.round_timeout_ms, network.period_ms)
