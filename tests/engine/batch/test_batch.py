"""`batch` gives what `sim` gives."""

import random
import re

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import DATA, OWN, assert_same_bytes, assert_same_step, cli, random_radio, with_random_flight

import cagenet
from cagenet.api.running.summaries import batched_summaries, simulated_summary
from cagenet.engine.batch.batch import Batch
from cagenet.engine.batch.fallback import why_unbatchable
from cagenet.engine.batch.mt19937 import draws
from cagenet.engine.trials import Trial, Until
from cagenet.results.layout import RUN_FIGURES


def random_world(draw, count, dimension):
    def point(size=1.0):
        return [draw.uniform(-size, size) for _ in range(dimension)]

    def corners(size):
        axes = np.vstack((np.eye(dimension), -np.eye(dimension))) * size
        return (axes + [point(size / 5) for _ in axes]).tolist()

    def commands(size):
        box, polytope = (
            {"shape": "box", "half_widths": [size] * dimension},
            {"shape": "polytope", "vertices": corners(size)},
        )
        return draw.choice([{}, {}, box, polytope])

    regions = [
        {},
        {"shape": "ellipsoid", "semi_axes": [1.4, 1, 0.9][:dimension]},
        {"shape": "corridor", "axis": point()},
    ]
    region = draw.choice([*regions, commands(1.1), commands(1.1)]) | {"path": [point(0.1), point(0.1), point(3)]}
    policies = [{"policy": name} for name in ("worst_case", "idle", "random", "widest_gap")]
    policies += [{"policy": "goal", "goal": point(3)}, {"policy": "replay", "commands": [point(0.1) for _ in range(5)]}]
    extras = {
        "sensing_noise": 0.02,
        "actuation_noise": 0.02,
        "observers": [draw.randrange(count)],
        "sight_range": 1.2,
        "max_acceleration": 0.05,
        "ring_radius": 0.6,
        "scale": [draw.uniform(0.5, 1) for _ in range(count)],
    }
    return {
        "region": region | draw.choice([{}, {"growth": -0.01}]),
        "target": draw.choice([{}, {"destination": point(3)}]),
        "adversary": draw.choice(policies) | commands(0.07),
        "defenders": {"count": count} | commands(0.2) | {key: extras[key] for key in extras if draw.random() < 0.3},
        "repulsion": draw.choice([{}, {"law": "inverse", "gain": [draw.uniform(0.02, 0.1) for _ in range(count)]}]),
        "cost": draw.choice([{}, {"min_spacing": 1.6, "min_clearance": 0.9, "safety_margin": 0.3}]),
    }


def random_network(draw, count, dimension):
    edges = [[draw.randrange(node), node] for node in range(1, count)]
    edges += [draw.sample(range(count), 2) for _ in range(draw.randrange(5))]

    def faults():
        losses = [{}, {"burst_length": 4}, {"burst_ms": 80}, {"fade_distance": 2.5}, {"replay_ms": [3, "lost", 70]}]
        loss = {"loss": draw.uniform(0, 0.6)} | draw.choice(losses)
        gemodel = {"gemodel": {"p": 0.1, "r": 0.3, "loss_bad": 0.8, "loss_good": 0.1}}
        delay = {"latency_ms": draw.uniform(0, 50), "jitter_ms": draw.choice([0, 20])}
        shape = {"distribution": draw.choice(["uniform", "normal", "pareto"])}
        return (
            draw.choice([{}, loss, loss, gemodel])
            | draw.choice([{}, {"duplicate": 0.3}, {"reorder": 0.3}])
            | delay
            | shape
        )

    def event():
        kinds = [
            {"kind": "cut", "between": draw.choice(edges)},
            {"kind": "drop", "between": draw.choice(edges), "round": draw.randrange(3)},
            {"kind": "partition", "groups": [[draw.randrange(count)]], "one_way": draw.random() < 0.5},
            {"kind": "change"} | faults(),
            {"kind": "jam", "centre": [1.0] + [0.0] * (dimension - 1), "radius": 1, "loss": draw.choice([0.6, 1])},
            {"kind": "jam", "centre": "target", "radius": 1.45, "loss": 0.8},
            *({"kind": kind, "node": draw.randrange(count)} for kind in ("crash", "pause", "miss")),
        ]
        start = draw.randrange(14)
        return draw.choice(kinds) | {"start": start, "stop": start + draw.randint(1, 6)}

    period = {"period_ms": draw.randint(30, 400), "overrun": draw.choice(["miss", "play"])}
    network = {"edges": edges, "events": [event() for _ in range(draw.randrange(5))]}
    network |= faults() if draw.random() < 0.7 else {}
    return network | draw.choice([{}, period]) | draw.choice([{}, {"links": [{"between": edges[0]} | faults()]}])


def random_batch(seed):
    draw = random.Random(seed)
    count, dimension = draw.choice([2, 3, 5, 5, 9]), draw.choice([2, 2, 3])
    descent = {"tracker": draw.choice(["paper", "flow", "silent"]), "direction": "projection", "iterations": 3}
    counting = {"network_size": "estimated", "size_interval": 5, "step_schedule": "doubling"}
    controller = draw.choice([{}, descent, descent | counting, {"policy": "encircle"}])
    table = random_world(draw, count, dimension) | {"network": random_network(draw, count, dimension)}
    require = {"margin": 0, "separation": 0.5, "outside_steps": 2}
    table = with_random_flight(draw, table | {"radio": random_radio(draw)})
    controller |= {} if "policy" in controller else {"precision": draw.choice([64, 64, 32, 16])}
    scenario = cagenet.load_scenario(table | {"steps": 18, "controller": controller, "require": require})
    drop = {"kind": "drop", "start": 3, "between": scenario.network.edges[0], "round": 0}
    script = [drop, {"kind": "miss", "start": 5, "node": 1}, {"kind": "delay", "start": 6, "node": 0, "ready_ms": 21}]
    commands = [[draw.uniform(-0.1, 0.1) for _ in range(dimension)] for _ in range(9)]
    seeds = draw.choice([[seed] * 3, [seed, seed + 1, 7]])
    return scenario, [Trial(seeds[0]), Trial(seeds[1], commands), Trial(seeds[2], None, script)]


@pytest.mark.slow
@settings(max_examples=40, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_random_scenarios_give_the_same_positions_and_rows(seed):
    scenario, trials = random_batch(seed)
    assert why_unbatchable(scenario) is None
    batch, alone = (
        Batch(scenario, trials, whole_rows=True),
        [cagenet.Simulation(trial.applied_to(scenario)) for trial in trials],
    )
    for _ in range(scenario.steps):
        with np.errstate(all="ignore"):
            batch.advance()
        [step] = batch.take()
        for run, sim in enumerate(alone):
            assert_same_step(sim, step, run, runs=3)
            assert next(iter(batch.world.physics.monitor.bodies(run).values()), []) == sim.broken_bodies


@pytest.mark.slow
@pytest.mark.parametrize("overrides", [{"defenders.count": 1}, {"defenders.count": 60}, {"network.burst_ms": 900}])
def test_every_figure_is_equal_whatever_else_is_in_the_batch(overrides):
    outage = {"kind": "pause", "node": 0, "start": 2, "stop": 130}
    long = {"steps": 140, "network.events": [outage]} if "network.burst_ms" in overrides else {"steps": 3}
    scenario = cagenet.load_scenario("paper", {"network.loss": 0.3} | long | overrides)
    oracle = scenario.steps == 3
    alone = simulated_summary(scenario, oracle)
    for others in ([], range(12)):
        [first, *_] = batched_summaries(scenario, [Trial(seed) for seed in (11, *others)], oracle)
        assert [first[name] for name in RUN_FIGURES] == [alone[name] for name in RUN_FIGURES]


def test_each_run_stops_at_its_own_first_failure():
    scenario = cagenet.load_scenario(
        "paper", {"steps": 70, "network.period_ms": 100, "network.loss": 0.02, "require.margin": 0.6}
    )
    trials = [Trial(seed) for seed in range(4)]
    together = batched_summaries(scenario, trials, False, Until(70, ["margin"]))
    assert len({each["steps"] for each in together}) > 1
    for trial, figures in zip(trials, together, strict=True):
        alone = simulated_summary(trial.applied_to(scenario), False, Until(70, ["margin"]))
        assert [figures[name] for name in RUN_FIGURES] == [alone[name] for name in RUN_FIGURES]


def test_the_draws_are_pythons_own():
    names = [f"{seed} 0 1 128" for seed in (*range(150), 2**63 - 1)]
    wanted = np.array([0, 1, 311, 312, 700, 1500])
    expected = [[draw() for _ in range(1501)] for draw in (random.Random(name).random for name in names)]
    np.testing.assert_array_equal(draws(names, wanted), np.array(expected).T[wanted])
    np.testing.assert_array_equal(draws(names[10:100], wanted), np.array(expected[10:100]).T[wanted])


def swept(policy, *flags):
    arguments = ["--plugin", *OWN, "--set", f"controller.policy={policy}", "--set", "steps=15", "--no-report"]
    return cli("sweep", *arguments, "--set", "network.loss=0.4", "--seeds", 3, "--workers", 1, "--no-oracle", *flags)


@pytest.mark.slow
def test_a_plugin_can_opt_in(tmp_path):
    for engine in ("batch", "sim"):
        done = swept("wide", "--engine", engine, "--out", engine, "--set", "controller.options.spred=1")
        assert (done.returncode, done.stderr.count("no plug-in read controller.options.spred")) == (0, 1)
    assert_same_bytes(tmp_path / "batch", tmp_path / "sim", ["runs.csv"])


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "reason"), [("post", "does not say"), ("careless", "other results in a batch")])
def test_what_it_cannot_serve_goes_to_sim_with_one_line_or_is_refused(tmp_path, policy, reason):
    by_itself, refused = swept(policy, "--out", "auto"), swept(policy, "--engine", "batch")
    assert (by_itself.returncode, by_itself.stderr.count(reason)) == (0, 1)
    assert (refused.returncode, reason in refused.stderr) == (2, True)
    swept(policy, "--engine", "sim", "--out", "sim")
    assert_same_bytes(tmp_path / "auto", tmp_path / "sim", ["runs.csv"])


def test_a_refusal_leaves_no_folder(tmp_path):
    with pytest.raises(cagenet.InputError, match="rate_kbit"):
        cagenet.sweep(vary={"network.rate_kbit": [None, 50]}, engine="batch")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_run_that_diverges_in_a_batch_is_reported_as_on_sim():
    unstable = {"steps": 40, "controller.tracker": "bursting"}
    sweeps = [cagenet.sweep(overrides=unstable, seeds=2, plugins=OWN, report=False, engine=e) for e in ("batch", "sim")]
    assert list(sweeps[0].runs["status"]) == ["diverged"] * 2
    assert_same_bytes(sweeps[0].folder, sweeps[1].folder, ["runs.csv"])


def slipped(policy, out, **options):
    keys = {"controller.policy": policy, "steps": 130, "adversary.policy": "random", "adversary.radius": 0.12}
    options = {"seeds": 4, "workers": 1, "oracle": False, "report": False} | options
    keys |= options.pop("keys", {})
    return cagenet.sweep(overrides=keys, plugins=[DATA / "verdicts/slips.py"], out=out, **options)


@pytest.mark.slow
def test_a_plugin_that_mixes_runs_late_gets_the_figures_of_sim_from_any_workers(tmp_path):
    slipped("late_slip", "sim", engine="sim")
    for workers in (1, 2):
        slipped("late_slip", str(workers), workers=workers)
        assert_same_bytes(tmp_path / "sim", tmp_path / str(workers), ["runs.csv"])


@pytest.mark.slow
def test_endless_rounds_are_stopped_and_named_as_on_sim():
    [error] = slipped("endless", "out", seeds=1, keys={"defenders.count": 2}).runs["error"]
    assert re.match("the controller Endless in .*slips.py, line 16, broke a rule: a step must end within", error)


@pytest.mark.slow
def test_a_rule_that_only_some_runs_break_fails_those_as_on_sim(tmp_path):
    statuses = slipped("rare_nan", "auto", seeds=9, keys={"steps": 3}).runs["status"]
    slipped("rare_nan", "sim", seeds=9, keys={"steps": 3}, engine="sim")
    assert set(statuses) == {"complete", "failed"}
    assert_same_bytes(tmp_path / "sim", tmp_path / "auto", ["runs.csv"])


def test_code_that_cannot_take_a_batch_is_named_by_its_line():
    with pytest.raises(cagenet.InputError, match=r"matmul.*from the controller Matmul in .*slips.py, line 32"):
        slipped("matmul", "out", engine="batch")
