"""Bodies that lag, in metres and seconds, among walls and obstacles and in the wind."""

import random

import numpy as np
import pytest
from scipy import stats
from support import DATA, ROOT, assert_same_bytes, assert_same_step

import cagenet
from cagenet import plugins
from cagenet.engine.batch.batch import Batch
from cagenet.engine.trials import Trial
from cagenet.model.motion.noise import Noise
from cagenet.model.vehicles.quadrotor import Quadrotor
from cagenet.report.run import run_wording

OWN = [DATA / "vehicles.py"]
QUICK = {"report": False, "workers": 1}
BARE = {"defenders.sensing_noise": 0, "defenders.sensing_delay_ms": 0, "controller.policy": "telling"}
ALONE = BARE | {"defenders.count": 1, "defenders.start": [[0, 1]], "adversary.policy": "idle"}


def views():
    seen = plugins.find(cagenet.Controller, "telling", "").views
    taken, seen[:] = list(seen), []
    return taken


def flown(keys, steps):
    sim = cagenet.Simulation("lab", keys, plugins=OWN)
    start = np.vstack((sim.target, sim.defenders))
    rows = [(sim.step(), np.vstack((sim.target, sim.defenders))) for _ in range(steps)]
    return [row for row, _ in rows], np.array([start, *(bodies for _, bodies in rows)])


@pytest.mark.parametrize("file", sorted((DATA / "rotorpy").glob("*.csv")), ids=lambda file: file.stem)
def test_the_quadrotor_is_within_20_mm_of_rotorpy_over_each_half_second(file):
    recorded = np.loadtxt(file, delimiter=",", skiprows=1)
    drone = plugins.configured(Quadrotor, wind=lambda: 0)
    drone.start(np.zeros((1, 2)))
    errors = np.vstack([drone.fly(row[None, 1:3], 0.02) for row in recorded]) - recorded[:, 3:5]
    assert np.sqrt(np.mean(np.linalg.norm(errors[25:] - errors[:-25], axis=1) ** 2)) < 0.02


def test_a_flight_follows_the_formula_with_avoidance_in_every_tick():
    commands = [[0.05, 0], [-0.1, 0], [0, 0.03], [0, 0], [0.01, 0.01]]
    keys = BARE | {"controller.options.commands": commands}
    keys |= {"repulsion.gain_mps": [1, 1.5, 2, 2.5, 3], "vehicles.max_speed_mps": 0.8, "defenders.ring_radius": 0.4}
    keys |= {"adversary.policy": "replay", "adversary.commands": [[-0.035, 0]] * 12, "require.separation": 0}
    rows, bodies = flown(keys | {"obstacles": [{"centre": [-1.8, 0.9], "radius": 0.2}]}, 12)

    def cut(vector, most):
        return vector * min(1, most / max(np.linalg.norm(vector), 1e-300))

    def push(gain, offset):
        return gain * max(1 - np.linalg.norm(offset) / 0.7, 0) ** 2 * offset / np.linalg.norm(offset)

    def setpoint(i):
        gains, pillar = [2, 1, 1.5, 2, 2.5, 3], np.array([-1.8, 0.9])
        pair = [gains[i + j] if not i * j else (gains[i] + gains[j]) / 2 for j in range(6)]
        near = [[-3, x[i, 1]], [3, x[i, 1]], [x[i, 0], -2], [x[i, 0], 2], pillar + cut(x[i] - pillar, 0.2)]
        pushes = [push(pair[j], x[i] - x[j]) for j in range(6) if j != i] + [push(gains[i], x[i] - y) for y in near]
        return cut(10 * np.array([[-0.035, 0], *commands][i]) + sum(pushes), 0.8)

    x, (v, a), past = bodies[0], np.zeros((2, 6, 2)), [np.zeros((6, 2))] * 2
    for row, reached in zip(rows, bodies[1:], strict=True):
        least = np.inf
        for _ in range(5):
            past.append(np.array([setpoint(i) for i in range(6)]))
            a = a + 0.02 * (np.array([cut(each, 11.3) for each in (0.966 * past[-3] - v) / 0.088]) - a) / 0.206
            v = v + 0.02 * a
            x = x + 0.02 * v
            least = min(least, *(np.linalg.norm(x[i] - x[j]) for i in range(6) for j in range(i)))
        assert reached == pytest.approx(x, abs=1e-12)
        assert row["separation"] == row["slack_separation"] == pytest.approx(least)
        assert row["margin"] == pytest.approx(np.linalg.norm(x[0] - [-1.8 + 0.006 * (row["k"] + 1), 0]) - 0.575)


@pytest.mark.parametrize("model", ["quadrotor", "point"])
@pytest.mark.parametrize("period", [30, 50, 250])
def test_speeds_stay_fixed_when_the_period_changes(model, period):
    keys = ALONE | {"network.period_ms": period, "vehicles.model": model, "controller.options.commands": [[9, 0]]}
    keys |= {"defenders.speed_mps": 0.3, "adversary.policy": "goal", "adversary.goal": [99, 0], "repulsion.gain_mps": 0}
    _, bodies = flown(keys, 3000 // period)
    share = 0.966 if model == "quadrotor" else 1
    assert (bodies[-1] - bodies[-2])[:, 0] / period * 1000 == pytest.approx([0.35 * share, 0.3 * share], rel=0.01)
    assert views()[-1].centre == pytest.approx([-1.8 + 0.06 * 3, 0])


@pytest.mark.parametrize("model", ["direct", "point"])
def test_the_speed_limit_holds_for_every_body_with_its_avoidance(model):
    keys = {"vehicles.model": model, "vehicles.max_speed_mps": 0.2, "defenders.ring_radius": 0.15}
    _, bodies = flown(keys | {"repulsion.gain_mps": 9}, 8)
    speeds = np.linalg.norm(np.diff(bodies, axis=0), axis=-1) * 10
    assert speeds.max(axis=0) == pytest.approx([0.2] * 6, abs=2e-3) and speeds.max() <= 0.2 + 1e-12


@pytest.mark.parametrize("model", ["direct", "point"])
@pytest.mark.parametrize("delay", [0, 30, 250])
def test_a_defender_sees_others_late_and_itself_as_it_is(model, delay):
    keys = ALONE | {"vehicles.model": model, "defenders.sensing_delay_ms": delay, "repulsion.gain_mps": 0}
    flown(keys | {"adversary.policy": "goal", "adversary.goal": [9, 0], "controller.options.commands": [[0.05, 0]]}, 6)
    first, *_, last = views()
    assert (first.target, first.velocity) == (pytest.approx([-1.8, 0]), pytest.approx([0, 0]))
    assert last.target == pytest.approx([-1.8 + 0.35 * (0.5 - delay / 1000), 0])
    assert (last.position, last.velocity) == (pytest.approx([0.25, 1]), pytest.approx([0.5, 0]))


def test_a_defender_sees_the_surfaces_and_its_rest_point_has_their_push():
    box = {"centre": [0.5, 1.5], "half_widths": [0.2, 0.2]}
    _, bodies = flown(ALONE | {"obstacles": [box], "vehicles.model": "point", "defenders.start": [[0, 1.5]]}, 1)
    [view] = views()
    assert view.surfaces == pytest.approx(np.array([[-3, 1.5], [3, 1.5], [0, -2], [0, 2], [0.3, 1.5]]))
    assert view.rest == pytest.approx([-0.15 * (4 / 7) ** 2, 1.5 - 0.15 * (2 / 7) ** 2]) == bodies[1, 1]


def test_a_body_that_flies_into_a_wall_breaks_the_clearance_and_is_still_pushed_back(run):
    keys = ALONE | {"controller.options.commands": [[0, 0.1]], "steps": 40, "repulsion.gain_mps": 0.9}
    result = run(keys, "lab", plugins=OWN)
    heights = result.trajectory["y"][3::2]
    assert (result.summary["broken"], result.summary["broken_bodies"]) == ("clearance", "0")
    assert result.summary["broken_step"] == (heights > 1.9).argmax()
    assert heights[-5] > 2 and heights[-1] - heights[-2] == pytest.approx(0.0966 * (1 - 0.9), abs=1e-3)


def test_the_wind_carries_a_hovering_drone_and_its_gusts_follow_the_seed():
    keys = ALONE | {"room.size": None, "require.clearance": None}
    _, bodies = flown(keys | {"wind.steady_mps": [0, 3]}, 30)
    assert (bodies[-1] - bodies[-2]) * 10 == pytest.approx(np.array([[0, 0.072]] * 2), abs=1e-3)
    gusty = [flown(keys | {"wind.gust_mps": 1, "seed": seed}, 5)[1][-1, 0].tolist() for seed in (1, 1, 2)]
    assert gusty[0] == gusty[1] != gusty[2]


def test_gusts_have_the_spread_and_the_length_that_are_asked_for():
    keys = {"vehicles.model": "feather", "wind.gust_mps": 0.5, "wind.gust_ms": 300, "repulsion.gain_mps": 0}
    scenario = cagenet.Simulation("lab", keys | {"adversary.policy": "idle"}, plugins=OWN).scenario
    batch = Batch(scenario, list(map(Trial, range(500))))
    moves = [batch.advance() for _ in range(4)]
    first, *_, last = (10 * (move.after.stage.target - move.before.stage.target).ravel() for move in moves)
    assert [first.std(), last.std(), np.corrcoef(first, last)[0, 1]] == pytest.approx([0.5, 0.5, 0.37], abs=0.06)


def test_the_noise_is_nearly_normal_and_independent():
    draws = np.array([Noise(range(300), "test", 2).normal(step, np.arange(20)) for step in range(50)])
    assert stats.kstest(draws.ravel(), "norm").statistic < 0.004
    assert draws.std() == pytest.approx(1, abs=0.003)
    for axis in range(4):
        assert abs(np.mean(draws * np.roll(draws, 1, axis))) < 0.005


def random_lab(seed):
    draw = random.Random(seed)
    depth = draw.choice([[], [0.0]])
    extras = {
        "vehicles.model": draw.choice(["point", "direct"]),
        "network.period_ms": draw.choice([15, 70, 130]),
        "defenders.sensing_delay_ms": 115,
        "defenders.observers": [0],
        "defenders.count": draw.choice([2, 7]),
        "controller.policy": draw.choice(["gradient", "encircle"]),
        "network.loss": 0.3,
        "network.events": [
            {"kind": "crash", "node": 1, "start": 2, "stop": 6},
            {"kind": "delay", "node": 0, "start": 3, "ready_ms": 33},
            {"kind": "miss", "node": 0, "start": 7},
        ],
        "adversary.policy": draw.choice(["random", "widest_gap"]),
        "vehicles.max_speed_mps": 0.3,
        "network.latency_ms": draw.choice([3, 8]),
        "network.jitter_ms": 4,
        "network.overrun": "play",
        "defenders.compute_ms": 7.5,
        "radio.kind": draw.choice(["802.15.4", "wifi"]),
        "vehicles.commands_act": draw.choice(["at_start", "when_ready"]),
    }
    keys = {key: value for key, value in extras.items() if draw.random() < 0.4}
    keys |= {} if keys.get("vehicles.model") == "point" else {"wind.gust_mps": 2, "wind.steady_mps": [1, 1, *depth]}
    keys |= {
        "region.path": [[-1.8, 0, *depth], [1.8, 0, *depth]],
        "target.destination": None,
        "steps": 10,
        "seed": seed,
    }
    ball, box = {"radius": 0.1}, {"half_widths": [0.1] * (2 + len(depth))}
    obstacles = [ball | {"centre": [-1.8, 1, *depth]}, box | {"centre": [-1, -0.8, *depth]}]
    keys |= {"room.size": [6, 2.6, 2][: 2 + len(depth)], "obstacles": obstacles}
    return cagenet.Simulation("lab", keys, plugins=OWN).scenario


@pytest.mark.parametrize("seed", range(16))
def test_a_batch_flies_as_sim_does(seed):
    scenario, trials = random_lab(seed), [Trial(seed), Trial(2**63 - 1)]
    batch, alone = (
        Batch(scenario, trials, whole_rows=True),
        [cagenet.Simulation(trial.applied_to(scenario)) for trial in trials],
    )
    for _ in range(scenario.steps):
        batch.advance()
        [step] = batch.take()
        for run, sim in enumerate(alone):
            assert_same_step(sim, step, run, runs=2)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
def test_processes_fly_as_sim_does(run, seed):
    assert_same_bytes(*(run(scenario=random_lab(seed), engine=engine).folder for engine in ("sim", "zmq")))


def test_the_lab_flies_under_the_real_clock_and_forks(run):
    assert run({"steps": 6}, "lab", engine="zmq", clock="real").summary["broken"] is None
    sim = cagenet.Simulation("lab", {"wind.gust_mps": 1, "vehicles.model": "feather"}, plugins=OWN)
    sim.step()
    twin = sim.fork()
    assert [twin.step() for _ in range(3)] == [sim.step() for _ in range(3)]


def test_own_vehicles_say_where_they_really_start(run):
    result = run({"steps": 1, "vehicles.model": "direct", "vehicles.options.offset": 0.1}, "lab", plugins=OWN)
    assert (result.trajectory["x"][0], result.trajectory["y"][0]) == (-1.7, 0.1)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ("None", "the positions"),
        ("self.x[1:]", r"not the shape \(5, 2\)"),
        ("self.x * np.nan", "finite"),
        ("1 / 0", "Zero"),
    ],
)
def test_a_mistake_of_own_vehicles_is_one_sentence_with_its_file(run, answer, complaint):
    with pytest.raises(cagenet.CagenetError, match=complaint) as raised:
        run({"vehicles.model": "wrong", "vehicles.options.answer": answer}, "lab", plugins=OWN)
    assert "vehicles.py" in str(raised.value).splitlines()[0]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"network.period_ms": None}, "region.speed_mps: needs network.period_ms"),
        ({"network.period_ms": 1e6}, "network.period_ms = 1e.06: is beyond"),
        ({"defenders.max_step": 0.2}, "defenders.max_step: cannot be combined"),
        ({"adversary.radius": 0.1}, "adversary.radius: cannot be combined with adversary.speed_mps"),
        ({"adversary.shape": "box", "adversary.half_widths": [1, 1]}, "adversary.speed_mps: needs adversary.shape"),
        ({"defenders.speed_mps": [1, 1]}, "defenders.speed_mps: has 2 entries"),
        ({"vehicles.model": "quadroter"}, "vehicles.model: .* did you mean quadrotor"),
        ({"vehicles.model": "point", "wind.gust_mps": 1}, "wind.gust_mps: points feel no wind"),
        ({"room.size": [6, 4, 2]}, "room.size: has 3 coordinates"),
        ({"room.size": None}, "require.clearance: cannot break"),
        ({"room.centre": [1.5, 0]}, r"region.path: the point \(-1.8, 0\) is beyond a wall"),
        ({"room.size": [6, 1]}, "defenders.ring_radius.* beyond a wall"),
        ({"target.start": [0, 2.5]}, "target.start: .* beyond a wall"),
        ({"target.destination": [3.6, 0]}, "target.destination: .* beyond a wall"),
        ({"obstacles": [{"centre": [0.3, 0.09], "radius": 0.1}]}, r"region.path: the point \(0.3, 0\) is inside obs"),
        ({"obstacles": [{"centre": [1, 0], "half_widths": [1e-4, 1]}]}, r"region.path: .* inside obstacles\[0\]"),
        ({"obstacles": [{"centre": [0, 1], "radius": 0.2}], "defenders.start": [[0, 1]] * 5}, "defenders.start: "),
        ({"obstacles": [{"centre": [0, 1]}]}, r"obstacles\[0\]: needs either a radius"),
        ({"obstacles": [{"radius": 1}]}, r"obstacles\[0\].centre: is missing"),
    ],
)
def test_what_makes_no_sense_is_refused_by_key(keys, complaint):
    with pytest.raises(cagenet.InputError, match=complaint):
        cagenet.load_scenario("lab", keys)


@pytest.mark.parametrize("key", ["vehicles.model", "vehicles.max_speed_mps", "defenders.sensing_delay_ms"])
def test_what_is_about_time_needs_a_period(key):
    with pytest.raises(cagenet.InputError, match=f"{key}: needs network.period_ms"):
        cagenet.load_scenario("paper", {key: "quadrotor" if key.endswith("model") else 1})


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({}, None),
        ({"defenders.speed_mps": 1.4}, "beyond the 1 m/s to which quadrotor was fitted"),
        ({"defenders.speed_mps": 1.4, "vehicles.max_speed_mps": 1}, None),
        ({"repulsion.gain_mps": 90}, "beyond the 1 m/s"),
        ({"vehicles.model": "direct", "wind.gust_mps": 1}, "the wind never acted"),
    ],
)
def test_fast_setpoints_and_an_unfelt_wind_get_a_note(run, keys, note):
    notes = run({"steps": 10} | keys, "lab", plugins=OWN).summary["notes"]
    assert [note in each for each in notes] == [True] * bool(note)


def test_a_fall_breaks_the_run_on_either_engine_and_only_where_bodies_can_fall(run):
    keys = {"vehicles.model": "sinking", "steps": 4}
    result = run(keys, "lab", plugins=OWN)
    assert run_wording.verdict(result).startswith("The run failed: defender 2 fell in step 2 (0.3 s).")
    runs = cagenet.sweep("lab", overrides=keys, seeds=2, engine="batch", **QUICK).runs
    assert [*runs["broken"], *runs["broken_step"]] == ["airborne", "airborne", 2, 2]
    assert "airborne" not in cagenet.load_scenario(result.folder, {"vehicles.model": "quadrotor"}).require.names


def test_regret_is_left_out_and_said_to_be(run):
    result = run({"steps": 2, "controller.policy": "gradient"}, "lab", oracle=True)
    assert result.summary["cumulative_regret"] is None and result.summary["mean_e_loc"] > 0.01
    assert dict(run_wording.findings(result))["Regret"].startswith("left out")
    assert np.isnan(cagenet.sweep("lab", overrides={"steps": 2}, seeds=1, **QUICK).runs["cumulative_regret"]).all()


def test_a_scenario_with_obstacles_is_stored_and_repeats(run):
    first = run({"steps": 3}, ROOT / "topologies/pillar.toml")
    assert_same_bytes(first.folder, run(scenario=first.folder).folder)


def test_a_start_that_the_seed_draws_inside_an_obstacle_is_refused(run):
    keys = {"obstacles": [{"centre": [-1.94, 0], "radius": 0.2}], "region.path": [[-3.6, 0], [-3.6, 1]], "steps": 1}
    with pytest.raises(cagenet.InputError, match=r"defenders.start, as this seed draws it: .* inside obstacles"):
        run(keys | {"seed": 3})


def test_a_point_that_its_limit_keeps_at_the_centre_has_not_escaped(run):
    keys = {"vehicles.model": "point", "adversary.speed_mps": 15, "vehicles.max_speed_mps": 0.01, "steps": 3}
    assert run(keys, "lab").summary["max_margin"] < -0.5


def test_the_period_acts_on_a_centralized_flight_and_no_replaced_key_is_stored(run):
    result = run({"controller.mode": "centralized", "steps": 1, "vehicles.max_speed_mps": 1}, "lab")
    assert not any("period_ms" in note for note in result.summary["notes"])
    assert "\nmax_step = " not in (result.folder / "scenario.toml").read_text(encoding="utf-8")


def test_limit_takes_a_speed(run):
    keys = {"steps": 30, "adversary.policy": "widest_gap"}
    found = cagenet.limit("lab", {"adversary.speed_mps": (0.3, 1.5)}, seeds=1, tolerance=0.1, overrides=keys, **QUICK)
    assert 0.5 < found.summary["holds_at"] < found.summary["fails_at"] == found.scenario.adversary.speed_mps
    assert found.summary["confirmed"]


@pytest.mark.slow
def test_explain_keeps_the_period_of_a_flight_and_shrinks_its_losses(run):
    keys = {"steps": 40, "defenders.observers": [0], "network.loss": 0.9, "adversary.policy": "widest_gap"}
    finding = cagenet.explain(run(keys | {"adversary.speed_mps": 0.5}, "lab"), runs=600, **QUICK)
    assert {"network.loss", "defenders.observers"} <= set(finding.summary["needed"])
    assert "network.period_ms" not in finding.summary["suspects"]
    assert finding.summary["confirmed"] and 0 < len(finding.summary["lost"]) < finding.summary["mishaps"]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["widest_gap", "worst_case", "random"])
def test_the_lab_holds_half_a_metre_a_second_where_the_ring_for_points_does_not(policy):
    keys = {"adversary.policy": policy, "adversary.speed_mps": 0.5, "steps": 150, "seed": 6000}
    vary = {"controller.policy": ["escort", "encircle"]}
    sweep = cagenet.sweep("lab", vary, overrides=keys | {"controller.options.scale": 0.5}, seeds=20, **QUICK)
    assert list(sweep.means["broken_mean"]) == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "speed"), [("lab", 0.5), (ROOT / "topologies/pillar.toml", 0.35)])
def test_a_search_breaks_neither_the_lab_nor_the_way_round_the_pillar(source, speed):
    keys = {"adversary.speed_mps": speed, "seed": 6000}
    finding = cagenet.attack(source, overrides=keys, runs=1000, **QUICK)
    assert not finding.summary["found"]
