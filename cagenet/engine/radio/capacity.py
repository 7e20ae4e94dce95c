"""How many rounds fit in a step: the controller's messages, played on the channel in slots of many lengths."""

import bisect
import math

import numpy as np

from cagenet.engine.checks.dry_run import DryRound, DryRun
from cagenet.engine.radio.slots import RadioSlots
from cagenet.network.plan import NetworkPlan
from cagenet.network.radio.channel import Audible, Channel
from cagenet.network.radio.fates import COLLIDED, HEARD, OUT_OF_RANGE
from cagenet.network.radio.frames import packed
from cagenet.scenario.schema import Row, Scenario

_WORK, _FEWEST, _MOST = 400_000, 20, 4000  # a large team's round has many messages, so it is played fewer times
_LOSSES = 100  # but often enough to lose about so many frames at the delivery that is wanted
_SLOTS = sorted({digits * 10**power for digits in range(1, 1000) for power in range(7)})
_DRAWN = [digits * 10**power for power in range(8) for digits in (10, 15, 20, 30, 50, 70)]


class _Round:
    """One round, played in many steps. Times are microseconds."""

    def __init__(self, channel: Channel, dry_round: DryRound, audible: Audible, wanted: float) -> None:
        self.phase, self.frames = dry_round.phase, packed(channel.hardware, dry_round.loads)
        self.messages, self.airtime = len(self.frames.senders), float(self.frames.airtime[:-1].sum())
        self.size = max(size for load in dry_round.loads for size in load.sizes)
        self.demand = channel.demand(self.frames, audible)
        self.samples = int(np.clip(_WORK // self.frames.work, _FEWEST, _MOST))
        if wanted < 1 and channel.hardware.access != "tdma":
            self.samples = max(self.samples, math.ceil(_LOSSES / (1 - wanted) / self.frames.none))
        self._channel, self._audible, self._wanted = channel, audible, wanted
        self._shares: dict[int, list[float]] = {}

    def share(self, slot: int, fate: int = HEARD) -> float:
        """The share of its messages that meet that fate in a slot of that length."""
        if slot not in self._shares:
            fates = self._channel.play(np.arange(self.samples), 0, self.frames, self._audible, slot).fates
            self._shares[slot] = [float((fates == each).mean()) for each in range(HEARD, OUT_OF_RANGE + 1)]
        return self._shares[slot][fate - HEARD]

    def shortest_slot(self, period: int | None) -> int | None:
        """The shortest slot that delivers enough. It has three digits, unless rounding would cost a round or a turn."""
        if self._wanted == 1 and self.share(int(self.demand.ample), COLLIDED):
            return None  # frames that can meet at all can meet in any slot, however rarely a sample shows it
        exact = [period // rounds for rounds in range(1, min(period, 1000))] if period else []
        slots = sorted({*_SLOTS, *exact, int(self.demand.together)})
        place = bisect.bisect_left(slots, True, key=lambda slot: self.share(slot) >= self._wanted)
        return slots[place] if place < len(slots) else None


class RadioCapacity:
    """`wanted` is the share of each round's messages that must arrive."""

    def __init__(self, scenario: Scenario, wanted: float) -> None:
        plan, period_ms = NetworkPlan(scenario), scenario.network.period_ms
        self._scenario, self._wanted = scenario, wanted
        self._period = None if period_ms is None else round(1000 * period_ms)
        self._slots, dry_run = RadioSlots(plan, [scenario.seed]), DryRun(plan, scenario.seed)
        step, channel = list(dry_run.rounds()), self._slots.channel
        audible = channel.audible(dry_run.positions[None])
        spoken = {number: each for number, each in enumerate(step) if any(load.sizes for load in each.loads)}
        distinct = {each: _Round(channel, each, audible, wanted) for each in set(spoken.values())}
        self._count = len(step)
        self._rounds = {number: distinct[each] for number, each in spoken.items()}
        self._heaviest: dict[str, _Round] = {}
        """The round of each phase that asks for the longest slot."""
        for one in self._rounds.values():
            if one.demand.ample >= self._heaviest.get(one.phase, one).demand.ample:
                self._heaviest[one.phase] = one
        self._shortest = {phase: one.shortest_slot(self._period) for phase, one in self._heaviest.items()}

    def facts(self) -> Row:
        known = [slot for slot in self._shortest.values() if slot is not None]
        needed = max(known) if known and len(known) == len(self._shortest) else None
        rounds, curve = self._rounds.values(), self._slots_to_draw(known)
        return {
            "kind": self._scenario.radio.kind,
            "access": self._slots.channel.hardware.access,
            "defenders": self._scenario.defenders.count,
            "period_ms": self._scenario.network.period_ms,
            "delivery_wanted": self._wanted,
            "rounds_needed": self._count,
            **self._fitting(needed),
            "period_needed_ms": needed and self._count * needed / 1000,
            "slot_ms": self._slots.slot / 1000,
            "delivery": self._delivery(),
            "frames": sum(one.frames.none for one in rounds),
            "airtime_ms": sum(one.airtime for one in rounds) / 1000,
            "phases": [self._phase(one, curve) for one in self._heaviest.values()],
            "curve_slots_ms": [slot / 1000 for slot in curve],
            "overruns": self._period is not None and self._count * self._slots.slot > self._period,
        }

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
        heard = sum(one.messages * one.share(self._slots.length(number)) for number, one in self._rounds.items())
        return heard / sum(one.messages for one in self._rounds.values()) if self._rounds else None

    def _slots_to_draw(self, needed: list[int]) -> list[int]:
        if not (demands := [one.demand for one in self._heaviest.values()]):
            return []
        longest = max(self._slots.slot, self._period or 0, *needed, *(demand.ample for demand in demands))
        return [slot for slot in _DRAWN if min(demand.alone for demand in demands) / 1.5 <= slot <= 1.5 * longest]
