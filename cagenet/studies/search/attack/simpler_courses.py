"""A simpler way to the same failure: commands that change course as seldom as will do.

A course is a few straight legs. The first to be tried are fitted to the commands that were found. Later ones are
changes to those that came nearest with fewer legs than the best so far.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices, spread, unit
from cagenet.report.finding.course import leg_starts
from cagenet.studies.search.judge import Outcome

_DASHES = 24  # in the plane, one every 15°
_FINEST = 256  # legs to begin a fit with
_PARENTS = 4
_PATIENCE = 4  # generations without a simpler course


class Course(NamedTuple):
    starts: Indices
    """These are the first steps of the legs. The last leg does not end."""
    headings: Array
    """These are the commands of the legs, in units of the longest."""

    @property
    def legs(self) -> int:
        return len(self.starts)

    def commands(self, steps: int) -> Array:
        commands: Array = self.headings[np.searchsorted(self.starts, np.arange(steps), side="right") - 1]
        return commands

    def only(self, kept: NDArray[np.bool_]) -> "Course":
        """The legs before those that go take their time over."""
        starts = self.starts[kept]
        return Course(np.concatenate(([0], starts[1:])), self.headings[kept])


def simpler_courses(
    found: Array, broken: str, play: Callable[[list[Course]], list[Outcome]], width: int, random: np.random.Generator
) -> Iterator[tuple[Course, Outcome]]:
    """Yield ever simpler courses that are the first to break `broken`, as the `found` commands are in their last step.

    `play` may answer for only the first of the courses, and answers for none once its budget is spent.
    """
    dimension, fewest = found.shape[1], len(leg_starts(found))
    idle = _dash(np.zeros(dimension))
    for outcome in play([idle]):
        if outcome.broken == broken:
            yield idle, outcome
            return
    tried: list[tuple[Course, Outcome]] = []
    courses, failures = [*_fits(found), *map(_dash, spread(_DASHES, dimension))], 0
    while fewest > 1 and failures < _PATIENCE and (outcomes := play(courses)):
        played = list(zip(courses, outcomes, strict=False))
        working = [(each.only(each.starts <= (end.step or 0)), end) for each, end in played if end.broken == broken]
        best = min(working, key=lambda pair: (pair[0].legs, pair[1].step), default=None)
        courses, failures = [], failures + 1
        if best and best[0].legs < fewest:
            yield best
            fewest, failures = best[0].legs, 0
            courses = _shorter(best[0], (best[1].step or 0) + 1)[: width // 2]
        tried = [(each, end) for each, end in (*tried, *played) if each.legs < fewest]
        tried.sort(key=lambda pair: (pair[1].failed, pair[1].slacks[broken]))
        # More legs mostly come nearer, and would crowd out the few that are wanted most.
        few = {each.legs: each for each, _ in reversed(tried) if each.legs <= _PARENTS}
        parents = [*(each for each, _ in tried[:_PARENTS]), *few.values(), *courses[:_PARENTS]]
        if parents:
            chosen = random.integers(len(parents), size=width - len(courses))
            courses += [_changed(parents[place], fewest - 1, len(found), random) for place in chosen]


def _dash(heading: Array) -> Course:
    return Course(np.zeros(1, dtype=int), heading[None])


def _fits(commands: Array) -> list[Course]:
    """Fit courses with fewer legs than the commands have, the fewest first: at each leg's mean, and at full speed along
    it.

    The two neighbouring legs that are most alike become one, again and again.
    """
    starts = leg_starts(commands)
    starts = starts[:: -(-len(starts) // _FINEST)]
    courses, wanted = [], len(starts) - 1
    while True:
        lengths = np.diff([*starts, len(commands)])
        means = np.add.reduceat(commands, starts) / lengths[:, None]
        if len(starts) == wanted:
            courses += [Course(starts, means), Course(starts, unit(means))]
            wanted = min(wanted - 1, round(0.75 * wanted))
        if len(starts) == 1:
            return courses[::-1]
        weights = lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1])
        starts = np.delete(starts, 1 + (weights * (np.diff(means, axis=0) ** 2).sum(axis=1)).argmin())


def _shorter(course: Course, steps: int) -> list[Course]:
    if course.legs == 1:
        return []
    without_one = [course.only(np.arange(course.legs) != leg) for leg in range(course.legs)]
    return [*_fits(course.commands(steps)), *without_one]


def _changed(course: Course, most: int, steps: int, random: np.random.Generator) -> Course:
    """Return the course with its legs turned and moved in time, and now and then one more, if that makes no more than
    `most`.
    """
    starts, headings = course
    if course.legs < most and random.random() < 0.3:
        new = random.integers(1, max(steps, 2))
        place = np.searchsorted(starts, new)
        starts = np.insert(starts, place, new)
        headings = np.insert(headings, place, unit(random.normal(size=headings.shape[1:])), axis=0)
    size = random.choice([0.05, 0.2, 0.6])
    headings = unit(headings + size * random.normal(size=headings.shape))
    moved = starts[1:] + np.rint(size * steps / len(starts) * random.normal(size=len(starts) - 1)).astype(int)
    starts, kept = np.unique([0, *np.sort(moved.clip(0))], return_index=True)
    return Course(starts, headings[kept])
