"""What a hijacker with stored commands did, leg by leg. A leg is a stretch of steps with one course."""

import math
from typing import NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array, Indices
from cagenet.phrases import counted
from cagenet.report.text.wording import Units, number
from cagenet.results.finding_folder import FindingFolder

ALIKE = 0.05
"""When a course is told in words, commands within 3° and 5% of each other count as the same."""
_TOLD = 6  # legs; a sentence with more would not be read


class Leg(NamedTuple):
    start: int
    stop: int
    command: Array


def leg_starts(commands: Array, alike: float = 0.0) -> Indices:
    """A command goes on with a leg if it differs from the leg's first by no more than `alike` of that one's length."""
    starts = [0]
    for step, command in enumerate(commands):
        if math.dist(command, commands[starts[-1]]) > alike * math.hypot(*commands[starts[-1]]):
            starts.append(step)
    return np.array(starts)


def legs_of(finding: FindingFolder) -> list[Leg]:
    """Split the commands that a search chose into legs, up to the failure.

    After the last command the hijacker is idle.
    """
    scenario, last = finding.scenario, finding.summary["failure_step"]
    if not finding.searched_commands or last is None or scenario is None or not scenario.adversary.commands:
        return []
    commands = np.array(scenario.adversary.commands[: last + 1])
    commands = np.pad(commands, ((0, last + 1 - len(commands)), (0, 0)))
    starts = leg_starts(commands, ALIKE).tolist()
    return [Leg(start, stop, commands[start]) for start, stop in zip(starts, [*starts[1:], last + 1], strict=True)]


def told(legs: list[Leg], units: Units) -> str:
    """Tell how the hijacker steers. The defenders' push comes on top, so this is not quite the path that it takes."""
    if not any(leg.command.any() for leg in legs):
        return "The hijacker gives no command at all."
    parts = [f"{_way(leg.command, units)} {_when(leg, units)}" for leg in legs[:_TOLD]]
    if len(legs) > _TOLD:
        parts[2:] = [
            f"changes course {counted(len(legs) - 2, 'more time')} {_when(legs[2]._replace(stop=legs[-1].stop), units)}"
        ]
    return f"The hijacker {', then '.join(parts)}. Directions count from the x axis (0°) towards the y axis (90°)."


def _way(command: Array, units: Units) -> str:
    if not command.any():
        return "gives no command"
    x, y, *z = command.tolist()
    direction = f"{round(math.degrees(math.atan2(y, x))) % 360}°"
    if z and (climb := round(math.degrees(math.atan2(z[0], math.hypot(x, y))))):
        direction += f" and {abs(climb)}° {'up' if climb > 0 else 'down'}"
    length = math.hypot(*command)
    speed = f"{number(length / units.period)} m/s" if units.period else f"{number(length)} per step"
    return f"steers towards {direction} at {speed}"


def _when(leg: Leg, units: Units) -> str:
    if units.period:
        return f"from {leg.start * units.period:g} to {leg.stop * units.period:g} s"
    return f"in {units.during(leg.start, leg.stop)}"
