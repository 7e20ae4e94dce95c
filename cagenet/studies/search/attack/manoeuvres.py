"""Which commands to give the target: simple manoeuvres first, and then changes to those that came nearest.

A cage gives way to commands that keep to one idea for dozens of steps, which noise added to each step
hardly ever makes. So a generation is bred by changing whole stretches of a run.
"""

import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from cagenet.model.geometry.vectors import Array, unit
from cagenet.model.problem.mission import Mission
from cagenet.scenario.schema import Scenario
from cagenet.studies.search.judge import Outcome, leaders

_PARENTS = 8
_NEWCOMERS = 0.1


def propose_manoeuvres(
    scenario: Scenario, steps: int, starts: Sequence[Array], width: int, random: np.random.Generator
) -> Generator[list[Array], list[Outcome], None]:
    """Propose generations of commands within U_a, one for each step.

    `starts` are in units of the longest, as all is here.
    """
    mission = Mission(scenario)
    attacks, longest = mission.attacks, mission.attack_reach
    if not longest:
        return
    breeder = _Breeder(steps, scenario.dimension, random)
    plans = [breeder.fitted(start) for start in starts][: width // 4]
    plans += [breeder.newcomer() for _ in range(width - len(plans))]
    parents: list[tuple[Array, Outcome]] = []
    while True:
        outcomes = yield [attacks.project(longest * plan) for plan in plans]
        parents = leaders([*parents, *zip(plans, outcomes, strict=True)], _PARENTS)
        plans = [breeder.newcomer() for _ in range(round(_NEWCOMERS * width))]
        plans += [breeder.child([plan for plan, _ in parents]) for _ in range(width - len(plans))]


class _Breeder:
    def __init__(self, steps: int, dimension: int, random: np.random.Generator) -> None:
        self._steps, self._dimension, self._random = steps, dimension, random

    def fitted(self, plan: Array) -> Array:
        """Cut the commands short, or repeat them, so that they fit the steps."""
        return np.resize(plan, (self._steps, self._dimension))

    def newcomer(self) -> Array:
        """Make a dash, a feint and a dash, a circle, a zigzag, or straight legs at random."""
        random, k = self._random, np.arange(self._steps)
        angles: Any
        match random.integers(5):
            case 0:
                angles = np.zeros(self._steps)
            case 1:
                turned = k > random.uniform(0.1, 0.6) * self._steps
                angles = turned * random.uniform(-np.pi, np.pi)
            case 2:
                angles = k * random.normal(0, 0.1)
            case 3:
                angles = random.uniform(0, np.pi) * (k // self._between(2, 30) % 2)
            case _:
                legs = np.cumsum(random.random(self._steps) < 1 / self._between(8, 30))
                return np.array([self._heading() for _ in range(legs[-1] + 1)])[legs]
        ahead, aside = self._heading(), self._heading()
        aside = unit(aside - (aside @ ahead) * ahead)
        plan: Array = np.cos(angles)[:, None] * ahead + np.sin(angles)[:, None] * aside
        return plan

    def child(self, parents: list[Array]) -> Array:
        """Return the parent with a few stretches redirected, bent, taken from another parent, or brought forward or put
        off.
        """
        random, steps = self._random, self._steps
        plan: Array = parents[min(random.integers(len(parents), size=2))].copy()
        for _ in range(random.geometric(0.5)):
            length = round(self._between(3, 90))
            start = max(int(random.integers(steps)) - length // 4, 0)
            stretch, chance = slice(start, start + length), random.random()
            if chance < 0.3:
                plan[stretch] = self._heading()
            elif chance < 0.7:
                plan[stretch] = unit(plan[stretch] + random.normal(0, 0.5, self._dimension))
            elif chance < 0.85:
                plan[stretch] = parents[random.integers(len(parents))][stretch]
            else:
                plan[start:] = plan[np.clip(np.arange(start, steps) + random.integers(-14, 15), 0, steps - 1)]
        return plan

    def _heading(self) -> Array:
        heading: Array = unit(self._random.normal(size=self._dimension))
        return heading

    def _between(self, low: float, high: float) -> float:
        return math.exp(self._random.uniform(math.log(low), math.log(high)))
