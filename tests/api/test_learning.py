"""The examples in nodes/ that learn to hijack. The slow tests need the `learning` extra."""

import itertools
import json
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ROOT

import cagenet

NODES = ROOT / "nodes"
WEIGHTS = np.random.default_rng(0).normal(size=(6, 6))


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(NODES)
    return import_module


@pytest.fixture
def hijackers(example):
    return example("hijacker_env").Hijackers


def learned(preset, weights, steps, **options):
    keys = {"adversary.policy": "learned", "adversary.options.weights": weights, "steps": steps}
    return cagenet.Simulation(preset, keys, plugins=[NODES / "learned_hijacker.py"], **options)


def train(*arguments, **options):
    command = [sys.executable, NODES / "train_hijacker.py", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.mark.slow
def test_it_steps_resets_and_counts_episodes_as_gymnasiums_own_vector_does(hijackers):
    import gymnasium
    from gymnasium.utils.env_checker import check_env
    from gymnasium.wrappers.vector import NormalizeObservation, RecordEpisodeStatistics

    keys = {"steps": 4, "network.loss": 0.3}

    class One(gymnasium.Env):
        def __init__(self):
            self.one = hijackers(1, "paper", keys)
            self.action_space, self.observation_space = self.one.single_action_space, self.one.single_observation_space

        def reset(self, *, seed=None, options=None):
            super().reset(seed=seed)
            return self.one.reset(seed=seed)[0][0], {}

        def step(self, action):
            bodies, *answers, infos = self.one.step(action[None])
            return bodies[0], *(each.item() for each in answers), {"margin": infos["margin"][0]}

    with pytest.warns(UserWarning, match="infinity"):
        check_env(One(), skip_render_check=True)
    vectors = hijackers(3, "paper", keys), gymnasium.vector.SyncVectorEnv([One] * 3)
    ours, theirs = (RecordEpisodeStatistics(each) for each in vectors)
    assert (ours.action_space, ours.observation_space) == (theirs.action_space, theirs.observation_space)
    assert ours.metadata["autoreset_mode"] == theirs.metadata["autoreset_mode"]
    np.testing.assert_equal(ours.reset(seed=5), theirs.reset(seed=5))
    ours.action_space.seed(0)
    for step in range(10):
        actions = ours.action_space.sample()
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        assert got[0] in ours.observation_space
        assert [each.dtype for each in got] == [each.dtype for each in expected]
        alike = slice(0 if step < 4 else 1 if step % 5 == 4 else 2, None)  # later episodes draw their own seeds
        np.testing.assert_equal(got[alike], expected[alike])
        if step == 3:
            for name in ("margin", "_margin", "_episode"):
                np.testing.assert_equal(infos[name], their_infos[name])
            np.testing.assert_equal(infos["episode"]["r"], their_infos["episode"]["r"])
    NormalizeObservation(vectors[0]).reset(seed=1)


@pytest.mark.slow
def test_a_seed_settles_every_later_episode_and_each_is_new(hijackers):
    environment = hijackers(2)
    starts, again = ([environment.reset(seed=seed)[0] for seed in (7, None, None)] for _ in range(2))
    np.testing.assert_equal(starts, again)
    assert len({run.tobytes() for start in starts for run in start}) == 6
    with pytest.raises(cagenet.InputError, match="only be reset together"):
        environment.reset(options={"reset_mask": np.array([True, False])})


@pytest.mark.slow
def test_it_pays_most_for_the_earliest_escape_and_less_for_any_hovering(hijackers):
    steps, speed = 10, 2
    still = {"steps": steps, "adversary.radius": speed, "repulsion.gain": 1e-9, "region.speed": 0}
    environment = hijackers(15, "paper", still)
    threshold, radius = environment.scenario.repulsion.radius, environment.scenario.region.radius
    hover_at = np.tile([0.7, 0.9, 0.999], 5) * threshold
    escape_step = np.repeat([1, 2, 5, steps - 1, np.inf], 3)
    (bodies, _), totals = environment.reset(seed=0), 0.0
    for step in range(steps):
        # With nothing to push the target, its place sets the next margin.
        margins = np.where(step + 1 == escape_step, 1.5 * threshold, hover_at)
        places = np.outer(radius + margins - speed, [0, 1])
        bodies, rewards, terminated, truncated, infos = environment.step((places - bodies[:, 0]) / speed)
        totals += rewards
        assert list(bodies.any(axis=(1, 2))) == list(step < escape_step)
        assert list(terminated | truncated) == [step == steps - 1] * 15
    assert list(terminated) == list(~truncated) == [True] * 12 + [False] * 3
    assert infos["margin"][-3:] == pytest.approx(hover_at[-3:], abs=1e-6)
    for better, worse in itertools.pairwise(totals.reshape(5, 3)):
        assert min(better) > max(worse)


@pytest.mark.slow
def test_episodes_end_early_once_all_have_escaped(hijackers):
    environment, fleeing = hijackers(2, "paper", {"adversary.radius": 1}), np.ones((2, 2))
    environment.reset(seed=0)
    assert any(environment.step(fleeing)[2].all() for _ in range(9))
    _, rewards, terminated, truncated, _ = environment.step(fleeing)
    assert (environment.sim.k, rewards.any(), terminated.any(), truncated.any()) == (0, False, False, False)


ALL_DOWN = [{"kind": "crash", "node": node, "start": 0} for node in range(5)]
WALLED = {"room.size": [3, 3], "region.path": [[0, 0]], "target.destination": None, "network.events": ALL_DOWN}


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "broken"), [({"require.separation": 0.6}, "separation"), (WALLED, "escape")])
def test_an_episode_ends_and_pays_at_any_broken_requirement(hijackers, keys, broken):
    environment, rewards, terminated = hijackers(1, "lab", keys | {"steps": 60}), [], [False]
    environment.reset(seed=11)
    while not terminated[0]:
        _, reward, terminated, truncated, infos = environment.step([[-1, 0]])
        rewards.append(reward[0])
        assert not truncated[0]
    assert (environment.sim.broken, environment.sim.broken_step) == ([broken], [len(rewards) - 1])
    assert infos["margin"][0] < 0.7
    assert sum(rewards) == pytest.approx(1 - (len(rewards) - 1))


@pytest.mark.slow
def test_a_run_that_diverges_is_over_and_spoils_no_number(hijackers):
    cagenet.Simulation(plugins=[DATA / "stepped_plugins.py"])
    environment = hijackers(8, "paper", {"controller.policy": "fragile", "steps": 5})
    environment.reset(seed=11)
    for _ in range(5):
        bodies, rewards, terminated, _, _ = environment.step(np.zeros((8, 2)))
        assert np.isfinite(bodies).all() and np.isfinite(rewards).all()
    assert list(terminated) == list(map(bool, environment.sim.error))
    assert terminated.any()


@pytest.mark.slow
def test_on_vehicles_the_plugin_flies_as_its_weights_did_in_training(example, hijackers):
    environment, sim = hijackers(2, "lab", {"steps": 5}), learned("lab", WEIGHTS, 5, runs=2)
    bodies, _ = environment.reset(seed=sim.scenario.seed)
    while not sim.done:
        sim.step()
        bodies, *_ = environment.step(example("learned_hijacker").steer(WEIGHTS, bodies[:, 1:] - bodies[:, :1])[:, 0])
    assert sim.target == pytest.approx(environment.sim.target, abs=1e-9)


@pytest.mark.slow
def test_training_improves_and_gives_a_plugin_that_beats_chance():
    Path("quick.toml").write_text('[adversary]\nradius = 0.15\n[controller]\ndirection = "projection"\n')
    done = train("quick.toml", "--steps", 20, "--generations", 14)
    first, *_, last = map(int, re.findall(r"(\d+) of 512 failed", done.stderr))
    assert last > 1.3 * first
    sim = learned("quick.toml", json.loads(done.stdout), 20, runs=512)
    while not sim.done:
        sim.step()
    assert sim.broken.count("escape") > 1.3 * first


@pytest.mark.parametrize("preset", ["paper", "space"])
def test_the_plugin_plays_in_a_batch_as_it_does_alone(caplog, preset):
    sim = learned(preset, WEIGHTS, 2, runs=3)
    sim.step(), sim.step()
    assert caplog.messages == []


def test_without_weights_or_gymnasium_the_examples_say_what_is_missing(tmp_path):
    with pytest.raises(cagenet.InputError, match=r"adversary\.options\.weights: needs"):
        learned("paper", [1], 1).step()
    (tmp_path / "gymnasium.py").write_text("raise ImportError")
    done = train(env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert 'pip install ".[learning]"' in done.stderr
