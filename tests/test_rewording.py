"""Code decides by the types and fields of notes and errors, so rewording one changes nothing else."""

import pickle
from pathlib import Path

import pytest
from support import DATA

import cagenet
from cagenet import plugins
from cagenet.inputs import scenarios
from cagenet.results.stored_wording import tells_of_missing_plugin


def refusal(*arguments):
    with pytest.raises(cagenet.InputError) as caught:
        cagenet.load_scenario(*arguments)
    return caught.value


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"network.los": 0.1}, "network.los"),
        ({"network.loss": 30}, "network.loss"),
        ({"target.start": [0, "far"]}, "target.start[1]"),
        ({"region.axis": [1, 0]}, "region.axis"),
        ({"network.edges": [[0, 1]]}, "network.edges"),
        ({"network.events": [{"kind": "cut", "from": 0, "to": 2}]}, "network.events[0]"),
        ({"controller.tracker": "nobody's"}, "controller.tracker"),
        ({"network.topology": "empty.csv"}, "network.topology"),
    ],
)
def test_an_error_knows_its_key_and_blames_the_scenario_file_only_for_its_own_keys(overrides, key):
    Path("empty.csv").touch()
    Path("mine.toml").write_text("steps = 3")
    error = refusal("mine.toml", overrides)
    assert error.key == key
    assert "mine.toml" not in str(error)
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), copy.key) == (type(error), str(error), key)


def test_an_override_is_not_blamed_for_a_key_that_only_begins_like_it():
    Path("mine.toml").write_text("repulsion.gain_mps = -1")
    assert str(refusal("mine.toml", {"repulsion.gain": 1})).startswith("mine.toml: repulsion.gain_mps")


@pytest.mark.parametrize(("key", "told"), [("steps", "too few"), ("seed", "mine.toml: too few")])
def test_the_blame_follows_the_key_and_not_the_words(monkeypatch, key, told):
    def reworded_check(*_):
        raise cagenet.InputError("too few", key=key)

    monkeypatch.setattr(scenarios, "check", reworded_check)
    Path("mine.toml").write_text("seed = 3")
    assert str(refusal("mine.toml", {"steps": 2})) == told


@pytest.mark.parametrize(("verb", "folder"), [(cagenet.sweep, ""), (cagenet.run, "cells/0.toml")])
def test_a_missing_plugin_points_to_its_copy_whatever_the_advice_says(monkeypatch, verb, folder):
    monkeypatch.setattr(plugins, "ADVICE", "; load it first")
    built_in = {
        kind: {name: each for name, each in known.items() if plugins.is_built_in(each)}
        for kind, known in plugins._registry.items()
    }
    for kind, known in built_in.items():
        monkeypatch.setitem(plugins._registry, kind, known)
    with pytest.raises(plugins.MissingPluginError) as caught:
        verb(DATA / "released/sweep-3" / folder)
    assert caught.value.flags == ["--plugin", str(DATA / "released/sweep-3/plugin-copies/plugins_3.py")]
    assert "load it first" not in str(caught.value)


def test_the_stored_wording_knows_todays_error_about_a_missing_plugin():
    assert tells_of_missing_plugin(str(refusal("paper", {"controller.tracker": "nobody's"})))
    assert not tells_of_missing_plugin(str(refusal("paper", {"network.loss": 30})))
