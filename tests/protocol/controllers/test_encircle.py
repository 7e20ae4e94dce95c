"""The ring that follows the target. No constant was tuned on these seeds."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import assert_same_bytes

import cagenet
from cagenet.api.running.summaries import batched_summaries
from cagenet.engine.trials import Trial, Until
from cagenet.protocol.controllers import encircle

SEED = 5000
POLICIES = [{"adversary.policy": name} for name in ("worst_case", "idle", "random", "widest_gap")]
POLICIES += [{"adversary.policy": "goal", "adversary.goal": goal} for goal in ([-40, 3], [25, 30], [0, -50])]
GAP = {"adversary.policy": "widest_gap", "adversary.radius": 0.12}
IN_SPACE = {"region.path": [[0, 0, 0], [3, 0, 1]], "target.destination": [3, 0, 1]}


def events(kind, **keys):
    return {"network.events": [{"kind": kind} | keys]}


def outcomes(preset, overrides, trials):
    scenario = cagenet.load_scenario(preset, overrides)
    figures = batched_summaries(scenario, trials, False, Until(scenario.steps))
    return (np.array([each[name] for each in figures]) for name in ("max_margin", "min_separation"))


def seeds(count):
    return [Trial(SEED + each) for each in range(count)]


def tricks(radius, steps=90):
    """Dashes, circles and feints, from eight headings."""
    k = np.arange(steps)
    turns = [rate * k for rate in (0, 0.1, -0.2, 0.4)] + [by * (k // leg) for by in (np.pi, 2) for leg in (3, 6, 12)]
    headings = [start + turn for turn in turns for start in np.arange(8) * np.pi / 4]
    return [Trial(SEED, radius * np.column_stack((np.cos(each), np.sin(each)))) for each in headings]


def widest_gap(sim, living):
    """In degrees, as the target sees it."""
    offsets = (np.array(sim.defenders) - sim.target)[living]
    angles = np.sort(np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0])))
    return np.diff(angles, append=angles[0] + 360).max()


def played(overrides, steps):
    sim = cagenet.Simulation("encircle", {"adversary.policy": "idle", "seed": SEED} | overrides)
    for _ in range(steps):
        sim.step()
    return sim


@pytest.mark.parametrize("radius", [0.07, 0.16, 0.2])
@pytest.mark.parametrize("policy", POLICIES)
def test_it_holds_each_built_in_adversary(policy, radius):
    margin, separation = outcomes("encircle", policy | {"adversary.radius": radius, "steps": 80}, seeds(8))
    assert margin.max() < 0
    assert separation.min() > 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radius", "fault"),
    [
        (0.2, {}),
        (0.2, {"network.loss": 0.6, "network.burst_length": 8}),
        (0.2, {"network.loss": 1}),
        (0.2, events("partition", groups=[[0, 1]], start=10)),
        (0.2, events("partition", groups=[[3]], one_way=True)),
        (0.16, {"defenders.sensing_noise": 0.02, "defenders.actuation_noise": 0.02}),
        (0.16, {"defenders.sight_range": 1.2}),
        *((0.14, events("crash", node=node, start=7 * node)) for node in range(5)),
    ],
)
def test_it_holds_dashes_circles_and_feints(radius, fault):
    margin, separation = outcomes("encircle", fault | {"adversary.radius": radius, "steps": 90}, tricks(radius))
    assert margin.max() < 0
    assert separation.min() > 0.3


@pytest.mark.parametrize(
    "world",
    [
        *({"defenders.count": count} for count in (4, 8, 13, 30)),
        *(IN_SPACE | {"defenders.count": count} for count in (8, 30)),
        {"defenders.ring_radius": 0, "adversary.policy": "idle"},
        {"region.radius": 0.8, "defenders.ring_radius": 1},
        {
            "controller.options.scale": 10,
            "region.radius": 11.5,
            "defenders.ring_radius": 14.5,
            "defenders.max_step": 2,
            "repulsion.gain": 3,
            "repulsion.radius": 14,
            "adversary.radius": 1.6,
        },
    ],
)
def test_it_holds_in_other_worlds(world):
    margin, _ = outcomes("encircle", {"adversary.radius": 0.16, "steps": 50} | world, seeds(2))
    assert margin.max() < 0


@pytest.mark.slow
@pytest.mark.parametrize("size", ["known", "estimated"])
@pytest.mark.parametrize("start", [0, 20])
def test_the_gap_of_a_crash_narrows_by_messages_and_is_given_back(size, start):
    crash = events("crash", node=2, start=start, stop=50) | {"controller.network_size": size}
    told, untold = played(crash, 50), played(crash | {"network.loss": 1}, 50)
    assert widest_gap(told, [0, 1, 3, 4]) < widest_gap(untold, [0, 1, 3, 4]) - 10
    np.testing.assert_allclose(played(crash, 110).defenders, played({}, 110).defenders, atol=0.01)


def test_it_goes_round_a_target_that_starts_outside_and_brings_it_back():
    sim = played({"target.start": [-1.5, 1]}, 60)
    assert sim.step()["margin"] < -0.8


def test_a_defender_on_the_wrong_side_goes_round_the_ring():
    start = [[-6, 0.1], [-3.2, 1.3], [-4.7, 0.8], [-4.7, -0.8], [-3.2, -1.3]]
    keys = events("crash", node=0, stop=15) | {"defenders.start": start, "adversary.radius": 0.14, "steps": 50}
    margin, separation = outcomes("encircle", keys, tricks(0.14))
    assert margin.max() < 0
    assert separation.min() > 0.3


def test_a_silent_defender_that_is_seen_at_its_post_is_not_replaced():
    cut_off = played(events("partition", groups=[[2]], start=10), 40)
    np.testing.assert_allclose(cut_off.defenders, played({}, 40).defenders, atol=0.03)


def test_a_missing_neighbour_costs_no_command(run):
    result = run(events("crash", node=1, start=3) | {"network.period_ms": 100, "steps": 20}, "encircle")
    assert (set(result.steps["rounds"]), result.summary["missed_commands"]) == ({1}, 0)


@pytest.mark.slow
def test_relay_holds_by_its_nine_rounds(run):
    margin, separation = outcomes("relay", GAP | {"steps": 200}, seeds(20))
    assert margin.max() < 0
    assert separation.min() > 0.3
    assert set(run({"steps": 5}, "relay").steps["rounds"]) == {9}


@pytest.mark.parametrize(
    "cut",
    [
        {"network.loss": 1, "network.burst_length": None},
        {"controller.relay_rounds": 0},
        events("partition", groups=[[0]], start=30),
    ],
)
def test_relay_loses_the_target_without_the_network_but_nobody_collides(cut):
    margin, separation = outcomes("relay", GAP | cut | {"steps": 120}, seeds(20))
    assert margin.min() > 1.4
    assert separation.min() > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["encircle", "relay"])
def test_a_copy_that_imports_only_cagenet_is_a_plugin_with_the_same_bytes(run, tmp_path, preset):
    source = re.sub(r"from cagenet\.[\w.]+ import", "from cagenet import", Path(encircle.__file__).read_text())
    assert not re.search(r"\.(_\w+|mission)\b", re.sub(r"self\._\w+|\._asdict", "", source))
    (copy := tmp_path / f"{preset}_copy.py").write_text(
        source.replace('register("encircle")', f'register("{preset}2")')
    )
    keys = events("crash", node=3, start=5, stop=20) | GAP | {"steps": 30, "network.loss": 0.3}
    copied = run(keys | {"controller.policy": f"{preset}2"}, preset, plugins=[copy], engine="zmq")
    assert_same_bytes(run(keys, preset).folder, copied.folder, ["steps.csv", "trajectory.csv", "links.csv"])


def test_it_ignores_a_neighbour_that_runs_another_program(run):
    member = {"defenders": [2], "policy": "encircle", "relay_rounds": 1}
    assert run({"steps": 20, "controller.members": [member]}, "encircle").summary["max_margin"] < 0


@pytest.mark.parametrize(("name", "value"), [("radius", "wide"), ("scale", 0), ("lean", -1), ("gain", [1])])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(cagenet.InputError, match=f"controller.options.{name}: expected a number"):
        played({f"controller.options.{name}": value}, 1)
