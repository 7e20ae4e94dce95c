"""A key that its user set and that cannot act gets a note. tests/scenario/test_keys.py tries the rules on every key."""

import json
from pathlib import Path

import pytest
from support import DATA, ROOT, cli

import cagenet
from cagenet.inputs.scenarios import load_with_notes, presets
from cagenet.scenario.writing import to_toml

QUICK = {"workers": 1, "oracle": False, "report": False}
GOAL = {"adversary.goal": [0, 3], "steps": 2}
NO_GOAL = 'adversary.goal never acted: adversary.policy is not "goal"'
ESCORT = {"controller.policy": "escort"}
PLUGINS = """
import cagenet

@cagenet.register("idle_keys_failing")
class Failing(cagenet.Controller):
    def decide(self, view):
        if view.step == 1:
            raise RuntimeError("gave up")
        return 0 * view.position

@cagenet.register("idle_keys_met")
class Met(cagenet.Requirement):
    def slack(self, state):
        return 1.0
"""


def idle(source="paper", overrides=None):
    return {note.key: note.text for note in load_with_notes(source, overrides or {})[1] if note.kind == "no_effect"}


def saved(text, name="mine.toml"):
    Path(name).write_text(text)
    return name


def test_the_terminal_tells_before_the_run_and_with_its_result():
    done = cli("run", DATA / "verdicts" / "goal_without_policy.toml", "--engine", "sim", "--no-report", "--no-oracle")
    assert 'note: adversary.goal cannot act: adversary.policy is not "goal"' in done.stderr
    assert NO_GOAL in done.stdout


def test_an_obstacle_outside_the_room():
    source = DATA / "verdicts" / "obstacle_outside_room.toml"
    outside = "it lies outside the room, which reaches from (-6, -3) to (6, 3)"
    assert idle(source) == {"obstacles[0]": f"obstacles[0] never acted, unless a body went through a wall: {outside}"}
    assert "can only push through a wall" in idle(source, {"obstacles[0].centre": [0, 3.5]})["obstacles[0]"]
    assert idle(source, {"obstacles[0].centre": [0, 3.2]}) == {}


def test_a_fast_body_can_reach_it_through_the_wall(run):
    keys = {"room.size": [12, 6], "adversary.policy": "goal", "adversary.goal": [-3.6, 20], "adversary.radius": 0.6}
    bare, met = (
        run(keys | {"steps": 20}),
        run(keys | {"steps": 20, "obstacles": [{"centre": [-3.5, 5], "radius": 0.3}]}),
    )
    assert bare.trajectory["x"].tolist() != met.trajectory["x"].tolist()
    assert any("unless a body went through a wall" in note for note in met.summary["notes"])


def test_a_file_goes_by_the_key_that_named_it():
    commands = saved("ux,uy\n0.01,0\n0,0.01\n", "commands.csv")
    assert list(idle("paper", {"adversary.file": commands})) == ["adversary.file"]
    assert list(idle("paper", {"adversary.goal": saved("x,y\n0,1\n0,2\n", "way.csv")})) == ["adversary.goal"]
    assert idle("paper", {"adversary.file": commands, "adversary.policy": "replay"}) == {}
    graph = {"network.topology": saved("a,b,5\nb,c,5\n", "graph.csv"), "network.header": False}
    assert idle("paper", graph | {"network.file_columns": {"source": 1, "target": 2}}) == {}
    unread = {"network.header": False, "network.replay_round_trip": True, "region.file_columns": {"x": 1}}
    assert idle("paper", unread).keys() == unread.keys()


def test_a_default_that_every_link_of_a_file_overrides():
    keys = {"network.topology": saved("from,to,latency_ms\na,b,5\nb,c,5\n", "graph.csv"), "network.latency_ms": 9}
    own = {"network.links": [{"between": [0, 1], "burst_length": 3}]}
    assert idle("paper", keys | own) == {
        "network.latency_ms": "network.latency_ms never acted: network.links takes its place",
        "network.links[2].burst_length": "network.links[2].burst_length never acted: there is no network.loss",
    }


def members(*entries):
    return {"controller.members": [{"defenders": nodes} | keys for nodes, keys in entries]}


@pytest.mark.parametrize(
    ("keys", "noted"),
    [
        ({"room.centre": [1, 0]}, ["room.centre"]),
        (ESCORT | {"controller.step_size": 0.5}, ["controller.step_size"]),
        (members(([0], {"policy": "escort", "step_size": 0.1})), ["controller.members[0].step_size"]),
        (members(([0], {"step_size": 0.1}), ([0], {"step_size": 0.2})), ["controller.members[0].step_size"]),
        (members(([0, 1], {"step_size": 0.1}), ([0], {"step_size": 0.2})), []),
        (members(([0, 1, 2, 3, 4], {"policy": "escort"})) | {"controller.step_size": 0.1}, ["controller.step_size"]),
        (members(([0], {"policy": "gradient"})) | ESCORT | {"controller.step_size": 0.1}, []),
        (members(([0], {"step_size": 0.1})) | {"controller.mode": "centralized"}, ["controller.members"]),
        (
            {"network.links": [{"between": [0, 1], "loss": 0.1}, {"between": [1, 2], "burst_length": 3}]},
            ["network.links[1].burst_length"],
        ),
        ({"network.links": [{"between": [0, 1], "loss": 0.1}], "network.burst_length": 3}, []),
        (
            {"network.events": [{"kind": "change", "start": 5, "distribution": "normal"}]},
            ["network.events[0].distribution"],
        ),
        ({"network.events": [{"kind": "change", "start": 5, "loss": 0.1}], "network.burst_ms": 90}, []),
        (
            {"network.events": [{"kind": "jam", "centre": [0, 0], "radius": 1, "loss": 0.5}], "network.burst_ms": 90},
            ["network.burst_ms"],
        ),
        ({"network.events": [{"kind": "crash", "node": 0, "start": 600}]}, ["network.events[0]"]),
        ({"network.events": [{"kind": "crash", "node": 0}], "controller.mode": "centralized"}, ["network.events"]),
        (
            {"network.schedule": [{"steps": 1, "columns": 2}, {"steps": 1, "topology": "grid", "columns": 2}]},
            ["network.schedule[0].columns"],
        ),
        ({"network.schedule": [{"steps": 1}, {"steps": 1}], "network.topology": "star"}, ["network.topology"]),
        ({"network.schedule": [{"steps": 600}, {"steps": 1, "topology": "star"}]}, ["network.schedule[1]"]),
    ],
)
def test_keys_and_entries(keys, noted):
    assert list(idle("paper", keys)) == noted


def test_many_entries_are_counted():
    notes = idle("paper", {"network.events": [{"kind": "miss", "node": 0, "start": 600 + k} for k in range(9)]})
    assert (len(notes), notes["network.events"]) == (6, "4 more entries or keys of network.events never acted")


@pytest.mark.parametrize("preset", presets())
def test_neither_a_preset_nor_what_was_written_out_nags(preset):
    for switch in ({}, ESCORT, {"controller.policy": "gradient"}, {"controller.mode": "centralized"}):
        scenario = cagenet.load_scenario(preset, switch)
        assert idle(preset, switch) == {}
        assert idle(saved(to_toml(cagenet.load_scenario(preset))), switch) == {}
        assert idle(scenario) == {}


def test_nor_does_a_stored_run(run):
    drawn = {"steps": 1, "network.topology": "small_world", "network.probability": 0.3}
    folders = [run(drawn).folder, *(path.parent for path in (DATA / "released").glob("run-*/scenario.toml"))]
    assert [idle(folder) for folder in folders] == [{}] * len(folders)
    assert list(idle(folders[0], {"network.neighbours": 2})) == ["network.neighbours"]


def test_nor_does_a_presets_option(run):
    keys = {"steps": 1, "controller.policy": "gradient"}
    assert run(keys, "relay").summary["notes"] == []
    assert cagenet.sweep("relay", overrides=keys, seeds=2, **QUICK).summary["notes"] == []
    [note] = run(keys | {"controller.options.conform": 1}, "relay").summary["notes"]
    assert "controller.options.conform" in note


def test_an_edit_of_a_file_counts_and_so_does_a_default_in_a_file_written_by_hand():
    edited = to_toml(cagenet.load_scenario("lab")).replace('tracker = "paper"', 'tracker = "flow"')
    assert list(idle(saved(edited))) == ["controller.tracker"]
    assert list(idle(saved("[controller]\npolicy = 'escort'\nstep_size = 0.5"))) == ["controller.step_size"]


def test_a_weight_of_the_cost_moves_no_body_under_escort():
    assert "moved no body" in idle("lab", {"cost.safety_margin": 0.2})["cost.safety_margin"]


def test_a_run_that_fails_has_the_note_which_allows_for_its_plugin(run):
    plugins = [saved(PLUGINS, "idle_keys_plugins.py")]
    with pytest.raises(cagenet.CagenetError, match="gave up"):
        run(GOAL | {"controller.policy": "idle_keys_failing"}, plugins=plugins, out="failed")
    hedged = NO_GOAL.replace("acted:", "acted, unless the plug-in Failing read it:")
    assert json.loads(Path("failed/summary.json").read_text())["notes"] == [hedged]
    assert run(GOAL | {"require.own": ["idle_keys_met"]}, plugins=plugins).summary["notes"] == [NO_GOAL]


def test_a_sweep():
    def notes(source, vary, overrides):
        return cagenet.sweep(source, vary, overrides=overrides, seeds=1, **QUICK).summary["notes"]

    assert notes("paper", {"adversary.policy": ["idle", "random"]}, GOAL) == [NO_GOAL]
    assert notes("paper", {"adversary.policy": ["idle", "goal"]}, GOAL) == [f"in some runs, {NO_GOAL}"]
    assert notes("paper", {"adversary.goal": [[0, 1], [0, 2]]}, {"steps": 1}) == [NO_GOAL]
    assert notes({"steps": 1}, {"preset": ["paper", "resilient"]}, ESCORT) == []


@pytest.mark.slow
def test_the_searches():
    options = {"overrides": GOAL | {"network.burst_length": 3}, "workers": 1, "report": False}
    assert cagenet.limit("paper", {"network.loss": (0, 0.2)}, seeds=2, **options).summary["notes"][:1] == [NO_GOAL]
    assert NO_GOAL in cagenet.attack("paper", runs=4, **options).summary["notes"]


def test_a_simulation_warns(caplog):
    cagenet.Simulation("paper", GOAL)
    assert caplog.messages == ['warning: adversary.goal cannot act: adversary.policy is not "goal"']


@pytest.mark.parametrize("name", ["lab_radio.toml", "pillar.toml"])
def test_a_cost_that_is_copied_from_a_preset_gets_a_note_only_once_it_is_changed(name):
    file = ROOT / "topologies" / name
    assert idle(file) == {}
    assert "cost.min_spacing" in idle(file, {"cost.min_spacing": 0.225})
    assert "cost.min_spacing" in idle(saved(file.read_text().replace("0.225", "0.3")))
