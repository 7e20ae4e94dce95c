"""The units, numbers and phrases that the reports of runs, sweeps and findings share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cagenet.model.geometry.vectors import Array
from cagenet.phrases import listed, some
from cagenet.results.layout import Row
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import in_metres, seconds_per_step

NO_REGRET = "left out, as the oracle's bodies jump freely and these do not"
AT_WALL = "it was out of the cage, and only a wall or an obstacle stopped it"
RADIO_LOSSES = {
    "collided": "in collisions",
    "unsent": "never sent, as the channel stayed busy",
    "cut_off": "cut off by the slot",
    "out_of_range": "out of range",
}
_NO_NUMBER = "–"
_LENGTHS = ("escape", "margin", "separation", "clearance", "airborne")


@dataclass(frozen=True)
class Units:
    """How lengths and moments are told. Without metres and a period, they are bare numbers and steps."""

    metres: bool = False
    period: float | None = None
    """The length of a step in seconds. Step k starts at k periods, and its row describes its end."""

    @classmethod
    def of(cls, *scenarios: Scenario | None) -> "Units":
        """Return the units that are true of all the scenarios."""
        periods = {seconds_per_step(each) if each and in_metres(each) else None for each in scenarios}
        return cls(None not in periods, periods.pop() if len(periods) == 1 else None)

    def of_slack(self, requirement: str) -> "Units":
        """Return the units of a requirement's slack.

        A plug-in has a unit of its own, and `outside_steps` counts steps.
        """
        return Units(self.metres and requirement in _LENGTHS, self.period)

    def length(self, value: float | None) -> str:
        text = number(value)
        return f"{text} m" if self.metres and text != _NO_NUMBER else text

    def bound(self, value: float) -> str:
        """Write a length that the user chose, with up to six digits where `length` keeps three."""
        return f"{value:g} m" if self.metres else f"{value:g}"

    def label(self, length: str) -> str:
        return f"{length} (m)" if self.metres else length

    def end(self, steps: Any) -> Any:
        """Return where the rows of these steps lie on a time axis."""
        return (steps + 1) * self.period if self.period else steps

    def seconds(self, *periods: float) -> str:
        return f" ({' to '.join(f'{each * self.period:g}' for each in periods)} s)" if self.period else ""

    def step(self, step: float) -> str:
        return f"step {step:.0f}{self.seconds(step + 1)}"

    def during(self, start: int, stop: int) -> str:
        """Tell the steps and the time of a fault, which acts from the start of its first step."""
        return (f"steps {start} to {stop - 1}" if stop > start + 1 else f"step {start}") + self.seconds(start, stop)


PLAIN = Units()


def number(value: float | None) -> str:
    """Write a number with three significant digits. Rounding noise is shown as the 0 that it stands for."""
    if value is None or math.isnan(value):
        return _NO_NUMBER
    if abs(value) < 1e-13:
        return "0"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def percent(share: float) -> str:
    """Write a share as a percentage, without the % sign.

    Near 0 or 100, it keeps two digits of the distance from there.
    """
    rare = 100 * min(abs(share), 1 - abs(share))
    places = max(1 - math.floor(math.log10(rare)), 0) if rare > 1e-9 else 0
    text = f"{100 * share:z.{places}f}"
    return text.rstrip("0").removesuffix(".") if places else text


def still_rising(margins: Array) -> bool:
    """Whether a run's last step had its largest margin."""
    return bool(len(margins) > 1 and margins.argmax() == len(margins) - 1)


def _named(bodies: str | None, names: Sequence[str]) -> list[str]:
    return ["the target" if body == "target" else f"defender {names[int(body)]}" for body in (bodies or "").split()]


def between(bodies: str | None, names: Sequence[str]) -> str:
    """End a sentence on a breach by naming the bodies in `broken_bodies`. `names` are those of the defenders."""
    if not (each := _named(bodies, names)):
        return ""
    return f", between {listed(each)}" if len(each) == 2 else f", by {some(each, 4)}"


def at_wall(figures: Row) -> str:
    """End a sentence on an escape. The table of an earlier sweep has NaN for what it does not say."""
    return f": {AT_WALL}" if figures.get("escaped_at_wall") == 1 else ""


def breach(figures: Row, scenario: Scenario) -> str:
    """Say what broke first, when and between whom, from the figures `broken`, `broken_step` and `broken_bodies`."""
    name, when = figures["broken"], f"in {Units.of(scenario).step(figures['broken_step'])}"
    if name == "escape":
        return f"the target escaped {when}{at_wall(figures)}"
    if name == "airborne":
        return f"{listed(_named(figures['broken_bodies'], scenario.defenders.labels)) or 'a drone'} fell {when}"
    return (
        f"{scenario.require.describe(name)} broke {when}{between(figures['broken_bodies'], scenario.defenders.labels)}"
    )


def least_separation(value: float | None, units: Units, where: str = "") -> str:
    return "" if value is None or math.isnan(value) else f" The least separation{where} was {units.length(value)}."
