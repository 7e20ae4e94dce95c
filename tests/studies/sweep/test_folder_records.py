"""A folder's record stays true, and costs no user a file."""

import shutil
import sys
from pathlib import Path

import pytest
from support import OWN

import cagenet

QUICK = {"workers": 1, "report": False}
POST = {"controller.policy": "post", "steps": 2}


@pytest.mark.parametrize("whose", ["edited", "the user's own"])
def test_overwriting_removes_only_a_copy_that_is_as_cagenet_wrote_it(run, monkeypatch, whose):
    file = Path("r/plugin-copies/own_controllers.py")
    if whose == "edited":
        run(POST, plugins=OWN, out="r")
        file.write_text(file.read_text() + "# mine\n")
    else:
        file.parent.mkdir(parents=True)
        run(POST, plugins=[shutil.copy(OWN[0], file)], out="r")
    monkeypatch.setattr("cagenet.plugins.is_loaded", lambda _: False)  # as in a later command
    run({"steps": 1}, out="r", overwrite=True)
    assert file.exists()
    run(POST, plugins=OWN, out="clean")
    run({"steps": 1}, out="clean", overwrite=True)
    assert not Path("clean/plugin-copies").exists()


@pytest.mark.slow
def test_a_module_that_has_been_edited_is_warned_of_in_a_run_and_in_a_repeated_sweep(run, monkeypatch, caplog):
    monkeypatch.syspath_prepend(".")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    monkeypatch.delitem(sys.modules, "edited_later", raising=False)
    file = Path(shutil.copy(OWN[0], "edited_later.py"))
    first = cagenet.sweep(overrides=POST, seeds=1, plugins=["edited_later"], oracle=False, **QUICK)
    cagenet.sweep(first, **QUICK)
    assert not [message for message in caplog.messages if "code" in message]
    file.write_text(file.read_text().replace('"spread", 0.8', '"spread", 0.7'))
    cagenet.sweep(first, **QUICK)
    assert any("the plug-ins' code is not that of" in message for message in caplog.messages)
    assert "edited_later has changed since it was loaded" in run(POST).summary["notes"][0]


@pytest.mark.slow
def test_an_edited_copy_counts_as_changed_code_and_a_resumed_sweep_still_owns_its_copy(caplog):
    options = {"overrides": POST, "oracle": False, "plugins": OWN} | QUICK
    first = [cagenet.sweep(seeds=seeds, out="first", **options) for seeds in (1, 2)][-1]
    assert first.summary["written_copies"] == ["own_controllers.py"]
    copy = Path("first/plugin-copies/own_controllers.py")
    copy.write_text(copy.read_text() + "# edited\n")
    cagenet.sweep(first, plugins=OWN, **QUICK)
    assert not [message for message in caplog.messages if "code is not that of" in message]
    cagenet.sweep(first, plugins=[copy], **QUICK)
    assert [message for message in caplog.messages if "code is not that of" in message]


def test_a_repeated_sweep_refuses_a_table_that_holds_a_varied_key_and_forgets_a_replaced_seed():
    first = cagenet.sweep("paper", {"network.loss": [0, 0.2]}, overrides={"steps": 1, "seed": 100}, seeds=1, **QUICK)
    with pytest.raises(cagenet.InputError, match=r"network: would change network\.loss"):
        cagenet.sweep(first, overrides={"network": {"loss": 0.5}})
    assert cagenet.sweep(first, {"seed": [1, 2]}, **QUICK).summary["origin"]["set"] == {"steps": "1"}


@pytest.mark.slow
def test_an_explanation_names_the_event_and_the_world_of_the_run_that_it_was_given():
    crashes = [{"kind": "crash", "node": node, "start": 3} for node in (2, 3)]
    found = cagenet.explain("paper", overrides={"steps": 60, "network.events": crashes}, **QUICK).summary
    assert found["labels"]["network.events[0]"] == "network.events[0] (defender 2 crashed)"
    assert found["held"] == {"without": "the event “defender 3 crashed”"}
    keys = {"radio.kind": "802.15.4", "network.period_ms": 20, "steps": 60}
    assert "802.15.4" in cagenet.explain("relay", overrides=keys, runs=20, **QUICK).summary["original"]["world"]
