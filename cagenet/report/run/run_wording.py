"""A run's outcome in words, for the terminal and the report."""

from collections.abc import Mapping

import numpy as np

from cagenet.model.requirements.walls import allowed_push
from cagenet.network.radio.kinds import hardware_of
from cagenet.phrases import counted, some
from cagenet.report.text.wording import (
    NO_REGRET,
    RADIO_LOSSES,
    Units,
    at_wall,
    between,
    breach,
    least_separation,
    number,
    percent,
)
from cagenet.results.layout import Row
from cagenet.results.run.run_folder import RunFolder
from cagenet.scenario.units import flies, jumps_freely

_ERRORS = {"mean_e_net": "network", "mean_e_dir": "direction", "mean_e_loc": "local"}


def verdict(run: RunFolder) -> str:
    """Whether the run kept to its requirements, and how near its bodies came to each other."""
    summary, units = run.summary, Units.of(run.scenario)
    steps, margin = summary["steps"], units.length(summary["max_margin"])
    if not steps:
        return "The run ended before it finished a step."
    span = (f"all {steps:,} steps" if steps > 1 else "its one step") + units.seconds(steps)
    if steps < summary["planned_steps"]:
        span = f"the {counted(steps, 'step')}{units.seconds(steps)} that ran, of {summary['planned_steps']:,}"
    later = "did not escape"
    if summary["escaped"]:
        later = f"escaped in {units.step(summary['escape_step'])}{at_wall(summary)}"
    if summary["broken"] == "escape" and summary["escaped_at_wall"]:
        text = f"The target {later}."
    elif summary["broken"] == "escape":
        text = f"The target {later}, and its margin reached {margin}."
    elif summary["broken"]:
        text = f"The run failed: {breach(summary, run.scenario)}. The target {later}."
    elif _is_in_doubt(summary):
        return f"The flight has no verdict on {span}."
    elif flies(run.scenario):  # between the ends of two steps it may have been farther out
        where = f"at most {margin} outside" if summary["uncaged_steps"] else "inside"
        text = f"The target was held for {span}, and ended each step {where} the region."
    elif summary["uncaged_steps"]:
        text = f"The target was held for {span}, never more than {margin} outside the region."
    else:
        text = f"The target was held inside the region for {span}."
    met = " Every requirement was met." if run.scenario.require.names[1:] and not summary["broken"] else ""
    return text + _ends_at_wall(run) + met + least_separation(summary["min_separation"], units)


def _is_in_doubt(summary: Row) -> bool:
    """Whether it is a real flight whose poses may not be true."""
    return bool(summary.get("flown") and (summary["status"] == "failed" or summary.get("not_seen_to_stop")))


def _ends_at_wall(run: RunFolder) -> str:
    """The wall push grows only out of the cage, and a slow target needs long to gather that of an escape."""
    pushes = run.steps.get("wall_push", np.zeros(1))
    if run.summary["broken"] or len(pushes) < 2 or pushes[-1] <= pushes[-2]:
        return ""
    return " But it ended out of the cage, with a wall or an obstacle holding it back, so more steps may fail."


def comparison(runs: Mapping[str, RunFolder]) -> str:
    """Give the verdict on several runs, which `runs` has by name."""
    summaries = {name: run.summary for name, run in runs.items()}
    of_all = f"of {len(summaries)} runs"
    short = [f"“{name}”" for name, each in summaries.items() if each["steps"] < each["planned_steps"]]
    if failed := {name: each for name, each in summaries.items() if each["broken"]}:
        if all(each["broken"] == "escape" for each in failed.values()):
            text = f"The target escaped in {len(failed)} {of_all}: {some((f'“{name}”' for name in failed), 4)}."
        else:
            broken = (
                f"“{name}” broke {each['broken']} in {Units.of(runs[name].scenario).step(each['broken_step'])}"
                for name, each in failed.items()
            )
            text = f"{len(failed)} {of_all} failed: {some(broken, 4)}."
    elif doubtful := [f"“{name}”" for name, each in summaries.items() if _is_in_doubt(each)]:
        text = f"There is no verdict on {len(doubtful)} {of_all}: {some(doubtful, 4)}."
    elif short:
        text = f"{len(short)} {of_all} ended early: {some(short, 4)}. No step that ran has a failure."
    else:
        closest = min(summaries, key=lambda name: summaries[name]["max_margin"])
        text = f"The target was held in all {len(summaries)} runs, most tightly in “{closest}”."
    separations = [each["min_separation"] for each in summaries.values() if each["min_separation"] is not None]
    return text + least_separation(min(separations, default=None), Units.of(*(run.scenario for run in runs.values())))


def caveat(summary: Row) -> str | None:
    """Say what kept the run from being complete, or return None if it is complete."""
    if summary["status"] == "complete":
        return None
    ending = {"degraded": "is degraded", "interrupted": "was interrupted"}.get(summary["status"], summary["status"])
    text = f"The run {ending}: {summary['reason']}" + ("" if "\n" in summary["reason"] else ".")
    if unconfirmed := summary.get("not_seen_to_stop"):
        text += f"\nThese drones were not seen to stop: {', '.join(unconfirmed)}."
    return text


def findings(run: RunFolder) -> list[tuple[str, str]]:
    """The main figures, each with a label."""
    summary, scenario, units = run.summary, run.scenario, Units.of(run.scenario)
    notes = [("Note", note) for note in summary["notes"]]
    if not summary["steps"]:
        return notes

    def length(name: str) -> str:
        return units.length(summary[name])

    threshold = units.bound(scenario.repulsion.radius)
    margin = (
        f"median {length('median_margin')}, largest {length('max_margin')}; "
        f"above 0 in {summary['uncaged_steps']:,} of {counted(summary['steps'], 'step')}"
    )
    if summary["uncaged_steps"] and not summary["escaped"]:
        meaning = (
            "a small positive margin is normal" if jumps_freely(scenario) else "the target was then outside the region"
        )
        margin += f"\n({meaning}; above {threshold} it is an escape)"
    rows = [("Margin", margin)]
    if summary["escaped"]:
        when = f"in step {summary['escape_step']} of {summary['steps']:,}{units.seconds(summary['escape_step'] + 1)}"
        why = f"the margin passed {threshold}"
        if summary["escaped_at_wall"]:
            why = f"walls or obstacles had held it back by over {units.bound(allowed_push(scenario))}"
        rows.insert(0, ("Escape", f"{when}, when {why}"))
    if required := [_requirement(run, name) for name in scenario.require.names[1:]]:
        rows.insert(0, ("Required", "\n".join(required)))
    if scenario.network.period_ms is not None or summary["missed_commands"]:
        commands = counted(int(run.steps["alive"].sum()), "command")
        rows.append(("Missed", f"{summary['missed_commands']:,} of {commands}"))
    if delay := summary.get("command_delay_ms"):
        mean, worst = number(delay), number(np.nanmax(run.steps["command_delay_ms"]))
        what = "took effect, or were missed," if summary["missed_commands"] else "took effect"
        acted = f"commands {what} {mean} ms after their step's start, on average"
        rows.append(("Delay", acted if worst == mean else f"{acted}; {worst} ms in the slowest step"))
    if scenario.target.destination is not None:
        arrival = summary["arrival_step"]
        reached = "never came" if arrival is None else f"in {units.step(arrival)}, came"
        rows.append(("Transport", f"{reached} within {length('arrival_radius')} of the destination"))
    rows.append(("Regret", _costs(run)))
    if errors := [f"{name} {number(summary[key])}" for key, name in _ERRORS.items() if summary[key] is not None]:
        rows.append(("Mean error", ", ".join(errors)))
    rows += _traffic(summary, scenario.network.period_ms is not None)
    if summary["frames"] is not None:
        rows.append(("Radio", _radio(run)))
    if summary["refused_messages"] or summary["refused_connections"]:
        refused = counted(summary["refused_messages"], "bad message")
        rows.append(("Refused", f"{refused}, {counted(summary['refused_connections'], 'connection')} without the key"))
    if summary["bounds"]:
        rows.append(("Bounds", "\n".join(map(_bound, summary["bounds"]))))
    return rows + notes


def _requirement(run: RunFolder, name: str) -> str:
    found, scenario, units = run.summary["requirements"][name], run.scenario, Units.of(run.scenario).of_slack(name)
    who = between(" ".join(map(str, run.summary["bodies"].get(name, ()))), scenario.defenders.labels)
    state = "met" if found["broken_step"] is None else f"broken in {units.step(found['broken_step'])}{who}"
    return f"{scenario.require.describe(name)}: {state}; least slack {units.length(found['slack'])}"


def _costs(run: RunFolder) -> str:
    """Tell the regret, cost and violation, up to the escape if there is one.

    What comes after it only grows with the target's distance, and would drown the rest.
    """
    escaped = run.summary["escaped"]
    kept = slice(run.summary["escape_step"] + 1 if escaped else None)
    cost, violation = (number(run.steps[name][kept].sum()) for name in ("cost", "violation"))
    computed = run.summary["cumulative_regret"] is not None
    regret = number(run.regret["regret"][kept].sum()) if computed else "not computed"
    if not jumps_freely(run.scenario):
        regret = NO_REGRET
    if escaped:
        return f"{regret}; cost {cost}, violation {violation} (all up to the escape)"
    if computed:
        regret += " in total"
    return f"{regret}; total cost {cost}, violation {violation}"


def _traffic(summary: Row, timed: bool) -> list[tuple[str, str]]:
    most, mean = summary["rounds_per_step"], summary["mean_rounds_per_step"]
    rounds = "1 round" if most == 1 else f"{number(most)} rounds"
    if mean is not None and number(mean) != number(most):
        rounds += f" ({number(mean)} for the mean defender)"
    messages = f"{number(summary['messages_per_step'])} messages ({number(summary['bytes_per_step'])} bytes)"
    rows = [("Per step", f"{rounds}, {messages}")]
    if sent := summary["sent"]:
        lost, late = (
            f"{summary[key]:,} {fate}" + (f" ({percent(summary[key] / sent)}%)" if summary[key] else "")
            for key, fate in (("dropped", "lost"), ("late", "late"))
        )
        if summary["late"] and summary["missed_commands"] and timed:
            late += "\n(what was due after the period's end counts as late)"
        rows.append(("Messages", f"of {sent:,} sent, {lost} and {late}"))
    return rows


def _radio(run: RunFolder) -> str:
    summary, radio = run.summary, run.scenario.radio
    frames, airtime = (number(summary[name] / summary["steps"]) for name in ("frames", "airtime_ms"))
    text = f"{radio.kind} with {hardware_of(radio).access.upper()}, in slots of {summary['slot_ms']:.12g} ms"
    text += f"; a step had {frames} frames and {airtime} ms of airtime"
    causes = [f"{summary[cause]:,} {words}" for cause, words in RADIO_LOSSES.items() if summary[cause]]
    if other := summary["dropped"] - sum(summary[cause] for cause in RADIO_LOSSES):
        causes.append(f"{other:,} to the links' faults, events or crashes")
    if causes:
        text += f"\nmessages lost: {'; '.join(causes)}"
    return text


def _bound(bound: Row) -> str:
    name = bound["name"].replace("tracking_step", "tracking, each step")
    sign = "≤" if bound["holds"] else ">"
    premises = "premises held" if bound["premises_held"] else bound["unmet"][0].partition(":")[0]
    if not bound["premises_held"] and bound["name"] != "regret":
        premises = f"void: {premises}"
    limit = "∞" if bound["bound"] is None else number(bound["bound"])
    return f"{name}: {number(bound['measured'])} {sign} {limit} ({premises})"
