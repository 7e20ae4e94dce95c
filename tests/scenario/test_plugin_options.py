"""An option reaches the plug-in that it is meant for, and the user is told when it reaches several."""

import pytest
from support import DATA, cli

import cagenet

PLUGINS = [DATA / "option_readers.py"]
QUICK = {"seeds": 1, "oracle": False, "report": False, "workers": 1, "plugins": PLUGINS}
MEANT_FOR_MINE = {"press": 0.59, "radius": 0.56}
KINDS = {
    "controller.policy": ["first", "second"],
    "controller.tracker": ["first", "second"],
    "controller.direction": ["first", "second"],
    "adversary.policy": ["first", "second"],
    "repulsion.law": ["first", "second"],
    "network.model": ["first", "second"],
    "vehicles.model": ["first", "second"],
    "require.own": [["first"], ["second"]],
}


def sharing(summary):
    return [note for note in summary["notes"] if "each read" in note]


def compared(overrides, **options):
    vary = {"controller.policy": ["escort", "mine"]}
    return cagenet.sweep("lab", vary, overrides={"steps": 10} | overrides, **QUICK | options)


def test_a_sweep_says_when_options_reach_the_baseline_too(tmp_path):
    options = "--set=controller.options={press=0.59,radius=0.56,own=1}"
    flags = ["--plugin", *PLUGINS, "--set=steps=5", "--seeds=1", "--workers=1", "--no-report", "--out=swept"]
    done = cli("sweep", "lab", "--vary=controller.policy=escort,mine", options, *flags)
    [note] = sharing(cagenet.load(tmp_path / "swept").summary)
    assert note.startswith(
        "the plug-ins escort and mine each read controller.options.press, controller.options.radius;"
    )
    assert "options.own" not in note and "controller.options_for.NAME" in note
    assert "escort and mine each read" in done.stderr


def test_options_for_one_controller_leave_the_baseline_as_it_is():
    plain, shared = compared({}), compared({"controller.options": MEANT_FOR_MINE})
    apart = compared({"controller.options_for.mine": MEANT_FOR_MINE})
    plain_costs, shared_costs = plain.runs["cumulative_cost"], shared.runs["cumulative_cost"]
    assert (plain_costs != shared_costs).all()
    assert list(apart.runs["cumulative_cost"]) == [plain_costs[0], shared_costs[1]]
    assert not any("options" in note for note in apart.summary["notes"])


def test_a_resumed_sweep_remembers_who_read_its_options(tmp_path):
    def swept():
        vary, keys = {"controller.policy": ["escort", "encircle"]}, {"steps": 3, "controller.options.press": 1}
        return cagenet.sweep("lab", vary, overrides=keys, out=tmp_path / "swept", **QUICK)

    notes = sharing(swept().summary)
    runs = tmp_path / "swept" / "runs.csv"
    runs.write_text("".join(runs.read_text().splitlines(keepends=True)[:-1]))
    assert notes and sharing(swept().summary) == notes


@pytest.mark.parametrize("key", KINDS)
def test_every_kind_of_plugin_is_watched_and_can_have_options_of_its_own(run, key):
    section, start = key.partition(".")[0], {"steps": 2, "network.period_ms": 1000}
    swept = cagenet.sweep("paper", {key: KINDS[key]}, overrides=start | {f"{section}.options.level": 1}, **QUICK)
    [note] = sharing(swept.summary)
    assert f"first and second each read {section}.options.level;" in note

    apart = start | {f"{section}.options.level": 1, f"{section}.options_for.second.level": 2}
    unread = [f"{section}.options_for.second.level", f"{section}.options.level"]
    for value, other in zip(KINDS[key], unread, strict=True):  # each plug-in refuses any level but its own
        notes = run(apart | {key: value, f"{section}.options.strict": True}, plugins=PLUGINS).summary["notes"]
        assert [note for note in notes if "options" in note] == [f"no plug-in read {other}, so it had no effect"]


def test_presets_share_an_option_only_if_they_give_it_the_same_value(tmp_path):
    (tmp_path / "ours.toml").write_text('[controller]\npolicy = "escort"\noptions = { conform = 0.5 }\n')
    vary = {"preset": ["relay", "ours.toml"]}
    assert not sharing(cagenet.sweep("paper", vary, overrides={"steps": 2}, **QUICK).summary)
    assert sharing(cagenet.sweep("paper", vary, overrides={"steps": 2, "controller.options.gain": 1}, **QUICK).summary)


@pytest.mark.parametrize("engine", ["sim", pytest.param("zmq", marks=pytest.mark.slow)])
def test_a_run_says_when_its_members_share_an_option(run, engine):
    def notes(member):
        keys = {"steps": 2, "controller.options.press": 1, "controller.members": [{"defenders": [2]} | member]}
        return sharing(run(keys, "lab", plugins=PLUGINS, engine=engine).summary)

    assert "escort and mine each read controller.options.press;" in notes({"policy": "mine"})[0]
    assert not notes({"policy": "mine", "options": {"press": 2}})
    assert not notes({"policy": "mine", "options_for": {"mine": {"press": 1}}})


def test_a_members_options_for_a_plugin_are_added_to_the_teams(run):
    def costs(team, member):
        entry = {"defenders": [2], "options_for": {"escort": member}}
        keys = {"steps": 5, "controller.options_for.escort": team, "controller.members": [entry]}
        return list(run(keys, "lab").steps["cost"])

    assert costs({"radius": 1}, {"press": 9}) == costs({"radius": 1}, {"press": 9, "radius": 1})
    assert costs({"radius": 1}, {"press": 9}) != costs({"radius": 1}, {})


def test_an_option_that_is_named_like_a_plugin_is_still_an_option(run):
    result = run({"steps": 1, "controller.options.escort": {"press": 9}}, "lab")
    assert "no plug-in read controller.options.escort, so it had no effect" in result.summary["notes"]


def test_a_bad_option_is_named_as_it_was_written():
    with pytest.raises(cagenet.InputError, match=r"controller\.options_for\.escort\.press: expected a number"):
        cagenet.load_scenario("lab", {"controller.options_for.escort.press": -1})
    with pytest.raises(cagenet.InputError, match=r"controller\.options_for.*expected a table"):
        cagenet.load_scenario("lab", {"controller.options_for.press": 1})
