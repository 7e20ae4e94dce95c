"""What stands first wherever a run is shown: its verdict, why, and what to run next."""

import shlex
from typing import NamedTuple

from cagenet.report.run import run_wording
from cagenet.report.run.causes import cause, lead_up
from cagenet.results.plugin_copies import plugin_flags
from cagenet.results.run.run_folder import RunFolder


class Line(NamedTuple):
    text: str
    command: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.command}".rstrip()


def headline(run: RunFolder) -> list[Line]:
    """The verdict, and the lines under it."""
    summary = run.summary
    lines = [Line(run_wording.verdict(run))]
    if summary["broken"]:
        why = f"{cause(run)} {lead_up(run, summary['broken_step'])}"
        lines.append(Line(why))
        if not summary.get("flown"):  # real drones are never rerun
            lines.append(Line("To find out more:", command_on(run, "explain")))
    if caveat := run_wording.caveat(summary):
        lines.append(Line(caveat))
    if lacks_regret(run):
        lines.append(Line("For its regret and its page:", command_on(run, "report")))
    return lines


def lacks_regret(run: RunFolder) -> bool:
    """Whether the run ended before its oracle had run.

    A folder that does not say if an oracle was wanted is taken to want one if its run was cut short.
    """
    summary = run.summary
    wanted = summary.get("oracle", summary["status"] in ("interrupted", "failed"))
    return bool(wanted and summary["steps"] > len(run.regret["k"]))


def command_on(run: RunFolder, command: str) -> str:
    folder = str(run.folder)
    flags = plugin_flags(run.folder, run.summary)
    return shlex.join(["cagenet", command, f"./{folder}" if folder.startswith("-") else folder, *flags])
