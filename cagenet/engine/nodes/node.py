"""A defender with its links: all of a node but the sockets.

A node takes briefings and envelopes, and hands envelopes to `post` and its report to `submit`. On a radio it also
submits an offer in each round, and posts once it has the grant. Both engines drive the same classes. This module
has what the two clocks share; `clocks` has the rest.
"""

import heapq
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from typing import Literal

from cagenet import limits
from cagenet.engine.nodes.messages import (
    Arrival,
    Briefing,
    Departure,
    Envelope,
    Fate,
    Offer,
    RadioGrant,
    Report,
    Tally,
)
from cagenet.engine.nodes.packed_sight import unpack_sight
from cagenet.model.geometry.vectors import is_moderate
from cagenet.model.problem.mission import Mission
from cagenet.network.links.faults import Packet
from cagenet.network.links.link import Link, slot_of
from cagenet.network.links.neighbour import Neighbour
from cagenet.network.radio.fates import HEARD, LOSSES
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Heard, Late
from cagenet.protocol.program import Decision
from cagenet.protocol.rounds import Parcel, Rounds, unpack
from cagenet.scenario.command_timing import cutoff
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.schema import Faults

NEVER = 2**62

State = Literal[
    "down",  # crashed, paused, or not briefed yet
    "on_time",  # in its rounds, within the control period
    "overdue",  # past the period, under `overrun = "miss"`: its further messages count as sent and late
    "alone",  # past the period, under `overrun = "play"`: it finishes its rounds in silence
    "reported",  # waiting for the next briefing
]
IN_ROUNDS = ("on_time", "overdue", "alone")


class Node(ABC):
    def __init__(
        self,
        mission: Mission,
        index: int,
        run: int,
        trace: bool,
        post: Callable[[int, Envelope], None],
        submit: Callable[[int, Report | Offer], None],
    ) -> None:
        self.index, self.step, self.refused = index, -1, 0
        self._mission, self._run, self._trace, self._post, self._submit = mission, run, trace, post, submit
        self._count = mission.scenario.defenders.count
        self._rounds = Rounds(Defender(mission, index))
        self._state: State = "down"
        self._options_told = 0
        self._uses_radio = uses_radio(mission.scenario)
        self.offering = False
        """Whether it waits for the radio's grant for this round's messages."""
        self._granted: dict[int, tuple[int, int]] = {}

        # The links, which change when a briefing says so.
        self._profiles: dict[int, Faults] = {}
        self._links: dict[int, Link] = {}
        self._neighbours: list[Neighbour] = []
        self._weights: dict[int, float] = {}
        self._living: set[int] = set()

        # The step. Its start and its cutoff are on this node's clock, and its time on the world's.
        self._start, self._cutoff, self._world_time = 0, NEVER, 0
        self._time_for_rounds = cutoff(mission.scenario)
        self._first_round = 0
        """How many rounds the finished steps took. The links' random streams go by this count."""
        self._report = Report(self.step)
        self._tallies: dict[int, Tally] = {}

        # What has come in.
        self._heard = Heard()
        self._mail: dict[tuple[int, int], dict[int, Envelope]] = defaultdict(dict)
        """The envelopes that wait, by step and round and then by sender."""
        self._late: list[tuple[int, int, int, int, Envelope]] = []
        """The envelopes that missed their round and have not reached the controller yet, as a heap by arrival."""

    @property
    def busy(self) -> bool:
        return self._state in IN_ROUNDS

    @abstractmethod
    def brief(self, briefing: Briefing) -> None:
        """Start a step."""

    @abstractmethod
    def receive(self, envelope: Envelope) -> None:
        """Take an envelope of any round: an early one waits."""

    @abstractmethod
    def _dispatch(self, receiver: int, parcel: Parcel | None, delays: list[int], now: int) -> None:
        """Carry out the link's verdict on a message to a living neighbour, or on none."""

    @abstractmethod
    def _heard_all(self, now: int) -> int:
        """When it had all that it would hear in a step that it concludes `now`."""

    def transmit(self, grant: RadioGrant) -> None:
        """Send the round that it has offered, as of the start of its slot."""
        if self.offering and (grant.step, grant.round) == (self.step, self._rounds.round):
            self.offering, self._granted = False, grant.messages
            self._report.frames += grant.frames
            self._send_round(self._rounds.begins)

    def mark_dead(self, neighbour: int) -> None:
        """Stop sending to, and expecting from, a process that has died."""
        self._living.discard(neighbour)

    def progress(self) -> tuple[int, list[int]]:
        """The round that it is in, and whose envelopes for it are missing."""
        if not self.busy:
            return NEVER, []
        current = self._rounds.round
        return current, [] if self.offering else sorted(self._living - self._mail.get((self.step, current), {}).keys())

    def _admit(self, envelope: Envelope) -> bool:
        """The next step's messages can beat its briefing. Anything further ahead is a stray."""
        if envelope.run != self._run or envelope.step > self.step + 1 > 0 or envelope.sender >= self._count:
            self.refused += 1
            return False
        return True

    def _begin(self, briefing: Briefing, now: int) -> None:
        self.step, self._start, self._world_time = briefing.step, now, briefing.time
        self._cutoff = NEVER if self._time_for_rounds is None else now + self._time_for_rounds
        self._first_round = max(briefing.first_round, self._first_round)
        for key in [key for key in self._mail if key[0] < self.step]:
            del self._mail[key]
        self._profiles.update(briefing.profiles)
        if briefing.neighbours is not None:
            self._rewire(briefing.neighbours)
        while len(self._late) > limits.LATE_MESSAGES:
            heapq.heappop(self._late)
        self._report = Report(self.step)
        self._state = "down" if briefing.down else "on_time"
        if briefing.down:
            self._late.clear()
            if briefing.forgets:
                self._rounds = Rounds(Defender(self._mission, self.index, self.step + 1))
            self._submit(self.index, self._report)
            return
        self._tallies = {neighbour: Tally(neighbour) for neighbour in self._weights}
        self._rounds.observe(unpack_sight(briefing, self._mission.dimension, self._weights), now)
        self._enter_round(now)

    def _rewire(self, neighbours: list[Neighbour]) -> None:
        scenario = self._mission.scenario
        self._neighbours = neighbours
        self._weights = {neighbour.index: neighbour.weight for neighbour in neighbours}
        self._living = {neighbour.index for neighbour in neighbours if neighbour.alive}
        for neighbour in neighbours:
            faults, link = self._profiles[neighbour.profile], self._links.get(neighbour.index)
            if link is None or link.faults is not faults:
                slot_ms, read = scenario.network.round_timeout_ms, self._mission.options_read
                self._links[neighbour.index] = Link(faults, scenario.seed, self.index, neighbour.index, slot_ms, read)

    def _overrun(self) -> None:
        """The control period has ended before the rounds have."""
        self._report.overran = True
        self._state = "alone" if self._mission.scenario.network.overrun == "play" else "overdue"

    def _end_round(self, now: int) -> None:
        """Hand the controller what it has heard by now, and go on."""
        if self._late and self._late[0][0] <= now:
            self._heard.late = late = list[Late]()
            while self._late and self._late[0][0] <= now:
                each = heapq.heappop(self._late)[-1]
                if (message := unpack(each.payload or b"", each.shape)) is not None:
                    late.append(Late(each.sender, each.step, each.round, each.phase, message))
        self._rounds.advance(self._heard)
        self._enter_round(now)

    def _keep_late(self, envelope: Envelope, arrival: int) -> None:
        key = arrival, envelope.step, envelope.round, envelope.sender
        heapq.heappush(self._late, (*key, envelope))

    def _enter_round(self, now: int) -> None:
        self._heard = Heard()
        if self._rounds.decision is not None:
            self._conclude(self._rounds.decision, now)
        elif self._state == "alone":
            self._keep_silent(now)
        elif self._uses_radio and self._state == "on_time":
            self.offering = True
            self._submit(self.index, Offer(self.step, self._rounds.round, *self._rounds.load))
        else:
            self._send_round(now)

    def _keep_silent(self, now: int) -> None:
        for neighbour in self._neighbours:
            if (parcel := self._rounds.outgoing.get(neighbour.index)) is not None:
                self._verdict(neighbour, len(parcel[0]), now)  # a link model with a memory still sees the message
            if neighbour.index in self._living:
                self._dispatch(neighbour.index, None, [], now)

    def _send_round(self, now: int) -> None:
        rounds, report = self._rounds, self._report
        entered, messages, volume = report.phases.get(rounds.phase, (0, 0, 0))
        for neighbour in self._neighbours:
            parcel, delays = rounds.outgoing.get(neighbour.index), []
            if parcel is not None:
                size = len(parcel[0])
                delays = self._send(neighbour, size, now)
                messages, volume = messages + 1, volume + size
            if neighbour.index in self._living:
                self._dispatch(neighbour.index, parcel, delays, now)
        report.rounds += 1
        report.phases[rounds.phase] = entered + 1, messages, volume

    def _send(self, neighbour: Neighbour, size: int, now: int) -> list[int]:
        """Count what becomes of a message at this end, and return the delays of the copies that really leave."""
        tally, rounds = self._tallies[neighbour.index], self._rounds
        delays = self._verdict(neighbour, size, now)
        tally.sent += 1
        tally.bytes += size
        fate: Fate | None = None
        cause = ""
        if self._state == "overdue" or self.offering:
            tally.abandoned += 1
            delays, fate = [], "late"
        else:
            if self._uses_radio and neighbour.index in self._living:
                delays, cause = self._over_the_air(neighbour.index, delays)
            if not delays or neighbour.index not in self._living or rounds.round in neighbour.dropped:
                tally.dropped += 1
                delays, fate = [], "dropped"
            elif len(delays) > 1:
                tally.duplicates += len(delays) - 1
        if self._trace:
            details = neighbour.index, now - self._start, size, len(delays), fate, cause
            self._report.departures.append(Departure(rounds.round, rounds.phase, *details))
        return delays

    def _over_the_air(self, receiver: int, delays: list[int]) -> tuple[list[int], str]:
        """The link's delays on top of the radio's; or none, and why the radio lost the message."""
        fate, waited = self._granted[receiver]
        if fate == HEARD:
            return [waited + delay for delay in delays], ""
        lost, cause = self._report.lost_on_radio, LOSSES[fate]
        lost[cause] = lost.get(cause, 0) + 1
        return [], cause

    def _verdict(self, neighbour: Neighbour, size: int, now: int) -> list[int]:
        link = self._links[neighbour.index]
        if link.constant and not neighbour.blocked:
            return link.constant
        current = self._rounds.round
        slot_ms = slot_of(self._mission.scenario.network, self.step, self._first_round, current)
        time_ms = (self._world_time + now - self._start) / 1000
        packet = Packet(self._first_round + current, size, time_ms, slot_ms, neighbour.distance)
        return link.verdict(packet, neighbour.blocked)

    def _deliver(self, tally: Tally, envelope: Envelope, arrival: int) -> bool:
        """Keep a message that came in time, for the end of its round."""
        message = unpack(envelope.payload or b"", envelope.shape)
        if heard := message is not None:
            self._heard[tally.neighbour] = message
            tally.delivered += 1
        else:
            tally.rejected += 1
            self.refused += 1
        if self._trace:
            self._trace_arrival(self._rounds.round, tally.neighbour, arrival, "delivered" if heard else "dropped")
        return heard

    def _trace_arrival(self, in_round: int, sender: int, arrival: int, fate: Fate) -> None:
        self._report.arrivals.append(Arrival(in_round, sender, arrival - self._start, fate))

    def _conclude(self, decision: Decision, now: int) -> None:
        report = self._report
        report.heard_all = self._heard_all(now) - self._start
        self._state = "reported"
        self._first_round += self._rounds.round
        command, scores = decision.command.tobytes(), b""
        beliefs = given = b"".join([vector.tobytes() for vector in decision.given])
        if decision.beliefs is not None and len(decision.given) < len(decision.beliefs):
            beliefs = b"".join([vector.tobytes() for vector in decision.beliefs])
        if (agreement := decision.agreement) is not None:
            scores, report.held = agreement.scores_before.tobytes() + agreement.scores_after.tobytes(), agreement.held
        report.diverged = not is_moderate(command + given + scores)
        if not report.diverged:
            report.command, report.beliefs, report.scores = command, beliefs, scores
        if len(read := self._mission.options_read) > self._options_told:
            report.options_read, self._options_told = sorted(read), len(read)
        report.entered = self._rounds.round
        report.network_size, report.duration, report.refused = decision.network_size, now - self._start, self.refused
        report.tallies = list(self._tallies.values())
        self._submit(self.index, report)
