"""A run as a value: stepped, steered, forked and summarised without a folder."""

import re

import numpy as np
import pytest
from support import DATA, LOSSY, ROOT, rows

import cagenet
from cagenet.engine.trials import Until
from cagenet.results.in_memory import simulated_summary
from cagenet.results.layout import RUN_FIGURES

NOISY = LOSSY | {
    "steps": 40,
    "network.burst_length": 5,
    "defenders.sensing_noise": 0.01,
    "defenders.actuation_noise": 0.01,
    "adversary.policy": "random",
}
STATEFUL = NOISY | {
    "controller.tracker": "smoothed",
    "controller.options.keep": 0.9,
    "adversary.policy": "jittery",
    "adversary.options.shake": 1,
    "network.model": "moody",
    "network.options.flip": 0.2,
}
PLUGINS = [DATA / "released" / "plugins_1.py"]


def finish(sim):
    return [sim.step() for _ in range(sim.k, sim.scenario.steps)]


@pytest.mark.parametrize("overrides", [NOISY, {"steps": 5, "controller.mode": "centralized"}])
def test_stepped_to_its_end_it_gives_the_rows_of_a_run(run, overrides):
    sim = cagenet.Simulation("paper", overrides)
    as_text = [{name: "" if cell is None else str(cell) for name, cell in row.items()} for row in finish(sim)]
    result = run(overrides)
    assert as_text == rows(result.folder / "steps.csv")
    assert [sim.target[0], *sim.defenders[:, 0]] == list(result.trajectory["x"][-6:])
    assert sim.done
    with pytest.raises(cagenet.CagenetError, match="has ended"):
        sim.step()


@pytest.mark.parametrize("overrides", [NOISY, STATEFUL])
def test_a_fork_ends_as_its_parent_does_and_steering_one_leaves_the_other_alone(tmp_path, overrides):
    whole = finish(cagenet.Simulation("paper", overrides, plugins=PLUGINS))
    sim = cagenet.Simulation("paper", overrides, plugins=PLUGINS)
    for _ in range(17):
        sim.step()
    twin, steered = sim.fork(), sim.fork()
    steered.step(attack=[0, 0.07], commands={2: [0.1, 0]})
    sim.target[:] = sim.defenders[:] = 0
    assert finish(steered)[0] != whole[18]
    assert finish(sim) == finish(twin) == whole[17:]
    assert list(tmp_path.iterdir()) == []


def test_overruled_commands_are_held_to_their_sets():
    sim = cagenet.Simulation()
    start, resting = sim.target, sim.fork()
    resting.step(commands={2: [0, 0]})
    row = sim.step(attack=[0, 5], commands={2: [-5, 0]})
    assert sim.target - start - [row["field_x"], row["field_y"]] == pytest.approx([0, 0.07])
    assert (sim.defenders - resting.defenders).ravel() == pytest.approx([0] * 4 + [-0.2] + [0] * 5)


@pytest.mark.parametrize(
    "wrong", [{"attack": [1]}, {"attack": [np.nan, 0]}, {"attack": "up"}, {"commands": {5: [0, 0]}}, {"commands": [0]}]
)
def test_a_bad_command_is_refused_and_costs_no_step(wrong):
    sim = cagenet.Simulation()
    with pytest.raises(cagenet.InputError, match=next(iter(wrong))):
        sim.step(**wrong)
    assert sim.step() == cagenet.Simulation().step()


@pytest.mark.parametrize("state", ["iter(x for x in [1])", "lambda: self.random.normal()"])
def test_a_plugin_that_cannot_be_copied_is_named(tmp_path, state):
    (tmp_path / "stuck.py").write_text(
        "import cagenet\n@cagenet.register('stuck')\nclass Stuck(cagenet.Adversary):\n"
        f"    def command(self, situation):\n        self.state = {state}\n        return [0, 0]\n"
    )
    sim = cagenet.Simulation({"adversary": {"policy": "stuck"}}, plugins=["stuck.py"])
    sim.step()
    with pytest.raises(cagenet.CagenetError, match=r"adversary Stuck in .*stuck.py cannot be copied"):
        sim.fork()
    assert sim.step()["k"] == 1


def test_a_summary_in_memory_has_the_figures_of_the_folder(run):
    written = run(NOISY, oracle=True).summary
    in_memory = simulated_summary(cagenet.load_scenario("paper", NOISY), oracle=True)
    assert [in_memory[name] for name in (*RUN_FIGURES, "bounds")] == [
        written[name] for name in (*RUN_FIGURES, "bounds")
    ]


def test_a_run_can_stop_at_its_first_failure(run):
    uncaged = {"steps": 80, "cost.containment": 0, "cost.transport": 0}
    stopped = simulated_summary(cagenet.load_scenario("paper", uncaged), oracle=False, until=Until(80, 1.4))
    assert stopped["steps"] - 1 == stopped["escape_step"] == run(uncaged).summary["escape_step"]


def test_the_manuals_environment_passes_gymnasiums_check():
    from gymnasium.utils.env_checker import check_env

    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    exec(re.search(r"# hijacker.py\n(.*?)```", page, re.DOTALL)[1], names := {})
    check_env(names["Hijacker"](), skip_render_check=True)
