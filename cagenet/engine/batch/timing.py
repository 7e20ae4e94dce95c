"""A step's rounds in every run: which messages come in time, when each round ends, and the counts.

Shapes are (links, runs) or (defenders, runs). While the runs do not differ, one column or a plain number stands
for all of them. Times are microseconds from the step's start, and a loss takes forever.
"""

from collections import defaultdict
from collections.abc import Sequence
from random import Random
from typing import Any, Literal

import numpy as np

from cagenet.engine.batch.cohorts import Cohort
from cagenet.engine.batch.netem import BatchNetem
from cagenet.engine.batch.radio_step import RadioStep
from cagenet.engine.batch.routing import Parcels
from cagenet.engine.step.world import World
from cagenet.model.geometry.vectors import Array, Indices, Scalars, length, pick
from cagenet.model.problem.metrics import Figures
from cagenet.model.problem.scene import Scene
from cagenet.network.events import jammed_shares
from cagenet.network.links.faults import is_constant
from cagenet.network.links.link import jam_name, link_name, slot_of
from cagenet.network.plan import Conditions
from cagenet.scenario.command_timing import cutoff

Drops = dict[int | None, list[tuple[int, int]]]
"""The links and runs in which each round's message is dropped. The round None stands for every round."""

Pace = Literal[
    "instant",  # so far in this step, every message has come at once: there is only counting to do
    "timed",  # each message has a time of arrival, and each defender a clock
]
_COUNTS = ("sent", "delivered", "dropped", "duplicates", "bytes")


class Timing:
    def __init__(self, world: World, cohorts: Sequence[Cohort]) -> None:
        plan = world.plan
        self._world, self._plan, self._network, self._cohorts = world, plan, world.scenario.network, cohorts
        self.senders = np.concatenate([cohort.neighbours.ravel() for cohort in cohorts])
        self.receivers = np.concatenate([np.tile(cohort.members, len(cohort.neighbours)) for cohort in cohorts])
        self.ends = list(zip(self.senders.tolist(), self.receivers.tolist(), strict=True))
        cohort_of = {node: place for place, cohort in enumerate(cohorts) for node in cohort.members.tolist()}
        alike = defaultdict(list)
        for row, link in enumerate(self.ends):
            alike[cohort_of[link[0]], *plan.changes_of(link)].append(row)
        self._groups = [np.array(rows) for rows in alike.values()]
        """The rows of links that always have the same faults, and whose senders are down together."""
        self._slot = round(self._network.round_timeout_ms * 1000)
        time_for_rounds = cutoff(world.scenario)
        self._cutoff = np.inf if time_for_rounds is None else time_for_rounds

        # The links, which change with the conditions.
        self._conditions: Conditions | None = None
        self._up = np.ones((len(cohort_of), 1), bool)  # (defenders, 1)
        self._steady = np.zeros((len(self.ends), 1))  # (links, 1): the part of each delay that is not drawn
        self._scripted: dict[int, list[int]] = {}  # by round, the links that drop its message in all runs
        self._links: list[BatchNetem | None] = [None] * len(self._groups)  # None for a group with constant faults
        self._asked: list[tuple[Indices | slice, BatchNetem]] = []  # those whose senders are up, with their rows
        self._first_pace: Pace = "timed"

        # The step.
        self._step = self.round = 0
        self._pace: Pace = "timed"
        self._drops: Drops = {}
        self._radio: RadioStep | None = None
        self._distance: Array | None = None  # (links, runs), if any link fades
        self._jammed: Array | None = None  # (links, runs), if any jam is on: the share of messages that it takes
        self.now = np.zeros(self._up.shape)  # (defenders, runs)
        self._latest_round: tuple[Array, Array, int] | None = None  # on a radio: its start, arrivals and deadline
        self.overran: Scalars = np.zeros_like(self._up)  # (defenders, runs)
        self.talked = np.zeros(self._up.shape, int)  # (defenders, runs): the rounds in which it talked
        self._counts: dict[str, Any] = {}  # (runs,) each

    def begin(self, scene: Scene, conditions: Conditions, drops: Drops) -> None:
        step, positions, slots = scene.step, scene.positions, self._world.slots
        if conditions is not self._conditions:  # the plan hands out one object for as long as they last
            self._rewire(conditions)
        self._step, self.round, self._drops = step, 0, drops
        self._distance, self._jammed = self._distances(positions), self._jams(scene)
        self._radio = RadioStep(slots, self.ends, step, conditions, positions) if slots else None
        self._pace = self._first_pace if self._jammed is None and not self._radio else "timed"
        self.now, self.overran = np.zeros(self._up.shape), np.zeros_like(self._up)
        self._latest_round = None
        self.talked, self._counts = np.zeros(self._up.shape, int), dict.fromkeys(_COUNTS, 0)

    def play(self, parcels: Parcels) -> Array | None:
        """Play a round, and return which messages came in time, as (links, runs), or None if all did."""
        dropped = self._drops.get(self.round, []) + self._drops.get(None, [])
        if dropped or self.round in self._scripted:
            self._pace = "timed"
        came = None
        if self._pace == "instant":
            self._play_at_once(parcels.size)
        else:
            delays, twice = self._verdicts(dropped)
            if self._radio and not self.overran.any():  # on a radio, all overrun together
                delays = delays + self._radio.delays(self.round, parcels)
            came = self._play_timed(parcels.size, delays, twice)
        self.round += 1
        return None if came is None or came.all() else came

    def counts(self) -> Figures:
        """The step's counts of messages, and on a radio of frames."""
        counts = self._counts | {"late": self._counts["sent"] - self._counts["delivered"] - self._counts["dropped"]}
        return counts | self._radio.columns() if self._radio else counts

    def heard_all(self) -> Array:
        """When each defender's last message of the step came, or that round's deadline passed."""
        if self._latest_round is None:
            return self.now
        heard: Array = np.minimum(self._complete(*self._latest_round), self.now)
        return heard

    def _play_at_once(self, size: int) -> None:
        for name, more in (("sent", 1), ("delivered", 1), ("bytes", size)):
            self._counts[name] += more * len(self.ends)
        self.talked += 1

    def _play_timed(self, size: int, delays: Array, twice: Array | None) -> Array:
        talking = self._up
        sent = leaving = talking[self.senders]
        arrivals = self.now[self.senders] + delays
        if self._cutoff < np.inf and self.overran.any():
            # Past the period nothing leaves. It still counts as sent, unless the defender plays on alone.
            leaving = sent & ~self.overran[self.senders]
            arrivals = np.where(leaving, arrivals, np.inf)
            if self._network.overrun == "play":
                sent, talking = leaving, talking & ~self.overran
        deadline = (self.round + 1) * self._slot
        came: Array = arrivals <= min(deadline, self._cutoff)
        self._end_round(arrivals, deadline)

        counts, count, lost = self._counts, sent.sum(axis=0), delays == np.inf
        self.talked = self.talked + talking
        counts["sent"] = counts["sent"] + count  # not in place, as one column may become many
        counts["bytes"] = counts["bytes"] + count * size
        counts["delivered"] = counts["delivered"] + came.sum(axis=0)
        counts["dropped"] = counts["dropped"] + (lost & leaving).sum(axis=0)
        if twice is not None:
            counts["duplicates"] = counts["duplicates"] + (twice & leaving & ~lost).sum(axis=0)
        return came

    def _end_round(self, arrivals: Array, deadline: int) -> None:
        """A round ends with its last arrival, or at its deadline if any is missing. On a radio it lasts until then."""
        if self._radio:
            self._latest_round = self.now, arrivals, deadline
            self.now = np.maximum(self.now, self._up * deadline)
        else:
            self.now = self._complete(self.now, arrivals, deadline)
        if self._cutoff < np.inf:
            self.overran = self.overran | (self.now > self._cutoff)
            self.now = np.minimum(self.now, self._cutoff)

    def _complete(self, start: Array, arrivals: Array, deadline: int) -> Array:
        """When each defender has all of a round's messages, or else its deadline."""
        last = np.zeros((len(self._up), arrivals.shape[1]))
        for cohort in self._cohorts:
            if cohort.neighbours.size and self._up[cohort.members[0], 0]:
                last[cohort.members] = arrivals[cohort.links].reshape(*cohort.neighbours.shape, -1).max(axis=0)
        complete: Array = np.maximum(start, np.minimum(last, deadline))
        return complete

    def _verdicts(self, dropped: list[tuple[int, int]]) -> tuple[Array, Array | None]:
        """Each message's delay and, if any link duplicates, whether it comes twice. Both are (links, runs)."""
        number, scripted = self._world.first_round + self.round, self._scripted.get(self.round)
        if not (self._asked or dropped or scripted or self._jammed is not None):
            return self._steady, None
        delays, twice = np.repeat(self._steady, len(self._world.seeds), axis=1), None
        slot_ms = slot_of(self._network, self._step, self._world.first_round, self.round)
        for rows, links in self._asked:
            drawn, copied = links.verdicts(number, slot_ms, None if self._distance is None else self._distance[rows])
            delays[rows] += drawn
            if links.faults.duplicate:
                twice = np.zeros(delays.shape, bool) if twice is None else twice
                twice[rows] = copied
        if scripted:
            delays[scripted] = np.inf
        if dropped:
            delays[tuple(zip(*dropped, strict=True))] = np.inf
        if self._jammed is not None:
            self._jam(delays, self._jammed, number)
        return delays, twice

    def _rewire(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._up = np.array([[node not in conditions.down] for node in range(len(conditions.neighbours))])
        told = {(node, each.index): each for node, theirs in enumerate(conditions.neighbours) for each in theirs}
        states = [told[link] for link in self.ends]
        works = self._up[self.senders] & np.array([each.alive and not each.blocked for each in states], bool)[:, None]
        self._steady = np.where(works, 0.0, np.inf)
        self._scripted = defaultdict(list)
        for row, state in enumerate(states):
            for number in state.dropped:
                self._scripted[number].append(row)
        self._asked = []
        for place, rows in enumerate(self._groups):
            faults, links = self._plan.profiles[states[rows[0]].profile], self._links[place]
            if is_constant(faults):
                self._links[place] = None
                self._steady[rows] += round(faults.latency_ms * 1000)
                continue
            if links is None or links.faults is not faults:
                ends = [self.ends[row] for row in rows]
                links = self._links[place] = BatchNetem(
                    faults, ends, self._world.distinct_seeds, self._network.round_timeout_ms
                )
            if self._up[self.senders[rows[0]], 0]:
                self._asked.append((rows if len(self._groups) > 1 else slice(None), links))
        self._first_pace = "timed" if conditions.down or self._asked or self._steady.any() else "instant"

    def _distances(self, positions: Array) -> Array | None:
        if not any(links.faults.fade_distance for _, links in self._asked):
            return None
        distances: Array = length(pick(positions, self.senders) - pick(positions, self.receivers))[..., 0].T
        return distances

    def _jams(self, scene: Scene) -> Array | None:
        shares = jammed_shares(self._plan.active(self._step), scene)
        return None if shares is None else np.maximum(shares.T[self.senders], shares.T[self.receivers])

    def _jam(self, delays: Array, blocked: Array, number: int) -> None:
        delays[blocked >= 1] = np.inf
        for row, run in np.argwhere((blocked > 0) & (delays < np.inf)).tolist():
            if (
                Random(jam_name(link_name(self._world.seeds[run], *self.ends[row]), number)).random()
                < blocked[row, run]
            ):
                delays[row, run] = np.inf
