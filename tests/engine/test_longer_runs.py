"""A cause counts only if the run without it holds for a good while, in a run that begins as the shorter one did."""

import numpy as np
import pytest
from support import DATA, ROOT

import cagenet
from cagenet.engine.longer_runs import lengthened, steps_to_hold
from cagenet.report.finding.finding_wording import findings, table, verdict
from cagenet.report.run.causes import cause

PLANNERS = [DATA / "verdicts/planners.py"]
QUICK = {"report": False, "workers": 1}
RADIO = ROOT / "topologies/lab_radio.toml"
LAST_STEP = {"radio.range": 0.8, "steps": 45, "vehicles.commands_act": "at_start"}
BLIND = {"steps": 45, "defenders.sight_range": 0.1}
THEOREM = {"step_schedule": "horizon", "gradient_bound": 30}
SLOW_REPLAY = {"policy": "replay", "commands": [[0, 0.1]] * 2, "command_period_ms": 300}
LATE = [{"kind": "crash", "node": 0, "start": 2}, {"kind": "restart", "node": 0, "start": 4}]
LATE += [{"kind": "crash", "node": 1, "start": 9}, {"kind": "restart", "node": 1, "start": 12}]
GRAPHS = [{"steps": 2, "topology": "ring"}, {"steps": 4, "topology": "complete"}, {"steps": 9, "topology": "line"}]


def test_the_wait_grows_with_the_time_that_the_failure_took():
    assert (steps_to_hold(0), steps_to_hold(44), steps_to_hold(399)) == (41, 85, 600)


@pytest.mark.parametrize(
    "keys",
    [
        {"controller": THEOREM},
        {"controller.members": [{"defenders": [1]} | THEOREM]},
        {"region.growth": -0.1},
        {"adversary.policy": "paced"},
        {"adversary.policy": "replay", "adversary.commands": [[0.01 * step, 0] for step in range(6)]},
        {"steps": None, "seconds": 0.6, "network.period_ms": 100, "controller": THEOREM},
        {"adversary": SLOW_REPLAY, "network.period_ms": 100},
        {"network.events": LATE, "network.loss": 0.3},
        {"network.schedule": GRAPHS},
    ],
    ids=lambda keys: str(next(iter(keys.items())))[:40],
)
def test_a_longer_run_is_the_same_up_to_the_old_end(run, keys):
    short = run({"steps": 6} | keys, plugins=PLANNERS)
    long = run(scenario=lengthened(lengthened(short.scenario, 12), 20))
    assert long.summary["steps"] == 20 and long.steps["alive"][6:].min() == 5
    assert np.array_equal(long.trajectory["x"][: len(short.trajectory["x"])], short.trajectory["x"])


@pytest.mark.parametrize(("steps", "lengths"), [(1, [20, 4, 9]), (6, [2, 18, 9]), (7, [2, 4, 9])])
def test_a_graph_that_had_no_part_in_the_run_has_none_in_the_longer_one(steps, lengths):
    longer = lengthened(cagenet.load_scenario("paper", {"steps": steps, "network.schedule": GRAPHS}), 20)
    assert [period.steps for period in longer.network.schedule] == lengths


def test_a_fault_without_which_the_target_escapes_just_after_the_end_is_no_cause(run):
    result = run(LAST_STEP, RADIO)
    put_off = run(LAST_STEP | {"steps": 50, "defenders.sensing_delay_ms": 0}, RADIO)
    assert (result.summary["broken_step"], put_off.summary["broken_step"]) == (44, 45)
    assert result.summary["reruns"]["held_without"] == [["defenders.observers"], ["radio.kind"], ["radio.range"]]
    assert cause(result).endswith("held for 85 steps. The reruns went 40 steps past the scenario's end.")


@pytest.mark.slow
def test_nor_is_it_one_for_explain():
    finding = cagenet.explain(RADIO, overrides=LAST_STEP, runs=10, **QUICK)
    assert finding.summary["causes"] == ["defenders.observers", "radio.kind", "radio.range"]
    assert ["radio.range", "holds for 85 steps"] in [row[:2] for row in table(finding)[1]]
    held = cagenet.load(finding.folder / "held").summary
    assert finding.summary["confirmed"] and held["broken"] is None
    assert held["steps"] >= steps_to_hold(finding.summary["failure_step"])
    assert dict(findings(finding))["Held"].endswith(f"for all {held['steps']} steps")


@pytest.mark.slow
def test_each_event_that_is_left_prevents_the_failure_and_does_not_just_put_it_off(run):
    keys = {"network.period_ms": 100, "network.loss": 0.03}
    last = run(keys | {"steps": 70}).summary["broken_step"]
    finding = cagenet.explain("paper", overrides=keys | {"steps": last + 1}, **QUICK)
    events, steps = finding.scenario.network.events, finding.scenario.steps
    assert events and steps >= steps_to_hold(finding.summary["failure_step"])
    assert dict(findings(finding))["Shrunk"].endswith(f"put any one back and the run holds for all {steps} steps")
    for event in events:
        assert not run({"network.events": [each for each in events if each != event]}, finding.folder).summary["broken"]


@pytest.mark.slow
def test_losses_that_only_hasten_a_failure_are_not_said_to_cause_it(run):
    keys = {"network.period_ms": 100, "adversary.radius": 0.16}
    anyway = run(keys | {"steps": 100}).summary["broken_step"]
    finding = cagenet.attack("paper", "loss", lost=6, runs=400, overrides=keys | {"steps": anyway}, **QUICK)
    assert finding.summary["found"] and finding.summary["fails_later_in"] == anyway
    assert f"only hastens a failure that comes anyway in step {anyway}" in verdict(finding)


def test_a_replayed_hijacker_does_not_give_up_at_the_old_end(run):
    keys = {"adversary.policy": "replay", "adversary.radius": 0.4, "adversary.commands": [[0, 0.4]] * 30}
    last = run(keys | {"steps": 30}).summary["broken_step"]
    keys |= {"adversary.commands": [[0, 0.4]] * (last + 1), "defenders.sensing_noise": 1e-6}
    assert "the hijacker keeps its last command" in cause(run(keys | {"steps": last + 1}))
    assert f"commands end with step {last}" in cause(run(keys | {"steps": 30}))
    longer = lengthened(cagenet.load_scenario("paper", keys | {"steps": last + 1}), 50)
    assert longer.adversary.commands == ((0, 0.4),) * 50


def test_waypoints_that_end_before_the_reruns_do_are_told_of(run):
    keys = BLIND | {"adversary.policy": "goal", "adversary.waypoints": [[-3.6, 0.2 * step] for step in range(45)]}
    assert "waypoints end with step 44, so a rerun may hold only because of that" in cause(run(keys))


def test_a_batched_plugin_is_rerun_for_its_cause(run):
    result = run(BLIND | {"adversary.policy": "steady"}, plugins=PLANNERS)
    assert cause(result).startswith("Cause: defenders.sight_range.")


@pytest.mark.parametrize("policy", ["tiring", "tabled"])
def test_no_cause_is_named_if_a_plugin_does_not_repeat_or_cannot_go_on(run, policy):
    result = run(BLIND | {"adversary.policy": policy}, plugins=PLANNERS)
    assert result.summary["broken"] and cause(result) == "No cause has been checked by reruns."


@pytest.mark.slow
def test_explain_says_when_a_plugin_cannot_go_on():
    finding = cagenet.explain("paper", overrides=BLIND | {"adversary.policy": "tabled"}, plugins=PLANNERS, **QUICK)
    assert finding.summary["confirmed"] and finding.summary["cut_short"]
    assert verdict(finding).startswith("No cause has been established, as a plug-in cannot go on")
    assert [finding.summary[name] for name in ("causes", "needed", "sufficient")] == [[], [], []]


@pytest.mark.slow
@pytest.mark.parametrize(("goal", "fails_later"), [([-9, 0], True), ([9, 0], False)])
def test_a_rerun_that_is_losing_the_target_as_it_ends_is_doubted(run, goal, fails_later):
    crashes = [{"kind": "crash", "node": node, "start": 0} for node in range(5)]
    keys = {"room.size": [9, 9], "region.path": [[0, 0]], "target.destination": None, "steps": 60}
    keys |= {"adversary.policy": "goal", "adversary.goal": goal, "network.events": crashes}
    result = run(keys, "lab")
    [[named]] = result.summary["reruns"]["held_without"]
    assert ("may only fail later" in cause(result)) == fails_later
    rest = [crash for place, crash in enumerate(crashes) if named != f"network.events[{place}]"]
    sim = cagenet.Simulation("lab", keys | {"network.events": rest, "steps": 120})
    while not sim.done:
        sim.step()
    assert (sim.broken == "escape") == fails_later
