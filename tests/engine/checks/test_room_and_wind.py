"""What a room or a wind means for a verdict is said before the run."""

import pytest

import cagenet
from cagenet.engine.checks.room_and_wind import near_walls, world_warnings
from cagenet.model.problem.mission import Mission
from cagenet.report.text.origin_wording import run_origin

SMALL = {"room.size": [3, 3], "region.path": [[0, 0]], "target.destination": None}
IN_SPACE = SMALL | {"room.size": [6, 6, 5], "region.path": [[0, 0, 0.5]], "steps": 2}


def said(look, keys):
    return {note.key: note.text for note in look(Mission(cagenet.load_scenario("lab", keys)))}


def test_the_end_walls_of_the_lab_get_a_remark_and_a_small_room_a_warning():
    assert "at x = -3 and x = 3, a wall can stop" in said(near_walls, {})["room.size"]
    assert "at x = -3, a wall" in said(near_walls, {"steps": 10})["room.size"]
    assert not said(world_warnings, {}) and not said(near_walls, SMALL)
    assert "at x = -1.5, x = 1.5, y = -1.5 and y = 1.5, a wall" in said(world_warnings, SMALL)["room.size"]
    assert not said(near_walls, {"room.size": [8, 4]})
    assert "reaches 2" in said(world_warnings, {"require.margin": 2})["room.size"]


@pytest.mark.parametrize(("width", "tight"), [(3.2, True), (3.4, False)])
def test_the_warning_is_given_if_the_margin_really_stays_below_that_of_an_escape(run, width, tight):
    keys = SMALL | {"room.size": [width, 9], "adversary.policy": "goal", "adversary.goal": [-9, 0], "steps": 60}
    keys |= {"defenders.count": 1, "network.events": [{"kind": "crash", "node": 0, "start": 0}]}
    result = run(keys | {"vehicles.model": "point"}, "lab")
    assert any("no space for an escape" in note for note in result.summary["notes"]) == tight
    assert (result.summary["max_margin"] < 0.7) == tight


def test_the_ends_of_a_corridor_are_no_way_out():
    keys = SMALL | {"room.size": [3, 9], "region.shape": "corridor"}
    assert not said(world_warnings, keys) and not said(near_walls, keys)


def test_a_run_in_space_says_where_its_floor_is_and_warns_if_nobody_chose_that(run):
    result = run(IN_SPACE, "lab")
    assert "a room of 6 by 6 by 5 m, with its floor at z = -2.5" in run_origin(result).world
    assert any("room.centre = [0, 0, 2.5] puts the floor at z = 0" in note for note in result.summary["notes"])
    placed = run(IN_SPACE | {"room.centre": [0, 0, 1]}, "lab")
    assert "with its floor at z = -1.5" in run_origin(placed).world
    assert not placed.summary["notes"]


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"wind.steady_mps": [10, 0]}, "wind.steady_mps"),
        ({"wind.steady_mps": [1e9, 0]}, "wind.steady_mps"),
        ({"wind.steady_mps": [-2.5, 2.5]}, "wind.steady_mps"),
        ({"wind.gust_mps": 1.5}, "wind.gust_mps"),
        ({"wind.steady_mps": [2, 0], "wind.gust_mps": 0.5}, "wind.gust_mps"),
    ],
)
def test_a_wind_beyond_what_was_checked_gets_a_warning(run, caplog, keys, key):
    warning = said(world_warnings, keys)[key]
    assert "beyond the 3 m/s for which quadrotor was checked" in warning
    assert warning in run(keys | {"steps": 2}, "lab").summary["notes"]
    assert f"warning: {warning}" in caplog.messages


def test_a_breeze_gets_none():
    assert not said(world_warnings, {"wind.steady_mps": [1, 0], "wind.gust_mps": 0.5})
