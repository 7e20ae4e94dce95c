"""A defender with its links: all of a node but the sockets.

A node takes briefings and envelopes, and hands envelopes to `post` and its report to `submit`. Both
engines drive the same classes. This module has what the two clocks share; `clocks` has the rest.
"""

import heapq
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from cagenet import limits
from cagenet.engine.messages import Arrival, Briefing, Departure, Envelope, Fate, Report, Tally
from cagenet.model.mission import Mission
from cagenet.model.vectors import is_moderate
from cagenet.network.faults import Packet
from cagenet.network.link import Link, slot_of
from cagenet.network.neighbour import Neighbour
from cagenet.plugins import Plugin
from cagenet.protocol.defender import Defender
from cagenet.protocol.exchange import Heard, Late
from cagenet.protocol.program import Decision
from cagenet.protocol.rounds import Parcel, Rounds, unpack
from cagenet.protocol.view import Observation
from cagenet.scenario.schema import Faults

NEVER = 2**62


class Node(ABC):
    def __init__(
        self,
        mission: Mission,
        index: int,
        run: int,
        trace: bool,
        post: Callable[[int, Envelope], None],
        submit: Callable[[int, Report], None],
    ) -> None:
        self.index = index
        self.step = -1
        self.refused = 0
        self._mission, self._run, self._trace, self._post, self._submit = mission, run, trace, post, submit
        network = mission.scenario.network
        self._period = None if network.period_ms is None else round(network.period_ms * 1000)
        self._count = mission.scenario.defenders.count
        self._plays_on = network.overrun == "play"
        self._rounds = Rounds(Defender(mission, index))
        self._options_told = 0
        self.busy = False
        self._rounds_so_far = 0
        self._profiles: dict[int, Faults] = {}
        self._links: dict[int, Link] = {}
        self._neighbours: list[Neighbour] = []
        self._weights: dict[int, float] = {}
        self._living: set[int] = set()
        self._heard = Heard()
        self._late: list[tuple[int, int, int, int, Envelope]] = []
        """A heap by arrival of those that missed their round, and that the controller has not been handed yet."""
        self._mail: dict[tuple[int, int], dict[int, Envelope]] = defaultdict(dict)

    @abstractmethod
    def brief(self, briefing: Briefing) -> None:
        """Start a step."""

    @abstractmethod
    def receive(self, envelope: Envelope) -> None:
        """Take an envelope of any round: an early one waits."""

    @abstractmethod
    def _dispatch(self, receiver: int, parcel: Parcel | None, delays: list[int] | None, now: int) -> None:
        """Carry out the link's verdict on a message to a living neighbour, or on none."""

    def bury(self, neighbour: int) -> None:
        """Stop sending to, and expecting from, a process that has died."""
        self._living.discard(neighbour)

    def progress(self) -> tuple[int, list[int]]:
        """The round that it is in, and whose envelopes for it are missing."""
        if not self.busy:
            return NEVER, []
        current = self._rounds.round
        return current, sorted(self._living - self._mail.get((self.step, current), {}).keys())

    def plugins(self) -> list[Plugin]:
        return [*self._rounds.program.defender.parts, *(link.model for link in self._links.values() if link.model)]

    def _admit(self, envelope: Envelope) -> bool:
        """The next step's messages can beat its briefing. Anything further ahead is a stray."""
        if envelope.run != self._run or envelope.step > self.step + 1 > 0 or envelope.sender >= self._count:
            self.refused += 1
            return False
        return True

    def _begin(self, briefing: Briefing, now: int) -> None:
        self.step, self._briefing, self._start = briefing.step, briefing, now
        self._cutoff = NEVER if self._period is None else now + self._period
        self._first_round = max(briefing.first_round, self._rounds_so_far)
        for key in [key for key in self._mail if key[0] < self.step]:
            del self._mail[key]
        self._profiles.update(briefing.profiles)
        if briefing.neighbours is not None:
            self._rewire(briefing.neighbours)
        while len(self._late) > limits.LATE_MESSAGES:
            heapq.heappop(self._late)
        self._report = Report(self.step)
        if briefing.down:
            self._late.clear()
            if briefing.forgets:
                self._rounds = Rounds(Defender(self._mission, self.index, self.step + 1))
            self._submit(self.index, self._report)
            return
        self._tallies = {neighbour: Tally(neighbour) for neighbour in self._weights}
        self._outlets = [(each, self._links[each.index], self._tallies[each.index]) for each in self._neighbours]
        self.busy = True
        self._rounds.observe(self._observation(briefing), now)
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

    def _observation(self, briefing: Briefing) -> Observation:
        sight, dimension = np.frombuffer(briefing.sight), self._mission.dimension
        seen = (len(sight) - 2 * dimension) // (dimension + 1)
        points = sight[: len(sight) - seen].reshape(-1, dimension)
        gains = sight[len(sight) - seen :, None]
        return Observation(briefing.step, points[0], briefing.sees_target, points[1], points[2:], gains, self._weights)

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
        """Send each neighbour its message of the round just entered, or report if there is none left."""
        rounds, report, self._heard = self._rounds, self._report, Heard()
        if rounds.decision is not None:
            self._conclude(rounds.decision, now)
            return
        alone = report.overran and self._plays_on
        short_handed = len(self._living) < len(self._outlets)
        count = size = 0
        for neighbour, link, tally in self._outlets:
            parcel, delays = rounds.outgoing.get(neighbour.index), None
            if parcel is not None:
                delays = link.constant
                if delays is None or neighbour.blocked:
                    delays = link.verdict(self._packet(neighbour, len(parcel[0]), now), neighbour.blocked)
                if alone:
                    delays = None
                else:
                    tally.sent += 1
                    tally.bytes += len(parcel[0])
                    count, size = count + 1, size + len(parcel[0])
                    if len(delays) != 1 or neighbour.dropped or report.overran or self._trace or short_handed:
                        delays = self._settle(neighbour, len(parcel[0]), delays, now)
            if neighbour.index in self._living:
                self._dispatch(neighbour.index, parcel, delays, now)
        if not alone:
            report.rounds += 1
            before = report.phases.get(rounds.phase, (0, 0, 0))
            report.phases[rounds.phase] = before[0] + 1, before[1] + count, before[2] + size

    def _settle(self, neighbour: Neighbour, size: int, delays: list[int], now: int) -> list[int]:
        """Count what becomes of a message at this end, and return the delays of the copies that really leave."""
        tally, rounds = self._tallies[neighbour.index], self._rounds
        fate: Fate | None = None
        if self._report.overran:
            tally.abandoned += 1
            delays, fate = [], "late"
        elif not delays or neighbour.index not in self._living or rounds.round in neighbour.dropped:
            tally.dropped += 1
            delays, fate = [], "dropped"
        else:
            tally.duplicates += len(delays) - 1
        if self._trace:
            details = neighbour.index, now - self._start, size, len(delays), fate
            self._report.departures.append(Departure(rounds.round, rounds.phase, *details))
        return delays

    def _packet(self, neighbour: Neighbour, size: int, now: int) -> Packet:
        current = self._rounds.round
        slot_ms = slot_of(self._mission.scenario.network, self.step, self._first_round, current)
        time_ms = (self._briefing.time + now - self._start) / 1000
        return Packet(self._first_round + current, size, time_ms, slot_ms, neighbour.distance)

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
        self.busy = False
        self._rounds_so_far = self._first_round + self._rounds.round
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
