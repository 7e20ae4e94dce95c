"""Means over seeds, with 95% intervals."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cagenet.results.layout import Row

FINISHED = ("complete", "degraded")
_Z = statistics.NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    """NaN stands for what the runs cannot tell."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan


def estimate(runs: Iterable[Row], outcome: str) -> Estimate:
    """Runs that share a seed are not independent, so each seed counts once, with its mean."""
    by_seed = defaultdict(list)
    for run in runs:
        if run["status"] in FINISHED and run.get(outcome) is not None:
            by_seed[run["seed"]].append(float(run[outcome]))
    values = [statistics.fmean(group) for _, group in sorted(by_seed.items())]
    if not values:
        return Estimate()
    return wilson(statistics.fmean(values), len(values)) if outcome == "escaped" else student(values)


def student(values: list[float]) -> Estimate:
    from scipy.special import stdtrit

    mean = statistics.fmean(values)
    if len(values) < 2:
        return Estimate(mean)
    half = float(stdtrit(len(values) - 1, 0.975)) * statistics.stdev(values) / math.sqrt(len(values))
    return Estimate(mean, mean - half, mean + half)


def wilson(share: float, count: int) -> Estimate:
    prior = _Z**2 / count
    centre = (share + prior / 2) / (1 + prior)
    half = math.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    return Estimate(share, centre - half if share > 0 else 0.0, centre + half if share < 1 else 1.0)
