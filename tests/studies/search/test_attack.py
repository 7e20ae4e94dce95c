"""`attack`, by the adversary's commands and by lost messages."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import DATA, PROJECTION, cli

import cagenet
from cagenet.engine.trials import Trial
from cagenet.model.problem.mission import Mission
from cagenet.studies.pool.runner import Runner
from cagenet.studies.search.attack.simpler_courses import simpler_courses
from cagenet.studies.search.judge import Judge, Outcome

QUICK = {"report": False, "workers": 1}
BOX = {"adversary.shape": "box", "adversary.half_widths": [0.05, 0.01, 0.03], "defenders.count": 6}


@pytest.mark.slow
def test_the_search_frees_the_target_where_the_built_in_adversaries_do_not(run):
    keys = {"steps": 70, "adversary.radius": 0.06} | PROJECTION
    finding = cagenet.attack("paper", overrides=keys, runs=200, **QUICK)
    assert (finding.summary["found"], finding.summary["start"]) == (True, None)
    assert np.linalg.norm(finding.scenario.adversary.commands, axis=1).max() <= 0.06 + 1e-15
    again = run(scenario=finding.folder).summary
    assert (again["escape_step"], again["max_margin"]) == (
        finding.summary["failure_step"],
        finding.summary["max_margin"],
    )


def test_a_built_in_adversary_that_is_enough_is_replayed_exactly(run):
    keys = {"steps": 60, "adversary.radius": 0.2} | PROJECTION
    finding = cagenet.attack("paper", overrides=keys, runs=1, **QUICK)  # too few to simplify it
    assert finding.summary["simplified"]["changes"] == finding.summary["simplified"]["changes_before"]
    own, steps = run(keys | {"adversary.policy": finding.summary["start"]}), finding.summary["failure_step"] + 1
    assert list(finding.run.steps["margin"][:steps]) == list(own.steps["margin"][:steps])


@pytest.mark.slow
def test_the_commands_are_simplified_to_those_that_the_sentence_tells(run):
    zigzag = {"adversary.policy": "replay", "adversary.commands": [[-0.078, 0.015], [-0.078, -0.015]] * 20}
    finding = cagenet.attack("lab", overrides={"steps": 40, "adversary.speed_mps": 0.8} | zigzag, **QUICK)
    summary, commands = finding.summary, np.array(finding.scenario.adversary.commands)
    assert (summary["runs"], summary["start"], summary["broken"]) == (1, "replay", "separation")
    assert (
        summary["simplified"]["changes_before"]
        > summary["simplified"]["changes"]
        == 0
        == np.ptp(commands, axis=0).max()
    )
    angle, speed, end = map(
        float, re.search(r"towards (\S+)° at (\S+) m/s from 0 to (\S+) s\.", finding._repr_html_()).groups()
    )
    np.testing.assert_allclose(
        commands[0] / 0.1, speed * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))]), atol=0.01
    )
    real = run(scenario=finding.folder, engine="zmq").summary
    assert (real["broken"], real["broken_step"] + 1) == ("separation", round(end / 0.1))


def test_a_course_keeps_the_turn_that_it_needs_and_the_requirement_that_it_broke():
    """It has to go east and then north. Going west breaks something else, which is simpler and must not count."""

    def outcome(commands):
        slack = 0.8 - min(commands[:10, 0].mean(), commands[10:, 1].mean())
        broken = "other" if commands[0, 0] < -0.9 else "wanted" if slack < 0 else None
        return Outcome(broken and 19, broken, 0.0, 1.0, {"wanted": slack}, ())

    def play(courses):
        return [outcome(course.commands(20)) for course in courses]

    random = np.random.default_rng(0)
    found = np.repeat(np.eye(2), 10, axis=0) + random.normal(0, 0.05, (20, 2))
    *_, (course, _) = simpler_courses(found, "wanted", play, 30, random)
    assert (course.legs, outcome(course.commands(20)).broken) == (2, "wanted")


@pytest.mark.slow
def test_a_failure_that_needs_no_hijacker_says_so():
    finding = cagenet.attack("paper", overrides={"steps": 30, "region.speed": 0.9}, **QUICK)
    assert not np.any(finding.scenario.adversary.commands)
    assert "the cage breaks even if the hijacker does nothing" in finding._repr_html_()


def test_in_three_dimensions_the_commands_stay_in_a_box():
    keys = {"steps": 6, "controller.iterations": 1} | BOX
    finding = cagenet.attack("space", overrides=keys, runs=70, **QUICK)
    commands = np.array(finding.scenario.adversary.commands)
    assert commands.shape == (6, 3)
    assert Mission(finding.scenario).attacks.boundary(commands)[0].max() <= 1e-15


@pytest.mark.slow
def test_none_found_says_how_many_runs_and_does_not_depend_on_the_workers():
    def attack(workers):
        keys = ["--set=steps=4", "--set=controller.direction=projection", "--set=network.loss=0.3"]
        done = cli("attack", *keys, "--runs=850", "--no-report", f"--workers={workers}", f"--out={workers}")
        assert "none found in 850 runs. The nearest miss has a margin of" in done.stdout, done.stderr
        assert "safe" not in done.stdout and "Warning" not in done.stderr
        return Path(f"{workers}/attack.json").read_text(), Path(f"{workers}/scenario.toml").read_text()

    alone = attack(1)
    assert alone == attack(2)
    assert json.loads(alone[0])["found"] is False


@pytest.mark.slow
def test_a_long_run_is_searched_after_its_opening_too():
    keys = {"steps": 190, "defenders.count": 3, "adversary.radius": 0.001, "controller.tracker": "silent"} | PROJECTION
    found = cagenet.attack("paper", overrides=keys, runs=8, margin=50, **QUICK).summary
    assert (found["runs"], found["searched_steps"]) == (8, 190)


@pytest.mark.slow
def test_a_few_lost_messages_free_the_target_under_a_period(run):
    keys = {"steps": 60, "network.period_ms": 100}
    finding = cagenet.attack("paper", "loss", lost=6, overrides=keys, **QUICK)
    again = run(scenario=finding.folder).summary
    assert finding.summary["found"] and again["escaped"]
    assert 1 <= again["dropped"] <= len(finding.summary["lost"]) == len(finding.scenario.network.events) <= 6


def test_a_controller_that_sends_nothing_has_nothing_to_lose():
    found = cagenet.attack("silent", "loss", lost=2, overrides={"steps": 3}, **QUICK).summary
    assert (found["found"], found["runs"], found["lost"]) == (False, 1, [])


@pytest.mark.slow
def test_a_margin_that_is_still_rising_at_the_end_is_told(run):
    room, keys = DATA / "verdicts/small_room.toml", {"repulsion.gain": 0.05}
    finding = cagenet.attack(room, overrides=keys, runs=3, **QUICK)
    assert not finding.summary["found"] and "The margin was still rising" in finding._repr_html_()
    [policy, *_] = finding.summary["rising"]
    assert run(keys | {"adversary.policy": policy, "steps": 160}, room).summary["escaped"]
    settled = cagenet.attack("encircle", overrides={"steps": 40, "adversary.radius": 0}, **QUICK)
    assert "still rising" not in settled._repr_html_()


def test_the_opening_of_a_run_is_played_by_the_controller_of_the_whole(run):
    members = [{"defenders": [0, 1, 2], "step_schedule": "horizon"}]
    scenario = cagenet.load_scenario("paper", {"steps": 200, "controller.members": members} | PROJECTION)
    with Runner([scenario], workers=1) as runner:
        [outcome] = Judge(runner, None).play(scenario, [Trial(scenario.seed)], steps=20)
    assert outcome.margin == run(scenario=scenario).steps["margin"][:20].max()
    assert outcome.margin != run({"steps": 20}, scenario).summary["max_margin"]


def test_worst_blames_no_message_for_a_run_that_fails_as_it_is():
    keys = {"steps": 40, "adversary.radius": 0.3}
    finding = cagenet.attack("paper", "loss", lost=3, worst=True, runs=20, overrides=keys, **QUICK)
    assert finding.summary["lost"] and "The run fails as it is" in finding._repr_html_()
