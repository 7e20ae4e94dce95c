"""A run as a value: stepped, steered, forked and summarised without a folder."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import DATA, LOSSY, rows

import cagenet
from cagenet import plugins
from cagenet.api.running.summaries import simulated_summary
from cagenet.engine.trials import Until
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


@pytest.mark.parametrize("state", ["iter(x for x in [1])", "[lambda x=(x for x in [1]): next(x)]", "open(__file__)"])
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


HOLDER = """
import collections, dataclasses, enum, functools, itertools, random, threading, weakref
import numpy as np
from scipy import interpolate, stats
import cagenet

def counter():
    count = 0
    def tick():
        nonlocal count
        count += 1
        return count / 10
    def look(depth=1):
        return look(depth - 1) if depth else count / 10
    return tick, look

def counted(function):
    @functools.wraps(function)
    def wrapper():
        wrapper.calls += 1
        return function() * wrapper.calls
    wrapper.calls = 0
    return wrapper

def half():
    return 0.5

@counted
def decorated():
    return 1

class Mode(enum.Enum):
    ON = 1

@dataclasses.dataclass(slots=True, frozen=True)
class Filter:
    noise: object

class Handle:
    def __init__(self, generator):
        self.generator, self.unfinished = generator, (x for x in [1])
    def __deepcopy__(self, memo):
        import copy
        return Handle(copy.deepcopy(self.generator, memo))

@cagenet.register("holder")
class Holder(cagenet.Controller):
    def __init__(self):
        self.held = {held}
    def draw(self, *_):
        return self.random.random()
    def decide(self, view):
        held = self.held
        return view.centre + 0.7 * view.slot - view.rest + 0.05 * ({use})
"""


def holding(held, use):
    Path("holder.py").write_text(HOLDER.format(held=held, use=use))
    return cagenet.Simulation("paper", {"controller.policy": "holder", "steps": 4}, plugins=["holder.py"])


@pytest.mark.parametrize(
    ("held", "use"),
    [
        ("self.random.random", "held()"),
        ("functools.partial(self.random.normal, 0, 1)", "held()"),
        ("functools.partial(random.Random(1).random)", "held()"),
        ("lambda: self.random.random()", "held()"),
        ("lambda rng=self.random: rng.random()", "held()"),
        ("lambda *, rng=self.random: rng.random()", "held()"),
        ("{'noise': lambda: self.draw()}", "held['noise']()"),
        ("[counter()]", "held[0][0]() + held[0][1]()"),
        ("Filter(lambda: self.draw())", "held.noise()"),
        ("counted(self.draw)", "held()"),
        ("functools.cache(self.draw)", "held(view.step)"),
        ("weakref.ref(self)", "held().draw()"),
        ("weakref.WeakMethod(self.draw)", "held()()"),
        ("np.array([lambda: self.draw()])", "held[0]()"),
        ("collections.defaultdict(lambda: self.draw())", "held[view.step]"),
        ("collections.deque([{self.draw}])", "next(iter(held[0]))()"),
        ("iter([0.1, 0.2, 0.3, 0.4]).__next__", "held()"),
        ("Handle(self.random)", "held.generator.random() + self.draw()"),
        ("[half, decorated, Mode.ON, np, np.sin, len]", "held == [half, decorated, Mode.ON, np, np.sin, len]"),
        ("[lambda lock=threading.Lock(), log=open('log', 'w'): log.write('.')]", "held[0]()"),
        ("[interpolate.CubicSpline([0, 2, 4], [0, 1, 0]), stats.norm()]", "held[0](view.step) * held[1].cdf(0)"),
    ],
)
def test_wherever_self_keeps_state_a_twin_and_its_parent_both_end_as_an_unforked_run(caplog, held, use):
    whole = finish(holding(held, use))
    sim = holding(held, use)
    sim.step()
    first, second = sim.fork(), sim.fork().fork()
    assert finish(first) == finish(sim) == finish(second) == whole[1:]
    assert caplog.text == ""


def test_a_fork_warns_once_of_state_that_it_cannot_copy(caplog):
    sim = holding("None", "setattr(Holder, 'last', view.step) or 0")
    sim.step()
    sim.fork().fork()
    [record] = caplog.records
    assert re.search(r"controller Holder in .*holder.py has state outside its instances: Holder.last", record.message)


def test_a_summary_in_memory_has_the_figures_of_the_folder(run):
    written = run(NOISY, oracle=True).summary
    in_memory = simulated_summary(cagenet.load_scenario("paper", NOISY), oracle=True)
    assert [in_memory[name] for name in RUN_FIGURES] == [written[name] for name in RUN_FIGURES]


def test_a_run_can_stop_at_its_first_failure(run):
    uncaged = {"steps": 80, "cost.containment": 0, "cost.transport": 0}
    stopped = simulated_summary(cagenet.load_scenario("paper", uncaged), oracle=False, until=Until(80))
    assert stopped["steps"] - 1 == stopped["escape_step"] == run(uncaged).summary["escape_step"]


def test_a_fork_copies_weak_dictionaries_and_refuses_what_numpy_hides(tmp_path):
    (tmp_path / "weak.py").write_text(
        "import cagenet, numpy, weakref\nclass Box:\n    n = 0\n"
        "@cagenet.register('weak')\nclass Weak(cagenet.Adversary):\n"
        "    def command(self, situation):\n"
        "        if not situation.step:\n"
        "            self.box = Box()\n"
        "            self.boxes = weakref.WeakValueDictionary(a=self.box)\n"
        "            self.hidden = self.options['hide'] and numpy.frompyfunc(lambda _: self.box, 1, 1)\n"
        "        self.boxes['a'].n += 1\n"
        "        return [0.01 * self.boxes['a'].n, 0]\n"
    )
    sim, hiding = (
        cagenet.Simulation({"adversary": {"policy": "weak", "options": {"hide": hide}}}, plugins=["weak.py"])
        for hide in (False, True)
    )
    sim.step(), hiding.step()
    assert sim.fork().step() == sim.step()
    with pytest.raises(cagenet.CagenetError, match="numpy hides the function"):
        hiding.fork()


def test_a_global_that_is_only_named_like_an_attribute_is_no_state(tmp_path, caplog):
    (tmp_path / "plain.py").write_text(
        "import cagenet\nstep = 0\n@cagenet.register('plain')\nclass Plain(cagenet.Requirement):\n"
        "    def slack(self, state):\n        return 100 - state.step\n"
    )
    sim = cagenet.Simulation({"require": {"own": ["plain"]}}, plugins=["plain.py"])
    plugins.find(cagenet.Requirement, "plain", "").slack.__globals__["step"] = 1
    sim.fork()
    assert caplog.messages == []
