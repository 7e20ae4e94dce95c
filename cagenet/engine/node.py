"""A defender with its links: all of a node but the sockets.

A node takes briefings and envelopes, and hands envelopes to `post` and its report to `submit`. Both
engines drive the same classes. This module has what the two clocks share; `clocks` has the rest.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from cagenet.engine.messages import Arrival, Briefing, Departure, Envelope, Fate, Report, Tally
from cagenet.model.mission import Mission
from cagenet.model.vectors import is_moderate
from cagenet.network.faults import Packet
from cagenet.network.link import Link
from cagenet.network.neighbour import Neighbour
from cagenet.plugins import Plugin
from cagenet.protocol.controller import Decision, Observation
from cagenet.protocol.rounds import Defender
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
        self._defender = Defender(mission, index)
        self.busy = False
        self._next_round = 0
        self._profiles: dict[int, Faults] = {}
        self._links: dict[int, Link] = {}
        self._neighbours: list[Neighbour] = []
        self._weights: dict[int, float] = {}
        self._living: set[int] = set()
        self._heard: dict[int, bytes] = {}
        self._mail: dict[tuple[int, int], dict[int, Envelope]] = defaultdict(dict)

    @abstractmethod
    def brief(self, briefing: Briefing) -> None:
        """Start a step."""

    @abstractmethod
    def receive(self, envelope: Envelope) -> None:
        """Take an envelope of any round: an early one waits."""

    @abstractmethod
    def _dispatch(self, receiver: int, payload: bytes, delays: list[int], now: int) -> None:
        """Carry out the link's verdict on a message to a living neighbour."""

    def bury(self, neighbour: int) -> None:
        """Stop sending to, and expecting from, a process that has died."""
        self._living.discard(neighbour)

    def progress(self) -> tuple[int, list[int]]:
        """The round that it is in, and whose envelopes for it are missing."""
        if not self.busy:
            return NEVER, []
        current = self._defender.round
        return current, sorted(self._living - self._mail.get((self.step, current), {}).keys())

    def plugins(self) -> list[Plugin]:
        return [*self._defender.controller.plugins(), *(link.model for link in self._links.values() if link.model)]

    def _admit(self, envelope: Envelope) -> bool:
        """The next step's messages can beat its briefing. Anything further ahead is a stray."""
        if envelope.run != self._run or envelope.step > self.step + 1 > 0 or envelope.sender >= self._count:
            self.refused += 1
            return False
        return True

    def _begin(self, briefing: Briefing, now: int) -> None:
        self.step, self._briefing, self._start = briefing.step, briefing, now
        self._cutoff = NEVER if self._period is None else now + self._period
        self._first_round = max(briefing.first_round, self._next_round)
        for key in [key for key in self._mail if key[0] < self.step]:
            del self._mail[key]
        self._profiles.update(briefing.profiles)
        if briefing.neighbours is not None:
            self._rewire(briefing.neighbours)
        self._report = Report(self.step)
        if briefing.down:
            if briefing.forgets:
                self._defender = Defender(self._mission, self.index)
            self._submit(self.index, self._report)
            return
        self._tallies = {neighbour: Tally(neighbour) for neighbour in self._weights}
        self.busy = True
        self._defender.observe(self._observation(briefing), now)
        self._enter_round(now)

    def _rewire(self, neighbours: list[Neighbour]) -> None:
        scenario = self._mission.scenario
        self._neighbours = neighbours
        self._weights = {neighbour.index: neighbour.weight for neighbour in neighbours}
        self._living = {neighbour.index for neighbour in neighbours if neighbour.alive}
        for neighbour in neighbours:
            faults, link = self._profiles[neighbour.profile], self._links.get(neighbour.index)
            if link is None or link.faults is not faults:
                slot_ms = scenario.network.round_timeout_ms
                self._links[neighbour.index] = Link(faults, scenario.seed, self.index, neighbour.index, slot_ms)

    def _observation(self, briefing: Briefing) -> Observation:
        sight, dimension = np.frombuffer(briefing.sight), self._mission.dimension
        seen = (len(sight) - 2 * dimension) // (dimension + 1)
        points = sight[: len(sight) - seen].reshape(-1, dimension)
        target = points[1] if briefing.sees_target else None
        return Observation(
            briefing.step, points[0], target, points[2:], sight[len(sight) - seen :, None], self._weights
        )

    def _enter_round(self, now: int) -> None:
        """Send each neighbour its message of the round just entered, or report if there is none left."""
        defender, report, self._heard = self._defender, self._report, {}
        if defender.decision is not None:
            self._conclude(defender.decision, now)
            return
        size = 0
        for neighbour in self._neighbours:
            receiver = neighbour.index
            payload, link, tally = defender.outgoing[receiver], self._links[receiver], self._tallies[receiver]
            delays = link.constant
            if delays is None or neighbour.blocked:
                delays = link.verdict(self._packet(neighbour, len(payload), now), neighbour.blocked)
            if neighbour.dropped and defender.round in neighbour.dropped:
                delays = []
            tally.sent += 1
            tally.bytes += len(payload)
            size += len(payload)
            alive = receiver in self._living
            fate: Fate | None = None
            if report.overran:
                tally.abandoned += 1
                delays, fate = [], "late"
            elif not (delays and alive):
                tally.dropped += 1
                delays, fate = [], "dropped"
            elif len(delays) > 1:
                tally.duplicates += len(delays) - 1
            if alive:
                self._dispatch(receiver, payload, delays, now)
            if self._trace:
                details = receiver, now - self._start, len(payload), len(delays), fate
                report.departures.append(Departure(defender.round, defender.phase, *details))
        rounds, sent, total = report.phases.get(defender.phase, (0, 0, 0))
        report.phases[defender.phase] = rounds + 1, sent + len(self._neighbours), total + size

    def _packet(self, neighbour: Neighbour, size: int, now: int) -> Packet:
        network, current = self._mission.scenario.network, self._defender.round
        if network.period_ms is None:
            slot_ms = (self._first_round + current) * network.round_timeout_ms
        else:
            slot_ms = self.step * network.period_ms + min(current * network.round_timeout_ms, network.period_ms)
        time_ms = (self._briefing.time + now - self._start) / 1000
        return Packet(self._first_round + current, size, time_ms, slot_ms, neighbour.distance)

    def _deliver(self, tally: Tally, payload: bytes, arrival: int) -> bool:
        """Keep a message that came in time, for the end of its round."""
        heard = self._defender.accepts(payload)
        if heard:
            self._heard[tally.neighbour] = payload
            tally.delivered += 1
        else:
            tally.rejected += 1
            self.refused += 1
        if self._trace:
            self._trace_arrival(self._defender.round, tally.neighbour, arrival, "delivered" if heard else "dropped")
        return heard

    def _trace_arrival(self, in_round: int, sender: int, arrival: int, fate: Fate) -> None:
        self._report.arrivals.append(Arrival(in_round, sender, arrival - self._start, fate))

    def _conclude(self, decision: Decision, now: int) -> None:
        report = self._report
        self.busy = False
        self._next_round = self._first_round + self._defender.round
        beliefs, scores = b"".join([vector.tobytes() for vector in decision.beliefs]), b""
        if (agreement := decision.agreement) is not None:
            scores, report.held = agreement.scores_before.tobytes() + agreement.scores_after.tobytes(), agreement.held
        report.diverged = not is_moderate(beliefs + scores)
        if not report.diverged:
            report.beliefs, report.scores = beliefs, scores
        report.network_size, report.duration, report.refused = decision.network_size, now - self._start, self.refused
        report.tallies = list(self._tallies.values())
        self._submit(self.index, report)
