"""`cagenet export`. The slow tests need the `mcap` extra, and read its files with JavaScript libraries."""

import base64
import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ROOT, cli

import cagenet
from cagenet.model.problem.mission import Mission

RELEASED = DATA / "released"
READERS = ["@mcap/core@2.2.2", "@foxglove/rosmsg@5.0.5", "@foxglove/rosmsg2-serialization@3.1.0"]
READERS += ["fzstd@0.1.1", "protobufjs@7.5.4"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    if not shutil.which("npm") and "CI" not in os.environ:
        pytest.skip("needs npm")
    folder = tmp_path_factory.mktemp("readers")
    quietly = ["--no-audit", "--no-fund", "--no-update-notifier", "--ignore-scripts"]
    subprocess.run(["npm", "install", "--prefix", folder, *quietly, *READERS], check=True)
    environment = os.environ | {"NODE_PATH": str(folder / "node_modules")}
    return lambda file: json.loads(subprocess.check_output(["node", DATA / "read_mcap.cjs", file], env=environment))


def xyz(vector):
    return [vector[axis] for axis in "xyz"]


def dots(entry):
    return np.frombuffer(base64.b64decode(entry["message"]["data"]), "<f4").reshape(-1, 4)[:, :3].astype(float)


def corners(entry):
    [entity] = entry["message"]["entities"]
    return np.array([xyz(point) for line in entity["lines"] for point in line["points"]])


def places_of(topics, frame):
    transforms = (each for entry in topics["/tf"] for each in entry["message"]["transforms"])
    return [xyz(each["translation"]) for each in transforms if each["child_frame_id"] == frame]


def assert_holds_the_run(topics, result, words=None):
    scenario, steps = result.scenario, result.summary["steps"]
    times = [round(step * (scenario.network.period_ms or 1000) * 10**6) for step in range(steps + 1)]
    agents = ["target", *map(str, range(scenario.defenders.count))]
    frames = ["target", *(f"defenders/{word}" for word in words or agents[1:])]
    for agent, frame in zip(agents, frames, strict=True):
        topic, rows = f"/poses/{frame}", result.trajectory["agent"] == agent
        places = np.column_stack([result.trajectory.get(axis, np.zeros(len(rows)))[rows] for axis in "xyz"]).tolist()
        assert [xyz(entry["message"]["pose"]["position"]) for entry in topics[topic]] == places
        assert places_of(topics, frame) == places
        [ball], [cloud] = topics[f"/scene/{frame}"], topics[f"/dots/{frame}"]
        assert ball["message"]["entities"][0]["frame_id"] == cloud["message"]["frame_id"] == frame
        stamps = [entry["message"]["timestamp"] for entry in topics[topic]]
        assert [stamp["seconds"] * 10**9 + stamp["nanos"] for stamp in stamps] == times
        assert [entry["time"] for entry in topics[topic]] == times
    assert [entry["time"] for entry in topics.get("/steps", [])] == times[1:]
    written = np.array([list(entry["message"].values()) for entry in topics.get("/steps", [])], float)
    np.testing.assert_array_equal(written.ravel(), np.column_stack(list(result.steps.values())).ravel())
    assert topics["cagenet"]["status"] == result.summary["status"]


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shape", ["ball", "box", "ellipsoid", "polytope", "corridor"])
def test_every_region_is_where_the_run_had_it(run, read, shape, dimension):
    axes, sizes = np.eye(dimension), [1.4, 1.0, 0.9][:dimension]
    keys = {"box": {"half_widths": sizes}, "ellipsoid": {"semi_axes": sizes}}
    keys |= {"polytope": {"vertices": (1.5 * np.vstack((axes, -axes))).tolist()}}
    region = {"shape": shape, "path": [[0.0] * dimension, sizes], "growth": -0.1, "final_scale": 0.8}
    result = run(scenario={"steps": 4, "region": region | keys.get(shape, {})})
    topics, mission = read(cagenet.export(result, "run.mcap")), Mission(result.scenario)
    assert_holds_the_run(topics, result)
    assert list(topics["/steps"][0]["message"]) == list(result.steps)
    centres = [place[:dimension] for place in places_of(topics, "region")]
    assert centres == [mission.centre(step).tolist() for step in range(5)]
    for topic, points in (("/dots/region", dots), ("/scene/region", corners)):
        assert [entry["time"] for entry in topics[topic]] == [0, 10**9, 2 * 10**9]
        for entry, scale in zip(topics[topic], (1, 0.9, 0.8), strict=True):
            assert np.abs(mission.region.boundary(points(entry)[:, :dimension] / scale)[0]).max() < 0.002
    assert topics["/dots/region"][0]["message"]["frame_id"] == "region"
    assert not {"/dots/room", "/dots/obstacles"} & topics.keys()


@pytest.mark.slow
def test_a_flight_has_its_room_its_obstacles_and_its_period(run, read):
    result = run({"steps": 30, "network.period_ms": 70.1}, ROOT / "topologies/pillar.toml")
    done = cli("export", result.folder, "--out", "new/flight.mcap")
    assert " ".join(done.stdout.split()) == "Run 30 steps, stamped 0.0701 s apart File new/flight.mcap"
    topics, scenario = read("new/flight.mcap"), result.scenario
    assert_holds_the_run(topics, result)
    solids = Mission(scenario).surroundings.obstacles
    for prefix, points in (("/dots/", dots), ("/scene/", corners)):
        [room], [obstacles] = topics[f"{prefix}room"], topics[f"{prefix}obstacles"]
        assert np.ptp(points(room), axis=0) == pytest.approx([*scenario.room.size, 0])
        gaps = np.abs([solid.gap(points(obstacles)[:, :2])[0] for solid in solids])
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "plain"),
    [(["cf1", "target", "2"], True), (["a/b", "zwölf 🛸", '="x"\n'], False), (["1", "0", "a b"], False)],
)
def test_names_are_topics_if_all_can_be_and_labels_anyway(run, read, names, plain):
    result = run({"steps": 2, "defenders.count": 3, "defenders.names": names})
    topics = read(cagenet.export(result.folder, "run.mcap"))
    assert_holds_the_run(topics, result, names if plain else None)
    balls = [topics[f"/scene/defenders/{word}"][0]["message"]["entities"][0] for word in (names if plain else "012")]
    assert [ball["texts"][0]["text"] for ball in balls] == names


@pytest.mark.slow
def test_it_needs_no_plugin_and_takes_any_name_of_a_requirement(run, read):
    Path("odd.py").write_text(
        "import cagenet\nclass Free(cagenet.Requirement):\n    def slack(self, state):\n        return 7\n"
        "for name in ('In the light!', 'in-the-light'):\n    cagenet.register(name)(Free)\n"
    )
    result = run({"steps": 2, "require.own": ["In the light!", "in-the-light"]}, plugins=["odd.py"])
    assert cli("export", result.folder, "--out", "run.mcap").returncode == 0
    topics = read("run.mcap")
    assert_holds_the_run(topics, result)
    assert topics["/steps"][0]["message"]["slack_in_the_light"] == 7


@pytest.mark.slow
@pytest.mark.parametrize("stored", ["run-1", "run-2", "attack-2/confirmed"])
def test_a_stored_run_is_exported_whole(read, stored):
    assert_holds_the_run(read(cagenet.export(RELEASED / stored, "run.mcap")), cagenet.load(RELEASED / stored))


@pytest.mark.slow
@pytest.mark.parametrize("finished", [0, 3])
def test_a_killed_run_is_exported_as_far_as_it_went(run, read, finished):
    folder = run({"steps": 6}).folder
    summary = json.loads((folder / "summary.json").read_text()) | {"finalised": False, "status": "interrupted"}
    (folder / "summary.json").write_text(json.dumps(summary))
    for name, lines in (("steps.csv", 1 + finished), ("trajectory.csv", 1 + 6 * (finished + 1) + 2)):
        (folder / name).write_text("".join((folder / name).read_text().splitlines(True)[: lines + 1])[:-9])
    assert f"{finished} steps of 6 (interrupted)" in cli("export", folder, "--out", "run.mcap").stdout
    assert_holds_the_run(read("run.mcap"), cagenet.load(folder))


@pytest.mark.slow
def test_an_earlier_file_goes_only_for_a_whole_new_one(run, read):
    result, out = run({"steps": 2}), Path("out/run.mcap")
    out.parent.mkdir()
    out.write_text("mine")
    arguments = "export", result.folder, "--out", out, "--overwrite"
    full = cli(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)))
    assert (full.returncode, full.stderr) == (1, f"error: cannot write {out}: File too large\n")
    assert {path.name: path.read_text() for path in out.parent.iterdir()} == {"run.mcap": "mine"}
    assert cli(*arguments).returncode == 0
    assert_holds_the_run(read(out), result)
    (result.folder / "trajectory.csv").unlink()
    with pytest.raises(cagenet.InputError, match=r"trajectory\.csv: does not hold every body's position"):
        cagenet.export(result.folder, out, overwrite=True)


@pytest.mark.parametrize(
    ("folder", "out", "message"),
    [
        ("sweep-2", "new.mcap", r"is a sweep, .*cagenet run \S*sweep-2/cells/0\.toml"),
        ("attack-2", "new.mcap", r"is a finding of `cagenet attack`; its run is in \S*attack-2/confirmed"),
        ("nowhere", "new.mcap", "holds no run"),
        ("run-2", "steps.csv", r"must be a file that ends in \.mcap"),
        ("run-2", "mine.mcap", "already exists; .* --overwrite"),
        ("run-2", "new.mcap", r'needs foxglove-sdk; .*pip install "\.\[mcap\]"'),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(monkeypatch, tmp_path, folder, out, message):
    monkeypatch.setitem(sys.modules, "foxglove", None)
    Path("mine.mcap").write_text("mine")
    with pytest.raises(cagenet.InputError, match=message):
        cagenet.export(RELEASED / folder, out)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"mine.mcap": "mine"}
