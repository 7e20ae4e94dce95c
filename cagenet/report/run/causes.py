"""Why a run failed, as far as its reruns have shown, and what its log has up to then."""

import math
from collections.abc import Iterable

import numpy as np

from cagenet.engine.longer_runs import replayed_steps, steps_to_hold
from cagenet.network.radio.fates import LOSSES
from cagenet.phrases import counted, listed, some
from cagenet.report.charts.fault_marks import faults_of
from cagenet.report.text.wording import Units
from cagenet.results.layout import Row
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.run.summary import broken_from_the_start
from cagenet.scenario.schema import Scenario


def cause(run: RunFolder) -> str:
    reruns = run.summary.get("reruns")
    if broken_from_the_start(run.summary):
        return "The start was already beyond that bound, before any command."
    if reruns is None:
        return "No cause has been checked by reruns."
    terms = rerun_terms(run.scenario, run.summary["broken_step"], reruns["steps"])
    return " ".join([_shown_by(reruns, run), *_doubt(reruns), *(f"{term.capitalize()}." for term in terms)])


def _doubt(reruns: Row) -> list[str]:
    if not (slipping := reruns.get("slipping_without")):
        return []
    which = "that rerun"
    if len(reruns["held_without"]) > 1:
        which = f"the rerun without {listed((name for [name] in slipping), 'or')}"
    return [f"But as {which} ended, the target was outside the region and gaining, so it may only fail later."]


def _shown_by(reruns: Row, run: RunFolder) -> str:
    ways, steps = [named(reruns, names) for names in reruns["held_without"]], reruns["steps"]
    if not ways and run.summary["broken"] == "airborne":  # it may be the hijacker's own doing
        return f"No cause was found: {tried_in_vain(reruns)} vehicles.max_speed_mps limits abrupt setpoints."
    if not ways:
        return by_itself(reruns)
    if steps > run.scenario.steps:
        held = f"held for {counted(steps, 'step')}"
    else:
        held = f"held for {'all' if steps == run.scenario.steps else 'the first'} {counted(steps, 'step')}"
    if len(ways) > 1:
        return f"Causes: {listed(name for [name] in ways)}. A rerun without any one of them {held}."
    if len(ways[0]) > 1:
        return f"Causes: {listed(ways[0])}. A rerun without all of them {held}, but none without just one."
    return f"Cause: {ways[0][0]}. A rerun without it {held}."


def rerun_terms(scenario: Scenario, failed_in: int, steps: int) -> list[str]:
    """Tell what its user would not expect of a scenario's reruns, which took so many `steps`."""
    terms, replayed = [], replayed_steps(scenario)
    if steps > scenario.steps:
        past = f"the reruns went {counted(steps - scenario.steps, 'step')} past the scenario's end"
        terms.append(f"{past}, where the hijacker keeps its last command" if replayed >= scenario.steps else past)
    if 0 < replayed < min(steps, scenario.steps, steps_to_hold(failed_in)):
        last = math.ceil(replayed) - 1
        terms.append(f"the hijacker's commands end with step {last}, so a rerun may hold only because of that")
    waypoints = len(scenario.adversary.waypoints or ()) if scenario.adversary.policy == "goal" else 0
    if 1 < waypoints < min(steps, steps_to_hold(failed_in)):
        terms.append(
            f"the hijacker's waypoints end with step {waypoints - 1}, so a rerun may hold only because of that"
        )
    return terms


def named(facts: Row, suspects: Iterable[str]) -> list[str]:
    return [facts.get("labels", {}).get(name, name) for name in suspects]


def by_itself(facts: Row) -> str:
    if "suspects" not in facts:  # an older finding
        return "It also fails without the links' faults, the events, the noise and the period. Nothing else was varied."
    return f"The controller fails by itself: {tried_in_vain(facts)}"


def tried_in_vain(facts: Row) -> str:
    removed, kept = some(named(facts, facts["suspects"]), 6), some(facts["not_varied"], 20)
    tried = f"it also fails without {removed}" if removed else "there is nothing that a rerun could take away"
    but = ", apart from a weaker hijacker" if facts.get("contrast_runs") else ""
    not_varied = f"the defaults, and {kept}" if kept else "the defaults"
    return f"{tried}. Not varied{but}: {not_varied}."


def lead_up(run: RunFolder, last: int) -> str:
    """Tell what went wrong in the steps up to `last`. These are facts, and need not be causes."""
    sent, lost, late, missed, due = (
        int(np.nansum(run.steps[name][: last + 1])) for name in ("sent", "dropped", "late", "missed", "alive")
    )
    down = [fault for fault in faults_of(run) if fault.node is not None and fault.start <= last]
    units = Units.of(run.scenario)
    facts = []
    if down:
        facts.append(some((f"{fault.text} in {units.during(fault.start, fault.start + 1)}" for fault in down), 3))
    if missed:
        facts.append(f"{missed:,} of {counted(due, 'command')} {'was' if missed == 1 else 'were'} missed")
    if lost + late:
        radio_losses = sum(int(run.steps[cause][: last + 1].sum()) for cause in LOSSES if cause in run.steps)
        if not radio_losses:
            by_radio = ""
        elif radio_losses == lost:
            by_radio = " (all on the radio)"
        else:
            by_radio = f" ({radio_losses:,} on the radio)"
        facts.append(f"of {counted(sent, 'message')}, {lost:,} got lost{by_radio} and {late:,} came late")
    if apart := int((run.steps["connected"][: last + 1] == 0).sum()):
        facts.append(f"the graph was not connected in {counted(apart, 'step')}")
    return f"Up to then, {'; '.join(facts) or 'no command was missed and no message lost'}."
