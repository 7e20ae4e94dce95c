"""The world's side of a step on a radio. Defenders offer the sizes of their messages, and get back grants.

A round is played when nobody can add to it. The payloads then go from defender to defender, as on wires.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cagenet.engine.nodes.messages import Frame, Offer, RadioGrant
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.engine.radio.slots import RadioSlots
from cagenet.model.geometry.vectors import Array
from cagenet.network.radio.fates import HEARD
from cagenet.network.radio.frames import Load


class RadioArbiter:
    def __init__(self, slots: RadioSlots, pending: PendingStep, positions: Array) -> None:
        self._slots, self._pending, self._audible = slots, pending, slots.channel.audible(positions[None])
        self._loads: dict[int, dict[int, Load]] = defaultdict(dict)
        """What has been offered, by round and then by defender."""
        self._unanswered: dict[int, list[int]] = defaultdict(list)
        self._latest: dict[int, int] = {}

    def take(self, node: int, offer: Offer) -> bool:
        """Whether it was sound. One for a step that is over has only come too late."""
        if offer.step != self._pending.step:
            return offer.step < self._pending.step
        neighbours = {neighbour.index for neighbour in self._pending.conditions.neighbours[node]}
        fitting = len(neighbours.intersection(offer.receivers)) == len(offer.receivers) == len(offer.sizes)
        if offer.round <= self._latest.get(node, -1) or not fitting:
            return False
        self._latest[node] = offer.round
        self._loads[offer.round][node] = Load(offer.receivers, offer.sizes, offer.shared)
        self._unanswered[offer.round].append(node)
        return True

    def answers(self, overdue: int = -1) -> Iterator[tuple[int, RadioGrant]]:
        """The grants of each round that is complete. Rounds up to `overdue` wait for nobody any longer."""
        pending = self._pending
        talking = [self._latest.get(node, -1) for node in pending.briefings if node not in pending.reports]
        ready = max(min(talking, default=-1), overdue)
        for number in [number for number in self._unanswered if number <= ready]:
            yield from self._grants(number, self._unanswered.pop(number))

    def _grants(self, number: int, nodes: list[int]) -> Iterator[tuple[int, RadioGrant]]:
        team = range(len(self._pending.conditions.neighbours))
        loads = tuple(self._loads[number].get(node, Load()) for node in team)
        result = self._slots.play(self._pending.step, number, loads, self._audible)
        frames, grants = result.frames, [RadioGrant(self._pending.step, number, {}, []) for _ in team]
        delays = np.where(result.fates == HEARD, result.arrivals, 0)
        messages = np.column_stack((frames.senders, frames.receivers, result.fates, delays))
        for sender, receiver, fate, delay in messages.astype(int).tolist():
            grants[sender].messages[receiver] = fate, delay
        aired = np.column_stack((frames.owner, result.starts, frames.airtime[:-1], frames.payload))[result.aired[:, 0]]
        for sender, start, airtime, size in aired.astype(int).tolist():
            grants[sender].frames.append(Frame(number, number * self._slots.slot + start, airtime, size))
        return ((node, grants[node]) for node in nodes if node in self._pending.briefings)
