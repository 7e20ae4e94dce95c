"""A sweep that is repeated from its folder, and the copies of plug-ins that folders keep."""

import re
import shlex
from pathlib import Path

import pytest
from support import BARE, DATA, assert_same_bytes, cli, rows

import cagenet
from cagenet.report.run.headline import command_on

QUICK = {"report": False, "workers": 1}
PLUGIN = """
import pathlib, cagenet
pathlib.Path("loaded").touch()

@cagenet.register("NAME")
class Mine(cagenet.Adversary):
    def command(self, situation):
        return [0.01, 0.02]
"""


def plugin(name, file="mine.py"):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(PLUGIN.replace("NAME", name))
    return Path(file)


def copies(folder):
    return {path.name: path.read_text() for path in Path(folder).glob("plugin-copies/*")}


@pytest.mark.slow
def test_a_sweep_repeats_without_its_scenario_and_its_presets_file():
    Path("world.toml").write_text("steps = 3\nseed = 40\n[network]\nloss = 0.3\n")
    Path("flow.toml").write_text('[controller]\ntracker = "flow"\n')
    vary = {"preset": ["paper", "flow.toml"], "defenders.observers": [[0], None]}
    first = cagenet.sweep("world.toml", vary, seeds=[7, 3], oracle=False, out="first", **QUICK)
    for file in ("world.toml", "flow.toml"):
        Path(file).unlink()
    again = cagenet.sweep("first", **QUICK)
    assert again.folder != first.folder
    assert_same_bytes(first.folder, again.folder, ("runs.csv", "means.csv"))
    assert (again.summary["origin"]["source"], again.summary["origin"]["repeats"]) == ("world.toml", "first")


@pytest.mark.slow
@pytest.mark.parametrize("stored", sorted(DATA.glob("released/sweep-[12]")), ids=lambda path: path.name)
def test_a_sweep_of_an_earlier_release_repeats(stored):
    assert cli("sweep", stored, "--out=again", "--no-report", "--workers=1").returncode == 0
    for then, now in zip(rows(stored / "runs.csv"), rows("again/runs.csv"), strict=True):
        for name in ("cell", "seed", "dropped", "cumulative_cost", "max_margin"):
            assert float(now[name]) == pytest.approx(float(then[name]), abs=1e-8)


@pytest.mark.slow
def test_seeds_keys_and_values_beside_a_folder_give_the_sweep_that_they_describe():
    vary, keys = {"network.loss": [0.1, 0.4], "defenders.count": [3]}, {"steps": 2, "network.latency_ms": 60}
    changed = cagenet.sweep(DATA / "released/sweep-2", vary, seeds=3, overrides=keys, **QUICK)
    direct = cagenet.sweep("paper", vary, seeds=3, overrides=keys, **QUICK)
    assert_same_bytes(changed.folder, direct.folder, ["runs.csv"])
    longer = cagenet.sweep(direct.folder, seeds=4, out=direct.folder, **QUICK)
    assert list(longer.runs["seed"]) == [11, 12, 13, 14] * 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"overrides": {"network.loss": 0.1}}, "varies it"),
        ({"vary": {"preset": ["safe"]}}, "start from the scenario"),
        ({"overrides": {"step": 3}}, "unknown key"),
    ],
)
def test_what_a_stored_sweep_cannot_become_is_refused(tmp_path, options, cause):
    with pytest.raises(cagenet.InputError, match=cause):
        cagenet.sweep(DATA / "released/sweep-2", **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_two_files_of_one_name_are_both_kept_and_loaded_only_when_named():
    files = [plugin("north", "a/mine.py"), plugin("south", "b/mine.py")]
    vary, texts = {"adversary.policy": ["idle", "north", "south"]}, [file.read_text() for file in files]
    cagenet.sweep({"steps": 2}, vary, seeds=1, oracle=False, plugins=files, out="first", **QUICK)
    assert copies("first") == {"mine.py": texts[0], "mine-2.py": texts[1]}
    for path in (*files, Path("loaded")):
        path.unlink()
    command = ["sweep", "first", "--out=again", "--no-report", "--workers=1"]
    refused = cli(*command)
    assert (refused.returncode, Path("loaded").exists(), Path("again").exists()) == (2, False, False)
    assert cli(*command, *shlex.split(re.search("add (--plugin.*)", refused.stderr)[1])).returncode == 0
    assert_same_bytes(Path("first"), Path("again"), ["runs.csv"])


def test_overwriting_takes_the_old_copies_but_not_the_one_that_is_named_or_a_users_file(run):
    keys = {"steps": 1, "adversary.policy": "kept"}
    run(keys, plugins=[plugin("kept")], out="out")
    Path("out/plugin-copies/notes.txt").write_text("mine")
    run(keys, plugins=[plugin("kept", "other.py")], out="out", overwrite=True)
    assert set(copies("out")) == {"other.py", "notes.txt"}
    again = run(keys, plugins=["out/plugin-copies/other.py"], out="out", overwrite=True)
    assert set(copies("out")) == {"other.py", "notes.txt"}
    assert list(again.summary["plugin_copies"].values()) == ["other.py"]


def test_a_record_cannot_make_overwriting_remove_a_file_elsewhere(run):
    result = run({"steps": 1, "adversary.policy": "kept"}, plugins=[plugin("kept")], out="out")
    Path("thesis.py").touch()
    file = result.folder / "summary.json"
    file.write_text(file.read_text().replace('": "mine.py"', '": "../../thesis.py"'))
    assert "thesis" in file.read_text()
    run({"steps": 1}, out="out", overwrite=True)
    assert Path("thesis.py").exists()


def test_a_command_names_the_copy_once_the_file_is_gone(run):
    result = run({"steps": 1, "adversary.policy": "kept"}, plugins=[file := plugin("kept")], out=".")
    assert command_on(result, "explain").endswith(f"--plugin {file.resolve()}")
    file.unlink()
    assert command_on(result, "explain").endswith("--plugin plugin-copies/mine.py")


def test_a_module_is_copied_too(run, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    text = plugin("packaged", "copied_lab/hijack.py").read_text()
    run({"steps": 1, "adversary.policy": "packaged"}, plugins=["copied_lab.hijack"], out="out")
    assert copies("out") == {"copied_lab.hijack.py": text}


@pytest.mark.slow
def test_a_finding_keeps_its_copies_and_loses_them_with_its_results(run):
    keys = {"steps": 2, "adversary.policy": "kept"}
    cagenet.attack(overrides=keys, runs=1, plugins=[plugin("kept")], out="found", **QUICK)
    cagenet.limit("paper", {"network.loss": (0, 1)}, overrides=keys, seeds=1, out="found", overwrite=True, **QUICK)
    assert list(copies("found")) == list(copies("found/confirmed")) == ["mine.py"]
    assert "add --plugin found/plugin-copies/mine.py" in cli("explain", "found").stderr
    run({"steps": 1}, out="found", overwrite=True)
    assert not [path for path in Path("found").iterdir() if path.is_dir()]


@pytest.mark.slow
def test_the_error_about_a_missing_plugin_ends_with_the_command_that_names_its_copy(run):
    run({"steps": 1, "adversary.policy": "kept"}, plugins=[plugin("kept")], out="my run")
    refused = cli("run", "my run", "--engine=sim", "--set=steps=2", "--out=again", *BARE)
    program, *arguments = shlex.split(refused.stderr.splitlines()[-1])
    assert (refused.returncode, program, cli(*arguments).returncode) == (2, "cagenet", 0)
    origin = cagenet.load("again").summary["origin"]
    assert (origin["source"], origin["set"]) == ("my run", {"steps": "2"})
