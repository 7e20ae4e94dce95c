"""The folder of a limit, an attack or an explanation, opened."""

import shlex
from functools import cached_property
from pathlib import Path

from cagenet.inputs.scenarios import read_stored
from cagenet.results import layout
from cagenet.results.folder import read_versioned
from cagenet.results.layout import Row
from cagenet.results.plugin_copies import plugin_flags
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.run.summary import stopped_by_wall
from cagenet.scenario.schema import Scenario

_COMMON = "status reason runs diverged margin confirmed failure_step max_margin notes plugins"
_OWN = {
    "limit": "key range holds_at fails_at monotone seeds risk attack values",
    "attack": "by found start lost most_lost searched_steps progress",
    "explain": "causes needed sufficient by_itself reruns lost missed mishaps minimal original",
}


class FindingFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.kind: str = next(kind for kind, file in layout.FINDINGS.items() if (folder / file).is_file())
        """The command that made the finding: "limit", "attack" or "explain"."""
        needed = f"{_COMMON} {_OWN[self.kind]}".split()
        self.summary: Row = read_versioned(folder / layout.FINDINGS[self.kind], needed)

    @property
    def searched_commands(self) -> bool:
        """Whether a search chose the hijacker's commands."""
        return bool((self.summary.get("attack") or self.summary).get("by") == "adversary")

    @cached_property
    def run(self) -> RunFolder | None:
        """The fresh run of scenario.toml. A search that was stopped early may have none."""
        return _run_in(self.folder / layout.CONFIRMED)

    @cached_property
    def scenario(self) -> Scenario | None:
        """The run that was found, as `cagenet.run` takes it."""
        path = self.folder / layout.SCENARIO
        return read_stored(path) if path.is_file() else None


def held_run(finding: FindingFolder) -> RunFolder | None:
    """The run that an explanation sets beside the failing one, if it has one."""
    return _run_in(finding.folder / layout.HELD) if finding.summary.get("held") else None


def failed_at_wall(finding: FindingFolder) -> bool:
    """Whether the run that was found failed because only a wall or an obstacle stopped its target."""
    summary, run = finding.summary, finding.run
    if run is None or summary.get("broken") not in ("escape", "margin"):
        return False
    bound = run.scenario.repulsion.radius if summary["broken"] == "escape" else summary["margin"]
    return stopped_by_wall(run.steps, summary["failure_step"], bound)


def _run_in(folder: Path) -> RunFolder | None:
    return RunFolder(folder) if (folder / layout.SUMMARY).is_file() else None


def command_on(finding: FindingFolder, command: str, *flags: str) -> str:
    """A command line that takes the run that was found."""
    plugins = plugin_flags(finding.folder, finding.summary)
    file = str(finding.folder / layout.SCENARIO)
    return shlex.join(["cagenet", command, f"./{file}" if file.startswith("-") else file, *plugins, *flags])
