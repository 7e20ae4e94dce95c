"""Links whose latency is longer than a round's slot, so that their messages come too late."""

import statistics
from collections.abc import Iterator

from cagenet.engine.checks.dry_run import first_step
from cagenet.engine.checks.idle_keys import idle_rules
from cagenet.network.events import Change
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.scenario.command_timing import compute_time, cutoff
from cagenet.scenario.lookup import uses_radio, why_idle
from cagenet.scenario.schema import Table


def slow_links(plan: NetworkPlan, slot_ms: float) -> list[Note]:
    """A warning that names the slowest of them, if the run has any and sends messages."""
    # Under "miss", the warning about the period tells of computing that leaves the rounds too little time.
    cut_short = compute_time(plan.scenario) > 0 and plan.scenario.network.overrun == "play"
    left_ms = (cutoff(plan.scenario) or 0) / 1000 if cut_short else slot_ms
    slow = {key: latency for key, latency in _latencies(plan) if latency > min(slot_ms, left_ms)}
    if not slow or why_idle(plan.scenario, "network.latency_ms") or plan.scenario.defenders.count == 1:
        return []
    for idle in idle_rules(plan.scenario, list(slow)):
        del slow[idle]
    if not slow:
        return []
    if (step := first_step(plan)) and not step["sent"] and plan.scenario.defenders.all_see:
        return []
    key = max(slow, key=slow.__getitem__)
    others = f" (the longest of {len(slow):,} such keys)" if len(slow) > 1 else ""
    slot_key = "radio.slot_ms" if uses_radio(plan.scenario) else "network.round_timeout_ms"
    limit, advice = f"a round's slot of {slot_ms:g} ms", f"raise {slot_key}"
    if left_ms < slot_ms:
        limit, advice = f"the {left_ms:g} ms that defenders.compute_ms leaves of a step", "raise network.period_ms"
    text = (
        f"a latency of {slow[key]:g} ms, set by {key}{others}, is longer than {limit}, "
        f"so messages that take that long can come too late to be heard; {advice}"
    )
    return [Note(text, key=key)]


def _latencies(plan: NetworkPlan) -> Iterator[tuple[str, float]]:
    """The typical delay of each table that sets one, with the key that sets it."""
    changes = [*plan.overrides, *(event for event in plan.events if isinstance(event, Change))]
    for change in changes:
        if change.start < plan.scenario.steps:
            yield from _latency(change.where, change.settings)
    yield from _latency("network", vars(plan.scenario.network))


def _latency(where: str, table: Table) -> Iterator[tuple[str, float]]:
    replayed = [delay for delay in table.get("replay_ms") or () if not isinstance(delay, str)]
    parts = {"latency_ms": table.get("latency_ms", 0.0), "replay_ms": statistics.median(replayed or [0.0])}
    yield f"{where}.{max(parts, key=parts.__getitem__)}", sum(parts.values())
