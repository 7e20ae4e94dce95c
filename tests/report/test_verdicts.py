"""What a run or a sweep says of causes, of faults and of shares is what happened."""

import random
import re

import pytest
from support import DATA, ROOT, cli, random_scenario

import cagenet
from cagenet import plugins
from cagenet.report.run.headline import headline
from cagenet.report.sweep import sweep_wording

ROOM = DATA / "verdicts/small_room.toml"
RUNAWAY = [DATA / "verdicts/runaway.py"]
QUICK = {"oracle": False, "report": False, "workers": 1}
CRASHES = [{"kind": "crash", "node": node, "start": 20} for node in range(3)]
MISS = {"seed": 12, "adversary.policy": "widest_gap", "network.events": [{"kind": "miss", "node": 0, "start": 46}]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "keys", "said"),
    [
        (
            "encircle",
            {"adversary.radius": 0.21, "network.events": CRASHES},
            r"Cause: \S+ .defender 2 crashed",
        ),
        ("paper", {"steps": 5, "adversary.radius": 3}, "by itself: there is nothing.*Not varied.*adversary.radius"),
        ("paper", {"defenders.sight_range": 0.1}, r"Cause: defenders.sight_range. A rerun without it held for \d+ st"),
        ("paper", {"defenders.max_acceleration": 0.001}, "Cause: defenders.max_acceleration."),
        ("paper", MISS, "by itself: it also fails without network.events.*1 of 240 commands was missed"),
        (
            ROOM,
            {"adversary.policy": "worst_case", "repulsion.gain": 0.05, "steps": 150},
            "by itself: it also fails without .*defenders.sensing_noise",
        ),
        (
            "paper",
            {"network.period_ms": 100, "network.loss": 0.1},
            "Causes: network.loss and network.period_ms. A rerun without any one",
        ),
        (
            "paper",
            {"defenders.sight_range": 0.1, "defenders.max_acceleration": 0.001, "network.duplicate": 0.1},
            "Causes: defenders.sight_range and defenders.max_acceleration. A rerun without all of them held",
        ),
        ("paper", {"steps": 5, "target.start": [5, 5]}, "The start was already beyond that bound"),
    ],
)
def test_a_cause_is_what_a_rerun_held_without(run, scenario, keys, said):
    result = run({"steps": 60} | keys, scenario)
    verdict, cause, command = map(str, headline(cagenet.load(result.folder)))
    assert verdict.startswith(f"The target escaped in step {result.summary['escape_step']},")
    assert re.search(said, cause), cause
    assert command.endswith(f"cagenet explain {result.folder}")


def failing_scenario(seed):
    draw = random.Random(seed)
    table = random_scenario(seed) | {"steps": 30, "region": {"radius": 0.5}, "repulsion": {"radius": 0.8}}
    handicaps = {"sight_range": 0.3, "max_acceleration": 0.002, "sensing_noise": 0.5, "actuation_noise": 0.01}
    table["defenders"] |= {"ring_radius": 0.6} | dict(draw.sample(sorted(handicaps.items()), draw.randint(1, 2)))
    table["controller"] = {} if "policy" in table["controller"] else table["controller"]
    return table | {"adversary": {"radius": draw.uniform(0.02, 0.05)}, "require": draw.choice([{}, {"margin": 0.3}])}


def without(scenario, names):
    """As a user would take them away."""
    keys = {name: 1e9 if name == "network.reach" else None for name in names if "[" not in name}
    for table in ("links", "events"):
        entries = enumerate(getattr(scenario.network, table))
        kept = [entry for place, entry in entries if f"network.{table}[{place}]" not in names]
        scripted = ("drop", "miss") if f"network.{table}" in names else ()
        keys[f"network.{table}"] = [entry for entry in kept if entry.get("kind") not in scripted]
    return keys


@pytest.mark.parametrize(("seeds", "least"), [(range(4), 1), pytest.param(range(8, 80), 18, marks=pytest.mark.slow)])
def test_each_cause_that_is_named_is_confirmed_by_a_separate_run(run, seeds, least):
    def fails(result, names):
        slot = {"network.round_timeout_ms": result.summary["slot_ms"]}  # as the cause's label says
        steps = {"steps": max(result.summary["reruns"]["steps"], 30)}
        sim = cagenet.Simulation(
            result.scenario, without(result.scenario, names) | steps | (slot if "radio.kind" in names else {})
        )
        return any(sim.step() and sim.broken for _ in range(steps["steps"]))

    named = 0
    for seed in seeds:
        result = run(scenario=failing_scenario(seed))
        if reruns := result.summary.get("reruns"):
            named += len(reruns["held_without"])
            assert not any(fails(result, names) for names in reruns["held_without"]), seed
            assert reruns["held_without"] or fails(result, reruns["suspects"]), seed
    assert named >= least


def test_a_plugin_is_not_run_again_and_only_the_facts_are_given(run, tmp_path):
    (tmp_path / "once.py").write_text(
        "import cagenet\n@cagenet.register('once')\nclass Once(cagenet.Adversary):\n    calls = 0\n"
        "    def command(self, situation):\n        Once.calls += 1\n        return [1, 0]\n"
    )
    keys = {"steps": 9, "adversary.policy": "once", "adversary.radius": 0.8, "network.loss": 0.5}
    result = run(keys, plugins=["once.py"])
    lost = int(result.steps["dropped"][: result.summary["escape_step"] + 1].sum())
    assert re.match(rf"No cause has been checked by reruns. Up to then, .* {lost} got lost", headline(result)[1].text)
    assert "Once.calls changed during the run" in result.summary["notes"][0]
    assert plugins.find(cagenet.Adversary, "once", "").calls == 9


def test_the_reach_that_drew_a_graph_is_a_suspect_in_its_stored_run_too(run):
    keys = {"steps": 80, "network.topology": "geometric", "network.reach": 0.4, "defenders.count": 8}
    first = run(keys | {"adversary.radius": 0.12, "require.margin": 0.05})
    for result in (first, run(scenario=first.folder)):
        assert (result.summary["reruns"]["held_without"], result.summary["notes"]) == ([["network.reach"]], [])


def event(kind, **keys):
    return {"network.events": [{"kind": kind, "start": 1} | keys]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (event("partition", groups=[[0, 1]], start=50), "never acted: it begins in step 50, after the last"),
        (event("partition", groups=[[0, 1]]), None),
        (event("partition", groups=[list(range(5))]), "it met no message"),
        (event("drop", between=[0, 1], round=9), "(dropped 0↔1 in round 9) never acted: it met no message"),
        (event("drop", between=[0, 1], round=8), None),
        (event("jam", centre=[9, 9], radius=1), "(jammed area) never acted"),
        (event("jam", centre=[-3.6, 0], radius=2), None),
        (event("crash", node=0), None),
        ({"network.events": [{"kind": k, "node": 0, "start": 1} for k in ("crash", "miss")]}, "defender was down"),
        ({"network.loss": 0.3, "controller.mode": "centralized"}, 'loss never acted: controller.mode is "centralized"'),
        ({"network.loss": 1e-9}, "network.loss never acted: no message was lost"),
        ({"network.loss": 0.3}, None),
        ({"network.burst_length": 5}, "network.burst_length never acted: there is no network.loss"),
        ({"network.latency_ms": 5, "defenders.count": 1}, "network.latency_ms never acted: no message was sent"),
    ],
)
def test_a_fault_gets_a_note_if_it_never_acted_in_a_run_or_a_sweep(run, keys, note):
    notes = run({"steps": 3} | keys).summary["notes"]
    assert [note in each for each in notes] == [True] * bool(note)
    assert sweep_wording.notes(cagenet.sweep(overrides={"steps": 3} | keys, seeds=2, **QUICK)) == notes


def test_a_sweep_notes_an_event_that_never_acted_in_one_cell():
    late, timely = ([{"kind": "miss", "node": 0, "start": start}] for start in (50, 1))
    [note] = sweep_wording.notes(cagenet.sweep({"steps": 2}, {"network.events": [late, timely]}, seeds=1, **QUICK))
    assert note.startswith("in some runs, network.events[0] (defender 0 missed) never acted")


def test_a_sweep_notes_the_keys_that_changed_nothing():
    vary = {"network.burst_ms": [5, 9], "network.latency_ms": [0, 1], "cost.motion": [0]}
    notes = sweep_wording.notes(cagenet.sweep({"steps": 2}, vary, seeds=2, **QUICK))
    assert [note.partition(" ")[0] for note in notes if "had no effect" in note] == ["network.burst_ms"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["diverged", "failed"])
def test_an_escape_counts_however_its_run_ends(ending):
    keys = {"controller.policy": "runaway", "steps": 90, "adversary.policy": "widest_gap"}
    keys |= {"controller.options.raises": ending == "failed"}
    sweep = cagenet.sweep(vary={"adversary.radius": [0, 0.08]}, overrides=keys, seeds=6, plugins=RUNAWAY, **QUICK)
    assert list(sweep.runs["status"]).count(ending) == 4
    assert list(sweep.means["escaped_mean"]) == [0, 4 / 6]
    assert (sweep.differences["pairs"][0], sweep.differences["escaped_mean"][0]) == (6, 4 / 6)
    assert sweep_wording.verdict(sweep).startswith("The target escaped in 4 of 12 runs")
    assert sweep_wording.means_table(sweep).rows[1][1].startswith("4/6")


def test_runs_that_are_left_out_lead_the_headline():
    keys = {"controller.policy": "runaway", "steps": 9}
    sweep = cagenet.sweep(vary={"controller.options.beyond": [0, 9]}, overrides=keys, seeds=2, plugins=RUNAWAY, **QUICK)
    assert sweep_wording.verdict(sweep).startswith("2 of 4 runs raised or diverged with no escape, and are left out.")
    assert "held in the other 2 runs" in sweep_wording.verdict(sweep)


@pytest.mark.slow
def test_runs_that_ended_early_are_not_compared_as_held(run):
    short = run({"controller.policy": "runaway", "controller.options.beyond": 0, "steps": 9}, plugins=RUNAWAY)
    assert cli("report", short.folder, run({"steps": 2}).folder, "--out", "both.html").returncode == 0
    assert "1 of 2 runs ended early" in (short.folder.parent / "both.html").read_text(encoding="utf-8")


def test_the_readme_says_what_repeating_a_run_depends_on():
    claim = re.search(r"Runs repeat.*?\n- ", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    assert "numpy" in claim
