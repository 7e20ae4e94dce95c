"""What a sweep checks and records when it takes up an earlier one."""

import json
import platform
import shutil
import subprocess
import sys

import networkx
import numpy as np
import pytest
import scipy
from support import DATA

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
