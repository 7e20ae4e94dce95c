"""Paths, starting places, flown trajectories and commands."""

import numpy as np
import pandas as pd
import pytest

import cagenet

POINTS = ((0.5, 0.25), (1.5, -0.75), (2.5, 1.0))


def rows(template):
    return "".join(template.format(k=k, x=x, y=y) + "\n" for k, (x, y) in enumerate(POINTS))


SPELLINGS = {
    "bare": rows("{x} {y}"),
    "title": "Flight 7,\n" + rows("{x},{y}"),
    "numpy": lambda path: np.savetxt(path, [(y, x) for x, y in POINTS], header="y x"),
    "npy": lambda path: np.save(path.open("wb", 0), POINTS),
    "pandas": pd.DataFrame(POINTS).to_csv(),
    "units": "Y [m];Zeit [s];X [m]\n" + rows("{y};{k};{x}").replace(".", ","),
    "units between spaces": "t (s) y (m) x (m)\n" + rows("{k} {y} {x}"),
    "units row": "t,x,y\ns,m,m\n" + rows("{k},{x},{y}"),
    "empty units row": "k,x,y\n-,-,-\n" + rows("{k},{x},{y}"),
    "other columns": "battery,posX,posY,yaw,max\n" + rows("9,{x},{y},0,1"),
    "ROS": "pose.orientation.x,pose.orientation.y,pose.position.x,pose.position.y\n" + rows("0,0,{x},{y}"),
    "numbered axes": "k,u2,u1\n" + rows("{k},{y},{x}"),
    "totals": "k,x,y\n" + rows("{k},{x},{y}") + "Sum,4.5,0.5",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_points(save, spelling):
    name = save(SPELLINGS[spelling])
    files = dict.fromkeys(("region.path", "defenders.start", "adversary.goal", "adversary.file"), name)
    scenario = cagenet.load_scenario({}, files)
    assert scenario.region.path == scenario.defenders.start == POINTS
    assert scenario.adversary.waypoints == scenario.adversary.commands == POINTS
    assert scenario.defenders.count == 3


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("k,x,y\n0,1,1\n2,1,1", "line 3: k does not go up by one"),
        ("t,x,y\n1,1,1\n0,1,1", "line 3: t goes back"),
        ("k,x\n0,1\n1,1", "no column y"),
        ("x_m,y_cm\n1,1", "different units"),
        ("x,y,z\n1,1,1", "3 coordinates.*the scenario has 2"),
        ("speed,heading\n1,1", "which of its columns"),
        ("0,1\n0.5,0.25", "line 1: may be a point, or the header"),
        ("lat,lon\n1,1", "latitudes"),
        ("x,y,vx,vy\n1,1,1,1", "x, vx could each be"),
        ("x,y\n1,1\n1,", "line 3, column 2"),
        ("x,y\n1,1e12", "line 2: is beyond the limit"),
    ],
)
def test_broken_commands_are_refused(save, text, complaint):
    with pytest.raises(cagenet.InputError, match=f"file.*{complaint}"):
        cagenet.load_scenario({}, {"adversary.file": save(text)})


def test_positions_and_commands_come_from_their_own_columns(save):
    name = save("x,y,z,ux,uy\n1,2,3,4,5")
    plane = {
        "region.path": name,
        "region.file_columns": {"x": "y", "y": 3},
        "adversary.file": save("x,y,ux,uy\n1,2,4,5", "u"),
    }
    scenario = cagenet.load_scenario({}, plane)
    assert (scenario.region.path, scenario.adversary.commands) == (((2, 3),), ((4, 5),))
    assert cagenet.load_scenario({}, {"region.path": name}).region.path == ((1, 2, 3),)


def test_starting_places_go_by_name(save):
    files = {"network.topology": save("from,to\na,b", "graph"), "defenders.start": save("name,x,y\nb,1,1\na,2,2")}
    assert cagenet.load_scenario({}, files).defenders.start == ((2, 2), (1, 1))


@pytest.mark.parametrize("key", ["adversary.goal", "adversary.file", "adversary.waypoints"])
def test_the_hijacker_flies_a_recorded_trajectory_again(run, save, key):
    def target(result):
        return np.column_stack([result.trajectory[axis][result.trajectory["agent"] == "target"] for axis in "xy"])

    free = {"steps": 5, "repulsion.gain": 0}
    first = run(free | {"adversary.policy": "random"})
    again = run(free | {"adversary.policy": "goal", key: first.folder / "trajectory.csv"})
    np.testing.assert_allclose(target(again)[1:], target(first)[:-1])

    (first.folder / "trajectory.csv").unlink()
    assert cagenet.load_scenario(again.folder) == again.scenario
    assert cagenet.load_scenario(again.folder, {key: save(rows("{x} {y}"))}).adversary.waypoints == POINTS
    assert cagenet.load_scenario(again.folder, {"adversary.goal": [1, 2]}).adversary.waypoints is None


def test_files_are_beside_their_scenario(tmp_path, save):
    (tmp_path / "study").mkdir()
    save(rows("{x} {y}"), "study/path.txt")
    assert cagenet.load_scenario(save('region.path = "path.txt"', "study/mine.toml")).region.path == POINTS
