"""One step as the coordinator sees it: what it told the defenders, and what they have reported."""

from dataclasses import dataclass, field

from cagenet.engine.nodes.messages import Briefing, Report
from cagenet.network.plan import Conditions


@dataclass
class PendingStep:
    step: int
    conditions: Conditions
    briefings: dict[int, Briefing]
    """For every process that is running, those that the script has crashed included."""
    reports: dict[int, Report] = field(default_factory=dict)
    commanded: list[bool] = field(default_factory=list)
    """Whose command was played; empty until the world has moved."""

    @property
    def complete(self) -> bool:
        return len(self.reports) == len(self.briefings)

    @property
    def living(self) -> dict[int, Report]:
        return {node: report for node, report in sorted(self.reports.items()) if report.command}

    @property
    def rounds(self) -> int:
        return max([report.rounds for report in self.reports.values()], default=0)

    @property
    def entered(self) -> int:
        return max([report.entered for report in self.reports.values()], default=0)

    @property
    def duration(self) -> int:
        return max([report.duration for report in self.reports.values()], default=0)
