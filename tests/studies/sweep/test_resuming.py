"""What a sweep checks and records when it takes up an earlier one."""

import dataclasses
import itertools
import json
import os
import platform
import shutil
import subprocess
import sys
import types
from pathlib import Path

import networkx
import numpy as np
import pytest
import scipy
from support import DATA, cli

import cagenet
from cagenet.results.versions import versions


def sweep(overrides=None, vary=None, seeds=2, **options):
    overrides = {"steps": 4} | (overrides or {})
    return cagenet.sweep("paper", vary, seeds=seeds, overrides=overrides, out="out", report=False, workers=1, **options)


def relabel(folder, **facts):
    path = folder / "sweep.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | facts))


def test_a_sweep_records_the_versions_that_made_it(caplog):
    libraries = {module.__name__: module.__version__ for module in (np, scipy, networkx)}
    expected = {"cagenet": cagenet.__version__, "python": platform.python_version()} | libraries
    for seeds in (1, 2):
        facts = sweep(seeds=seeds).summary
        assert (facts["version"], facts["versions"], facts["later_versions"]) == (cagenet.__version__, expected, [])
    assert caplog.text == ""


def test_the_versions_are_found_without_importing_the_libraries():
    script = "import sys\nfrom cagenet.results.versions import versions\nversions()\nprint(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "networkx"} & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize(("stored", "release"), [("sweep-1", "0.1.0"), ("sweep-2", "0.2.0")])
def test_a_sweep_of_an_earlier_release_keeps_its_label_and_says_who_added_runs(caplog, stored, release):
    shutil.copytree(DATA / "released" / stored, "out")
    vary = {"network.loss": [0, 0.5]}
    untouched = sweep(vary=vary).summary
    assert (untouched["version"], untouched["later_versions"], caplog.text) == (release, [], "")
    for seeds in (3, 4):
        caplog.clear()
        facts = sweep(vary=vary, seeds=seeds).summary
        assert (facts["version"], facts["versions"]) == (release, {"cagenet": release})
        assert facts["later_versions"] == [versions()]
        assert f"has runs made with cagenet {release} (its libraries were not recorded); those to come" in caplog.text


def test_another_numpy_is_told_too_and_overwriting_forgets_it(caplog):
    older = versions() | {"numpy": "1.99"}
    relabel(sweep().folder, versions=older)
    facts = sweep(seeds=3).summary
    assert [facts["versions"], *facts["later_versions"]] == [older, versions()]
    assert "numpy 1.99" in caplog.text
    facts = sweep(overwrite=True).summary
    assert [facts["versions"], *facts["later_versions"]] == [versions()]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def in_a_script(pull):
    """The keys that choose a controller of the running script, whose pull is a function of the step."""

    @cagenet.register("pulled")
    class Pulled(cagenet.Controller):
        __module__ = "__main__"

        def decide(self, view):
            return view.centre + pull(view.step) * view.slot - view.rest

    return {"controller.policy": "pulled"}


@dataclasses.dataclass(slots=True)
class Settings:
    pull: float


@pytest.mark.parametrize("place", ["slots", "module", "file", "environment"])
def test_a_change_in_anything_that_a_plugin_reads_is_refused_until_it_is_undone(monkeypatch, place):
    settings, module = Settings(0), types.ModuleType("params")
    readers = {
        "slots": lambda _: settings.pull,
        "module": lambda _: module.PULL,
        "file": lambda _: float(Path("pull.txt").read_text()),
        "environment": lambda _: float(os.environ["PULL"]),
    }

    def choose(pull):
        settings.pull = module.PULL = pull
        Path("pull.txt").write_text(str(pull))
        monkeypatch.setenv("PULL", str(pull))

    keys = in_a_script(readers[place])
    choose(0.7)
    sweep(keys)
    before = contents("out")
    choose(0.8)
    for seeds in (2, 3):
        with pytest.raises(cagenet.InputError, match=r"played again, seed 11 of cell 0 has .* the controller Pulled"):
            sweep(keys, seeds=seeds)
    assert contents("out") == before
    choose(0.7)
    assert list(sweep(keys, seeds=3).runs["seed"]) == [11, 12, 13]


def test_the_check_covers_every_cell_up_to_its_last_step():
    vary = {"steps": [3, 90]}

    def resume(late_pull):
        keys = in_a_script(lambda step: 0.7 if step < 89 else late_pull)
        return cagenet.sweep("paper", vary, seeds=1, overrides=keys, oracle=False, report=False, out="out")

    resume(0.7)
    with pytest.raises(cagenet.InputError, match="seed 11 of cell 1 has"):
        resume(0.8)


def test_a_plugin_that_now_raises_is_refused_with_its_error():
    sweep(in_a_script(lambda _: 0.7))
    with pytest.raises(cagenet.InputError, match=r"ends as failed, not complete \(ZeroDivisionError"):
        sweep(in_a_script(lambda _: 1 / 0))


def test_runs_that_failed_are_tried_again_with_the_mended_plugin():
    assert set(sweep(in_a_script(lambda _: 1 / 0)).runs["status"]) == {"failed"}
    assert set(sweep(in_a_script(lambda _: 0.7)).runs["status"]) == {"complete"}


def test_a_plugin_that_never_repeats_resumes_with_a_warning(caplog):
    calls = itertools.count()
    keys = in_a_script(lambda _: 0.7 + next(calls) / 1000)
    sweep(keys)
    assert len(sweep(keys, seeds=3).runs["seed"]) == 3
    assert "cannot tell whether the controller Pulled changed" in caplog.text
    assert "a second replay differs from the first" in caplog.text


def test_folders_of_earlier_releases_resume_with_their_plugins(caplog):
    keys = in_a_script(lambda _: 0.7)
    relabel(sweep(keys).folder, plugin_classes=[{"controller Pulled": "0123456789abcdef"}])
    assert (len(sweep(keys, seeds=3).runs["seed"]), caplog.text) == (3, "")
    relabel(Path("out"), version="0.1.0", versions={"cagenet": "0.1.0"})
    assert len(sweep(in_a_script(lambda _: 0.7001), seeds=4).runs["seed"]) == 4
    assert "cagenet 0.1.0 rounded differently" in caplog.text


@pytest.mark.slow
def test_a_plugin_file_is_checked_by_its_text_and_by_what_it_does():
    code = (
        "import cagenet, os\n@cagenet.register('pulled')\nclass Pulled(cagenet.Controller):\n"
        "    def decide(self, view):\n        return view.centre + float(os.environ['PULL']) * view.slot - view.rest\n"
    )

    def command(pull, seeds):
        flags = "--plugin pulled.py --set controller.policy=pulled --set steps=4 --workers 1 --no-report --out out"
        return cli("sweep", *flags.split(), "--seeds", seeds, env=os.environ | {"PULL": pull})

    Path("pulled.py").write_text(code)
    assert command("0.7", 1).returncode == 0
    changed, same = command("0.8", 2), command("0.7", 2)
    assert (changed.returncode, same.returncode) == (2, 0)
    assert "played again" in changed.stderr
    Path("pulled.py").write_text(code + "# edited\n")
    assert "code was different" in command("0.7", 3).stderr


def test_a_note_after_resuming_speaks_only_of_the_runs_that_were_added(caplog):
    keys = in_a_script(lambda _: 0.7) | {"controller.options.unused": 1}
    told = []
    for seeds in (2, 2, 3):
        caplog.clear()
        sweep(keys, seeds=seeds)
        told.append(caplog.messages)
    note = "no plug-in read controller.options.unused, so it had no effect"
    assert told == [[f"warning: {note}"], [], [f"warning: in the runs just added, {note}"]]
