"""A finding in words, for the terminal, the page and a notebook. Each claim says what was tried."""

import math
from collections import defaultdict
from collections.abc import Iterable

from cagenet.phrases import counted, listed, some
from cagenet.report.charts.fault_marks import faults_of
from cagenet.report.finding.course import legs_of, told
from cagenet.report.run.causes import by_itself, named, tried_in_vain
from cagenet.report.sweep.sweep_wording import describe
from cagenet.report.text.wording import Units, between, least_separation, still_rising
from cagenet.results import layout
from cagenet.results.finding_folder import FindingFolder, command_on, failed_at_wall
from cagenet.results.layout import Row
from cagenet.results.run.summary import slacks_of
from cagenet.results.stored_wording import tells_of_unused_fault
from cagenet.scenario.lookup import KEYS, with_values
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import hijackers_strength

Labelled = list[tuple[str, str]]

_STORY_LINES = 10
_EVENT_NOUNS = {"lost": "lost message", "missed": "missed command", "delayed": "delayed command"}


def verdict(finding: FindingFolder) -> str:
    """A figure of one run is of the run that is shown. Those of the other runs belong in the rows below."""
    text = {"limit": _limit, "attack": _attack, "explain": _explanation}[finding.kind](finding)
    if finding.run is None:
        return text
    where = f" in {layout.SCENARIO}"
    if (fails_at := finding.summary.get("fails_at")) is not None:
        where += f", a run at {fails_at},"
    return text + least_separation(finding.run.summary["min_separation"], Units.of(finding.scenario), where)


def caveats(finding: FindingFolder) -> list[str]:
    summary, lines = finding.summary, []
    if summary["status"] == "interrupted":
        lines.append(f"The search was interrupted: {summary['reason']}. This is the best so far.")
    elif summary["status"] == "failed":
        lines.append(f"The search failed: {summary['reason']}")
    elif not summary["confirmed"]:
        lines.append("A fresh run did not repeat it, so do not rely on it. Does a plug-in draw unseeded numbers?")
    if summary["diverged"]:
        lines.append(f"{counted(summary['diverged'], 'run')} of {summary['runs']:,} diverged, which counts as failing.")
    if finding.kind == "limit" and not summary["monotone"]:
        failing = some(row["value"] for row in summary["values"] if row["failures"])
        holding = some(row["value"] for row in summary["values"] if not row["failures"])
        lines.append(f"Failure is not monotone: it fails at {failing}, and holds at {holding}.")
    if summary["failure_step"] is None and summary["status"] == "complete":
        rising = [f"the run against {name}" for name in summary.get("rising", ())]
        slacks = slacks_of(finding.run.steps, finding.run.scenario) if finding.run else {}
        falling = [name for name, values in slacks.items() if still_rising(-values)]
        if "escape" in falling:
            rising.append("the nearest miss")
        if rising:
            lines.append(f"The margin was still rising at the end of {listed(rising)}, so more steps may fail.")
        if falling := [name for name in falling if name not in ("escape", "margin")]:
            lines.append(f"The slack of {listed(falling)} was still falling at the end, so more steps may fail.")
    if (first := summary.get("original", {}).get("broken")) and summary["broken"] not in (None, first):
        lines.append(f"The run broke {first} first, and what is left of it breaks {summary['broken']}.")
    return lines


def table(finding: FindingFolder) -> tuple[list[str], list[list[str]]]:
    """The evidence: each value that was tried, or each rerun."""
    summary, units = finding.summary, Units.of(finding.scenario)
    if finding.kind == "limit":
        header = [summary["key"], "failed", "runs" if summary["attack"] else "95% interval", "largest margin"]
        return header, [
            [
                str(row["value"]),
                f"{row['failures']:,} of {row['seeds']:,}{_kinds(row.get('broken', {}))}",
                f"{row['runs']:,}" if summary["attack"] else f"{row['rate_low']:.1%} to {row['rate_high']:.1%}",
                "–" if row["failures"] else units.length(row["max_margin"]),
            ]
            for row in summary["values"]
        ]
    holds = f"holds for {counted(summary['rerun_steps'], 'step')}" if "rerun_steps" in summary else "holds"
    return ["without", "the run", "largest margin"], [
        [
            named(summary, row["without"])[0] if len(row["without"]) == 1 else "all of them",
            holds
            if row["failure_step"] is None
            else f"fails in {units.step(row['failure_step'])}{_kinds([row.get('broken')])}",
            units.length(row["max_margin"]) if row["failure_step"] is None else "–",
        ]
        for row in summary.get("reruns", ())
    ]


def findings(finding: FindingFolder) -> Labelled:
    summary = finding.summary
    rows = {"limit": _limit_rows, "attack": _attack_rows, "explain": _explanation_rows}[finding.kind](finding)
    if legs := legs_of(finding):
        rows.insert(0, ("Course", told(legs, Units.of(finding.scenario))))
    if story := _story(finding):
        if summary["failure_step"] is None:
            label = "Nearest"
        elif len(story) > 1:
            label = "Story"
        else:
            label = "Failure"
        rows.append((label, "\n".join(story)))
    idle = [note for note in finding.run.summary["notes"] if tells_of_unused_fault(note)] if finding.run else []
    return rows + [("Note", note) for note in (*summary["notes"], *(f"in scenario.toml, {note}" for note in idle))]


def commands(finding: FindingFolder) -> Labelled:
    if finding.scenario is None:
        return []
    rows = [("Replay", command_on(finding, "run"))]
    allowed, own = finding.summary["margin"], finding.scenario
    is_own = allowed <= own.repulsion.radius and allowed in (own.repulsion.radius, own.require.margin)
    margin = () if is_own else ("--margin", str(allowed))
    if finding.kind != "explain" and finding.summary["failure_step"] is not None:
        rows.append(("Why", command_on(finding, "explain", *margin)))
    if finding.kind == "attack" and any(leg.command.any() for leg in legs_of(finding)):
        key, value = hijackers_strength(own)
        if own.adversary.shape == "ball":  # the strongest hijacker that is held
            rows.append(("Limit", command_on(finding, "limit", "--attack", "--vary", f"{key}=0:{value}", *margin)))
    return rows


def _kinds(broken: Iterable[str | None]) -> str:
    names = [name for name in broken if name]
    return "" if names in ([], ["escape"]) else f" ({', '.join(names)})"


def _failure(finding: FindingFolder) -> str:
    """Name what the search looked for. In a limit on a requirement, its bound is the value that held."""
    scenario, allowed = finding.scenario, finding.summary["margin"]
    if scenario is None:
        return "failure"
    key = finding.summary.get("key", "")
    if key.removeprefix("require.") in scenario.require.bounds:
        scenario = with_values(scenario, {key: finding.summary["holds_at"]})
        if key == "require.margin":
            allowed = min(finding.summary["holds_at"], scenario.repulsion.radius)
    others = _other_requirements(scenario)
    margin = "escape" if allowed == scenario.repulsion.radius else f"margin above {Units.of(scenario).bound(allowed)}"
    return f"{margin} or breach of {listed(others, 'or')}" if others else margin


def _other_requirements(scenario: Scenario | None) -> list[str]:
    """Describe the requirements that are not about the margin."""
    if scenario is None:
        return []
    return [scenario.require.describe(name) for name in scenario.require.names if name not in ("escape", "margin")]


def event(finding: FindingFolder) -> str:
    """What the confirming run did in its failing step. An older finding has only a margin to go by."""
    summary, scenario = finding.summary, finding.scenario
    assert scenario
    name = summary.get("broken", "escape" if summary["margin"] == scenario.repulsion.radius else "margin")
    if failed_at_wall(finding):
        return "the target escapes as far as a wall or an obstacle lets it"
    if name in ("escape", "margin"):
        allowed = Units.of(scenario).bound(summary["margin"])
        return "the target escapes" if name == "escape" else f"the margin passes {allowed}"
    return f"{scenario.require.describe(name)} breaks{between(summary['broken_bodies'], scenario.defenders.labels)}"


def _at(summary: Row, end: str) -> Row | None:
    """Return the row of the value that is named by `holds_at` or `fails_at`."""
    return next((row for row in summary["values"] if row["value"] == summary[end]), None)


def _limit(finding: FindingFolder) -> str:
    summary = finding.summary
    key, fails_at, values = summary["key"], summary["fails_at"], summary["values"]
    if not values:
        return f"No value of {key} was judged."
    if summary.get("no_effect"):
        failed = "The cage fails whatever it is" if fails_at is not None else "No run failed"
        return f"{key} has no effect here: {summary['no_effect']}. {failed}."
    if (last_held := _at(summary, "holds_at")) and (first_failed := _at(summary, "fails_at")):
        return _bracket(summary, last_held, first_failed)
    tried = f"the {counted(len(values), 'value')} of {key} tried from {values[0]['value']} to {values[-1]['value']}"
    failures, seeds = (sum(row[name] for row in values) for name in ("failures", "seeds"))
    runs = f"{seeds:,} search{'' if seeds == 1 else 'es'}" if summary["attack"] else counted(seeds, "run")
    if fails_at is None:
        return f"No failure was found at {tried}, in {runs}."
    return f"The cage fails at all of {tried}, in {failures:,} of {runs}."


def _bracket(summary: Row, held: Row, failed: Row) -> str:
    """Bisection ends with two close values however slowly the risk rises, so their closeness shows no edge."""
    text = (
        f"{'Under attack, the' if summary['attack'] else 'The'} cage failed in 0 of {counted(held['seeds'], 'seed')} "
        f"at {summary['key']} = {held['value']}, and in {failed['failures']:,} of {failed['seeds']:,} "
        f"at {failed['value']}{_kinds(failed.get('broken', ()))}."
    )
    if summary["attack"]:
        return f"{text} Other seeds or a longer search may put the limit elsewhere."
    if failed["failures"] < failed["seeds"] or failed["rate_low"] <= held["rate_high"]:
        return f"{text} The risk may rise gradually, and other seeds may put the limit elsewhere."
    return text


def _limit_rows(finding: FindingFolder) -> Labelled:
    summary = finding.summary
    if (held := _at(summary, "holds_at")) is None:
        return []
    seeds = counted(held["seeds"], "seed")
    if summary["attack"]:
        searched = f"{counted(held['runs'], 'run')} that searched {_means(summary['attack'])} on {seeds}"
        text = f"no {_failure(finding)} in {searched}; a longer search may find one"
    else:
        text = f"no {_failure(finding)} in {seeds}"
        if finding.scenario:
            text += f" against {finding.scenario.adversary.policy}"
    if fresh := held.get("fresh_seeds"):
        digits = 1 - math.floor(math.log10(100 * summary["risk"]))
        risk = math.ceil(100 * summary["risk"] * 10**digits) / 10**digits  # rounded up, as it is a bound
        text += f"\n{fresh:,} of them were fresh, which rules out a risk above {risk:g}% at {held['value']}"
        text += " with 95% confidence; --risk asks for less"
    return [("Holds", text), *_closest(finding, held, f"at {held['value']}")]


def _closest(finding: FindingFolder, runs: Row, where: str) -> Labelled:
    if (separation := runs.get("min_separation")) is None:
        return []
    return [("Separation", f"the least in any run {where} was {Units.of(finding.scenario).length(separation)}")]


def _attack(finding: FindingFolder) -> str:
    summary = finding.summary
    runs = counted(summary["runs"], "run")
    if not summary["found"]:
        nearest = (
            ""
            if summary["max_margin"] is None or _other_requirements(finding.scenario)
            else f" The nearest miss has a margin of {Units.of(finding.scenario).length(summary['max_margin'])}."
        )
        sought = _failure(finding)
        return f"Searched for {'an' if sought.startswith('e') else 'a'} {sought}: none found in {runs}.{nearest}"
    name = summary.get("broken")
    what = finding.scenario.require.describe(name) if finding.scenario and name not in (None, "escape") else "the cage"
    if summary["by"] == "adversary":
        if not (legs := legs_of(finding)):
            return f"Found in {runs}: the hijacker breaks {what}."
        if not any(leg.command.any() for leg in legs):
            return f"Found in {runs}: {what} breaks even if the hijacker does nothing."
        how = f"with {counted(len(legs) - 1, 'change')} of course" if legs[1:] else "in one straight dash"
        return f"Found in {runs}: the hijacker breaks {what} {how}."
    if summary.get("fails_as_it_is") or not summary["lost"]:
        text = "The run fails as it is, with no further message lost."
        if summary["lost"]:
            text += f" Losing {counted(len(summary['lost']), 'more message')} makes it worse."
        return text
    losing = f"losing {counted(len(summary['lost']), 'message')}"
    if (later := summary.get("fails_later_in")) is not None:
        when = Units.of(finding.scenario).step(later)
        return f"Found in {runs}: {losing} only hastens a failure that comes anyway in {when}, past the last step."
    return f"Found in {runs}: {losing} breaks {what}."


def _attack_rows(finding: FindingFolder) -> Labelled:
    summary = finding.summary
    slacks, rows, units = summary.get("slacks", {}), [], Units.of(finding.scenario)
    if summary["found"] and summary["by"] == "adversary":
        rows.append(("Commands", _provenance(summary)))
    if len(slacks) > 1 or summary.get("worst"):
        each = (f"{name} {units.of_slack(name).length(slack)}" for name, slack in slacks.items())
        rows.append(("Least slack", ", ".join(each) + f", in any run{_further(summary)}".removesuffix(",")))
    rows += _closest(finding, summary, "that was tried")
    if summary["found"] and not summary.get("worst"):
        return rows
    steps = summary["searched_steps"]
    if not steps:
        return [
            *rows,
            ("Searched", "only the runs that it starts from: there was no budget left, or nothing to change"),
        ]
    searched = f"{_means(summary)} in steps 0 to {steps - 1}{units.seconds(0, steps)}, on one seed"
    if not summary["found"]:
        doubt = "A search that finds nothing proves nothing."
    elif summary["lost"]:
        doubt = "A longer search may find worse, and some of these messages may not be needed."
    else:
        doubt = "A longer search may find worse."
    return [*rows, ("Searched", f"{searched}. {doubt}")]


def _further(summary: Row) -> str:
    return ", with those that tried simpler courses," if (summary.get("simplified") or {}).get("runs") else ""


def _provenance(summary: Row) -> str:
    who = "the search" if summary["start"] is None else f"the {summary['start']} hijacker"
    if not (simplified := summary.get("simplified")):
        return f"those of {who}, not simplified"
    before, now = simplified["changes_before"], simplified["changes"]
    text, runs = f"those of {who} had {counted(before, 'change')} of course", counted(simplified["runs"], "further run")
    if not before:
        return text
    if now >= before:
        return f"{text}, and {runs} found none with fewer"
    text += f"; {runs} brought that down to {now}"
    if now:
        text += ", the fewest that was found"
    return text


def _means(attack: Row) -> str:
    most = attack["most_lost"]
    return f"up to {counted(most, 'lost message')}" if most else "the hijacker's commands"


def _explanation(finding: FindingFolder) -> str:
    summary = finding.summary
    ways = [listed(named(summary, names)) for names in summary["sufficient"]]
    if summary.get("cut_short") and not summary["by_itself"]:
        return (
            "No cause has been established, as a plug-in cannot go on past the scenario's last step, and the failure "
            "may only be put off. With more steps there would be time to tell."
        )
    if summary["by_itself"] and (weaker := (summary.get("held") or {}).get("set")):
        broken = "the cage" if summary["broken"] in (None, "escape") else summary["broken"]
        return (
            f"The hijacker needs no fault to break {broken}. This one run holds with {describe(weaker)}"
            f"{_how_long(finding)}, which does not make that safe against other commands."
        )
    if summary["by_itself"]:
        return by_itself(summary)
    if not ways:
        return "No cause has been established."
    if len(ways) == 1:
        return f"The failure needs {ways[0]}."
    spare = ([name for name in names if name not in summary["needed"]] for names in summary["sufficient"])
    others = [listed(named(summary, names)) for names in spare]
    either = f"either {(', or ' if any(' and ' in way for way in others) else ' or ').join(others)} is enough"
    return (
        f"The failure needs {listed(named(summary, summary['needed']))}; with that, {either}."
        if summary["needed"]
        else f"For the failure, {either}."
    )


def _explanation_rows(finding: FindingFolder) -> Labelled:
    summary, rows = finding.summary, []
    if summary["mishaps"]:
        left = [counted(len(summary[kind]), noun) for kind, noun in _EVENT_NOUNS.items() if summary.get(kind)]
        text = f"from {summary['mishaps']:,} to {listed(left) or 'none'}"
        text += f", in {counted(summary['runs'], 'run')}"
        if summary["minimal"] and left:
            text += f"; put any one back and the run holds{_how_long(finding)}"
        rows.append(("Shrunk", text))
    if summary["by_itself"] and "set" in (summary.get("held") or ()):
        rows.append(("Tried", tried_in_vain(summary)))
    if change := held_change(finding):
        rows.append(("Held", f"the same run {change},{_how_long(finding)}"))
    elif tried := summary.get("contrast_runs"):
        rows.append(
            ("Held", f"no run to compare: {counted(tried, 'run')} with one thing changed showed none that holds")
        )
    if (finding.folder / layout.RECORDED).exists():
        rows.append(("Recorded", f"the whole run, as a scenario for sim: {finding.folder / layout.RECORDED}"))
    return rows


def _how_long(finding: FindingFolder) -> str:
    return f" for all {counted(finding.scenario.steps, 'step')}" if finding.scenario else ""


def held_change(finding: FindingFolder) -> str:
    """Say how the run that held differs from scenario.toml. The text is empty if there is no such run."""
    if not (held := finding.summary.get("held")) or finding.scenario is None:
        return ""
    names, units = finding.scenario.defenders.labels, Units.of(finding.scenario)
    if message := held.get("delivered"):
        return f"with {_message(message, names)} of {units.step(message['step'])} not dropped"
    if command := held.get("played"):
        return (
            f"with the command of defender {names[command['defender']]} in {units.step(command['step'])} not taken away"
        )
    if command := held.get("prompt"):
        return f"with the command of defender {names[command['defender']]} in {units.step(command['step'])} not delayed"
    if "set" in held:
        return f"with {describe(held['set'])}"
    key = held["without"]  # without its observers, a team would seem to be blind
    return f"with {key} at its default" if key in KEYS and KEYS[key].absent is None else f"without {key}"


def _message(message: Row, names: list[str]) -> str:
    return f"{names[message['from']]}→{names[message['to']]} in round {message['round']}"


def _story(finding: FindingFolder) -> list[str]:
    """Tell what happened in the confirming run, step by step."""
    summary, run = finding.summary, finding.run
    if run is None or summary["status"] == "failed" or summary["max_margin"] is None:
        return []
    end, margins, units = summary["failure_step"], run.steps["margin"], Units.of(run.scenario)
    lost, missed, names = defaultdict(list), defaultdict(list), run.scenario.defenders.labels
    for message in summary.get("lost", ()):
        lost[message["step"]].append(_message(message, names))
    for step, node in zip(run.misses["k"].tolist(), run.misses["defender"].tolist(), strict=True):
        if (lost or summary.get("missed")) and (end is None or step <= end):
            missed[step].append(names[node])
    delayed: dict[int, dict[float, list[str]]] = defaultdict(lambda: defaultdict(list))
    for command in summary.get("delayed", ()):
        delayed[command["step"]][command["delay_ms"]].append(names[command["defender"]])
    lines = [
        _happening(units.step(step), lost[step], missed[step], delayed[step], run.summary)
        for step in sorted({*lost, *missed, *delayed})
    ]
    if finding.kind == "explain":
        crashes = [fault for fault in faults_of(run) if fault.node is not None and fault.start <= (end or 0)]
        lines = [f"{units.during(fault.start, fault.start + 1)}: {fault.text}" for fault in crashes] + lines
    if len(lines) > _STORY_LINES:
        lines[_STORY_LINES - 1 :] = [f"and so on in {len(lines) - _STORY_LINES + 1} more steps"]
    seed = f", with seed {run.scenario.seed}" if finding.kind == "limit" else ""
    if end is None:
        peak = units.length(summary["max_margin"])
        lines.append(f"{units.step(int(margins.argmax()))}: the margin peaks at {peak}{seed}")
        for name, slacks in list(slacks_of(run.steps, run.scenario).items())[1:]:
            least = units.of_slack(name).length(slacks.min())
            lines.append(f"{units.step(int(slacks.argmin()))}: the slack of {name} is down to {least}")
        return lines
    if end >= len(margins):
        return [*lines, f"{units.step(end)}: {run.summary['reason']}{seed}"]
    return [*lines, f"{units.step(end)}: {event(finding)}{seed}"]


def _happening(when: str, lost: list[str], missed: list[str], delayed: dict[float, list[str]], run: Row) -> str:
    parts = []
    if lost:
        parts.append(f"{some(lost, 4)} {'is' if len(lost) == 1 else 'are'} lost")
    if len(missed) == 1:
        parts.append(f"defender {missed[0]} misses its command")
    elif missed:
        who = f"all {len(missed)} defenders" if len(missed) == run["defenders"] else f"defenders {some(missed, 6)}"
        parts.append(f"{who} miss their commands")
    for delay_ms, late in list(delayed.items())[:3]:
        who = f"defender {late[0]} acts" if len(late) == 1 else f"defenders {some(late, 6)} act"
        parts.append(f"{who} {delay_ms:.3g} ms late")
    if len(delayed) > 3:
        parts.append("others act late too")
    return f"{when}: {'; '.join(parts)}"
