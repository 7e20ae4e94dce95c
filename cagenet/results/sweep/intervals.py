"""Means over seeds, and differences between cells that share their seeds, with 95% intervals."""

import math
import statistics
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array
from cagenet.results.layout import SHARES

FINISHED = ("complete", "degraded")
_Z = statistics.NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    """NaN stands for what the runs cannot tell."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan


def estimate(values: Array, outcome: str) -> Estimate:
    """`values` has a row for each cell and a column for each seed, with NaN where no run finished.

    Runs that share a seed are not independent, so each seed counts once, with its mean.
    """
    counts = np.isfinite(values).sum(axis=0)
    means = (np.nansum(values, axis=0)[counts > 0] / counts[counts > 0]).tolist()
    if not means:
        return Estimate()
    return wilson(statistics.fmean(means), len(means)) if outcome in SHARES else student(means)


def paired(values: Array, baseline: Array, outcome: str) -> Estimate:
    """Estimate the mean of `values` less `baseline`, over the seeds that both have."""
    changes = values - baseline
    changes = changes[np.isfinite(changes)]
    if not len(changes):
        return Estimate()
    if outcome in SHARES:
        return tango(int((changes > 0).sum()), int((changes < 0).sum()), len(changes))
    return student(changes.tolist())


def student(values: list[float]) -> Estimate:
    mean, count = statistics.fmean(values), len(values)
    if count < 2:
        return Estimate(mean)
    spread = math.dist(values, [mean] * count) if min(values) < max(values) else 0.0
    half = t_quantile(count - 1) * spread / math.sqrt(count * (count - 1))
    return Estimate(mean, mean - half, mean + half)


def wilson(share: float, count: int) -> Estimate:
    prior = _Z**2 / count
    centre = (share + prior / 2) / (1 + prior)
    half = math.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    return Estimate(share, centre - half if share > 0 else 0.0, centre + half if share < 1 else 1.0)


@cache
def tango(gained: int, lost: int, count: int) -> Estimate:
    """Tango's score interval for a change of share, where `gained` of `count` pairs went up and `lost` down.

    Student's would have no width where no pair changed, and claim that the shares are known to be equal.
    """

    def fits(change: float) -> bool:
        # The likeliest share of pairs that go down, given the change, is the root of a quadratic.
        linear = (2 * count - gained + lost) * change - gained - lost
        down = (math.sqrt(max(linear**2 + 8 * count * lost * change * (1 - change), 0.0)) - linear) / (4 * count)
        return (gained - lost - count * change) ** 2 <= _Z**2 * count * (2 * down + change * (1 - change))

    mean = (gained - lost) / count
    return Estimate(mean, _edge(fits, mean, -1.0), _edge(fits, mean, 1.0))


@cache
def t_quantile(freedom: int) -> float:
    """Student's t at 97.5%. scipy has it, but takes longer to load than a short sweep takes to run."""
    odd = freedom % 2
    powers = np.arange(odd, freedom - 1, 2)
    weights = np.cumprod(np.where(powers > 1, (powers - 1) / np.maximum(powers, 1), 1.0))

    def within(angle: float) -> bool:
        # P(|T| < √ν·tan angle) is a finite series in the angle's cosine.
        series = math.sin(angle) * float((weights * math.cos(angle) ** powers).sum())
        return ((angle + series) * 2 / math.pi if odd else series) < 0.95

    return math.sqrt(freedom) * math.tan(_edge(within, 0.0, math.atan(13 / math.sqrt(freedom))))


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Where `holds` stops being true, by bisection."""
    for _ in range(54):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
