"""Every scenario key, described once.

Its type says which values it takes. The rest says what it means, whether it is a setting, a fault or a handicap,
whether `batch` plays it, and when it has no effect (see `keys`). Lengths are in the scenario's own unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args, get_origin

from msgspec import Meta

from cagenet import limits
from cagenet.scenario.keys import (
    BATCH,
    SIM,
    Rule,
    fault,
    handicap,
    options,
    options_for,
    reading,
    setting,
    unless,
    used_up,
    values_of,
    without,
)

Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
# A word among the annotations is the unit of a key whose name has none.
Length = Annotated[float, Meta(gt=0), "length"]
Distance = Annotated[float, Meta(ge=0), "length"]
Stride = Annotated[float, Meta(ge=0), "length per step"]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Index = Annotated[int, Meta(ge=0)]
Seed = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Count = Annotated[int, Meta(ge=1)]
Rounds = Annotated[int, Meta(ge=0, le=limits.ROUNDS)]
Interval = Annotated[float, Meta(ge=0.001)]  # times are whole microseconds
Point = Annotated[tuple[float, ...], Meta(min_length=2, max_length=3), "length"]
Points = Annotated[tuple[Point, ...], Meta(min_length=1)]
Commands = Annotated[
    tuple[Annotated[tuple[float, ...], Meta(min_length=2, max_length=3), "length per step"], ...], Meta(min_length=1)
]
Edges = Annotated[tuple[tuple[Index, Index], ...], Meta(max_length=limits.EDGES)]
Each = NonNegative | tuple[NonNegative, ...]
Rows = tuple[tuple[float, ...], ...]
Table = dict[str, Any]
Row = dict[str, Any]
ColumnNames = dict[str, str | Count]

RANDOM_GRAPHS = ("small_world", "geometric", "erdos_renyi")
PLAIN_GRAPHS = ("ring", "line", "star", "complete")
GRAPHS = (*PLAIN_GRAPHS, "grid", "nearest", *RANDOM_GRAPHS, "proximity")
_UNIT_ENDINGS = {"ms": "ms", "mps": "m/s", "kbit": "kbit/s", "bytes": "bytes"}

_CENTRAL = Rule('controller.mode is "centralized"', lambda scenario: scenario.controller.mode == "centralized")
_GRADIENT = _CENTRAL, unless("controller.policy", "gradient")
_SCORE = *_GRADIENT, unless("controller.direction", "score")
_THEOREM = *_GRADIENT, unless("controller.step_schedule", "horizon", "doubling")
_COUNTED = _CENTRAL, unless("controller.network_size", "estimated")
_GOAL = unless("adversary.policy", "goal")
_STILL = Rule(
    "region.path has only one point",
    lambda it: len(it.region.path) == 1 and set(values_of(it, "controller.step_schedule")) == {"constant"},
)
_NOWHERE = without("target.destination")
_LOSSLESS = without("network.loss")
_PROMPT = without("network.latency_ms", "network.jitter_ms")
_WIRED = Rule("there is no radio.kind", lambda scenario: scenario.radio.kind == "none")
_SLOTTED = Rule(
    "the radio's slot takes its place",
    lambda scenario: scenario.radio.kind != "none" and bool(scenario.radio.slot_ms or scenario.network.period_ms),
)
_UNTIMED = (
    _CENTRAL,
    Rule("points act from the step's start, as in the paper", lambda scenario: scenario.vehicles.model == "point"),
    Rule("real drones act when their commands arrive", lambda scenario: scenario.vehicles.model == "ros2"),
)
_AT_START = Rule('vehicles.commands_act is "at_start"', lambda scenario: scenario.vehicles.commands_act == "at_start")
_PINNED = Rule("network.edges gives the graph", lambda it: it.network.edges is not None and not it.network.schedule)
_NO_GRAPH_FILE = Rule(
    "no file is named in network.topology", lambda it: set(values_of(it, "network.topology")) <= set(GRAPHS)
)
_UNSTEERED = Rule(
    'controller.policy is not "gradient", the only one that descends the cost',
    lambda scenario: not _CENTRAL.applies(scenario) and "gradient" not in values_of(scenario, "controller.policy"),
    in_figures=True,
)
_ONE_ITERATION = Rule("controller.iterations is 1", lambda it: set(values_of(it, "controller.iterations")) == {1})
_AT_REST = Rule(
    "with controller.iterations = 1 the gradient is taken where the defender stands",
    lambda scenario: not _CENTRAL.applies(scenario) and _ONE_ITERATION.applies(scenario),
    in_figures=True,
)
_UNMIXED = Rule(
    "no controller here takes an average",
    lambda it: _UNSTEERED.applies(it) and "estimated" not in values_of(it, "controller.network_size"),
    in_figures=True,
)
_ALL_SEE = Rule(
    "every defender sees the target",
    lambda scenario: scenario.defenders.all_see and set(values_of(scenario, "controller.policy")) == {"gradient"},
)
_MUTE = Rule(
    'controller.tracker is "silent", so nothing is sent',
    lambda scenario: (
        set(values_of(scenario, "controller.policy")) == {"gradient"}
        and set(values_of(scenario, "controller.tracker")) == {"silent"}
        and not any(values_of(scenario, "controller.relay_rounds"))
        and "estimated" not in values_of(scenario, "controller.network_size")
    ),
)
_UNHEARD = _MUTE._replace(in_figures=True)  # the graph's θ is still reported
_SCHEDULED = Rule('radio.access is "tdma"', lambda scenario: scenario.radio.access == "tdma")
_UNFIXED = Rule(
    "the graph changes during a run, or from seed to seed",
    lambda scenario: scenario.network.edges is None and scenario.network.topology in (*RANDOM_GRAPHS, "proximity"),
)


def unit_of(key: str, hint: Any) -> str:
    """Return the unit of a key of that type, or "" if it has none."""
    stem, _, ending = key.rpartition("_")
    if stem and ending in _UNIT_ENDINGS:
        return _UNIT_ENDINGS[ending]
    return "fraction" if Fraction in (hint, *get_args(hint)) else next(_units_in(hint), "")


def _units_in(hint: Any) -> Iterator[str]:
    for part in get_args(hint):
        if isinstance(part, str) and get_origin(hint) is Annotated:
            yield part
        yield from _units_in(part)


def _within_sight(rule: Rule) -> Rule:
    """Beyond the repulsion's radius, cost.min_spacing also sets how far defenders see each other."""
    return rule._replace(applies=lambda it: rule.applies(it) and it.cost.min_spacing <= it.repulsion.radius)


def _graphs(*names: str) -> tuple[Rule, Rule]:
    return _PINNED, unless("network.topology", *names)


@dataclass(frozen=True, kw_only=True)
class Outline:
    """The keys that size a box or a polytope, around the set's own origin."""

    half_widths: tuple[Distance, ...] | None = setting(None, "box: half its width along each axis", BATCH)
    vertices: Rows | None = setting(None, "polytope: points whose convex hull it is", BATCH)
    half_spaces: Rows | None = setting(None, "polytope, in place of vertices: rows [a.., b] for a·x <= b", BATCH)


@dataclass(frozen=True, kw_only=True)
class Region(Outline):
    """Ω_k, where the target must stay: a shape whose centre moves along a path."""

    shape: Literal["ball", "box", "ellipsoid", "polytope", "corridor"] = setting(
        "ball", "ball, box, ellipsoid, polytope or corridor", BATCH
    )
    radius: Length = setting(
        1.15, "of a ball, or half the width of a corridor (paper)", BATCH, unless("region.shape", "ball", "corridor")
    )
    semi_axes: tuple[Length, ...] | None = setting(None, "ellipsoid: its radius along each axis", BATCH)
    axis: Point | None = setting(None, "corridor: the direction in which it has no end; default: the first axis", BATCH)
    path: Points = setting(((-3.6, 0.0), (3.6, 0.0)), "of the centre (paper); its points set the dimension", BATCH)
    file_columns: ColumnNames | None = used_up('if path is a file, its columns: { x = "east", y = 3 }', "region.path")
    speed: Stride = setting(0.012, "length per step; the centre stays at the end of the path", BATCH, _STILL)
    speed_mps: NonNegative | None = setting(None, "in place of speed, in m/s", BATCH, _STILL)
    growth: float = setting(0.0, "change of the region's scale per step, from 1; negative shrinks it", BATCH)
    final_scale: Positive | None = setting(None, "the scale at which growth stops", BATCH)


@dataclass(frozen=True, kw_only=True)
class Target:
    """The hijacked drone."""

    start: Point | None = setting(None, "default: the region's first centre (paper)", BATCH)
    destination: Point | None = setting(None, "x_B, where to push it; default: nowhere", BATCH)
    arrival_radius: Length | None = setting(
        None, "it has arrived this near to the destination; default: 1.1 × the region's inner radius", BATCH, _NOWHERE
    )


@dataclass(frozen=True, kw_only=True)
class Adversary(Outline):
    """Who flies the target, and U_a, the commands open to them."""

    policy: str = setting("worst_case", "worst_case, idle, random, goal, widest_gap, replay or a plug-in", BATCH)
    shape: Literal["ball", "box", "polytope"] = setting("ball", "of U_a: ball, box or polytope", BATCH)
    radius: Stride = setting(0.07, "of a ball (paper)", BATCH, unless("adversary.shape", "ball"))
    speed_mps: NonNegative | None = setting(None, "in place of radius, in m/s", BATCH)
    goal: Point | None = setting(
        None, "goal: the point that it heads for, or a file read into `waypoints`", BATCH, _GOAL
    )
    waypoints: Points | None = setting(None, "goal, in place of one point: where to be after each step", BATCH, _GOAL)
    file: str | None = reading("a table with a row for each step, read into `commands` or `waypoints`")
    file_columns: ColumnNames | None = used_up(
        'the columns of that file: { x = "east", y = 3 }', "adversary.file or goal"
    )
    commands: Commands | None = setting(
        None, "replay: one command per step; idle after the last", BATCH, unless("adversary.policy", "replay")
    )
    command_period_ms: Interval | None = setting(
        None, "replay: how long each command lasts; default: a step", BATCH, unless("adversary.policy", "replay")
    )
    options: Table = options()
    options_for: dict[str, Table] = options_for()


@dataclass(frozen=True, kw_only=True)
class Defenders(Outline):
    """The defenders, numbered from 0, and U_i, the commands open to each."""

    count: Annotated[int, Meta(ge=1, le=limits.DEFENDERS)] = setting(5, "n (paper); a graph file sets it too", BATCH)
    names: tuple[str, ...] | None = setting(None, "one per defender; default: from the graph file", BATCH)
    shape: Literal["ball", "box", "polytope"] = setting("ball", "of U_i: ball, box or polytope", BATCH)
    max_step: Stride | tuple[Stride, ...] = setting(
        0.2, "of a ball (paper); one, or one each", BATCH, unless("defenders.shape", "ball")
    )
    speed_mps: Each | None = setting(None, "in place of max_step, in m/s", BATCH)
    scale: Positive | tuple[Positive, ...] = setting(1.0, "multiplies U_i of any shape; one, or one each", BATCH)
    ring_radius: Distance = setting(1.45, "how far from the region's centre their slots lie", BATCH)
    start: Points | None = setting(None, "one point each; default: the slots plus seeded noise of σ = 0.05", BATCH)
    file_columns: ColumnNames | None = used_up(
        'if start is a file, its columns: { x = "east", y = 3 }', "defenders.start"
    )
    observers: tuple[Index, ...] | None = handicap(None, "those who see the target; default: all", BATCH, _CENTRAL)
    sight_range: Length | None = handicap(
        None, "how far they can see the target; default: any distance", BATCH, _CENTRAL
    )
    max_acceleration: Annotated[float, Meta(gt=0), "length per step²"] | None = handicap(
        None, "how much a command may differ from the last; default: any", BATCH
    )
    sensing_noise: Distance = handicap(0.0, "σ of the error in each seen position of another body", BATCH, _CENTRAL)
    sensing_delay_ms: NonNegative = handicap(0.0, "how old each seen position of another body is", BATCH, _CENTRAL)
    compute_ms: NonNegative = handicap(
        0.0, "from a defender's last message to its command", BATCH, *_UNTIMED, _AT_START
    )
    actuation_noise: Stride = handicap(0.0, "σ of the error in each executed command", BATCH)

    @property
    def all_see(self) -> bool:
        return self.observers is None and self.sight_range is None

    @property
    def labels(self) -> list[str]:
        """Return the defenders' names, or else their numbers."""
        return list(self.names or map(str, range(self.count)))


@dataclass(frozen=True, kw_only=True)
class Repulsion:
    """ρ, the collision avoidance that every body obeys."""

    law: str = setting("quadratic", "quadratic, inverse or a plug-in", BATCH)
    gain: Stride | tuple[Stride, ...] = setting(0.3, "one, or one per defender", BATCH)
    gain_mps: Each | None = setting(None, "in place of gain, in m/s", BATCH)
    radius: Length = setting(1.4, "no repulsion acts beyond this distance", BATCH)
    options: Table = options()
    options_for: dict[str, Table] = options_for()


@dataclass(frozen=True, kw_only=True)
class Cost:
    """The weights and margins of the stage cost F_k."""

    containment: NonNegative = setting(5.0, "α, on the squared margin", BATCH, _UNSTEERED)
    safety_margin: Distance = setting(
        0.0, "m_s: start pushing this far inside the region", BATCH, _UNSTEERED, without("cost.containment")
    )
    transport: NonNegative = setting(1.0, "β, on a lack of push towards the destination", BATCH, _NOWHERE, _UNSTEERED)
    transport_margin: Stride = setting(
        0.012, "m_B, the push wanted", BATCH, _NOWHERE, _UNSTEERED, without("cost.transport")._replace(in_figures=True)
    )
    motion: NonNegative = setting(0.05, "μ_x, on moving", BATCH, _UNSTEERED, _AT_REST)
    spacing: NonNegative = setting(1.0, "μ_d, on crowding another defender", BATCH, _UNSTEERED)
    min_spacing: Distance = setting(
        0.45, "d_min", BATCH, _within_sight(_UNSTEERED), _within_sight(without("cost.spacing"))
    )
    clearance: NonNegative = setting(1.0, "μ_t, on crowding the target", BATCH, _UNSTEERED)
    min_clearance: Distance = setting(0.3, "d_min^t", BATCH, _UNSTEERED, without("cost.clearance"))
    coverage: NonNegative = setting(0.05, "μ_c, on leaving one's slot", BATCH, _UNSTEERED)


@dataclass(frozen=True, kw_only=True)
class Controller:
    """What each defender computes and sends."""

    mode: Literal["distributed", "centralized"] = setting(
        "distributed", "or centralized: the oracle's choice is played and nothing is sent", SIM
    )
    policy: str = setting(
        "gradient", "gradient (the paper's; most keys below are its), encircle, escort or a plug-in", BATCH, _CENTRAL
    )
    tracker: str = setting("paper", "paper, flow, silent or a plug-in", BATCH, *_GRADIENT)
    direction: str = setting("score", "score, projection or a plug-in", BATCH, *_GRADIENT)
    iterations: Annotated[int, Meta(ge=1, le=limits.ROUNDS)] = setting(
        1, "K, descent steps per control step", BATCH, *_GRADIENT
    )
    score_rounds: Rounds = setting(6, "L_ν, rounds of mixing the scores", BATCH, *_SCORE)
    max_rounds: Rounds | None = setting(
        None, "of max-consensus; default: the diameter, or n - 1 if it varies", BATCH, *_SCORE
    )
    directions: Annotated[int, Meta(ge=2, le=limits.DIRECTIONS)] = setting(
        32, "M, the size of the dictionary", BATCH, *_SCORE
    )
    step_size: Positive = setting(0.5, "η", BATCH, *_GRADIENT, unless("controller.step_schedule", "constant"))
    step_schedule: Literal["constant", "horizon", "doubling"] = setting(
        "constant", "or horizon (the theorem's η) or doubling; both ignore step_size", BATCH, *_GRADIENT
    )
    diameter: Positive | None = setting(None, "the theorem's D; default: from the path and the ring", BATCH, *_THEOREM)
    oracle_speed: NonNegative | None = setting(
        None, "the theorem's P per step; default: √n · region.speed", BATCH, *_THEOREM
    )
    gradient_bound: Positive = setting(3.0, "the theorem's G", BATCH, *_THEOREM)
    relay_rounds: Rounds | None = setting(
        None, "of passing on the target's position; default: enough for all", BATCH, _CENTRAL, _ALL_SEE
    )
    network_size: Literal["known", "estimated"] = handicap(
        "known", "or estimated: n is counted by messages", BATCH, _CENTRAL
    )
    size_rounds: Rounds | None = setting(None, "of each count; default: as for max_rounds", BATCH, *_COUNTED)
    size_interval: Annotated[int, Meta(ge=1), "steps"] = setting(
        50, "steps from one count to the next", BATCH, *_COUNTED
    )
    tolerance: Positive | None = handicap(
        None, "stop iterating once the plan moves less than this", SIM, *_GRADIENT, _ONE_ITERATION
    )
    threshold: Positive | None = handicap(
        None, "do not repeat a value that has changed by less than this", SIM, *_GRADIENT, _MUTE
    )
    precision: Literal[64, 32, 16] = handicap(
        64, "bits for each number that is averaged: 64, 32 or 16", BATCH, *_GRADIENT, _MUTE
    )
    members: tuple[Table, ...] = setting((), "defenders, and the keys above that differ for them", SIM, _CENTRAL)
    options: Table = options()
    options_for: dict[str, Table] = options_for()


@dataclass(frozen=True, kw_only=True)
class GilbertElliott:
    """A two-state loss chain, in the order of netem's `gemodel p r 1-h 1-k`."""

    p: Fraction
    r: Fraction
    loss_bad: Fraction = 1.0
    loss_good: Fraction = 0.0


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What one directed link does to messages."""

    latency_ms: NonNegative = fault(0.0, "mean one-way delay", BATCH)
    jitter_ms: NonNegative = fault(0.0, "half the range of a uniform delay, or σ of the others", BATCH)
    distribution: Literal["uniform", "normal", "pareto"] = setting(
        "uniform", "uniform, normal or pareto", BATCH, without("network.jitter_ms")
    )
    loss: Fraction = fault(0.0, "mean fraction lost", BATCH, count="dropped")
    burst_length: Annotated[float, Meta(ge=1), "messages"] | None = fault(
        None, "mean run of losses, in messages", BATCH, _LOSSLESS, count="dropped"
    )
    burst_ms: Interval | None = fault(None, "mean length of an outage, in time", BATCH, _LOSSLESS, count="dropped")
    gemodel: GilbertElliott | None = fault(
        None, "in place of loss: { p, r, loss_bad, loss_good }", BATCH, count="dropped"
    )
    fade_distance: Length | None = fault(
        None, "distance between the ends at which half is lost", BATCH, count="dropped"
    )
    fade_exponent: Positive = setting(
        4.0, "how sharply that loss rises with distance", BATCH, without("network.fade_distance")
    )
    duplicate: Fraction = fault(0.0, "fraction delivered twice", BATCH, count="duplicates")
    reorder: Fraction = fault(0.0, "fraction that skips the delay and so overtakes others", BATCH, _PROMPT)
    rate_kbit: Interval | None = fault(None, "bit rate in kbit/s; default: unlimited", SIM)
    limit: Count = setting(
        1000, "messages that may queue for that rate; more are dropped", BATCH, without("network.rate_kbit")
    )
    replay: str | None = reading("ping output or a CSV file of delays, read into `replay_ms`")
    replay_round_trip: bool | None = used_up(
        "whether that file holds round trips; default: as it says", "network.replay"
    )
    replay_columns: ColumnNames | None = used_up(
        'the columns of that file: { rtt_ms = "t", seq = 1 }', "network.replay"
    )
    replay_ms: Annotated[tuple[NonNegative | Literal["lost"], ...], Meta(min_length=1)] | None = fault(
        None, 'one-way delays, or "lost", played in a loop', BATCH
    )
    model: str = fault("netem", "the link model: netem (the keys above) or a plug-in", SIM)
    options: Table = options()
    options_for: dict[str, Table] = options_for()


@dataclass(frozen=True, kw_only=True)
class Topology:
    """Who can talk to whom."""

    topology: str = setting(
        "ring",
        "ring, line, star, complete, grid, nearest, small_world, geometric, erdos_renyi, proximity or a file",
        _UNFIXED,
        _PINNED,
        _UNHEARD,
    )
    edges: Edges | None = setting(None, "pairs of defenders; overrides topology", BATCH, _UNHEARD)
    columns: Count | None = setting(None, "grid: default about √n", BATCH, *_graphs("grid"))
    neighbours: Annotated[int, Meta(ge=2, multiple_of=2)] = setting(
        4, "nearest, small_world: links per defender", BATCH, *_graphs("nearest", "small_world")
    )
    probability: Fraction | None = setting(
        None, "small_world: of rewiring (0.1); erdos_renyi: of an edge", BATCH, *_graphs("small_world", "erdos_renyi")
    )
    reach: Positive | None = handicap(
        None,
        "proximity: radio range; geometric: range in the unit square",
        BATCH,
        unless("network.topology", "proximity", "geometric"),
        absent=limits.MAGNITUDE,
    )
    file_format: Literal["edges", "matrix", "neighbours", "graphml", "gml", "gexf", "pajek", "mtx", "json"] | None = (
        reading(
            "graph file: edges, matrix, neighbours, graphml, gml, gexf, pajek, mtx or json; default: as it looks",
            _NO_GRAPH_FILE,
        )
    )
    file_columns: ColumnNames | None = used_up(
        'graph file: its columns: { source = 2, latency_ms = "lag" }', "network.topology"
    )
    matrix: str | None = used_up(
        "graph file: adjacency, laplacian, or a heading such as latency_ms or pdr", "network.topology"
    )
    header: bool | None = reading("graph file: whether the first row is a header; default: as it looks", _NO_GRAPH_FILE)
    one_way: Literal["keep", "drop", "cut"] | None = reading(
        "graph file: keep one-way links as two-way edges, drop them, or cut their way back", _NO_GRAPH_FILE
    )


@dataclass(frozen=True, kw_only=True)
class Period(Topology):
    """One entry of a schedule of graphs."""

    steps: Count


@dataclass(frozen=True, kw_only=True)
class Network(Faults, Topology):
    """The graph, the faults that every link has by default, and the timing."""

    weights: Literal["metropolis", "max_degree", "best_constant"] | Rows = setting(
        "metropolis",
        "metropolis, max_degree, best_constant or a doubly stochastic matrix or its file",
        BATCH,
        _UNMIXED,
        _UNHEARD,
    )
    round_timeout_ms: Interval = setting(
        50.0, "the slot of each round, unless a radio has its own", BATCH, _SLOTTED, _MUTE
    )
    period_ms: Interval | None = handicap(None, "the world moves on after this; default: it waits", BATCH)
    overrun: Literal["miss", "play"] = setting(
        "miss", "or play: at the period's end, stop talking and act", BATCH, without("network.period_ms")
    )
    death_timeout_ms: Annotated[float, Meta(ge=1000)] = setting(
        5000.0, "a process that is silent for this much wall time is taken as dead", BATCH
    )
    schedule: tuple[Period, ...] = handicap(
        (), "graphs that take turns: steps, and the graph keys above", SIM, _UNHEARD
    )
    links: tuple[Table, ...] = setting((), "from and to, or between, and the fault keys that differ there", BATCH)
    events: tuple[Table, ...] = setting(
        (), "kind (cut, jam, crash, drop ..), start, stop, and the kind's own keys", BATCH
    )

    @property
    def follows_positions(self) -> bool:
        return self.topology == "proximity" and self.edges is None and not self.schedule


@dataclass(frozen=True, kw_only=True)
class Radio:
    """One channel that all defenders share. The kind sets the defaults of its hardware."""

    kind: Literal["none", "802.15.4", "wifi", "esp-now", "crazyflie"] = fault(
        "none", "none, for a wire on each link; 802.15.4, wifi, esp-now or crazyflie", BATCH
    )
    access: Literal["csma", "aloha", "tdma"] | None = setting(None, "csma, aloha or tdma", BATCH, _WIRED)
    slot_ms: Interval | None = setting(
        None, "the length of a round; default: the period shared out among the rounds", BATCH, _WIRED
    )
    spread_ms: NonNegative | None = setting(
        None,
        "frames are handed over at a random time within this; default: what the slot leaves room for",
        BATCH,
        _WIRED,
        _SCHEDULED,
    )
    range: Length | None = handicap(None, "how far a frame is heard, and disturbs; default: any", BATCH, _WIRED)
    rate_kbit: Interval | None = setting(None, "bit rate in kbit/s", BATCH, _WIRED)
    frame_bytes: Count | None = setting(None, "the largest payload of a frame", BATCH, _WIRED)
    header_bytes: Index | None = setting(None, "what a frame has besides its payload", BATCH, _WIRED)
    capture: bool | None = setting(
        None, "whether a frame can outlive one other that overlaps it", BATCH, _WIRED, _SCHEDULED
    )
    serial_baud: Index | None = setting(
        None, "the rate of the line between a processor and its radio chip; 0 for no line", BATCH, _WIRED
    )
    waits: Literal["802.11a", "802.11b"] | None = setting(
        None,
        "the times of Wi-Fi's CSMA: 802.11a or 802.11b",
        BATCH,
        _WIRED,
        Rule("802.15.4 has waits of its own", lambda scenario: scenario.radio.kind == "802.15.4"),
        Rule(
            'a Crazyflie waits only if radio.access is "csma"',
            lambda scenario: scenario.radio.kind == "crazyflie" and scenario.radio.access != "csma",
        ),
    )


@dataclass(frozen=True, kw_only=True)
class Vehicles:
    """How the bodies move. All but points need network.period_ms, and make lengths metres."""

    model: str = setting("point", "point, which jumps (paper); quadrotor; rotorpy; ros2; or a plug-in", BATCH)
    max_speed_mps: Positive | None = setting(None, "cuts every body's setpoint, avoidance included", BATCH)
    commands_act: Literal["when_ready", "at_start"] = setting(
        "when_ready", "or at_start: from the step's start, however long its rounds took", BATCH, *_UNTIMED
    )
    options: Table = options()
    options_for: dict[str, Table] = options_for()


@dataclass(frozen=True, kw_only=True)
class Room:
    """Walls along the axes, which repel as bodies do."""

    size: tuple[Length, ...] | None = setting(None, "from wall to wall, along each axis; default: no walls", BATCH)
    centre: Point | None = setting(None, "default: the origin", BATCH, without("room.size"))


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A ball with a radius, or a box with half-widths."""

    centre: Point
    radius: Length | None = None
    half_widths: tuple[Length, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Wind:
    """The air's velocity, which is the same for all bodies."""

    steady_mps: Point | None = handicap(None, "its mean; default: still air", BATCH)
    gust_mps: NonNegative = handicap(0.0, "σ of the seeded gusts, along each axis", BATCH)
    gust_ms: Interval = setting(1000.0, "about how long a gust lasts", BATCH, without("wind.gust_mps"))


@dataclass(frozen=True, kw_only=True)
class Require:
    """What a run must keep to. It fails at the first that it breaks, and an escape always breaks one."""

    margin: Annotated[float, "length"] | None = setting(None, "the largest margin allowed", BATCH)
    separation: Distance | None = setting(None, "the least distance between any two bodies", BATCH)
    clearance: Distance | None = setting(None, "the least distance of a body from walls and obstacles", BATCH)
    outside_steps: Index | None = setting(None, "the target's longest stay outside the region", BATCH)
    own: tuple[str, ...] = setting((), "plug-ins that are requirements; airborne is added if bodies can fall", BATCH)
    options: Table = options()
    options_for: dict[str, Table] = options_for()

    @property
    def bounds(self) -> dict[str, float]:
        """Return the built-in requirements that are set."""
        return {name: value for name, value in vars(self).items() if isinstance(value, int | float)}

    @property
    def names(self) -> list[str]:
        """Return the names of all requirements, in the order in which they count when several break in one step."""
        return list(dict.fromkeys(("escape", *self.bounds, *self.own)))

    def describe(self, name: str) -> str:
        return f"require.{name} = {self.bounds[name]:g}" if name in self.bounds else f"the requirement {name}"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything that decides a run. Every key is optional."""

    seed: Seed = setting(11, "of every random draw (paper)", BATCH)
    steps: Annotated[int, Meta(ge=1, le=limits.STEPS)] = setting(600, "T, control steps", BATCH)
    seconds: Positive | None = setting(None, "in place of steps: the flight's length at any period", BATCH)
    horizon: Annotated[int, Meta(ge=1, le=limits.STEPS)] | None = setting(
        None,
        "the steps that the theorem's η and plug-ins plan for; default: steps",
        BATCH,
        *_GRADIENT,
        unless("controller.step_schedule", "horizon"),
    )
    region: Region = field(default_factory=Region)
    target: Target = field(default_factory=Target)
    adversary: Adversary = field(default_factory=Adversary)
    defenders: Defenders = field(default_factory=Defenders)
    repulsion: Repulsion = field(default_factory=Repulsion)
    cost: Cost = field(default_factory=Cost)
    controller: Controller = field(default_factory=Controller)
    network: Network = field(default_factory=Network, metadata={"idle": (_CENTRAL,), "but": ("period_ms",)})
    radio: Radio = field(default_factory=Radio, metadata={"idle": (_CENTRAL,)})
    vehicles: Vehicles = field(default_factory=Vehicles)
    room: Room = field(default_factory=Room)
    obstacles: tuple[Obstacle, ...] = handicap((), "each with a centre, and a radius or half_widths", BATCH)
    wind: Wind = field(default_factory=Wind)
    require: Require = field(default_factory=Require)

    @property
    def dimension(self) -> int:
        return len(self.region.path[0])
