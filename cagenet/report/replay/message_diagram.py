"""The messages that a page's diagram can show."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from cagenet.report.replay.replay import rows_by_step
from cagenet.report.text.wording import RADIO_LOSSES
from cagenet.results.run.run_folder import RunFolder
from cagenet.scenario.command_timing import cutoff
from cagenet.scenario.lookup import uses_radio

_MESSAGES = 60_000  # about 1.6 MB of a page


@dataclass
class Trace:
    slot: float
    period: float | None
    cutoff: float | None
    """When the rounds must be over, which is the period less the time for computing."""
    virtual: bool
    steps: dict[int, list[tuple[float, ...]]] = field(default_factory=dict)
    """Each step's messages, as round, phase, sender, receiver, times of sending and arrival, fate and cause."""
    frames: dict[int, list[tuple[float, ...]]] | None = None
    """Each step's radio frames, as round, sender, start and end. It is None without a radio."""
    delays: dict[int, list[tuple[float, ...]]] | None = None
    """Each step's commands that acted after its start, as defender and time. It is None if the run had none."""
    causes: tuple[str, ...] = tuple(RADIO_LOSSES.values())
    rounds: dict[int, int] = field(default_factory=dict)
    """How many rounds each step had, the silent ones included."""
    phases: list[str] = field(default_factory=list)
    fates: tuple[str, ...] = ("delivered", "dropped", "late", "unsent")
    """The tables count "unsent" as late: the period was over, and its sender had given up."""


def build_trace(result: RunFolder, frames: Sequence[int], wanted: Collection[int]) -> Trace | None:
    """Collect the messages of the `wanted` steps, and of as many of the replay's frames as fit in a page."""
    network = result.scenario.network
    slot_ms = result.summary.get("slot_ms", network.round_timeout_ms)
    for_rounds = cutoff(result.scenario)
    cutoff_ms = None if for_rounds is None else for_rounds / 1000
    trace = Trace(slot_ms, network.period_ms, cutoff_ms, result.summary["clock"] == "virtual")
    stride = math.ceil(len(frames) * result.summary["messages_per_step"] / _MESSAGES) or 1
    chosen = sorted({*frames[::stride], *wanted})
    found = rows_by_step(result, "messages", chosen)
    for step in chosen:
        rows, trace.rounds[step] = found.get(step, []), int(result.steps["rounds"][step])
        trace.phases += [phase for phase in dict.fromkeys(row[2] for row in rows) if phase not in trace.phases]
        trace.steps[step] = []
        for _, number, phase, sender, receiver, sent, arrival, fate, _, copies, *more in rows[:_MESSAGES]:
            fate = "unsent" if (fate, copies) == ("late", "0") else fate
            figures = (float(cell or "nan") for cell in (sender, receiver, sent, arrival))
            ending = trace.fates.index(fate), *(place for place, cause in enumerate(RADIO_LOSSES) if cause in more)
            trace.steps[step].append((int(number), trace.phases.index(phase), *figures, *ending))
    if uses_radio(result.scenario):
        aired = rows_by_step(result, "frames", chosen)
        trace.frames = {step: [tuple(map(float, row[1:5])) for row in aired.get(step, ())] for step in chosen}
    if result.summary.get("command_delay_ms"):
        acted = rows_by_step(result, "delays", chosen)
        trace.delays = {step: [tuple(map(float, row[1:3])) for row in acted.get(step, ())] for step in chosen}
    return trace if found else None
