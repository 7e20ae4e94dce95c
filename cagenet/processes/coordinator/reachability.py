"""Finding, as they join, the defenders that a neighbour could never connect to."""

from collections.abc import Mapping

from cagenet.errors import InputError
from cagenet.network.plan import NetworkPlan
from cagenet.processes.coordinator.seats import Seat
from cagenet.transport.addresses import is_loopback, parse_address


def unreachable(
    newcomer: int, seats: Mapping[int, Seat], origins: Mapping[bytes, str], plan: NetworkPlan
) -> list[tuple[int, str]]:
    """Find who, of the newcomer and its neighbours, advertises loopback to another host, and what to tell each."""
    hosts = {node: origins[seat.identity] for node, seat in seats.items() if seat.identity in origins}
    if newcomer not in hosts:
        return []
    apart = [node for node in hosts if hosts[node] != hosts[newcomer] and _may_talk(plan, newcomer, node)]
    if not apart:
        return []
    pairs = [(newcomer, apart[0])] + [(node, newcomer) for node in apart]
    return [
        (
            hidden,
            f"defender {hidden} advertises {seats[hidden].hello.address}, which is loopback, and its neighbour "
            f"{other} is on {hosts[other]}; start defender {hidden} with --advertise HOST, its host's network "
            "name or address, and without a loopback --bind",
        )
        for hidden, other in pairs
        if _on_loopback(seats[hidden].hello.address)
    ]


def _may_talk(plan: NetworkPlan, first: int, second: int) -> bool:
    return plan.follows_positions or any(second in mixing.graph.neighbours[first] for mixing in plan.mixings)


def _on_loopback(address: str) -> bool:
    try:
        return is_loopback(parse_address(address, "").host)
    except InputError:
        return False
