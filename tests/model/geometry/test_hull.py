"""Whether a point lies among others, against Qhull."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from cagenet.model.geometry.hull import outside_hull


@pytest.mark.parametrize(("dimension", "count"), [(2, 3), (2, 5), (2, 60), (3, 4), (3, 8), (3, 40)])
def test_it_agrees_with_qhull_but_for_a_hair_and_whatever_else_is_in_the_batch(dimension, count):
    random = np.random.default_rng(count)
    teams = 0.5 * (random.normal(size=(300, count, dimension)) + random.normal(size=(300, 1, dimension)))
    beyond = np.array([ConvexHull(team).equations[:, -1].max() for team in teams])
    outside = outside_hull(teams, 1e-3)
    assert 0 < outside.sum() < 300
    assert (beyond[outside] > 0).all() and (beyond[~outside] < 0.015).all()
    assert [outside_hull(team[None], 1e-3)[0] for team in teams[:30]] == outside[:30].tolist()


@pytest.mark.parametrize(
    ("team", "outside"),
    [
        ([[1, 0]], True),
        ([[1, 0], [-2, 0]], False),
        ([[1, 0.01], [-2, 0.01]], True),
        ([[1, 0], [2, 0]], True),
        ([[1, 0, 0], [-1, 1, 0], [-1, -2, 0]], False),
        ([[1, 0, 0.01], [-1, 1, 0.01], [-1, -2, 0.01]], True),
        ([[1, 0, 0], [1, 1, 0], [2, -2, 0]], True),
    ],
)
def test_a_flat_team_surrounds_only_what_lies_in_it(team, outside):
    assert outside_hull(np.array([team], float), 1e-3).tolist() == [outside]
