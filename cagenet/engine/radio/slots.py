"""A run's radio: the length of its slots, its channel, and whether the rounds fit."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from cagenet.engine.checks.dry_run import DryRun
from cagenet.engine.named_plugins import is_foreseeable
from cagenet.engine.nodes.messages import Clock
from cagenet.engine.radio.testbed import load_notes
from cagenet.network.plan import NetworkPlan
from cagenet.network.radio.channel import Audible, Channel, Demand, RoundResult
from cagenet.network.radio.frames import Frames, Loads, packed
from cagenet.notes import Note
from cagenet.scenario.command_timing import compute_time, cutoff, period
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.schema import Scenario

REAL_SHARE = 0.8
"""The share of the period that the rounds may take under the real clock, where computing takes time too."""

_STEPS_AHEAD, _WORK_AHEAD, _ROUNDS_AHEAD = 50, 50_000, 100


class RadioSlots:
    """It plays a run's rounds on the channel, each in its slot. Times are microseconds."""

    def __init__(self, plan: NetworkPlan, seeds: Sequence[int], clock: Clock = "virtual") -> None:
        network, radio = plan.scenario.network, plan.scenario.radio
        self.channel = Channel(radio, seeds)
        self._spread = 0 if self.channel.hardware.access == "tdma" else round(1000 * (radio.spread_ms or 0))
        self._scenario, time_for_rounds = plan.scenario, cutoff(plan.scenario)
        self._period = math.inf if time_for_rounds is None else time_for_rounds
        """The part of the period that computing leaves."""
        self._share = REAL_SHARE if clock == "real" else 1
        self._room = self._share * self._period
        # Under the real clock, a pause to work out many steps would be part of the experiment.
        self._looks_ahead = len(seeds) == 1 and clock == "virtual"
        self._ahead: dict[int, tuple[object, RoundResult]] = {}
        self._watched: Frames | None = None
        self._demand = Demand()
        """The most that any round has asked for."""
        self._offered, self._latest = 0, (-1, 0)
        """How many frames the played rounds had, and the step and number of the latest."""
        self.rounds = 0
        """The most rounds that a step has taken."""
        # With one seed for all, as the runs of a batch share their slots.
        dry_run = DryRun(plan, seed=0)
        self._at_the_start = self.channel.audible(dry_run.positions[None])
        shares_out = shares_out_period(plan.scenario)
        if shares_out or is_foreseeable(plan.scenario):
            with contextlib.suppress(Exception), np.errstate(all="ignore"):  # the run will say why
                for dry_round in dry_run.rounds():
                    self.rounds += 1
                    self._frames(dry_round.loads)
        slot = self._room // max(self.rounds, 1) if shares_out else 1000 * (radio.slot_ms or network.round_timeout_ms)
        self.slot = max(round(slot), 1)

    def length(self, number: int, slot: int) -> int:
        """The length of that round, in slots of that length. The period cuts it short, as the next step would begin."""
        return int(max(min(slot, self._period - number * slot), 0))

    def play(self, step: int, number: int, loads: Loads, audible: Audible) -> RoundResult:
        frames, slot = self._frames(loads), self.length(number, self.slot)
        if slot and (step, number) > self._latest:  # under the real clock, a late offer has its round played again
            self._offered, self._latest = self._offered + frames.none, (step, number)
        block = min(_WORK_AHEAD // frames.work, _STEPS_AHEAD)
        if not (self._looks_ahead and audible.shape[1] == 1 and block > 1 and number < _ROUNDS_AHEAD):
            return self.channel.play(step, number, frames, audible, slot)
        # Fifty steps cost little more than one, and a round's sizes mostly stay as they are.
        first = step - step % block
        key = first, loads, audible.tobytes()
        if number not in self._ahead or self._ahead[number][0] != key:
            self._ahead[number] = key, self.channel.play(first + np.arange(block), number, frames, audible, slot)
        return self._ahead[number][1].run(step - first)

    def warnings(self) -> list[Note]:
        """What does not fit, as far as the dry run and the steps so far have shown, and what would."""
        return [Note(text) for text in (self._messages_misfit(), self._slots_misfit()) if text]

    def caveats(self, steps: int) -> list[Note]:
        """Where the model is known to flatter the load of the first `steps`, which have been played."""
        time = steps * (period(self._scenario) or self.rounds * self.slot)
        return load_notes(self._scenario.radio, 1e6 * self._offered / time) if time else []

    def _messages_misfit(self) -> str | None:
        slot, (alone, together, ample) = self.slot, self._demand
        if together > slot:
            return (
                f"messages cannot fit in the slot of {ms(slot)} ms: in one round, {self._crowding()}. "
                f"radio.slot_ms = {ms(ample)} would fit{self._price(ample)}; `cagenet radio` says what it delivers"
            )
        if alone and self._spread + alone > slot + 1:
            return (
                f"radio.spread_ms = {ms(self._spread)} hands some frames over too late for the slot of {ms(slot)} ms,"
                f" as one defender's frames need {ms(alone)} ms; {ms(slot - alone)} would fit"
            )
        return None

    def _crowding(self) -> str:
        alone, together, _ = self._demand
        if alone > self.slot:
            return f"one defender's frames need {ms(alone)} ms"
        if self.channel.hardware.access == "tdma":
            return f"the team's turns take {ms(together)} ms"
        return f"the frames that reach or leave one defender need {ms(together)} ms"

    def _price(self, slot: float) -> str:
        if self.rounds * slot <= self._room:
            return ""
        fewer = f" or with {self._room // slot:,.0f} of the {self.rounds:,} rounds" if slot <= self._room else ""
        return f", with {self._period_for(slot)}{fewer}"

    def _slots_misfit(self) -> str | None:
        if self.rounds * self.slot <= self._room:
            return None
        share = f"{self._share:.0%} of " if self._share < 1 else ""
        shorter = self._room // self.rounds
        choice = f", or radio.slot_ms = {ms(shorter)}" if shorter >= max(self._demand.together, 1) else ""
        return (
            f"the slots do not fit in {share}{period_in_words(self._scenario)}: a step takes {self.rounds:,} of "
            f"{ms(self.slot)} ms, and there is room for {self._room // self.slot:,.0f}. "
            f"{self._period_for(self.slot)} would fit{choice}"
        )

    def _period_for(self, slot: float) -> str:
        needed = self.rounds * slot / self._share + compute_time(self._scenario)
        return f"network.period_ms = {math.ceil(needed / 1000)}"

    def _frames(self, loads: Loads) -> Frames:
        frames = packed(self.channel.hardware, loads)
        if frames is not self._watched:
            self._watched = frames
            self._demand = Demand(*map(max, self._demand, self.channel.demand(frames, self._at_the_start)))
        return frames


def shares_out_period(scenario: Scenario) -> bool:
    return uses_radio(scenario) and scenario.radio.slot_ms is None and scenario.network.period_ms is not None


def period_in_words(scenario: Scenario) -> str:
    """The time that a step has for its rounds."""
    whole, computing = f"the period of {ms(period(scenario) or 0)} ms", compute_time(scenario)
    return f"{whole}, less {ms(computing)} ms of computing" if computing else whole


def ms(time: float) -> str:
    """Microseconds as milliseconds, with all their digits: a slot that is rounded down may no longer fit."""
    return f"{time / 1000:.3f}".rstrip("0").removesuffix(".")
