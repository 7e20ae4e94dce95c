"""The likely cause of an escape, from the run's own log. Only reruns can settle it, which is `explain`'s job."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cagenet.errors import some
from cagenet.network.events import Miss, scripted_events
from cagenet.report.faults import faults_of
from cagenet.report.replay import rows_by_step
from cagenet.report.wording import counted, number, percent
from cagenet.results.result import RunFolder

_BEFORE = 10  # steps before the margin begins to rise
_LONGEST = 200
_RISEN = 0.2  # of the margin at which the target has escaped
_HEAVY = 0.25  # a share of the messages


def likely_cause(run: RunFolder) -> str:
    """For a run in which the target escaped."""
    if run.summary["escape_step"] == 0:
        return "Likely cause: the target began too far from the region to be held."
    lead_up = _LeadUp(run)
    if outrun := lead_up.outrun():
        return f"Likely cause: {outrun}."
    reasons = [*lead_up.missed(), *lead_up.down()] or list(lead_up.network()) or [lead_up.adversary()]
    return f"Likely cause: in {lead_up.span}, {'; and '.join(reasons)}."


class _LeadUp:
    """The steps that led to the escape."""

    def __init__(self, run: RunFolder) -> None:
        self._run, self._scenario = run, run.scenario
        last = run.summary["escape_step"]
        calm = np.flatnonzero(run.steps["margin"][:last] <= _RISEN * run.scenario.repulsion.radius)
        first = max(int(calm.max(initial=0)) - _BEFORE, last - _LONGEST, 0)
        self._range = range(first, last + 1)
        self._steps = {name: values[first : last + 1] for name, values in run.steps.items()}
        self._faults = [fault for fault in faults_of(run) if fault.start <= last and fault.stop > first]
        self.span = f"steps {first} to {last}"

    def outrun(self) -> str | None:
        adversary, defenders = self._scenario.adversary, self._scenario.defenders
        fastest = float(np.max(np.multiply(defenders.max_step, defenders.scale)))
        if adversary.shape == defenders.shape == "ball" and adversary.policy != "idle" and adversary.radius > fastest:
            return f"the adversary can move {adversary.radius:g} in a step, and no defender more than {fastest:g}"
        return None

    def missed(self) -> Iterator[str]:
        if not (missed := self._total("missed")):
            return
        text = f"{missed:,} of {counted(self._total('alive'), 'command')} {'was' if missed == 1 else 'were'} missed"
        rows = [row for rows in rows_by_step(self._run, "misses", self._range).values() for row in rows]
        if 0 < len(nodes := sorted({int(row[1]) for row in rows})) <= 2:
            text += f", by defender{'s' * (len(nodes) - 1)} {' and '.join(map(self._name, nodes))}"
        script = [event for event in scripted_events(self._scenario) if isinstance(event, Miss)]
        scripted = {(k, event.node) for event in script for k in range(event.start, min(event.stop, self._range.stop))}
        network, rounds = self._scenario.network, int(self._steps["rounds"].max())
        if network.period_ms is None or (rows and all((int(row[0]), int(row[1])) in scripted for row in rows)):
            yield f"{text}, as the scenario scripts it"
        elif rounds * network.round_timeout_ms > network.period_ms:
            outlasted = f"{counted(rounds, 'round')} of up to {network.round_timeout_ms:g} ms outlasted"
            yield f"{text}: waiting for {self._awaited(rounds)}, {outlasted} the period of {network.period_ms:g} ms"
        else:
            yield f"{text}, as they were not ready within the period of {network.period_ms:g} ms"

    def down(self) -> Iterator[str]:
        if down := [f"{fault.text} in step {fault.start}" for fault in self._faults if fault.node is not None]:
            due = len(self._range) * self._scenario.defenders.count
            yield f"{due - self._total('alive'):,} of {counted(due, 'command')} never came: {some(down, 3)}"

    def network(self) -> Iterator[str]:
        """Only what is heavy, scripted, or has spoilt the estimates: a few lost messages are most often harmless."""
        sent, lost, late = map(self._total, ("sent", "dropped", "late"))
        drift = np.nan_to_num(self._steps["field_drift"]).mean()
        # The paper's tracker never recovers, so the losses that count may lie far back.
        lost_ever = int((self._run.steps["dropped"] + self._run.steps["late"])[: self._range.stop].sum())
        drifted = lost_ever and drift > self._scenario.repulsion.radius / 20
        if lost + late and (self._faults or drifted or lost + late > _HEAVY * sent):
            fates = " and ".join(f"{count:,} {fate}" for count, fate in ((lost, "lost"), (late, "late")) if count)
            events = f" ({some(dict.fromkeys(fault.text for fault in self._faults), 3)})" if self._faults else ""
            share = f"{percent((lost + late) / sent)}% of {counted(sent, 'message')}"
            yield f"{share} did not get through: {fates}{self._worst_link()}{events}"
        if drifted:
            yield f"the field estimates had drifted by {number(drift)}, after {lost_ever:,} lost or late in all"
        period = self._scenario.network.period_ms if self._scenario.network.overrun == "play" else None
        if period and (cut := int((self._steps["duration_ms"] >= period).sum())):
            yield f"the period of {period:g} ms cut the rounds short in {cut} of {counted(len(self._range), 'step')}"
        if apart := int((self._steps["connected"] == 0).sum()):
            yield f"the graph was not connected in {apart} of {counted(len(self._range), 'step')}"

    def adversary(self) -> str:
        adversary, defenders = self._scenario.adversary, self._scenario.defenders
        sent, failed = self._total("sent"), self._total("dropped") + self._total("late")
        messages = f" and {failed:,} of {counted(sent, 'message')} failed" if failed else " and no message lost"
        size = f", radius {adversary.radius:g}" if adversary.shape == "ball" else ""
        keys = [key for key in ("observers", "sensing_noise", "actuation_noise") if getattr(defenders, key)]
        handicap = f" with its {' and '.join(f'defenders.{key}' for key in keys)}" if keys else ""
        rival = "the region's motion" if adversary.policy == "idle" else f"the adversary ({adversary.policy}{size})"
        return f"no command was missed{messages if sent else ''}, so {rival} seems too much for this cage{handicap}"

    def _awaited(self, rounds: int) -> str:
        longest = np.nan_to_num(self._run.links["delay_p50_ms"]).max(initial=0)
        awaited = [counted(lost, "lost message")] if (lost := self._total("dropped")) else []
        awaited += ["delayed messages"] if rounds * longest > (self._scenario.network.period_ms or 0) else []
        return " and ".join(awaited) or ("delayed or silent neighbours" if longest else "silent neighbours")

    def _worst_link(self) -> str:
        links: Counter[tuple[int, int]] = Counter()
        for rows in rows_by_step(self._run, "losses", self._range).values():
            for _, sender, receiver, lost, late, *_ in rows:
                links[int(sender), int(receiver)] += int(lost) + int(late)
        return "".join(
            f", most of them from {self._name(sender)} to {self._name(receiver)}"
            for (sender, receiver), count in links.most_common(1)
            if 2 * count > links.total()
        )

    def _name(self, node: int) -> str:
        return self._scenario.defenders.labels[node]

    def _total(self, column: str) -> int:
        return int(np.nansum(self._steps[column]))
