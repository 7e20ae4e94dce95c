"""The closed forms, against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cagenet import load_scenario
from cagenet.model.geometry.pairs import close_pairs, smallest_distance
from cagenet.model.geometry.vectors import spread
from cagenet.model.problem import oracle
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.scene import Scene
from cagenet.model.problem.stage import Stage

REGIONS = ["ball", "box", "ellipsoid", "polytope", "corridor"]
COMMAND_SETS = ["ball", "box", "polytope"]
seeds = st.integers(0, 2**32)


def outline(shape, dimension, size, random):
    """A shape's keys, and its support function written from the definition."""
    widths = size * random.uniform(0.6, 1.4, dimension)
    vertices = size * spread(9, dimension) * random.uniform(0.9, 1.5, (9, 1))
    axis = random.normal(size=dimension)
    return {
        "ball": ({"radius": size}, lambda v: np.full(len(v), size)),
        "box": ({"half_widths": widths}, lambda v: np.abs(v) @ widths),
        "ellipsoid": ({"semi_axes": widths}, lambda v: np.linalg.norm(v * widths, axis=1)),
        "polytope": ({"vertices": vertices}, lambda v: (v @ vertices.T).max(axis=1)),
        "corridor": (
            {"radius": size, "axis": axis},
            lambda v: np.where(np.abs(v @ axis) < 1e-8, size, np.inf),
        ),
    }[shape]


def random_world(region, attacks, dimension, random):
    region_keys, region_support = outline(region, dimension, 1.1, random)
    attack_keys, attack_support = outline(attacks, dimension, 0.07, random)
    path = random.uniform(-0.3, 0.3, (2, dimension))
    table = {
        "steps": 40,
        "region": {"shape": region, "path": path, "growth": random.choice([0, -0.004, 0.01]), **region_keys},
        "adversary": {"shape": attacks, **attack_keys},
        "target": {"destination": random.normal(size=dimension)},
    }
    return table, region_support, attack_support


@pytest.mark.slow
@pytest.mark.parametrize(("region", "attacks", "dimension"), list(itertools.product(REGIONS, COMMAND_SETS, [2, 3])))
def test_the_margin_is_the_best_over_all_directions(region, attacks, dimension):
    random = np.random.default_rng([REGIONS.index(region), COMMAND_SETS.index(attacks), dimension])
    table, region_support, attack_support = random_world(region, attacks, dimension, random)
    mission = Mission(load_scenario(table))
    directions = spread(20_000, dimension)
    if region == "corridor":
        axis = table["region"]["axis"] / np.linalg.norm(table["region"]["axis"])
        directions -= np.outer(directions @ axis, axis)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    centre = mission.centre(8)
    on_axes = [centre, *(centre + 0.2 * np.eye(dimension))]
    targets = [*on_axes, *(centre + random.normal(size=(25, dimension)) * random.uniform(0.1, 1.5, (25, 1)))]
    stages = [Stage.at(mission, 7, target) for target in targets]
    batched = Stage.batch(stages).margin(np.zeros((len(stages), 1, dimension)))[0].ravel()

    for stage, in_batch in zip(stages, batched, strict=True):

        def along(v, stage=stage):
            return v @ (stage.target - centre) + attack_support(v) - mission.scale(8) * region_support(v)

        margin, worst = stage.margin(np.zeros(dimension))
        assert np.linalg.norm(worst) == pytest.approx(1)
        assert along(worst[None])[0] == pytest.approx(margin, abs=1e-9)  # it is reached
        assert along(directions).max() <= margin + 1e-9  # and nothing beats it
        assert stage.margin_along(np.zeros(dimension), worst) == pytest.approx(margin, abs=1e-9)
        assert in_batch == pytest.approx(margin, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("region", "attacks"), list(itertools.product(REGIONS, COMMAND_SETS)))
def test_a_caged_step_leaves_the_target_inside_under_every_adversary(run, region, attacks):
    dimension = 2 + (REGIONS.index(region) + COMMAND_SETS.index(attacks)) % 2
    random = np.random.default_rng([len(region), len(attacks)])
    table, region_support, _ = random_world(region, attacks, dimension, random)
    table["adversary"] |= {"goal": [9.0] * dimension, "commands": random.normal(size=(30, dimension))}
    directions = spread(2000, dimension)
    if region == "corridor":
        directions = Mission(load_scenario(table)).dictionary

    for policy in ("worst_case", "idle", "random", "goal", "widest_gap", "replay"):
        result = run({"adversary.policy": policy, "controller.direction": "projection"}, table)
        mission = Mission(result.scenario)
        points = np.column_stack([result.trajectory[axis] for axis in "xyz"[:dimension]])[::6]
        assert (result.steps["margin"] <= 0).any()
        for step, margin in enumerate(result.steps["margin"], 1):
            heights = directions @ (points[step] - mission.centre(step))
            assert (heights - mission.scale(step) * region_support(directions)).max() <= margin + 1e-9


def test_ties_go_to_the_first_axis_on_its_positive_side():
    square = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    for keys in (
        {"shape": "ball"},
        {"shape": "box", "half_widths": [1, 1]},
        {"shape": "ellipsoid", "semi_axes": [1, 1]},
        {"shape": "polytope", "vertices": square},
        {"shape": "polytope", "half_spaces": [[0, 1, 1], [0, -1, 1], [-1, 0, 1], [1, 0, 1]]},
        {"shape": "corridor", "axis": [0, 1]},
    ):
        assert Mission(load_scenario({"region": keys})).region.boundary(np.zeros(2))[1] == pytest.approx([1, 0])


@given(seeds, st.sampled_from(REGIONS), st.sampled_from(COMMAND_SETS), st.sampled_from([2, 3]), st.booleans())
def test_the_gradient_agrees_with_finite_differences(seed, region, attacks, dimension, inverse):
    random = np.random.default_rng(seed)
    table, _, _ = random_world(region, attacks, dimension, random)
    table["repulsion"] = {"law": "inverse" if inverse else "quadratic", "gain": random.uniform(0.1, 0.5, 5)}
    table["cost"] = {"safety_margin": 0.4, "min_spacing": 1.0, "min_clearance": 0.7, "transport_margin": 0.3}
    stage = Stage.at(Mission(load_scenario(table)), 3, random.normal(size=dimension))
    points, positions = stage.target + 0.6 * random.normal(size=(2, 5, dimension))
    pairs = close_pairs(points, 100.0)
    nudges = 1e-6 * np.eye(points.size).reshape(-1, *points.shape)

    def cost(at):
        return stage.cost_and_gradient(at, positions, pairs)[0]

    differences = [(cost(points + nudge) - cost(points - nudge)) / 2e-6 for nudge in nudges]
    gradient = stage.cost_and_gradient(points, positions, pairs)[1]
    np.testing.assert_allclose(gradient.ravel(), differences, rtol=1e-5, atol=1e-6)


def test_bodies_in_one_place_do_not_push_each_other(run):
    result = run({"steps": 2, "target.start": [0, 0], "defenders.start": [[0, 0]] * 5}, oracle=True)
    assert result.summary["status"] == "complete"
    assert result.steps["field_error"][0] == 0


@pytest.mark.parametrize("count", [10, 200])
def test_close_pairs_are_those_that_brute_force_finds(count):
    points = np.random.default_rng(count).uniform(0, 4, (count, 3))
    distances = np.linalg.norm(points[:, None] - points, axis=2) + 99 * np.eye(count)
    np.testing.assert_array_equal(close_pairs(points, 1.5), np.nonzero(distances <= 1.5))
    assert smallest_distance(points[None])[0] == pytest.approx(distances.min())


@pytest.mark.slow
@pytest.mark.parametrize("commands", COMMAND_SETS)
@pytest.mark.parametrize("region", REGIONS)
def test_no_sampled_point_beats_the_oracle(region, commands):
    random = np.random.default_rng([len(region), len(commands)])
    table, _, _ = random_world(region, "box", 2, random)
    keys, _ = outline(commands, 2, 0.2, random)
    table["defenders"] = {
        "count": 2,
        "shape": commands,
        "scale": [1, 0.5],
        **({} if commands == "ball" else keys),
    }
    table["cost"] = {"safety_margin": 0.5}
    mission = Mission(load_scenario(table))
    targets = 0.7 * random.normal(size=(6, 2))
    scenes = [Scene.at(mission, 0, target, target + 0.6 * random.normal(size=(2, 2))) for target in targets]

    for scene, best, least in zip(scenes, *oracle.solve(Scene.batch(scenes)), strict=True):
        assert mission.team.commands.boundary(best - scene.rest_points)[0].max() < 1e-9
        spreads = np.repeat([0.3, 0.01, 1e-4], 1500)[:, None, None]
        wishes = best - scene.rest_points + spreads * random.normal(size=(len(spreads), 2, 2))
        samples = scene.rest_points + mission.team.commands.project(wishes)
        costs, _ = Stage.batch([scene.stage]).cost_and_gradient(samples, scene.positions, close_pairs(best, 100.0))
        assert least <= costs.min() + 1e-7
