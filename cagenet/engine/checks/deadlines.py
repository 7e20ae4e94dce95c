"""Whether a step's rounds fit in the control period.

A defender that lacks a message, be it lost, slow or never sent, waits until that round's slot is over, and
slots count from the step's start. So no step is longer than its rounds times `round_timeout_ms`, and one
missing message can make it that long.
"""

import math

from cagenet.engine.checks.dry_run import first_step
from cagenet.engine.checks.slow_links import slow_links
from cagenet.engine.named_plugins import is_foreseeable
from cagenet.engine.nodes.messages import Clock
from cagenet.engine.radio.slots import REAL_SHARE, RadioSlots, period_in_words
from cagenet.network.events import Change, Drop, LateCommand, Miss
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.phrases import counted
from cagenet.scenario.command_timing import cutoff
from cagenet.scenario.keys import values_of
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.members import all_settings
from cagenet.scenario.schema import Faults, Row, Scenario

_TAILS = {"uniform": 1, "normal": 4, "pareto": 20}  # delays of more jitters than this come once in 5,000 or less


def has_deadline(scenario: Scenario) -> bool:
    """Whether a slow step costs its command. On a radio all steps are equally slow, and `RadioSlots` warns."""
    return scenario.network.period_ms is not None and scenario.network.overrun == "miss" and not uses_radio(scenario)


def may_not_fit(scenario: Scenario) -> bool:
    """Whether `foreseen_warnings` is worth its dry run."""
    delayed = any(values_of(scenario, "network.latency_ms")) or any(values_of(scenario, "network.replay_ms"))
    return has_deadline(scenario) or uses_radio(scenario) or delayed


def foreseen_warnings(scenario: Scenario) -> list[Note]:
    """The warnings of a run under the virtual clock, as far as they show without running a plug-in."""
    plan = NetworkPlan(scenario)
    if uses_radio(scenario):
        if not is_foreseeable(scenario):
            return []
        slots = RadioSlots(plan, [scenario.seed])
        return slots.warnings() + slow_links(plan, slots.slot / 1000)
    warnings = slow_links(plan, scenario.network.round_timeout_ms)
    step = first_step(plan) if has_deadline(scenario) else None
    if step and (warning := period_warning(plan, "virtual", step)):
        warnings.append(warning)
    return warnings


def period_warning(plan: NetworkPlan, clock: Clock, step: Row) -> Note | None:
    """The warning, if any, of a run with a deadline whose steps have the rounds, bytes and duration of this row."""
    network, rounds = plan.scenario.network, step["rounds"]
    period, slot = cutoff(plan.scenario) or 0, round(1000 * network.round_timeout_ms)
    room = int(period * REAL_SHARE) if clock == "real" else period
    always_fit = rounds * slot <= period if clock == "virtual" else rounds * slot < period
    if plan.scenario.defenders.count == 1 or always_fit:
        return None
    delay = round(1000 * max(_longest_delay(faults, step["bytes"] / max(step["sent"], 1)) for faults in plan.profiles))
    dangers = []
    if _can_stall(plan, rounds, slot, delay, period):
        dangers.append("one lost message")
    if rounds * min(delay, slot) > period:
        dangers.append(f"delays of up to {delay / 1000:g} ms")
    falls_silent = any(each.threshold or each.tolerance for _, each in all_settings(plan.scenario))
    if falls_silent or (not dangers and 1000 * step["duration_ms"] >= period):
        dangers.append("a neighbour's silence")
    if not dangers:
        return None
    unit = 10 ** max(len(str(room // rounds)) - 2, 0)
    fits = room // rounds // unit * unit
    shorter = f"network.round_timeout_ms = {fits / 1000:g}"
    shorter += ", which fits but makes slower messages late" if delay > fits else ", which fits"
    choice = f"{shorter}, or " if fits else ""
    text = (
        f"{' or '.join(dangers)} can cost a command: with {counted(rounds, 'round')} of up to {slot / 1000:g} ms, "
        f'a step can outlast {period_in_words(plan.scenario)}. Set {choice}network.overrun = "play"'
    )
    return Note(text, key="network.period_ms")


def _longest_delay(faults: Faults, size: float) -> float:
    replayed = max((delay for delay in faults.replay_ms or () if not isinstance(delay, str)), default=0.0)
    sending = 8 * size / (faults.rate_kbit or math.inf)
    return faults.latency_ms + _TAILS[faults.distribution] * faults.jitter_ms + replayed + sending


def _can_stall(plan: NetworkPlan, rounds: int, slot: int, delay: int, period: int) -> bool:
    """Whether a message may be missing in a round whose slot ends too late."""
    for faults in plan.profiles:
        if faults.loss or faults.gemodel or faults.fade_distance or "lost" in (faults.replay_ms or ()):
            return True
        if faults.model != "netem":
            return True
    return any(
        event.round < rounds and (event.round + 1) * slot + (rounds - 1 - event.round) * delay > period
        if isinstance(event, Drop)
        else not isinstance(event, Change | Miss | LateCommand)
        for event in plan.events
        if event.start < plan.scenario.steps
    )
