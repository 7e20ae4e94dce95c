"""A run's outcome in words, for the terminal and the report."""

import math
from collections.abc import Iterable, Sequence

from cagenet.errors import some
from cagenet.model.vectors import Array
from cagenet.results.layout import Row
from cagenet.results.result import RunFolder
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import jumps_freely

_TREND = 5  # steps
_ERRORS = {"mean_e_net": "network", "mean_e_dir": "direction", "mean_e_loc": "local"}


def number(value: float | None) -> str:
    """Three significant digits, with rounding noise shown as the 0 that it stands for."""
    if value is None or math.isnan(value):
        return "–"
    if abs(value) < 1e-13:
        return "0"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def percent(share: float) -> str:
    """Without the sign. Two digits of what is rare, or of what is missing from all, are kept."""
    rare = 100 * min(abs(share), 1 - abs(share))
    places = max(1 - math.floor(math.log10(rare)), 0) if rare > 1e-9 else 0
    text = f"{100 * share:z.{places}f}"
    return text.rstrip("0").removesuffix(".") if places else text


def listed(names: Iterable[str], last: str = "and") -> str:
    words = list(names)
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def still_rising(margins: Array) -> bool:
    """Whether a run ended near its largest margin, and on the way up."""
    last, before = margins[-_TREND:], margins[-2 * _TREND : -_TREND]
    return bool(len(before) and last.max() == margins.max() and last.min() > before.min() and last[-1] > last[0])


def between(bodies: str | None, names: Sequence[str]) -> str:
    """The end of a sentence on a breach, from `broken_bodies` and the defenders' `names`."""
    each = ["the target" if body == "target" else f"defender {names[int(body)]}" for body in (bodies or "").split()]
    if not each:
        return ""
    return f", between {listed(each)}" if len(each) == 2 else f", by {some(each, 4)}"


def breach(figures: Row, scenario: Scenario) -> str:
    """What broke first, when and between whom, from `broken`, `broken_step` and `broken_bodies`."""
    name, when = figures["broken"], f"in step {figures['broken_step']:.0f}"
    if name == "escape":
        return f"the target escaped {when}"
    return (
        f"{scenario.require.describe(name)} broke {when}{between(figures['broken_bodies'], scenario.defenders.labels)}"
    )


def least_separation(value: float | None, where: str = "") -> str:
    return "" if value is None or math.isnan(value) else f" The least separation{where} was {number(value)}."


def verdict(run: RunFolder) -> str:
    """Whether the run kept to its requirements, and how near its bodies came to each other."""
    summary = run.summary
    steps, margin = summary["steps"], number(summary["max_margin"])
    if not steps:
        return "The run ended before it finished a step."
    span = f"all {steps:,} steps" if steps > 1 else "its one step"
    if steps < summary["planned_steps"]:
        span = f"the {counted(steps, 'step')} that ran, of {summary['planned_steps']:,}"
    if summary["broken"] == "escape":
        text = f"The target escaped in step {summary['escape_step']}, and its margin reached {margin}."
    elif summary["broken"]:
        later = f"escaped in step {summary['escape_step']}" if summary["escaped"] else "did not escape"
        text = f"The run failed: {breach(summary, run.scenario)}. The target {later}."
    elif summary["uncaged_steps"]:
        text = f"The target was held for {span}, never more than {margin} outside the region."
    else:
        text = f"The target was held inside the region for {span}."
    met = " Every requirement was met." if run.scenario.require.names[1:] and not summary["broken"] else ""
    return text + met + least_separation(summary["min_separation"])


def comparison(summaries: dict[str, Row]) -> str:
    """Several runs, by name."""
    of_all = f"of {len(summaries)} runs"
    short = [f"“{name}”" for name, each in summaries.items() if each["steps"] < each["planned_steps"]]
    if failed := {name: each for name, each in summaries.items() if each["broken"]}:
        if all(each["broken"] == "escape" for each in failed.values()):
            text = f"The target escaped in {len(failed)} {of_all}: {some((f'“{name}”' for name in failed), 4)}."
        else:
            broken = (f"“{name}” broke {each['broken']} in step {each['broken_step']}" for name, each in failed.items())
            text = f"{len(failed)} {of_all} failed: {some(broken, 4)}."
    elif short:
        text = f"{len(short)} {of_all} ended early: {some(short, 4)}. No step that ran has a failure."
    else:
        closest = min(summaries, key=lambda name: summaries[name]["max_margin"])
        text = f"The target was held in all {len(summaries)} runs, most tightly in “{closest}”."
    separations = [each["min_separation"] for each in summaries.values() if each["min_separation"] is not None]
    return text + least_separation(min(separations, default=None))


def caveat(summary: Row) -> str | None:
    """What kept the run from being complete."""
    if summary["status"] == "complete":
        return None
    ending = {"degraded": "is degraded", "interrupted": "was interrupted"}.get(summary["status"], summary["status"])
    return f"The run {ending}: {summary['reason']}" + ("" if "\n" in summary["reason"] else ".")


def findings(run: RunFolder) -> list[tuple[str, str]]:
    """The main figures, each with a label."""
    summary, scenario = run.summary, run.scenario
    notes = [("Note", note) for note in summary["notes"]]
    if not summary["steps"]:
        return notes

    def figure(name: str) -> str:
        return number(summary[name])

    margin = (
        f"median {figure('median_margin')}, largest {figure('max_margin')}; "
        f"above 0 in {summary['uncaged_steps']:,} of {counted(summary['steps'], 'step')}"
    )
    if summary["uncaged_steps"] and not summary["escaped"]:
        margin += f"\n(a small positive margin is normal; above {scenario.repulsion.radius:g} it is an escape)"
    rows = [("Margin", margin)]
    if summary["escaped"]:
        passed = f"when the margin passed {scenario.repulsion.radius:g}"
        rows.insert(0, ("Escape", f"in step {summary['escape_step']} of {summary['steps']:,}, {passed}"))
    if required := [_requirement(run, name) for name in scenario.require.names[1:]]:
        rows.insert(0, ("Required", "\n".join(required)))
    if scenario.network.period_ms is not None or summary["missed_commands"]:
        commands = counted(int(run.steps["alive"].sum()), "command")
        rows.append(("Missed", f"{summary['missed_commands']:,} of {commands}"))
    if scenario.target.destination is not None:
        arrival = summary["arrival_step"]
        reached = "never came" if arrival is None else f"in step {arrival}, came"
        rows.append(("Transport", f"{reached} within {figure('arrival_radius')} of the destination"))
    rows.append(("Regret", _costs(run)))
    if errors := [f"{name} {figure(key)}" for key, name in _ERRORS.items() if summary[key] is not None]:
        rows.append(("Mean error", ", ".join(errors)))
    rows += _traffic(summary, scenario.network.period_ms is not None)
    if summary["refused_messages"] or summary["refused_connections"]:
        refused = counted(summary["refused_messages"], "bad message")
        rows.append(("Refused", f"{refused}, {counted(summary['refused_connections'], 'connection')} without the key"))
    if summary["bounds"]:
        rows.append(("Bounds", "\n".join(map(_bound, summary["bounds"]))))
    return rows + notes


def _requirement(run: RunFolder, name: str) -> str:
    found, scenario = run.summary["requirements"][name], run.scenario
    who = between(" ".join(map(str, run.summary["bodies"].get(name, ()))), scenario.defenders.labels)
    state = "met" if found["broken_step"] is None else f"broken in step {found['broken_step']}{who}"
    return f"{scenario.require.describe(name)}: {state}; least slack {number(found['slack'])}"


def _costs(run: RunFolder) -> str:
    """What comes after an escape only grows with the target's distance, and would drown the rest."""
    escaped = run.summary["escaped"]
    kept = slice(run.summary["escape_step"] + 1 if escaped else None)
    cost, violation = (number(run.steps[name][kept].sum()) for name in ("cost", "violation"))
    computed = run.summary["cumulative_regret"] is not None
    regret = number(run.regret["regret"][kept].sum()) if computed else "not computed"
    if not jumps_freely(run.scenario):
        regret = "left out, as the oracle's bodies jump freely and these do not"
    if escaped:
        return f"{regret}; cost {cost}, violation {violation} (all up to the escape)"
    return f"{regret}{' in total' * computed}; total cost {cost}, violation {violation}"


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


def _bound(bound: Row) -> str:
    name = bound["name"].replace("tracking_step", "tracking, each step")
    sign = "≤" if bound["holds"] else ">"
    premises = "premises held" if bound["premises_held"] else bound["unmet"][0].partition(":")[0]
    if not bound["premises_held"] and bound["name"] != "regret":
        premises = f"void: {premises}"
    limit = "∞" if bound["bound"] is None else number(bound["bound"])
    return f"{name}: {number(bound['measured'])} {sign} {limit} ({premises})"
