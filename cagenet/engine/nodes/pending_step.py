"""One step as the coordinator sees it: what it told the defenders, and what they have reported."""

from dataclasses import dataclass, field

import numpy as np

from cagenet.engine.nodes.messages import Briefing, Report
from cagenet.engine.step.commands import Commands, Decisions, held_until, mask_of
from cagenet.model.geometry.vectors import Scalars
from cagenet.network.plan import Conditions

_STILL_TALKING = 2**62


@dataclass
class PendingStep:
    step: int
    conditions: Conditions
    briefings: dict[int, Briefing]
    """Every process that is running has one, even if the script has crashed its defender."""
    reports: dict[int, Report] = field(default_factory=dict)
    commands: Commands | None = None
    """What was played, once the world has moved."""
    acted: Scalars = None
    """When each command took effect, for whoever measures that."""

    @property
    def complete(self) -> bool:
        return len(self.reports) == len(self.briefings)

    @property
    def living(self) -> dict[int, Report]:
        return {node: report for node, report in sorted(self.reports.items()) if report.command}

    @property
    def entered(self) -> int:
        return max([report.entered for report in self.reports.values()], default=0)

    @property
    def duration(self) -> int:
        return max([report.duration for report in self.reports.values()], default=0)

    def decisions(self, count: int, dimension: int) -> Decisions:
        """The reports that are in hand, as arrays."""
        living, nothing = self.living, bytes(8 * dimension)
        commands = b"".join([living[node].command if node in living else nothing for node in range(count)])
        # Under the real clock, a defender may still be in its rounds.
        heard_all = [living[node].heard_all if node in living else _STILL_TALKING for node in range(count)]
        down = [node for node in range(count) if node in self.conditions.down or node not in self.briefings]
        return Decisions(
            np.frombuffer(commands).reshape(count, dimension),
            decided=mask_of(living, count),
            down=mask_of(down, count),
            overran=mask_of((node for node, report in living.items() if report.overran), count),
            withheld=mask_of(self.conditions.missing, count),
            heard_all=np.array(heard_all)[:, None],
            held_until=held_until(self.conditions.late_commands, count),
            acted=self.acted,
        )
