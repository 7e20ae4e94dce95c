"""`explain`: which faults a failure needs, and the fewest lost messages and late or missed commands that cause it."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from cagenet.api.outcomes import Finding, Result, Sweep, load
from cagenet.api.running.sources import PathLike
from cagenet.api.signatures import with_options_of
from cagenet.engine.checks.removable_faults import RemovableFaults
from cagenet.engine.longer_runs import lengthened, rerun_on_sim, steps_to_hold
from cagenet.engine.named_plugins import own_plugins
from cagenet.errors import InputError, last_line
from cagenet.inputs.scenarios import Source, load_with_notes, presets, read_keys_and_rules
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.phrases import counted
from cagenet.report.run.causes import named, rerun_terms
from cagenet.report.text.origin_wording import world_of
from cagenet.report.text.wording import Units
from cagenet.results.plugin_copies import pointing_to_copies
from cagenet.results.sweep.sweep_folder import cell_scenario
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Row, Scenario, Table
from cagenet.studies.search.contrast import find_contrast
from cagenet.studies.search.explain.ablation import Ablation
from cagenet.studies.search.explain.scripts import Script, scripts, whole_script, with_deaths
from cagenet.studies.search.judge import Judge, Outcome, known
from cagenet.studies.search.records import Command, Delay, FaultEvent, Message, Record, outcome_of, read_record, rerun
from cagenet.studies.search.search import Search, SearchJob
from cagenet.studies.search.shrinking import shrink

_EVENTS_PER_STEP = 20  # reading so many events takes about as long as playing a step
_SLACK = 40
_SHORTEST = 120  # a shorter run is not much cheaper


@with_options_of(SearchJob)
def explain(run: Source | Result | Finding, *, runs: int | None = None, **options: Any) -> Finding:
    """Find why a run failed, and shrink it to the smallest that still does. Shrinking ends after `runs` runs.

    `run` is a run or its folder, a finding, or a scenario, which is then run on `sim`. A run that did not
    fail raises `InputError`. The other arguments are those of `attack`.
    """
    job = SearchJob(**options)
    source = run.folder if isinstance(run, Result | Finding | Sweep) else run
    with pointing_to_copies(source):
        explanation = Explanation(source, job.keys, runs, job.out)
    return job.run(explanation, source)


class _OutOfRunsError(Exception):
    pass


class Explanation(Search):
    kind = "explain"

    def __init__(self, source: Source, overrides: Table, runs: int | None, out: PathLike | None) -> None:
        self._runs: int | None = convert(Count | None, to_table(runs), "runs")
        self._name = str(source) if isinstance(source, str | os.PathLike) else "the scenario"
        self._result = _open_run(source, out)
        scenario, self.notes = load_with_notes(with_deaths(self._result) if self._result else source, overrides)
        if self._result:
            _, rules = read_keys_and_rules(self._result.folder, overrides)
            self.notes += [rule.note() for rule in rules if rule.key not in overrides]
        self._replayed = bool(self._result and overrides.keys() - {"require.margin"})  # margins can be judged anew
        if self._replayed:
            self._result = None
            self.notes.append(Note("with keys changed, this explains a new run on sim and not the recorded one"))
        self.scenario = NetworkPlan(scenario).written_out()
        self._blame = Ablation(RemovableFaults(self.scenario))
        self._original: Row = {}
        self._mishaps = 0
        self._script: Script | None = None
        self._minimal = False
        self._contrast_runs: int | None = None
        self._steps = 0.0
        self._failed_in = 0
        """The failure whose causes are sought came in this step."""
        self._cut_short = False

    @property
    def _kept(self) -> tuple[FaultEvent, ...]:
        return self._script.mishaps if self._script else ()

    def facts(self) -> Row:
        facts = self._blame.facts()
        if self._cut_short and not facts["by_itself"]:  # a rerun that held may only have put the failure off
            facts |= {"causes": [], "needed": [], "sufficient": []}
        return facts | {
            "lost": [mishap.row() for mishap in self._kept if isinstance(mishap, Message)],
            "missed": [mishap.row() for mishap in self._kept if isinstance(mishap, Command)],
            "delayed": [mishap.row() for mishap in self._kept if isinstance(mishap, Delay)],
            "mishaps": self._mishaps,
            "minimal": self._minimal,
            "original": self._original,
            "cut_short": self._cut_short,
            "held": None,
            "contrast_runs": self._contrast_runs,
        }

    def prepare(self, judge: Judge) -> None:
        """Find a scenario that fails as the run did."""
        result, scenario = self._result, self.scenario
        original = read_record(result, outcome_of(result, judge, scenario)) if result else rerun(scenario, judge, False)
        if not original.outcome.failed and result and result.summary["status"] == "failed":
            reason = last_line(result.summary["reason"])
            raise InputError(f"{self._name}: ended with an error before its cage failed: {reason}")
        if not original.outcome.failed:
            units = Units.of(scenario)
            again = " played again with these keys, it" if self._replayed else ""
            raise InputError(
                f"{self._name}:{again} broke no requirement, so there is nothing to explain: its largest margin is "
                f"{units.length(known(original.outcome.margin))}, and a failure is above "
                f"{units.bound(judge.threshold(scenario))} (see --margin, and --set require.KEY=VALUE)"
            )
        self._original = {"run": self._name, "failure_step": original.outcome.step, "broken": original.outcome.broken}
        self._original["world"] = world_of([scenario])
        self.best = self._repeated(result, original, judge) if result else (self.scenario, original.outcome)
        self._failed_in = max(self._failed_in, self.best[1].step or 0)

    def _repeated(self, result: Result, original: Record, judge: Judge) -> tuple[Scenario, Outcome]:
        """A recorded run is repeated by its scenario or, if real hosts had a hand in it, by its recorded fates."""
        summary, on_sim = result.summary, rerun(self.scenario, judge, trace=False)
        real_clock = summary["clock"] == "real"
        fates_are_known = original.fates or not summary["dropped"] + summary["late"]
        if fates_are_known and (real_clock or summary["deaths"]):
            self.recorded = whole_script(self.scenario, original).scenario
        if on_sim.outcome.failed and on_sim.parts_from(original) is None:
            return self.scenario, original.outcome
        if self.recorded is None and real_clock:
            raise InputError(
                f"{self._name}: ran under the real clock and went otherwise than on sim, but has no record of its "
                "messages; run it with --trace, or explain its scenario.toml instead"
            )
        if self.recorded is None:
            return self.scenario, self._failure_of(on_sim, original, "a rerun")
        outcome = self._failure_of(rerun(self.recorded, judge, trace=False), original, "its recorded fates")
        if on_sim.outcome.failed:
            self._failed_in = on_sim.outcome.step or 0
            self.notes.append(
                Note("on sim its scenario fails too, and gives the causes; the rest is of the recorded fates")
            )
        else:
            self._blame = Ablation(RemovableFaults(self.recorded))
            self.notes.append(
                Note("on sim its scenario holds, so it took the real hosts; the causes are in recorded.toml")
            )
        return self.recorded, outcome

    def _failure_of(self, replay: Record, original: Record, what: str) -> Outcome:
        parted = replay.parts_from(original)
        differs = f"the trajectory from {what} parts from the run's in step {parted}"
        if not replay.outcome.failed:
            raise InputError(f"{self._name}: {differs}, and does not fail; has a plug-in changed, or is it unseeded?")
        if parted is not None:
            self.notes.append(Note(f"{differs}; it fails too, and is what is explained"))
        return replay.outcome

    def most_runs(self, judge: Judge) -> int:
        return self._runs or judge.default_steps(self.scenario) // _SHORTEST

    def run(self, judge: Judge) -> None:
        assert self.best
        failing = self.best[0]
        blame = self._blame
        blame.steps = self._steps_to_hold(failing, self._failed_in)
        blame.assign(judge)
        if not self._cut_short:
            judge.say(f"causes: {', '.join(named(blame.suspects.facts(), blame.causes)) or 'none'}")
        if blame.suspects.scenario is not failing:
            (blame := Ablation(RemovableFaults(failing), blame.steps)).assign(judge)
        scenario = blame.only(blame.sufficient[0])
        record = rerun(scenario, judge)
        self.best = self._longer(scenario, record.outcome), record.outcome
        for script in scripts(scenario, record):
            replay = rerun(script.scenario, judge, trace=False)
            if replay.outcome.failed and replay.parts_from(record) is None:
                self._shrink(judge, script, replay.outcome)
                return
        self.notes.append(Note("its faults cannot be told as single messages and commands, so they were not shrunk"))

    def _steps_to_hold(self, scenario: Scenario, failed_in: int) -> int:
        """A plug-in that has planned for the scenario's length may be unable to go on."""
        steps = steps_to_hold(failed_in)
        if steps > scenario.steps and own_plugins(scenario) and not self._cut_short:
            self._cut_short = rerun_on_sim(scenario, steps, watched=()).raised
        return scenario.steps if self._cut_short else steps

    def _longer(self, scenario: Scenario, failure: Outcome) -> Scenario:
        return lengthened(scenario, self._steps_to_hold(scenario, failure.step or 0))

    def clarify(self, judge: Judge) -> None:
        assert self.best
        self.notes += map(Note, rerun_terms(self.scenario, self._failed_in, self.best[0].steps))
        judge.status("looking for a run that holds")
        self.contrast, self._contrast_runs = find_contrast(self.best[0], self._script, judge), judge.runs

    def _shrink(self, judge: Judge, script: Script, outcome: Outcome) -> None:
        def test(base: Scenario, steps: int, selections: list[tuple[FaultEvent, ...]]) -> list[bool]:
            self._steps += sum(max(steps, _SHORTEST) + len(selection) / _EVENTS_PER_STEP for selection in selections)
            if judge.runs + len(selections) > self._runs if self._runs else self._steps > allowed:
                raise _OutOfRunsError
            judge.status(f"{counted(len(self._kept), 'event')} left")
            played = judge.play(base, list(map(script.trial, selections)), steps)
            outcomes.update(zip(selections, played, strict=True))
            return [each.failed for each in played]

        def keep(mishaps: tuple[FaultEvent, ...]) -> None:
            nonlocal script
            self._script = script = Script(self._longer(script.base, outcomes[mishaps]), mishaps)
            self.best = script.scenario, outcomes[mishaps]
            if mishaps:
                judge.say(f"it fails with {counted(len(mishaps), 'scripted event')}")

        allowed = judge.default_steps(script.base)
        outcomes, self._mishaps = {script.mishaps: outcome}, len(script.mishaps)
        keep(script.mishaps)
        # Most of the work is done on short runs. Only the whole run shows that a smaller set holds to the end.
        # That end moves on if fewer events fail later.
        early, tested = (outcome.step or 0) + _SLACK, 0
        try:
            while tested < script.base.steps:
                tested = early if not tested and 2 * early < script.base.steps else script.base.steps
                for fewer in shrink(self._kept, partial(test, script.base, tested)):
                    keep(fewer)
            self._minimal = True
        except _OutOfRunsError:
            self.notes.append(Note("the budget ran out, so some of these events may not be needed; raise --runs"))


def _open_run(source: Source, out: PathLike | None) -> Result | None:
    """Return None where there is only a scenario."""
    if not isinstance(source, str | os.PathLike) or source in presets() or os.path.isfile(source):  # noqa: PTH113
        return None
    if not os.path.exists(source):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(f"{source}: no such folder, file or preset")
    opened = load(source)
    if isinstance(opened, Sweep):
        cell = cell_scenario(opened.folder, "CELL")
        raise InputError(f"{source}: is a sweep; for one of its runs: cagenet explain {cell} --set seed=SEED")
    if out is not None and Path(out).resolve() == opened.folder.resolve():
        raise InputError(f"--out {out}: holds the run that is to be explained; choose another folder")
    return opened if isinstance(opened, Result) else None
