"""[require]: what breaks, when and between whom, on every engine and in every command."""

import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, assert_same_bytes, rows

import cagenet
from cagenet.report.run.headline import headline
from cagenet.report.sweep import sweep_wording

OWN = [DATA / "requirements.py"]
QUICK = {"report": False, "workers": 1}
NEAR = {"steps": 40, "adversary.policy": "widest_gap", "adversary.radius": 0.18, "require.separation": 0.65}
ALL = NEAR | {
    "require.separation": 1,
    "require.margin": 0,
    "require.outside_steps": 3,
    "require.own": ["low"],
    "require.options.ceiling": 1.6,
}


def bodies(result):
    """By step, with the target first."""
    points = np.column_stack([result.trajectory[axis] for axis in "xy"])
    return points.reshape(result.summary["steps"] + 1, -1, 2)[1:]


def test_a_separation_breaks_where_the_trajectory_says(run):
    result = run(NEAR | {"defenders.names": list("abcde")}, "encircle")
    pairs = list(itertools.combinations(range(6), 2))
    distances = np.array([[np.linalg.norm(team[i] - team[j]) for i, j in pairs] for team in bodies(result)])
    step = int((distances.min(axis=1) < 0.65).argmax())
    pair = pairs[distances[step].argmin()]
    assert result.steps["slack_separation"] == pytest.approx(distances.min(axis=1) - 0.65)
    assert (result.summary["broken"], result.summary["broken_step"]) == ("separation", step)
    who = " and ".join(f"defender {'abcde'[row - 1]}" if row else "the target" for row in pair)
    assert headline(result)[0].text == (
        f"The run failed: require.separation = 0.65 broke in step {step}, between {who}. "
        f"The target did not escape. The least separation was {distances.min():.3g}."
    )


def test_a_stay_outside_goes_by_the_targets_place_and_ends_when_it_is_back(run):
    commands = [[0, 0.3]] * 5 + [[0, -0.3]] * 3 + [[0, 0.3]] * 8
    keys = {"adversary.policy": "replay", "adversary.commands": commands, "adversary.radius": 0.3, "steps": 14}
    keys |= {"region.speed": 0, "repulsion.gain": 0, "repulsion.radius": 9, "require.outside_steps": 3}
    result = run(keys)
    assert list(3 - result.steps["slack_outside_steps"]) == [0, 0, 0, 1, 2, 3, 0, 0, 0, 1, 2, 3, 4, 5]
    assert (result.summary["broken"], result.summary["broken_step"]) == ("outside_steps", 12)


def test_without_requirements_only_an_escape_fails_and_no_column_is_added(run):
    held, escaped = run({"steps": 3}), run({"steps": 9, "adversary.radius": 0.9})
    assert (held.summary["broken"], held.summary["broken_step"]) == (None, None)
    assert (escaped.summary["broken"], escaped.summary["broken_step"]) == ("escape", escaped.summary["escape_step"])
    assert list(rows(held.folder / "steps.csv")[0]) == list(rows(DATA / "released/run-2/steps.csv")[0])
    assert headline(held)[0].text.endswith(f"The least separation was {held.summary['min_separation']:.3g}.")


@pytest.mark.slow
def test_every_engine_and_a_simulation_agree(run, tmp_path):
    keys = ALL | {"network.loss": 0.2}
    alone, real = (run(keys, plugins=OWN, engine=engine) for engine in ("sim", "zmq"))
    assert_same_bytes(alone.folder, real.folder)
    assert alone.summary["bodies"] == real.summary["bodies"]
    assert all(each["broken_step"] is not None for each in alone.summary["requirements"].values())
    assert alone.summary["bodies"]["low"] == [1]

    for engine in ("batch", "sim"):
        vary = {"require.options.ceiling": [1.6, 9]}
        keys = {key: value for key, value in keys.items() if key not in vary}
        sweep = cagenet.sweep("paper", vary, overrides=keys, seeds=3, plugins=OWN, engine=engine, out=engine, **QUICK)
    assert_same_bytes(tmp_path / "batch", tmp_path / "sim", ["runs.csv"])
    names = ("broken", "broken_step", "broken_bodies")
    assert [sweep.runs[name][0] for name in names] == [alone.summary[name] for name in names]

    sim = cagenet.Simulation(alone.scenario)
    slacks = [sim.step()["slack_low"] for _ in range(3)]
    twin = sim.fork()
    assert slacks + [twin.step()["slack_low"] for _ in range(37)] == list(alone.steps["slack_low"])
    assert (twin.broken, twin.broken_step) == (alone.summary["broken"], alone.summary["broken_step"])
    assert twin.broken_bodies == alone.summary["bodies"][twin.broken]
    assert sim.broken is None


def test_a_requirement_that_looks_across_a_batch_goes_to_sim():
    with pytest.raises(cagenet.InputError, match="other results in a batch"):
        cagenet.sweep(overrides={"steps": 2, "require.own": ["across_runs"]}, plugins=OWN, engine="batch", **QUICK)


def test_a_sweep_counts_and_names_what_broke():
    keys = {key: value for key, value in NEAR.items() if key != "require.separation"}
    sweep = cagenet.sweep("encircle", {"require.separation": [0.1, 0.65]}, overrides=keys, seeds=4, figures=False)
    assert list(sweep.means["broken_mean"]) == [0, 1] and list(sweep.means["escaped_mean"]) == [0, 0]
    assert sweep.means["broken_low"][1] == pytest.approx(0.51, abs=0.01)
    assert sweep.differences["broken_mean"][0] == 1
    assert sweep_wording.verdict(sweep) == (
        "A requirement broke in 4 of 8 runs, most often with require.separation = 0.65. The first to break was "
        f"always separation. The least separation in any run was {sweep.runs['min_separation'].min():.3g}."
    )
    page = (sweep.folder / "report.html").read_text(encoding="utf-8")
    assert len(re.findall(r"require.separation = 0.65 broke in step \d+, between ", page)) == 4


def test_the_escapes_of_an_earlier_sweep_are_its_failures(tmp_path):
    path = shutil.copytree(DATA / "released/sweep-2", tmp_path / "old") / "runs.csv"
    path.write_text(path.read_text().replace(",False,,", ",True,3,", 1))
    sweep = cagenet.load("old")
    assert (list(sweep.runs["broken"][:2]), sweep.runs["broken_step"][0]) == (["escape", ""], 3)
    assert list(sweep.means["broken_mean"]) == list(sweep.means["escaped_mean"])
    cagenet.sweep("paper", sweep.summary["vary"], seeds=3, overrides={"steps": 4}, out="old", **QUICK)
    assert [rows(path)[0][name] for name in ("broken", "broken_step")] == ["escape", "3"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "warning", "step"),
    [
        ({"require.separation": 1.5}, "require.separation = 1.5 is already broken at the start", 0),
        ({"require.outside_steps": 0, "target.start": [-3.6, 1.16]}, "is already broken at the start", 0),
        ({"require.own": ["in_the_light"], "target.start": [0, 3], "repulsion.radius": 9}, "light is already", 0),
        ({"target.start": [5, 5]}, "the target starts beyond the margin of 1.4", 0),
        ({"require.margin": 0.05, "target.start": [-2.35, 0], "adversary.radius": 0.01}, "margin of 0.05", None),
        ({"require.margin": -1.1}, "cannot be met: even at the centre the margin comes to -1.08", 0),
        ({"require.margin": 1.4}, "cannot break before the target escapes", None),
        ({"require.separation": 0}, "cannot break", None),
        ({"require.outside_steps": 3}, "cannot break in a run of 3 steps", None),
    ],
)
def test_a_requirement_that_says_nothing_is_said_to(run, caplog, keys, warning, step):
    summary = run({"steps": 3} | keys, plugins=OWN).summary
    assert [warning in note for note in summary["notes"]] == [True] == [warning in each for each in caplog.messages]
    assert summary["broken_step"] == step
    assert (
        cagenet.attack(overrides={"steps": 3} | keys, runs=5, plugins=OWN, **QUICK).summary["notes"] == summary["notes"]
    )


def test_a_start_that_is_too_close_is_the_least_separation_and_the_cause(run):
    start = [[1.45, 0], [1.46, 0], [-5, 0], [-3, 1.4], [-3, -1.4]]
    verdict, cause, _ = headline(run({"steps": 1, "defenders.start": start, "require.separation": 0.1}))
    assert verdict.text.endswith("defender 0 and defender 1. The target did not escape. The least separation was 0.01.")
    assert cause.text.startswith("The start was already")


def test_a_requirement_cannot_change_the_run(run):
    keys = {"steps": 3, "require.own": ["answers"], "require.options.slack": "state.centre.fill(9) or 1"}
    assert_same_bytes(run(keys, plugins=OWN).folder, run({"steps": 3}).folder, ["trajectory.csv"])


def test_a_start_that_breaks_in_some_runs_is_told_of_a_sweep():
    sweep = cagenet.sweep({"steps": 1}, {"require.separation": [0.1, 2]}, seeds=2, **QUICK)
    assert "in some runs, require.separation = 2 is already broken at the start" in sweep_wording.notes(sweep)


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("answers", {"slack": "None"}, "`slack` must return a number"),
        ("answers", {"slack": "state.target[0] > 0"}, "`slack` must return a number"),
        ("answers", {"slack": "np.nan"}, "`slack` must return a number"),
        ("answers", {"slack": "[]"}, "`slack` must return a number"),
        ("answers", {"slack": "state.drones"}, "AttributeError.*drones.*line"),
        ("answers", {"slack": "-1", "bodies": "[7]"}, "`bodies` must return"),
        ("demanding", {}, "TypeError.*width"),
    ],
)
def test_a_plugins_mistake_is_one_sentence_with_its_file(run, name, options, complaint):
    with pytest.raises(cagenet.CagenetError, match=complaint) as raised:
        run({"steps": 3, "require.own": [name], "require.options": options}, plugins=OWN)
    assert "requirements.py" in str(raised.value).splitlines()[0]


def test_an_infinite_slack_is_a_slack(run):
    keys = {"steps": 2, "require.own": ["answers"], "require.options.slack": "-np.inf"}
    assert run(keys, plugins=OWN, report=True).summary["broken_step"] == 1


@pytest.mark.parametrize(
    ("own", "complaint"), [("separation", "set require.separation instead"), ("nowhere", "needs --plugin")]
)
def test_an_own_requirement_must_be_a_plugin(own, complaint):
    with pytest.raises(cagenet.InputError, match=f"require.own: .*{complaint}"):
        cagenet.load_scenario("paper", {"require.own": [own]})


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7001, 7002, 7003])
def test_attack_finds_a_near_miss_in_encircle_that_replays_on_processes(run, seed):
    keys = {"seed": seed, "steps": 60, "adversary.policy": "idle", "adversary.radius": 0.18, "require.separation": 0.45}
    assert run(keys, "encircle").summary["broken"] is None
    finding = cagenet.attack("encircle", overrides=keys, **QUICK)
    real = run(scenario=finding.folder, engine="zmq").summary
    names = ("broken", "broken_step", "broken_bodies")
    assert [real[name] for name in names] == [finding.summary[name] for name in names]
    assert (real["broken"], real["escaped"]) == ("separation", False)
    assert f"step {real['broken_step']}: require.separation = 0.45 breaks, between " in finding._repr_html_()


@pytest.mark.slow
def test_a_requirement_in_a_small_unit_does_not_hide_the_others():
    keys = {"steps": 70, "adversary.radius": 0.06, "controller.direction": "projection", "require.own": ["far_off"]}
    finding = cagenet.attack(overrides=keys | {"require.separation": 0.01}, runs=1500, plugins=OWN, **QUICK)
    assert (finding.summary["broken"], finding.summary["start"]) == ("escape", None)


@pytest.mark.slow
def test_worst_spends_its_budget_and_hands_back_the_least_slack():
    first, worst = (cagenet.attack("encircle", overrides=NEAR, runs=410, worst=flag, **QUICK) for flag in (False, True))
    assert first.summary["runs"] < worst.summary["runs"] == 410
    assert worst.summary["slacks"]["separation"] == worst.run.steps["slack_separation"].min()
    assert worst.summary["slacks"]["separation"] < first.run.steps["slack_separation"].min() < 0
    assert worst.summary["confirmed"]


def test_the_flag_wins_over_the_key_and_goes_into_the_scenario():
    keys = {"steps": 40, "require.margin": 0.9}
    finding = cagenet.attack(overrides=keys, margin=0, **QUICK)
    assert (finding.summary["broken"], finding.summary["margin"], finding.scenario.require.margin) == ("margin", 0, 0)
    assert finding.run.summary["broken_step"] == finding.summary["failure_step"]


@pytest.mark.slow
def test_limit_finds_where_a_separation_breaks(run):
    keys = {key: value for key, value in NEAR.items() if key != "adversary.radius"}
    finding = cagenet.limit("encircle", {"adversary.radius": (0, 0.18)}, seeds=2, overrides=keys, **QUICK)
    assert (finding.summary["broken"], finding.run.summary["broken"]) == ("separation", "separation")
    assert run(keys | {"adversary.radius": finding.summary["holds_at"]}, "encircle").summary["broken"] is None
    assert f"the least in any run at {finding.summary['holds_at']} was 0.65" in finding._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7003])
def test_explain_shrinks_a_stay_outside_to_messages_that_are_all_needed(run, seed):
    keys = {"seed": seed, "steps": 90, "network.period_ms": 100, "network.loss": 0.01, "require.outside_steps": 5}
    failed = run(keys, "safe")
    assert failed.summary["broken"] == "outside_steps" and ["network.loss"] in failed.summary["reruns"]["held_without"]
    finding = cagenet.explain(failed, out="why", workers=1)
    events = finding.scenario.network.events
    assert finding.summary["minimal"] and 1 <= len(events) == len(finding.summary["lost"]) < failed.summary["dropped"]
    assert json.loads(Path("why/explain.json").read_text())["broken"] == "outside_steps"
    for event in events:
        assert run({"network.events": [each for each in events if each != event]}, "why").summary["broken"] is None
