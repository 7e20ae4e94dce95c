"""Of many obstacles only the near ones are asked, which changes no result."""

from dataclasses import replace

import numpy as np
import pytest

import cagenet
from cagenet import limits
from cagenet.model.geometry.surroundings import Surroundings
from cagenet.model.problem.repulsion import Quadratic
from cagenet.scenario.checks import check
from cagenet.scenario.schema import Obstacle, Region, Scenario


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shape", [(), (6,), (4, 6)])
def test_pushes_and_clearances_are_those_of_the_obstacles_one_by_one(dimension, shape):
    random, law = np.random.default_rng(dimension), Quadratic(0.7, {})
    sizes = [{"radius": random.uniform(0.1, 2)} for _ in range(20)]
    sizes += [{"half_widths": tuple(random.uniform(0.1, 3, dimension))} for _ in range(20)]
    obstacles = tuple(Obstacle(centre=tuple(random.uniform(-8, 8, dimension)), **size) for size in sizes)
    empty = Scenario(region=Region(path=((0.0,) * dimension,)))
    together = Surroundings(replace(empty, obstacles=obstacles))
    alone = [Surroundings(replace(empty, obstacles=(each,))) for each in obstacles]
    for _ in range(10):
        points = random.uniform(-10, 10, dimension) + random.uniform(-1, 1, (*shape, dimension))
        np.testing.assert_equal(together.clearance(points), np.min([each.clearance(points) for each in alone], axis=0))
        pushes = sum(each.push(law, 1.0, points) for each in alone)
        assert together.push(law, 1.0, points).tolist() == pushes.tolist()


def test_a_path_through_one_of_many_is_refused():
    far = [{"centre": [place, 30], "radius": 0.2} for place in range(20)]
    with pytest.raises(cagenet.InputError, match=r"region\.path: .* inside obstacles\[20\]"):
        cagenet.load_scenario("paper", {"obstacles": [*far, {"centre": [0.3, 0.9], "half_widths": [0.1, 1]}]})


def test_there_is_a_limit():
    obstacles = (Obstacle(centre=(0.0, 9.0), radius=1.0),) * (limits.OBSTACLES + 1)
    with pytest.raises(cagenet.InputError, match="obstacles: has 100,001 entries, more than the limit of 100,000"):
        check(Scenario(obstacles=obstacles))
