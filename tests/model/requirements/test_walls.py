"""A wall is no defender."""

import shutil

import numpy as np
import pytest
from support import DATA, assert_same_bytes, rows

import cagenet
from cagenet.report.finding import finding_wording
from cagenet.report.finding.finding_charts import finding_charts
from cagenet.report.run import run_wording
from cagenet.report.run.run_charts import run_charts
from cagenet.report.sweep import sweep_wording


def crashed(*nodes):
    return {"network.events": [{"kind": "crash", "node": node, "start": 0} for node in nodes]}


def towards(*goal):
    return {"adversary.policy": "goal", "adversary.goal": list(goal)}


SMALL = {"room.size": [3, 3], "region.path": [[0, 0]], "target.destination": None, "steps": 60}
DEAD = SMALL | crashed(0, 1, 2, 3, 4) | towards(-9, 0)
ALONE = DEAD | crashed(0) | {"defenders.count": 1, "defenders.start": [[0.75, 0.75]], "require": {}}
IN_SPACE = {"room.size": [6, 6, 2.6], "room.centre": [0, 0, 1.3], "region.path": [[0, 0, 1.3]]}
NO_ROOM = {"room": {}, "require": {}}
BY_THE_WALL = SMALL | {"steps": 30} | {"room.size": [6, 6], "room.centre": [-2, 0], "region.radius": 0.1, "require": {}}
"""The wall at x = 1 pushes a target that is more than 0.3 from the centre, and so outside the region."""


def pinned(start, keys):
    """Play a run whose living defenders stay where they start."""
    keys = keys | {"defenders.start": start, "defenders.count": len(start), "defenders.speed_mps": 5}
    keys |= {"vehicles.model": "point", "vehicles.max_speed_mps": None}
    sim = cagenet.Simulation("lab", keys | {"defenders.sensing_noise": 0, "defenders.sensing_delay_ms": 0})
    down, steps = [event["node"] for event in keys.get("network.events", ())], []
    while not sim.done:
        trial, living = sim.fork(), [node for node in range(len(start)) if node not in down]
        trial.step(commands=dict.fromkeys(living, 0 * sim.target))
        steps.append(sim.step(commands={node: start[node] - trial.defenders[node] for node in living}))
    return sim, steps


def test_dead_defenders_in_a_small_room_hold_nothing_and_the_run_says_why(run):
    result = run(DEAD, "lab")
    summary = result.summary
    assert (summary["broken"], summary["escaped"], summary["escaped_at_wall"]) == ("escape", True, True)
    assert 0 < summary["max_margin"] < 0.7
    assert "only a wall or an obstacle stopped it" in run_wording.verdict(result)
    assert "held it back by over 0.175 m" in dict(run_wording.findings(result))["Escape"]
    [chart] = [chart for chart in run_charts(result) if chart.key == "wall_push"]
    assert (chart.threshold, chart.escapes) == (0.175, {"": summary["escape_step"]})


@pytest.mark.parametrize("model", ["quadrotor", "point"])
@pytest.mark.parametrize("speed", [0.05, 0.35, 1.0])
@pytest.mark.parametrize("goal", [(-9, 0), (-9, -3)], ids=["pressed", "sliding"])
def test_a_free_target_escapes_at_a_wall_about_when_it_would_without(model, speed, goal):
    keys = ALONE | towards(*goal) | {"vehicles.model": model, "adversary.speed_mps": speed, "steps": 150}
    keys |= {"target.start": [-0.55, 0], "room.size": [2.6, 30]}
    walled, free = cagenet.Simulation("lab", keys), cagenet.Simulation("lab", keys | NO_ROOM)
    while not walled.broken:
        row, _ = walled.step(), free.step()
    assert (walled.broken, row["margin"] < 0.7, row["wall_push"] > 0.175) == ("escape", True, True)
    assert free.target[0] < walled.target[0] - 0.05
    assert free.broken is None or free.broken_step >= walled.broken_step - 1


@pytest.mark.parametrize(
    "keys",
    [
        IN_SPACE | towards(0, 0, -9) | {"defenders.start": [[1, 1, 1.3]]},
        IN_SPACE | towards(0, 0, 9) | {"defenders.start": [[1, 1, 1.3]]},
        {"room": {}, "obstacles": [{"centre": [-1.5, 0], "half_widths": [0.1, 5]}]},
        towards(-9, -9) | {"room.size": [2, 2]},
        {"network.period_ms": 400, "steps": 20},
        {"repulsion.law": "inverse", "vehicles.model": "point"},
    ],
    ids=["floor", "ceiling", "obstacle", "corner", "long period", "bouncing"],
)
def test_whatever_stops_it_is_a_wall(run, keys):
    assert run(ALONE | keys, "lab").summary["escaped_at_wall"]


WEDGED = ALONE | towards(9, 0) | {"defenders.start": [[0.8, 0]], "defenders.sensing_noise": 0}
CORNERED = DEAD | crashed(0, 1, 2) | towards(9, 9) | {"room.size": [2.8, 2.8], "steps": 80, "defenders.count": 3}
CORNERED |= {"defenders.start": [[0.9, 0.4], [0.4, 0.9], [1, 1]], "require": {}}


@pytest.mark.parametrize("keys", [WEDGED, CORNERED], ids=["wall", "corner"])
def test_a_wall_stops_it_through_the_crashed_bodies_in_between(run, keys):
    result = run(keys, "lab")
    assert result.summary["escaped_at_wall"]
    batch = cagenet.Simulation("lab", keys, runs=2)
    assert [batch.step()["wall_push"][0] for _ in range(keys["steps"])] == result.steps["wall_push"].tolist()


def test_a_crashed_body_that_no_wall_backs_is_no_wall(run):
    steps = run(WEDGED | {"room.size": [30, 30]}, "lab").steps
    assert steps["margin"].max() > 0.3 and not steps["wall_push"].any()


@pytest.mark.parametrize(("steps", "told"), [(10, False), (35, True), (60, False)])
def test_a_run_that_ends_before_the_wall_push_is_gathered_says_so(run, steps, told):
    verdict = run_wording.verdict(run(DEAD | {"steps": steps}, "lab"))
    assert ("ended out of the cage" in verdict) == told


@pytest.mark.parametrize("period", [100, 500])
def test_a_free_target_that_a_wall_only_nudges_away_has_not_escaped(run, period):
    keys = {"adversary.policy": "idle", "adversary.goal": None, "target.start": [-1.25, 0], "network.period_ms": period}
    result = run(ALONE | keys, "lab")
    assert result.steps["margin"].min() > 0 and result.steps["margin"][-1] < 0.3
    assert not result.summary["escaped"]


def test_a_free_target_that_brushes_past_an_obstacle_has_not_escaped(run):
    keys = {"room": {}, "obstacles": [{"centre": [-0.7, -0.6], "radius": 0.05}]}
    result = run(ALONE | keys | towards(-1.2, 0) | {"steps": 45}, "lab")
    assert 0 < result.steps["wall_push"].max() < 0.175 and not result.summary["escaped"]


AROUND = [[0.9, 1.2], [0.9, -1.2], [-1, 0]]


def test_a_target_at_a_wall_is_held_among_living_defenders_and_not_among_dead_ones():
    keys = BY_THE_WALL | towards(9, 0)
    sim, steps = pinned(AROUND, keys)
    assert (sim.broken, sim.target[0] > 0.6, steps[-1]["margin"] > 0.5) == (None, True, True)
    assert not any(row["wall_push"] for row in steps)
    assert pinned(AROUND, keys | crashed(0))[0].broken == "escape"


def test_a_defender_at_the_same_wall_does_not_cage_it_from_afar():
    assert pinned([[0.9, 1.2], [0.2, -1.2], [-1, 0]], BY_THE_WALL | towards(9, 0))[0].broken == "escape"


def test_a_flat_ring_cages_against_a_wall_and_not_against_the_floor():
    keys = BY_THE_WALL | {"room.size": [6, 6, 2], "room.centre": [-2, 0, 0], "region.path": [[0, 0, 0]]}
    ring = [[*point, 0] for point in AROUND]
    assert pinned(ring, keys | towards(9, 0, 0))[0].broken is None
    sim, steps = pinned(ring, keys | towards(0, 0, -9))
    assert (sim.broken, steps[-1]["margin"] < 0.7) == ("escape", True)


def test_two_defenders_that_stop_it_have_no_hull_and_still_hold_it():
    sim, steps = pinned([[0.75, 0.2], [0.75, -0.2]], BY_THE_WALL | towards(9, 0))
    assert (sim.broken, sim.target[0] > 0.3, steps[-1]["margin"] > 0) == (None, True, True)


def test_the_slack_falls_by_degrees_while_the_wall_stops_it(run):
    steps = run(DEAD, "lab").steps
    nearing = (steps["wall_push"] > 0) & (steps["slack_escape"] > 0)
    assert nearing.sum() > 5 and (np.diff(steps["slack_escape"][nearing]) < 0).all()
    untouched = steps["wall_push"] == 0
    assert (steps["slack_escape"] == 0.7 - steps["margin"])[untouched].all()


@pytest.mark.slow
@pytest.mark.parametrize("keys", [DEAD | crashed(1, 2, 3), DEAD | IN_SPACE | towards(0, 0, -9) | crashed(1), ALONE])
def test_all_engines_agree(run, keys):
    alone = run(keys, "lab")
    assert alone.summary["escaped_at_wall"]
    assert_same_bytes(alone.folder, run(keys, "lab", engine="zmq").folder)
    batch = cagenet.Simulation("lab", keys, runs=4)
    assert [batch.step()["wall_push"][0] for _ in range(60)] == alone.steps["wall_push"].tolist()
    assert batch.broken_step[0] == alone.summary["broken_step"]


@pytest.mark.parametrize("engine", ["batch", "sim"])
def test_a_sweep_counts_and_tells_them(engine):
    sweep = cagenet.sweep("lab", overrides=ALONE, seeds=2, report=False, workers=1, engine=engine)
    assert sweep.runs["escaped"].all() and sweep.runs["escaped_at_wall"].all()
    assert rows(sweep.folder / "runs.csv")[0]["escaped_at_wall"] == "True"
    assert "In 2 runs, only a wall or an obstacle stopped the target" in sweep_wording.verdict(sweep)


@pytest.mark.slow
@pytest.mark.parametrize(("margin", "broken"), [(None, "escape"), (5, "margin")])
def test_a_search_counts_it_whatever_margin_it_allows(run, margin, broken):
    result = run(ALONE, "lab")
    finding = cagenet.explain(result, margin=margin, runs=5, report=False, workers=1)
    assert finding.summary["original"]["failure_step"] == result.summary["escape_step"]
    assert (finding.summary["broken"], finding.summary["confirmed"]) == (broken, True)
    assert "wall" in finding_wording.event(finding)
    assert finding_charts(finding)[0].key == "wall_push"


def test_a_folder_of_an_earlier_release_keeps_its_verdict(run, tmp_path):
    stored = shutil.copytree(DATA / "released" / "walled-3", tmp_path / "stored")
    summary = cagenet.load(stored).summary
    assert (summary["broken"], summary["escaped"], summary["escaped_at_wall"]) == (None, False, False)
    assert run(scenario=stored).summary["escaped_at_wall"]


def test_resuming_a_sweep_of_an_earlier_release_tells_of_the_two_rules(tmp_path):
    stored = shutil.copytree(DATA / "released" / "walled-sweep-3", tmp_path / "stored")
    assert not cagenet.load(stored).runs["escaped"].any()

    def told(out, seeds):
        sweep = cagenet.sweep(stored, seeds=seeds, out=out, report=False, workers=1)
        return [note[:32] for note in sweep_wording.notes(sweep) if "two rules" in note], sweep.runs["escaped"].tolist()

    for _ in range(2):
        assert told(stored, 3) == (["an earlier release judged 2 runs"], [False, False, True])
    for _ in range(2):
        assert told(tmp_path / "anew", 3) == ([], [True, True, True])
