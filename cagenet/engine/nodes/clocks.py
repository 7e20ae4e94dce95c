"""How time passes for a node: emulated, or for real."""

import heapq
import itertools
import time
from collections import defaultdict
from typing import Any

import msgspec

from cagenet.engine.nodes.messages import Briefing, Envelope, RadioGrant
from cagenet.engine.nodes.node import IN_ROUNDS, NEVER, Node
from cagenet.protocol.messaging import Heard
from cagenet.protocol.program import Decision
from cagenet.protocol.rounds import Parcel


class VirtualNode(Node):
    """Nobody sleeps. Each envelope carries its arrival time, and a drop or silence crosses as a marker.

    With all of a round's envelopes in hand, the node can work out when that round would have ended,
    so the outcome does not depend on the order in which they really came.

    A node that has ended its step answers each envelope of a further round with a marker. So nobody
    waits for it, and every envelope of a step has arrived before the last report leaves.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._now = 0
        self._complete = 0
        """When its latest round was complete, which on a radio can be before that round's end."""

    def brief(self, briefing: Briefing) -> None:
        self._now = self._complete = briefing.time
        self._begin(briefing, self._now)
        self._run_rounds()

    def receive(self, envelope: Envelope) -> None:
        if not self._admit(envelope):
            return
        if self._state in IN_ROUNDS or envelope.step != self.step:
            box = self._mail[envelope.step, envelope.round]
            box.setdefault(envelope.sender, envelope)
            if len(box) >= len(self._living):
                self._run_rounds()
        elif self._state == "reported" and envelope.round >= self._rounds.round:
            self._sit_out(envelope)

    def transmit(self, grant: RadioGrant) -> None:
        super().transmit(grant)
        self._run_rounds()

    def mark_dead(self, neighbour: int) -> None:
        super().mark_dead(neighbour)
        self._run_rounds()

    def _dispatch(self, receiver: int, parcel: Parcel | None, delays: list[int], now: int) -> None:
        # A later copy would be ignored on arrival, so only the first needs to travel.
        rounds = self._rounds
        released, payload, shape = (now + delays[0], parcel[0], parcel[1]) if parcel and delays else (NEVER, None, None)
        envelope = Envelope(self._run, self.index, self.step, rounds.round, now, released, payload, shape, rounds.phase)
        self._post(receiver, envelope)

    def _heard_all(self, now: int) -> int:
        return min(self._complete, now)

    def _sit_out(self, envelope: Envelope) -> None:
        if envelope.sender in self._living:
            if envelope.payload is not None:
                self._keep_late(envelope, envelope.released)
            self._post(envelope.sender, Envelope(self._run, self.index, self.step, envelope.round, 0, NEVER, None))

    def _conclude(self, decision: Decision, now: int) -> None:
        # A neighbour can be only one round ahead, as it waits for this node's envelope.
        for envelope in self._mail.pop((self.step, self._rounds.round), {}).values():
            self._sit_out(envelope)
        super()._conclude(decision, now)

    def _run_rounds(self) -> None:
        while self._state in IN_ROUNDS and not self.offering:
            key = self.step, self._rounds.round
            if not self._mail[key].keys() >= self._living:
                return
            self._complete = self._sort_out(self._mail.pop(key))
            self._now = self._rounds.deadline if self._uses_radio else self._complete
            if self._now > self._cutoff:
                self._now = self._cutoff
                self._overrun()
            self._end_round(self._now)

    def _sort_out(self, box: dict[int, Envelope]) -> int:
        """Deliver what is on time. A round is complete with its last arrival, or at its deadline if any is missing."""
        deadline, end = self._rounds.deadline, self._now
        for sender, tally in self._tallies.items():
            envelope = box.get(sender)
            if envelope is None or envelope.payload is None:
                end = deadline
                continue
            arrival = envelope.released
            tally.delays.append(arrival - envelope.sent)
            if arrival > deadline or arrival > self._cutoff:
                tally.late += 1
                self._keep_late(envelope, arrival)
                if self._trace:
                    self._trace_arrival(envelope.round, sender, arrival, "late")
            elif not self._deliver(tally, envelope, arrival):
                arrival = deadline
            if arrival > end:
                end = arrival if arrival < deadline else deadline
        return end


def monotonic() -> int:
    """Microseconds. On Windows before Python 3.13, `time.monotonic` ticks only every 15.6 ms."""
    return time.perf_counter_ns() // 1000


class RealNode(Node):
    """Delays are waited out and drops are never sent. The driver calls `tick` when `wakeup` has come."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._held: list[tuple[int, int, int, Envelope]] = []
        """A heap of envelopes that wait out their delays, each with its time of release, a number and its receiver."""
        self._order = itertools.count()
        self._arrived: dict[tuple[int, int, int], int] = {}
        """When each envelope arrived, by step, round and sender."""
        # A message can arrive between two steps, so these outlive a step's tallies.
        self._delays: dict[int, list[int]] = defaultdict(list)
        self._transit: dict[int, int] = {}

    @property
    def wakeup(self) -> int:
        deadline = min(self._rounds.deadline, self._cutoff) if self.busy else NEVER
        return min(deadline, self._held[0][0] if self._held else NEVER)

    def brief(self, briefing: Briefing) -> None:
        while self.busy:  # the world has moved on without this defender
            self._overrun()
            self._next()
        self._arrived = {key: at for key, at in self._arrived.items() if key[0] >= briefing.step - 1}
        self._begin(briefing, monotonic())
        self._deliver_waiting()
        self.tick()

    def receive(self, envelope: Envelope) -> None:
        now, sender = monotonic(), envelope.sender
        key = envelope.step, envelope.round, sender
        if not self._admit(envelope) or envelope.payload is None or key in self._arrived:
            return
        self._arrived[key] = now
        if not envelope.duplicate:
            self._delays[sender].append(now - envelope.sent)
            self._transit[sender] = min(self._transit.get(sender, NEVER), now - envelope.released)
        current = (self.step, self._rounds.round if self.busy else NEVER)
        if key[:2] >= current:
            self._mail[key[:2]][sender] = envelope
        if key[:2] == current and sender in self._tallies:
            self._deliver(self._tallies[sender], envelope, now)
            self._run_rounds(timed_out=False)
        elif key[:2] < current:
            self._keep_late(envelope, now)
            if self._trace and self.busy and envelope.step == self.step:
                self._trace_arrival(envelope.round, sender, now, "late")

    def transmit(self, grant: RadioGrant) -> None:
        super().transmit(grant)
        self._run_rounds(timed_out=False)

    def tick(self) -> None:
        self._run_rounds(timed_out=True)
        while self._held and self._held[0][0] <= monotonic():
            _, _, receiver, envelope = heapq.heappop(self._held)
            self._post(receiver, msgspec.structs.replace(envelope, released=monotonic()))

    def _dispatch(self, receiver: int, parcel: Parcel | None, delays: list[int], now: int) -> None:
        if parcel is None or not delays:
            return
        heading = self._run, self.index, self.step, self._rounds.round, now, now
        for copy, delay in enumerate(delays):
            envelope = Envelope(*heading, *parcel, self._rounds.phase, copy > 0)
            if delay:
                heapq.heappush(self._held, (now + delay, next(self._order), receiver, envelope))
            else:
                self._post(receiver, envelope)

    def _heard_all(self, now: int) -> int:
        return now

    def _run_rounds(self, timed_out: bool) -> None:
        """Only a tick may time a round out: the driver has then read all that was waiting in the socket."""
        while self.busy:
            now, deadline = monotonic(), min(self._rounds.deadline, self._cutoff)
            complete = len(self._heard) == len(self._tallies) and not self.offering
            if not (complete or (timed_out and now >= deadline)):
                return
            if now > self._cutoff:
                self._overrun()
            self._next()

    def _next(self) -> None:
        if self.offering:  # no grant has come within the slot, so its messages are late
            self._send_round(monotonic())
            self.offering = False
        self._mail.pop((self.step, self._rounds.round), None)
        # Floats add up differently in another order, so the order of arrival must not show.
        self._heard = Heard(sorted(self._heard.items()))
        self._end_round(monotonic())
        self._deliver_waiting()

    def _deliver_waiting(self) -> None:
        if self.busy:
            key = self.step, self._rounds.round
            for sender, envelope in self._mail.get(key, {}).items():
                if sender in self._tallies and envelope.payload is not None:
                    self._deliver(self._tallies[sender], envelope, self._arrived[*key, sender])

    def _conclude(self, decision: Decision, now: int) -> None:
        for key in [key for key in self._mail if key[0] == self.step]:  # rounds that it never entered
            for sender, envelope in self._mail.pop(key).items():
                self._keep_late(envelope, self._arrived[*key, sender])
        for sender, tally in self._tallies.items():
            tally.delays, tally.transit = self._delays.pop(sender, []), self._transit.pop(sender, None)
        super()._conclude(decision, now)
