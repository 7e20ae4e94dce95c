"""The intervals, against scipy and against their definitions."""

import numpy as np
import pytest
from scipy import optimize, stats

from cagenet.results.sweep.intervals import t_quantile, tango


@pytest.mark.parametrize("freedom", [*range(1, 12), 30, 99, 1000, 99_999])
def test_the_t_quantile_is_scipys(freedom):
    assert t_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-10)


@pytest.mark.parametrize(("gained", "lost", "count"), [(1, 7, 21), (40, 20, 160), (3, 1, 3000)])
def test_the_score_test_just_rejects_the_ends_of_tangos_interval(gained, lost, count):
    def score(change):
        def unlikeliness(down):
            return -np.dot([gained, lost, count - gained - lost], np.log([down + change, down, 1 - 2 * down - change]))

        bounds = max(0, -change), (1 - change) / 2
        down = optimize.minimize_scalar(unlikeliness, bounds=bounds, options={"xatol": 1e-12}).x
        return (gained - lost - count * change) / np.sqrt(count * (2 * down + change - change**2))

    _, low, high = tango(gained, lost, count)
    assert [score(low), score(high)] == pytest.approx([1.959964, -1.959964], abs=1e-5)


@pytest.mark.parametrize(("up", "down"), [(0.01, 0), (0.05, 0.02), (0.3, 0.1), (0.97, 0)])
def test_it_covers_the_true_change_even_if_few_pairs_change(up, down):
    outcomes = [(gained, lost, 30 - gained - lost) for gained in range(31) for lost in range(31 - gained)]
    covering = [each for each in outcomes if tango(*each[:2], 30).low <= up - down <= tango(*each[:2], 30).high]
    assert stats.multinomial.pmf(covering, 30, [up, down, 1 - up - down]).sum() > 0.93
