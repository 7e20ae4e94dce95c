"""What the three searches share: the pool, the folder, Ctrl-C, and the fresh run that confirms what was found."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from cagenet import __version__
from cagenet.api.outcomes import Finding, Result
from cagenet.api.running.job import Job
from cagenet.api.running.preamble import foreseen, say_what_runs
from cagenet.api.running.progress import Progress, current_progress, reporting_to
from cagenet.api.running.sources import PathLike, load_plugins, name_of
from cagenet.api.running.stopping import RunInterrupted
from cagenet.engine.checks.room_and_wind import world_warnings
from cagenet.errors import CagenetError
from cagenet.inputs.scenarios import Source, load_scenario
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note, texts
from cagenet.report.text.origin_wording import finding_origin
from cagenet.report.text.origins import inherited_options, origin_of
from cagenet.results import layout
from cagenet.results.finding_folder import FindingFolder, command_on
from cagenet.results.folder import claim_folder, new_folder, write_json, write_text, writing
from cagenet.results.plugin_copies import keep_copies
from cagenet.results.versions import versions
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Row, Scenario
from cagenet.scenario.writing import to_toml
from cagenet.studies.pool.runner import Runner
from cagenet.studies.search.contrast import Contrast
from cagenet.studies.search.judge import BrokenRunError, Judge, Outcome, known
from cagenet.studies.search.records import outcome_of

_CONFIRMED = ("failure_step", "max_margin", "broken", "broken_step", "broken_bodies")


class Search(ABC):
    """At any moment it can say what it has found so far, so an interruption loses nothing."""

    kind: ClassVar[str]
    scenario: Scenario
    """The search starts from this scenario."""
    notes: list[Note]
    best: tuple[Scenario, Outcome] | None = None
    """This run is handed back."""
    varied: Sequence[str] = ()
    """The search chooses the values of these keys."""
    contrast: Contrast | None = None
    """This run holds, and is set beside the one that fails."""
    recorded: Scenario | None = None
    """This scenario repeats a run on real hosts."""

    def prepare(self, judge: Judge) -> None:  # noqa: B027 (most searches need nothing)
        """Refuse what takes a run to tell, before any folder is made."""

    @abstractmethod
    def most_runs(self, judge: Judge) -> int: ...

    @abstractmethod
    def run(self, judge: Judge) -> None: ...

    def clarify(self, judge: Judge) -> None:  # noqa: B027
        """Make what was found easier to understand, by runs that are no part of the search."""

    @abstractmethod
    def facts(self) -> Row:
        """Return its own part of the JSON file."""


class _Quiet(Progress):
    def warn(self, message: str) -> None:
        """A warning that this run may fail would be no news."""


def _run_quietly(job: Job, folder: Path) -> Result:
    with reporting_to(_Quiet()):
        return job.run(job.claim(folder, overwrite=True, name=""))


@dataclass(kw_only=True)
class SearchJob:
    """This holds the options that every search takes."""

    margin: float | None = None
    overrides: Mapping[str, Any] | None = None
    out: PathLike | None = None
    report: bool = True
    overwrite: bool = False
    plugins: Iterable[PathLike] = ()
    workers: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        load_plugins(self.plugins)
        self.margin = convert(float | None, to_table(self.margin), "margin")
        self.keys = dict(self.overrides or {}) | ({} if self.margin is None else {"require.margin": self.margin})

    def run(self, search: Search, source: Source) -> Finding:
        runner = Runner([search.scenario], self.workers, self.cluster)
        judge = Judge(runner, self.margin)
        search.prepare(judge)
        origin = origin_of(source, self.keys, search.scenario, search.varied)
        runner.inherited = inherited_options(origin, search.varied)
        folder = new_folder(f"{search.kind}-{name_of(source)}") if self.out is None else Path(self.out)
        file = layout.FINDINGS[search.kind]
        claim_folder(folder, [file, *layout.FINDING_FILES], self.overwrite)
        with writing(folder):
            record = {"plugins": runner.sources, "origin": origin} | keep_copies(folder, runner.sources)

        def write(status: str, reason: str | None = None, confirmation: Row | None = None) -> None:
            best = search.best[0] if search.best else search.scenario
            facts = {"format_version": layout.FORMAT_VERSION, "status": status, "reason": reason} | search.facts()
            facts |= {"runs": judge.runs, "diverged": judge.diverged, "margin": judge.threshold(best)}
            facts |= {"min_separation": known(judge.separation)}
            facts |= {"slacks": {name: known(slack) for name, slack in judge.slacks.items()}}
            facts |= confirmation or {"confirmed": False} | dict.fromkeys(_CONFIRMED)
            facts |= {"notes": texts([*search.notes, *filter(self._applies, runner.notes())])} | record
            write_json(folder / file, facts | {"version": __version__, "versions": versions()})

        write("interrupted", "it is still going, or was killed")
        if search.recorded:
            write_text(folder / layout.RECORDED, to_toml(search.recorded))
        say_what_runs(finding_origin(FindingFolder(folder), search.scenario), [search.scenario])
        for note in foreseen(world_warnings, [search.scenario]):
            current_progress().warn(note.text)
        for note in search.notes:
            current_progress().say(f"note: {note.beforehand}")
        try:
            finished = False
            with runner, contextlib.suppress(KeyboardInterrupt):
                judge.begin(search.most_runs(judge))
                search.run(judge)
                search.clarify(judge.aside())
                finished = True
            write("interrupted", "it was stopped before its result was confirmed")
            status, reason = ("complete", None) if finished else ("interrupted", "it was asked to stop")
            write(status, reason, self._confirm(search, folder, judge))
        except KeyboardInterrupt:
            raise RunInterrupted(folder) from None
        except BrokenRunError as error:
            write_text(folder / layout.SCENARIO, to_toml(error.scenario))
            write("failed", f"a run raised {error}")
            replay = command_on(Finding(folder), "run", "--engine", "sim")
            raise CagenetError(f"a run raised, so the search has no answer: {error}\nTo see it: {replay}") from None
        except CagenetError as error:
            write("failed", str(error))
            raise
        if self.report:
            from cagenet.api.reports import write_page

            write_page(Finding(folder), folder / layout.REPORT, finished, workers=self.workers)
        if not finished:
            raise RunInterrupted(folder)
        return Finding(folder)

    def _applies(self, note: Note) -> bool:
        """`--margin`, unlike its key, lets an escape pass, so a margin beyond the escape can still be broken."""
        return self.margin is None or (note.kind, note.key) != ("cannot_break", "require.margin")

    def _confirm(self, search: Search, folder: Path, judge: Judge) -> Row | None:
        """Write scenario.toml, and run what that file says."""
        if search.best is None:
            return None
        found, expected = search.best
        write_text(folder / layout.SCENARIO, to_toml(NetworkPlan(found).written_out()))
        scenario = load_scenario(folder / layout.SCENARIO)
        scripted = any(event["kind"] == "drop" for event in scenario.network.events)
        job = Job(scenario, "sim", oracle=False, report=self.report, trace=scripted, reruns=False)
        job.origin = origin_of(folder / layout.SCENARIO, {}, scenario)
        judge.status("confirming")
        result = _run_quietly(job, folder / layout.CONFIRMED)
        judge.keep_least(fresh := outcome_of(result, judge, scenario))
        bodies = fresh.broken and " ".join(map(str, result.summary["bodies"][fresh.broken]))
        return self._confirm_contrast(search, folder, judge) | {
            "confirmed": (fresh.step, fresh.broken) == (expected.step, expected.broken),
            "failure_step": fresh.step,
            "max_margin": result.summary["max_margin"],
            "broken": fresh.broken,
            "broken_step": fresh.broken and fresh.step,
            "broken_bodies": bodies,
        }

    def _confirm_contrast(self, search: Search, folder: Path, judge: Judge) -> Row:
        """It is said to hold only if its fresh run does."""
        if search.contrast is None:
            return {}
        scenario, change = search.contrast
        job = Job(load_scenario(scenario), "sim", oracle=False, report=False, reruns=False)
        result = _run_quietly(job, folder / layout.HELD)
        return {} if outcome_of(result, judge, scenario).failed else {"held": change}
