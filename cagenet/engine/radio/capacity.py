"""What a slot delivers and how late it acts: the controller's messages, played in slots of many lengths."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from cagenet.engine.checks.dry_run import DryRound, DryRun
from cagenet.engine.radio.slots import RadioSlots
from cagenet.engine.radio.testbed import load_notes
from cagenet.model.geometry.vectors import Array
from cagenet.network.plan import NetworkPlan
from cagenet.network.radio.channel import Audible, Channel, RoundResult
from cagenet.network.radio.fates import COLLIDED, HEARD, OUT_OF_RANGE
from cagenet.network.radio.frames import packed
from cagenet.notes import Note
from cagenet.scenario.command_timing import compute_time, cutoff, period, why_acts_at_start
from cagenet.scenario.schema import Row, Scenario

_WORK, _FEWEST, _MOST = 400_000, 20, 4000  # a large team's round has many messages, so it is played fewer times
_LOSSES = 100  # but often enough to lose about so many frames at the delivery that is wanted
_SLOTS = sorted({digits * 10**power for digits in range(1, 1000) for power in range(7)})
_DRAWN = [digits * 10**power for power in range(8) for digits in (10, 15, 20, 30, 50, 70)]


class _Outcome(NamedTuple):
    shares: list[float]
    """The share of the messages that meet each fate."""
    complete: Array
    """How long after the slot's start each defender has all its messages, or else the slot is over, on average."""


class _Round:
    """One round, played in many steps. Times are microseconds."""

    def __init__(self, channel: Channel, dry_round: DryRound, audible: Audible, wanted: float) -> None:
        self.phase, self.frames = dry_round.phase, packed(channel.hardware, dry_round.loads)
        self.messages, self.airtime = len(self.frames.senders), float(self.frames.airtime[:-1].sum())
        self.size = max((size for load in dry_round.loads for size in load.sizes), default=0)
        self.demand = channel.demand(self.frames, audible)
        self.samples = int(np.clip(_WORK // self.frames.work, _FEWEST, _MOST))
        if self.messages and wanted < 1 and channel.hardware.access != "tdma":
            self.samples = max(self.samples, math.ceil(_LOSSES / (1 - wanted) / self.frames.none))
        self._channel, self._audible, self._wanted = channel, audible, wanted
        self._awaited = np.array([count or 0 for count in dry_round.awaited])
        self._outcomes: dict[int, _Outcome] = {}

    def share(self, slot: int, fate: int = HEARD) -> float:
        """The share of its messages that meet that fate in a slot of that length."""
        return self._outcome(slot).shares[fate - HEARD]

    def complete(self, slot: int) -> Array:
        if slot and self.messages:
            return self._outcome(slot).complete
        return np.where(self._awaited, float(slot), 0.0)

    def shortest_slot(self, period: int | None) -> int | None:
        """The shortest slot that delivers enough. It has three digits, unless rounding would cost a round or a turn."""
        if self._wanted == 1 and self.share(int(self.demand.ample), COLLIDED):
            return None  # frames that can meet at all can meet in any slot, however rarely a sample shows it
        exact = [period // rounds for rounds in range(1, min(period, 1000))] if period else []
        slots = sorted({*_SLOTS, *exact, int(self.demand.together)})
        place = bisect.bisect_left(slots, True, key=lambda slot: self.share(slot) >= self._wanted)
        return slots[place] if place < len(slots) else None

    def _outcome(self, slot: int) -> _Outcome:
        if slot not in self._outcomes:
            result = self._channel.play(np.arange(self.samples), 0, self.frames, self._audible, slot)
            shares = [float((result.fates == each).mean()) for each in range(HEARD, OUT_OF_RANGE + 1)]
            self._outcomes[slot] = _Outcome(shares, self._complete(result, slot))
        return self._outcomes[slot]

    def _complete(self, result: RoundResult, slot: int) -> Array:
        """A defender cannot tell a silent neighbour from a lost message, so it waits out the slot for either."""
        receivers, arrivals = self.frames.receivers, np.where(result.fates == HEARD, result.arrivals, slot)
        complete = np.where(self._awaited, float(slot), 0.0)
        addressed = np.bincount(receivers, minlength=len(complete))
        for node in np.flatnonzero((addressed == self._awaited) & (addressed > 0)):
            complete[node] = arrivals[receivers == node].max(axis=0).mean()
        return complete


class RadioCapacity:
    """`wanted` is the share of each round's messages that must arrive."""

    def __init__(self, scenario: Scenario, wanted: float) -> None:
        plan = NetworkPlan(scenario)
        self._scenario, self._wanted = scenario, wanted
        self._period = cutoff(scenario)
        """The part of the period that computing leaves."""
        self._slots, dry_run = RadioSlots(plan, [scenario.seed]), DryRun(plan, scenario.seed)
        step, channel = list(dry_run.rounds()), self._slots.channel
        audible = channel.audible(dry_run.positions[None])
        distinct = {each: _Round(channel, each, audible, wanted) for each in set(step)}
        self._step = [distinct[each] for each in step]
        self._count = len(step)
        self._rounds = {number: one for number, one in enumerate(self._step) if one.messages}
        self._taken = np.zeros(len(dry_run.positions), int)
        """How many rounds each defender takes."""
        for each in step:
            self._taken += [count is not None for count in each.awaited]
        self._heaviest: dict[str, _Round] = {}
        """The round of each phase that asks for the longest slot."""
        for one in self._rounds.values():
            if one.demand.ample >= self._heaviest.get(one.phase, one).demand.ample:
                self._heaviest[one.phase] = one
        self._shortest = {phase: one.shortest_slot(self._period) for phase, one in self._heaviest.items()}

    def facts(self) -> Row:
        known = [slot for slot in self._shortest.values() if slot is not None]
        needed = max(known) if known and len(known) == len(self._shortest) else None
        rounds, curve, computing = self._rounds.values(), self._slots_to_draw(known), compute_time(self._scenario)
        return {
            "kind": self._scenario.radio.kind,
            "access": self._slots.channel.hardware.access,
            "defenders": self._scenario.defenders.count,
            "period_ms": self._scenario.network.period_ms,
            "delivery_wanted": self._wanted,
            "rounds_needed": self._count,
            **self._fitting(needed),
            "period_needed_ms": needed and (self._count * needed + computing) / 1000,
            "slot_ms": self._slots.slot / 1000,
            "delivery": self._delivery(),
            "frames": sum(one.frames.none for one in rounds),
            "airtime_ms": sum(one.airtime for one in rounds) / 1000,
            "phases": [self._phase(one, curve) for one in self._heaviest.values()],
            "curve_slots_ms": [slot / 1000 for slot in curve],
            "overruns": self._period is not None and self._count * self._slots.slot > self._period,
            "compute_ms": computing / 1000,
            "longest_slot_ms": None if self._period is None or not self._count else self._period // self._count / 1000,
            "command_delay_ms": self._command_delay_ms(self._slots.slot),
            "curve_command_delays_ms": list(map(self._command_delay_ms, curve)),
            "why_no_delay": why_acts_at_start(self._scenario),
        }

    def notes(self) -> list[Note]:
        frames = sum(one.frames.none for number, one in self._rounds.items() if self._own_length(number))
        time = period(self._scenario) or self._count * self._slots.slot
        return load_notes(self._scenario.radio, 1e6 * frames / time) if frames else []

    def _command_delay_ms(self, slot: int) -> float | None:
        """When the mean command acts in slots of that length. Only a defender's last round can end early."""
        if why_acts_at_start(self._scenario):
            return None
        heard_all = np.zeros(len(self._taken))
        for rounds in set(self._taken.tolist()) - {0}:
            last = rounds - 1
            complete = last * slot + self._step[last].complete(self._slots.length(last, slot))
            heard_all = np.where(self._taken == rounds, complete, heard_all)
        return float(np.minimum(heard_all, self._period or 0).mean() + compute_time(self._scenario)) / 1000

    def _own_length(self, number: int) -> int:
        return self._slots.length(number, self._slots.slot)

    def _phase(self, heaviest: _Round, curve: list[int]) -> Row:
        return {
            "phase": heaviest.phase,
            "rounds": sum(one.phase == heaviest.phase for one in self._rounds.values()),
            "messages": heaviest.messages,
            "out_of_range": round(heaviest.messages * heaviest.share(self._slots.slot, OUT_OF_RANGE)),
            "bytes": heaviest.size,
            "frames": heaviest.frames.none,
            "airtime_ms": heaviest.airtime / 1000,
            "delivery": heaviest.share(self._slots.slot),
            **self._fitting(self._shortest[heaviest.phase]),
            "samples": heaviest.samples,
            "curve": list(map(heaviest.share, curve)),
        }

    def _fitting(self, slot: int | None) -> Row:
        rounds = None if self._period is None or not self._rounds else self._period // slot if slot else 0
        return {"slot_needed_ms": slot and slot / 1000, "rounds_that_fit": rounds}

    def _delivery(self) -> float | None:
        """The share of a whole step's messages that arrives in the scenario's own slots."""
        heard = sum(one.messages * one.share(self._own_length(number)) for number, one in self._rounds.items())
        return heard / sum(one.messages for one in self._rounds.values()) if self._rounds else None

    def _slots_to_draw(self, needed: list[int]) -> list[int]:
        if not (demands := [one.demand for one in self._heaviest.values()]):
            return []
        longest = max(self._slots.slot, self._period or 0, *needed, *(demand.ample for demand in demands))
        return [slot for slot in _DRAWN if min(demand.alone for demand in demands) / 1.5 <= slot <= 1.5 * longest]
