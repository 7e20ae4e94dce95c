"""Code decides by the types and fields of notes and errors, so rewording one changes nothing else."""

import pickle
from pathlib import Path

import pytest
from support import DATA

import cagenet
from cagenet import plugins
from cagenet.engine.trials import Trial
from cagenet.inputs import scenarios, user_file
from cagenet.model.requirements.builtin import Margin
from cagenet.notes import Note
from cagenet.results.stored_wording import tells_of_missing_plugin, tells_of_unused_fault
from cagenet.studies.pool import runner
from cagenet.studies.pool.pools import Pool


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


@pytest.fixture
def in_this_process(monkeypatch):
    """Studies play their runs here, where a test can reword their notes."""
    monkeypatch.setattr(runner, "HostPool", lambda _: Pool())


def test_a_doubt_is_logged_whatever_it_says(monkeypatch, caplog, run):
    monkeypatch.setattr(user_file, "doubt", lambda _, key: Note("look again", "doubt", key))
    Path("graph.csv").write_text("source,target\na,b\nb,A")
    keys = {"steps": 1, "network.topology": "graph.csv"}
    cagenet.load_scenario("paper", keys)
    assert run(keys).summary["notes"] == ["graph.csv: look again"]
    assert caplog.messages == ["graph.csv: look again", "warning: graph.csv: look again"]


def test_a_remark_is_not_logged_because_it_quotes_a_warning(caplog):
    Path("warning: old.csv").write_text("source,target\na,b\nb,a")
    keys = {"network.topology": "warning: old.csv"}
    [note] = scenarios.load_with_notes("paper", keys)[1]
    assert (note.kind, note.key) == ("remark", "network.topology")
    cagenet.load_scenario("paper", keys)
    assert caplog.messages == []


def test_notes_keep_their_kind_and_key_on_the_way_from_a_worker():
    keys = {"steps": 2, "controller.options.typo": 1, "network.duplicate": 1e-9, "require.margin": 99}
    scenario = cagenet.load_scenario("paper", keys)
    with runner.Runner([scenario], workers=1) as pool:
        pool.run(scenario, [Trial(1)])
    assert [(note.kind, note.key) for note in pool.notes()] == [
        ("no_effect", "controller.options.typo"),
        ("no_effect", "network.duplicate"),
        ("cannot_break", "require.margin"),
    ]


def test_a_run_and_a_worker_tell_the_same(run):
    keys = {"steps": 2, "controller.options.typo": 1, "network.duplicate": 1e-9, "require.margin": 99}
    result = run(keys)
    with runner.Runner([result.scenario], workers=1) as pool:
        pool.run(result.scenario, [Trial(result.scenario.seed)])
    assert len(pool.notes()) == 3 and [note.text for note in pool.notes()] == result.summary["notes"]


@pytest.mark.parametrize(
    ("options", "notes"),
    [({"margin": 99}, []), ({"overrides": {"require.margin": 99}}, ["require.margin = 99 is too wide"])],
)
def test_a_search_that_lets_an_escape_pass_drops_that_note_by_its_kind(monkeypatch, in_this_process, options, notes):
    monkeypatch.setattr(Margin, "why_vacuous", lambda _: Note("is too wide", "cannot_break"))
    assert cagenet.attack({"steps": 2}, runs=1, report=False, **options).summary["notes"] == notes


def test_a_sweep_does_not_warn_again_of_what_it_foresaw(in_this_process, caplog):
    keys = {"steps": 1, "radio.kind": "802.15.4", "network.period_ms": 10_000}
    sweep = cagenet.sweep("paper", {"radio.slot_ms": [0.5, 200]}, overrides=keys, seeds=1, oracle=False, report=False)
    [stored] = sweep.summary["notes"]
    assert caplog.messages == [f"warning: with radio.slot_ms = 0.5, {stored.removeprefix('in some runs, ')}"]


def test_the_stored_wording_knows_todays_notes_about_what_never_acted(run):
    late = [{"kind": "pause", "node": 0, "start": 9, "stop": 10}] * 6
    keys = {"steps": 2, "network.duplicate": 1e-9, "radio.slot_ms": 5, "network.events": late, "require.margin": 99}
    *unused, other = run(keys).summary["notes"]
    assert len(unused) == 8 and all(map(tells_of_unused_fault, unused))
    assert not tells_of_unused_fault(other)
