"""Every key says what it is, and what it says is so."""

import contextlib
import dataclasses
import functools

import pytest

import cagenet
from cagenet.api.running.summaries import batched_summaries, simulated_summary
from cagenet.engine.batch.fallback import why_unbatchable
from cagenet.engine.trials import Trial
from cagenet.inputs.scenarios import load_with_notes
from cagenet.results.layout import RUN_FIGURES
from cagenet.scenario import schema
from cagenet.scenario.keys import About
from cagenet.scenario.lookup import KEYS, choices, idle_rule, lies_in, removable, removed, why_idle

SQUARE = [[-1, -1], [1, -1], [1, 1], [-1, 1]]
WALLS = [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]]
START = {"steps": 4, "target.start": [-2.4, 0.3], "target.destination": [3.6, 0]}
PROJECTION = {"controller.direction": "projection"}
THEOREM = {"controller.step_schedule": "horizon"}
COUNTED = {"controller.network_size": "estimated"}
TIMED = {"network.period_ms": 100}
FLYING = TIMED | {"vehicles.model": "quadrotor"}
ON_AIR = {"radio.kind": "802.15.4"}
DELAYED = {"network.latency_ms": 20}


def outlines(section, size):
    def scaled(rows, columns):
        return [[cell * size if place in columns else cell for place, cell in enumerate(row)] for row in rows]

    box, polytope = {f"{section}.shape": "box"}, {f"{section}.shape": "polytope"}
    return {
        f"{section}.shape": ("box", {}, {f"{section}.half_widths": [size, size]}),
        f"{section}.half_widths": ([size, size], box | {f"{section}.half_widths": [size / 2, size / 2]}),
        f"{section}.vertices": (scaled(SQUARE, (0, 1)), polytope | {f"{section}.vertices": SQUARE[:3]}),
        f"{section}.half_spaces": (scaled(WALLS, (2,)), polytope | {f"{section}.half_spaces": WALLS}),
    }


# For each key: another value, the keys beside which it acts, and any that the value itself needs.
EXAMPLES = {
    **outlines("region", 0.8),
    **outlines("adversary", 0.05),
    **outlines("defenders", 0.02),
    "seed": (3, {}),
    "steps": (3, {}),
    "seconds": (0.3, TIMED),
    "adversary.command_period_ms": (300, TIMED | {"adversary.policy": "replay", "adversary.commands": [[0.05, 0]]}),
    "horizon": (400, THEOREM),
    "region.radius": (1, {}),
    "region.semi_axes": ([1, 2], {"region.shape": "ellipsoid", "region.semi_axes": [2, 1]}),
    "region.axis": ([0, 1], {"region.shape": "corridor"}),
    "region.path": ([[-3.6, 0], [0, 3]], {}),
    "region.speed": (0.1, {}),
    "region.growth": (0.01, {}),
    "region.final_scale": (1.01, {"region.growth": 0.01}),
    "target.start": ([-3, 0], {}),
    "target.destination": ([-9, 0], {}),
    "target.arrival_radius": (50, {}),
    "adversary.policy": ("idle", {}),
    "adversary.radius": (0.1, {}),
    "adversary.goal": ([0, 9], {"adversary.policy": "goal", "adversary.goal": [9, 0]}),
    "adversary.waypoints": ([[0, 9]], {"adversary.policy": "goal", "adversary.waypoints": [[9, 0]]}),
    "adversary.commands": ([[0, 1]], {"adversary.policy": "replay", "adversary.commands": [[1, 0]]}),
    "defenders.count": (4, {}),
    "defenders.max_step": (0.01, {}),
    "defenders.scale": (0.1, {}),
    "defenders.ring_radius": (1, {}),
    "defenders.start": ([[-2, y] for y in range(5)], {}),
    "defenders.observers": ([1], {}),
    "defenders.sight_range": (0.1, {}),
    "defenders.max_acceleration": (0.001, {}),
    "defenders.sensing_noise": (0.1, {}),
    "defenders.actuation_noise": (0.1, {}),
    "repulsion.law": ("inverse", {}),
    "repulsion.gain": (0.1, {}),
    "repulsion.radius": (2, {}),
    **{
        f"cost.{each.name}": (2, {"cost.min_spacing": 1.9, "cost.min_clearance": 1})
        for each in dataclasses.fields(schema.Cost)
    },
    "controller.mode": ("centralized", {}),
    "controller.policy": ("encircle", {}),
    "controller.tracker": ("flow", {}),
    "controller.direction": ("projection", {}),
    "controller.iterations": (2, PROJECTION),
    "controller.score_rounds": (1, {}),
    "controller.max_rounds": (1, {}),
    "controller.directions": (5, {}),
    "controller.step_size": (0.1, {}),
    "controller.step_schedule": ("doubling", {}),
    "controller.diameter": (0.1, THEOREM),
    "controller.oracle_speed": (9, THEOREM),
    "controller.gradient_bound": (300, THEOREM),
    "controller.relay_rounds": (1, {"defenders.observers": [0]}),
    "controller.network_size": ("estimated", {}),
    "controller.size_rounds": (1, COUNTED),
    "controller.size_interval": (2, COUNTED),
    "controller.tolerance": (9, PROJECTION | {"controller.iterations": 2}),
    "controller.threshold": (9, {}),
    "controller.precision": (16, {}),
    "controller.members": ([{"defenders": [0], "step_size": 0.01}], {}),
    "controller.options": ({"gain": 0.1}, {"controller.policy": "encircle"}),
    "region.speed_mps": (1, TIMED),
    "adversary.speed_mps": (1, TIMED),
    "defenders.speed_mps": (0.1, TIMED),
    "defenders.sensing_delay_ms": (50, TIMED),
    "repulsion.gain_mps": (1, TIMED),
    "vehicles.model": ("quadrotor", TIMED),
    "vehicles.commands_act": ("at_start", FLYING | {"network.latency_ms": 5}),
    "defenders.compute_ms": (30, FLYING),
    "vehicles.max_speed_mps": (0.1, TIMED),
    "room.size": ([12, 4], {}),
    "room.centre": ([0, 0.3], {"room.size": [12, 4]}),
    "obstacles": ([{"centre": [-2.4, 1], "radius": 0.1}], {}),
    "wind.steady_mps": ([1, 0], FLYING),
    "wind.gust_mps": (1, FLYING),
    "wind.gust_ms": (10, FLYING | {"wind.gust_mps": 1}),
    "require.clearance": (1, {"room.size": [12, 4]}),
    "require.margin": (0, {}),
    "require.separation": (1, {}),
    "require.outside_steps": (1, {"adversary.radius": 0.3}),
    "network.latency_ms": (5, {}),
    "network.jitter_ms": (5, {}),
    "network.distribution": ("normal", {"network.jitter_ms": 5}),
    "network.loss": (0.5, {}),
    "network.burst_length": (9, {"network.loss": 0.5}),
    "network.burst_ms": (900, {"network.loss": 0.5}),
    "network.gemodel": ({"p": 0.5, "r": 0.5}, {}),
    "network.fade_distance": (1, {}),
    "network.fade_exponent": (1, {"network.fade_distance": 1}),
    "network.duplicate": (0.5, {}),
    "network.reorder": (0.9, DELAYED),
    "network.rate_kbit": (1, {}),
    "network.limit": (1, {"network.rate_kbit": 1}),
    "network.replay_ms": ([1, "lost"], {}),
    "network.topology": ("line", {}),
    "network.edges": ([[0, 1], [0, 2], [0, 3], [0, 4]], {}),
    "network.columns": (1, {"network.topology": "grid"}),
    "network.neighbours": (2, {"network.topology": "nearest"}),
    "network.probability": (1, {"network.topology": "erdos_renyi"}),
    "network.reach": (9, {"network.topology": "proximity", "network.reach": 2}),
    "network.weights": ("best_constant", {}),
    "network.round_timeout_ms": (5, DELAYED),
    "network.period_ms": (30, DELAYED),
    "network.overrun": ("play", DELAYED | {"network.period_ms": 30}),
    "network.schedule": ([{"steps": 1, "topology": "star"}, {"steps": 1}], {}),
    "network.links": ([{"between": [0, 1], "loss": 1}], {}),
    "network.events": ([{"kind": "crash", "node": 0}], {}),
    "radio.kind": ("wifi", {}),
    "radio.access": ("tdma", ON_AIR),
    "radio.slot_ms": (20, ON_AIR),
    "radio.spread_ms": (1, ON_AIR),
    "radio.range": (2, ON_AIR),
    "radio.rate_kbit": (1000, ON_AIR),
    "radio.frame_bytes": (20, ON_AIR),
    "radio.header_bytes": (5, ON_AIR),
    "radio.capture": (False, ON_AIR),
    "radio.serial_baud": (115_200, ON_AIR),
    "radio.waits": ("802.11b", {"radio.kind": "wifi", "radio.slot_ms": 2}),
}
FOR_FILES = {"file", "file_columns", "file_format", "matrix", "header", "one_way", "replay", "replay_round_trip"}
TESTED_ELSEWHERE = {*FOR_FILES, "replay_columns", "options", "options_for", "model", "names", "own", "death_timeout_ms"}
CENTRALIZED = cagenet.load_scenario("paper", {"controller.mode": "centralized"})
SURROUNDINGS = [
    {},
    {"controller.mode": "centralized", "steps": 1},
    {"controller.policy": "encircle"},
    TIMED | ON_AIR | {"radio.access": "tdma"},
    TIMED | {"controller.mode": "centralized", "steps": 2},
    PROJECTION | THEOREM | {"target.destination": None, "network.edges": [[0, 1], [1, 2], [2, 3], [2, 4]]},
    {f"{section}.shape": "box" for section in ("region", "adversary", "defenders")}
    | {f"{section}.half_widths": [0.1, 0.1] for section in ("region", "adversary", "defenders")},
    FLYING | {"controller.policy": "escort", "steps": 2},
    PROJECTION | {"controller.tracker": "silent"},
    TIMED | {"region.path": [[-3.6, 0]], "cost.containment": 0, "cost.clearance": 0, "steps": 2},
    {"cost.spacing": 0, "repulsion.radius": 2.5, "steps": 2},
]
# These can act anywhere, but only once bodies crowd, time runs short or the like; or they are told of after the run.
MAY_NOT_SHOW = {
    *("cost.spacing", "cost.clearance", "require.outside_steps", "radio.range", "vehicles.commands_act"),
    *("network.round_timeout_ms", "network.period_ms", "network.overrun", "network.links", "controller.options"),
}


def figures(scenario):
    summary = simulated_summary(scenario, False)
    return [summary[name] for name in RUN_FIGURES]


def test_every_key_says_what_it_is_and_has_an_example():
    for section in dataclasses.fields(schema.Scenario):
        for each in dataclasses.fields(section.type) if dataclasses.is_dataclass(section.type) else [section]:
            assert isinstance(each.metadata.get("about"), About), each.name
    assert {key for key in KEYS.keys() - EXAMPLES if key.rpartition(".")[2] not in TESTED_ELSEWHERE} == set()


@pytest.mark.parametrize("key", EXAMPLES)
def test_a_key_acts_where_it_says_so_and_batch_plays_it_as_it_says(key):
    value, beside, *needed = EXAMPLES[key]
    before = cagenet.load_scenario("paper", START | beside)
    after = cagenet.load_scenario(before, {key: value} | dict(*needed))
    assert why_idle(after, key) is None
    assert figures(after) != figures(before)
    if not KEYS[key].batch:
        assert key in why_unbatchable(after)
    elif why_unbatchable(after) is None:
        [row] = batched_summaries(after, [Trial(after.seed)], False)
        assert [row[name] for name in RUN_FIGURES] == figures(after)
    if KEYS[key].role != "setting":
        assert key in removable(after) and key not in removable(removed(after, [key]))


def flown(scenario):
    """Where the bodies end up."""
    simulation = cagenet.Simulation(scenario)
    while not simulation.done:
        simulation.step()
    return simulation.target.tolist(), simulation.defenders.tolist()


@functools.cache
def tried_in(place):
    """For each key that those surroundings accept: its rule, its notes, and whether it left the run as it was."""
    keys, tried = START | SURROUNDINGS[place], {}
    before = cagenet.load_scenario("paper", keys)
    usual = figures(before), flown(before)
    for key in EXAMPLES.keys() - SURROUNDINGS[place].keys():
        with contextlib.suppress(cagenet.InputError):
            after, notes = load_with_notes("paper", keys | {key: EXAMPLES[key][0]})
            rule = idle_rule(after, key)
            same = flown(after) == usual[1] if rule and rule.in_figures else figures(after) == usual[0]
            tried[key] = rule, [note.text for note in notes if lies_in(note.key or "", key)], same
    return tried


@pytest.mark.slow
@pytest.mark.parametrize("place", range(len(SURROUNDINGS)))
def test_every_key_either_acts_or_gets_its_note(place):
    for key, (rule, notes, same) in tried_in(place).items():
        if rule:
            assert [note.startswith(f"{key} ") and rule.text in note for note in notes] == [True], key
        if notes:
            assert same, key
        elif same:
            assert key in MAY_NOT_SHOW or KEYS[key].count, key  # a fault that met no message is told after the run


@pytest.mark.slow
def test_every_key_with_a_rule_was_tried_where_it_is_idle():
    idle = {key for place in range(len(SURROUNDINGS)) for key, (rule, _, _) in tried_in(place).items() if rule}
    assert {key for key in EXAMPLES if KEYS[key].idle or why_idle(CENTRALIZED, key)} - idle == set()


def test_an_entry_can_give_an_idle_key_its_effect():
    lossy = {"network.links": [{"between": [0, 1], "loss": 0.5}]}
    assert why_idle(cagenet.load_scenario(), "network.burst_length") == "there is no network.loss"
    assert why_idle(cagenet.load_scenario("paper", lossy), "network.burst_length") is None
    member = {"controller.members": [{"defenders": [0], "policy": "gradient"}]}
    assert why_idle(cagenet.load_scenario("encircle", member), "controller.step_size") is None


@pytest.mark.parametrize("key", ["controller.precision", "controller.members[0].precision"])
def test_the_few_values_of_a_key_come_from_its_type(key):
    assert (choices(key), choices("network.loss"), choices("adversary.options.level")) == ((64, 32, 16), (), ())
