"""Every scenario key, with its type, range, default and meaning.

The comments of `cagenet scenario` are made from this module. Lengths are in the scenario's own unit.
"""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta

from cagenet import limits

T = TypeVar("T")

Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Index = Annotated[int, Meta(ge=0)]
Seed = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Count = Annotated[int, Meta(ge=1)]
Rounds = Annotated[int, Meta(ge=0, le=limits.ROUNDS)]
Interval = Annotated[float, Meta(ge=0.001)]  # times are whole microseconds
Point = Annotated[tuple[float, ...], Meta(min_length=2, max_length=3)]
Points = Annotated[tuple[Point, ...], Meta(min_length=1)]
Edges = Annotated[tuple[tuple[Index, Index], ...], Meta(max_length=limits.EDGES)]
Rows = tuple[tuple[float, ...], ...]
Table = dict[str, Any]
Row = dict[str, Any]
ColumnNames = dict[str, str | Count]


def key(default: T, meaning: str) -> T:
    return field(default=default, metadata={"meaning": meaning})


def options() -> Table:
    return field(default_factory=dict, metadata={"meaning": "settings handed to a plug-in"})


@dataclass(frozen=True, kw_only=True)
class Outline:
    """The keys that size a box or a polytope, around the set's own origin."""

    half_widths: tuple[NonNegative, ...] | None = key(None, "box: half its width along each axis")
    vertices: Rows | None = key(None, "polytope: points whose convex hull it is")
    half_spaces: Rows | None = key(None, "polytope, in place of vertices: rows [a.., b] for a·x <= b")


@dataclass(frozen=True, kw_only=True)
class Region(Outline):
    """Ω_k, where the target must stay: a shape whose centre moves along a path."""

    shape: Literal["ball", "box", "ellipsoid", "polytope", "corridor"] = key(
        "ball", "ball, box, ellipsoid, polytope or corridor"
    )
    radius: Positive = key(1.15, "of a ball, or half the width of a corridor (paper)")
    semi_axes: tuple[Positive, ...] | None = key(None, "ellipsoid: its radius along each axis")
    axis: Point | None = key(None, "corridor: the direction in which it has no end; default: the first axis")
    path: Points = key(((-3.6, 0.0), (3.6, 0.0)), "of the centre (paper); its points set the dimension")
    file_columns: ColumnNames | None = key(None, 'if path is a file, its columns: { x = "east", y = 3 }')
    speed: NonNegative = key(0.012, "length per step; the centre stays at the end of the path")
    growth: float = key(0.0, "change of the region's scale per step, from 1; negative shrinks it")
    final_scale: Positive | None = key(None, "the scale at which growth stops")


@dataclass(frozen=True, kw_only=True)
class Target:
    """The hijacked drone."""

    start: Point | None = key(None, "default: the region's first centre (paper)")
    destination: Point | None = key(None, "x_B, where to push it; default: nowhere")
    arrival_radius: Positive | None = key(
        None, "it has arrived this near to the destination; default: 1.1 × the region's inner radius"
    )


@dataclass(frozen=True, kw_only=True)
class Adversary(Outline):
    """Who flies the target, and U_a, the commands open to them."""

    policy: str = key("worst_case", "worst_case, idle, random, goal, widest_gap, replay or a plug-in")
    shape: Literal["ball", "box", "polytope"] = key("ball", "of U_a: ball, box or polytope")
    radius: NonNegative = key(0.07, "of a ball (paper)")
    goal: Point | None = key(None, "goal: the point that it heads for, or a file read into `waypoints`")
    waypoints: Points | None = key(None, "goal, in place of one point: where to be after each step")
    file: str | None = key(None, "a table with a row for each step, read into `commands` or `waypoints`")
    file_columns: ColumnNames | None = key(None, 'the columns of that file: { x = "east", y = 3 }')
    commands: Points | None = key(None, "replay: one command per step; idle after the last")
    options: Table = options()


@dataclass(frozen=True, kw_only=True)
class Defenders(Outline):
    """The defenders, numbered from 0, and U_i, the commands open to each."""

    count: Annotated[int, Meta(ge=1, le=limits.DEFENDERS)] = key(5, "n (paper); a graph file sets it too")
    names: tuple[str, ...] | None = key(None, "one per defender; default: from the graph file")
    shape: Literal["ball", "box", "polytope"] = key("ball", "of U_i: ball, box or polytope")
    max_step: NonNegative | tuple[NonNegative, ...] = key(0.2, "radius of a ball (paper); one, or one each")
    scale: Positive | tuple[Positive, ...] = key(1.0, "multiplies U_i of any shape; one, or one each")
    ring_radius: NonNegative = key(1.45, "how far from the region's centre their slots lie")
    start: Points | None = key(None, "one point each; default: the slots plus seeded noise of σ = 0.05")
    file_columns: ColumnNames | None = key(None, 'if start is a file, its columns: { x = "east", y = 3 }')
    observers: tuple[Index, ...] | None = key(None, "those who see the target; default: all")
    sight_range: Positive | None = key(None, "how far they can see the target; default: any distance")
    max_acceleration: Positive | None = key(None, "how much a command may differ from the last; default: any")
    sensing_noise: NonNegative = key(0.0, "σ of the error in each seen position of another body")
    actuation_noise: NonNegative = key(0.0, "σ of the error in each executed command")

    @property
    def all_see(self) -> bool:
        return self.observers is None and self.sight_range is None

    @property
    def labels(self) -> list[str]:
        """Their names, or else their numbers."""
        return list(self.names or map(str, range(self.count)))


@dataclass(frozen=True, kw_only=True)
class Repulsion:
    """ρ, the collision avoidance that every body obeys."""

    law: str = key("quadratic", "quadratic, inverse or a plug-in")
    gain: NonNegative | tuple[NonNegative, ...] = key(0.3, "one, or one per defender")
    radius: Positive = key(1.4, "no repulsion acts beyond this distance")
    options: Table = options()


@dataclass(frozen=True, kw_only=True)
class Cost:
    """The weights and margins of the stage cost F_k."""

    containment: NonNegative = key(5.0, "α, on the squared margin")
    safety_margin: NonNegative = key(0.0, "m_s: start pushing this far inside the region")
    transport: NonNegative = key(1.0, "β, on a lack of push towards the destination")
    transport_margin: NonNegative = key(0.012, "m_B, the push wanted")
    motion: NonNegative = key(0.05, "μ_x, on moving")
    spacing: NonNegative = key(1.0, "μ_d, on crowding another defender")
    min_spacing: NonNegative = key(0.45, "d_min")
    clearance: NonNegative = key(1.0, "μ_t, on crowding the target")
    min_clearance: NonNegative = key(0.3, "d_min^t")
    coverage: NonNegative = key(0.05, "μ_c, on leaving one's slot")


@dataclass(frozen=True, kw_only=True)
class Controller:
    """What each defender computes and sends."""

    mode: Literal["distributed", "centralized"] = key(
        "distributed", "or centralized: the oracle's choice is played and nothing is sent"
    )
    policy: str = key("gradient", "gradient (the paper's, which most keys below are for), encircle or a plug-in")
    tracker: str = key("paper", "paper, flow, silent or a plug-in")
    direction: str = key("score", "score, projection or a plug-in")
    iterations: Annotated[int, Meta(ge=1, le=limits.ROUNDS)] = key(1, "K, descent steps per control step")
    score_rounds: Rounds = key(6, "L_ν, rounds of mixing the scores")
    max_rounds: Rounds | None = key(None, "of max-consensus; default: the diameter, or n - 1 if it varies")
    directions: Annotated[int, Meta(ge=2, le=limits.DIRECTIONS)] = key(32, "M, the size of the dictionary")
    step_size: Positive = key(0.5, "η")
    step_schedule: Literal["constant", "horizon", "doubling"] = key(
        "constant", "or horizon (the theorem's η) or doubling; both ignore step_size"
    )
    diameter: Positive | None = key(None, "the theorem's D; default: from the path and the ring")
    oracle_speed: NonNegative | None = key(None, "the theorem's P per step; default: √n · region.speed")
    gradient_bound: Positive = key(3.0, "the theorem's G")
    relay_rounds: Rounds | None = key(None, "of passing on the target's position; default: enough for all")
    network_size: Literal["known", "estimated"] = key("known", "or estimated: n is counted by messages")
    size_rounds: Rounds | None = key(None, "of each count; default: as max_rounds")
    size_interval: Count = key(50, "steps from one count to the next")
    tolerance: Positive | None = key(None, "stop iterating once the plan moves less than this")
    threshold: Positive | None = key(None, "do not repeat a value that has changed by less than this")
    precision: Literal[64, 32, 16] = key(64, "bits for each number that is averaged: 64, 32 or 16")
    members: tuple[Table, ...] = key((), "defenders, and the keys above that differ for them")
    options: Table = options()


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

    latency_ms: NonNegative = key(0.0, "mean one-way delay")
    jitter_ms: NonNegative = key(0.0, "half the range of a uniform delay, or σ of the others")
    distribution: Literal["uniform", "normal", "pareto"] = key("uniform", "uniform, normal or pareto")
    loss: Fraction = key(0.0, "mean fraction lost")
    burst_length: Annotated[float, Meta(ge=1)] | None = key(None, "mean run of losses, in messages")
    burst_ms: Interval | None = key(None, "mean length of an outage, in time")
    gemodel: GilbertElliott | None = key(None, "in place of loss: { p, r, loss_bad, loss_good }")
    fade_distance: Positive | None = key(None, "distance between the ends at which half is lost")
    fade_exponent: Positive = key(4.0, "how sharply that loss rises with distance")
    duplicate: Fraction = key(0.0, "fraction delivered twice")
    reorder: Fraction = key(0.0, "fraction that skips the delay and so overtakes others")
    rate_kbit: Interval | None = key(None, "bit rate in kbit/s; default: unlimited")
    limit: Count = key(1000, "messages that may queue for that rate; more are dropped")
    replay: str | None = key(None, "ping output or a CSV file of delays, read into `replay_ms`")
    replay_round_trip: bool | None = key(None, "whether that file holds round trips; default: as it says")
    replay_columns: ColumnNames | None = key(None, 'the columns of that file: { rtt_ms = "t", seq = 1 }')
    replay_ms: Annotated[tuple[NonNegative | Literal["lost"], ...], Meta(min_length=1)] | None = key(
        None, 'one-way delays, or "lost", played in a loop'
    )
    model: str = key("netem", "the link model: netem (the keys above) or a plug-in")
    options: Table = options()


@dataclass(frozen=True, kw_only=True)
class Topology:
    """Who can talk to whom."""

    topology: str = key(
        "ring", "ring, line, star, complete, grid, nearest, small_world, geometric, erdos_renyi, proximity or a file"
    )
    edges: Edges | None = key(None, "pairs of defenders; overrides topology")
    columns: Count | None = key(None, "grid: default about √n")
    neighbours: Annotated[int, Meta(ge=2, multiple_of=2)] = key(4, "nearest, small_world: links per defender")
    probability: Fraction | None = key(None, "small_world: of rewiring (0.1); erdos_renyi: of an edge")
    reach: Positive | None = key(None, "proximity: radio range; geometric: range in the unit square")
    file_format: Literal["edges", "matrix", "neighbours", "graphml", "gml", "gexf", "pajek", "mtx", "json"] | None = (
        key(None, "graph file: edges, matrix, neighbours, graphml, gml, gexf, pajek, mtx or json; default: as it looks")
    )
    file_columns: ColumnNames | None = key(None, 'graph file: its columns: { source = 2, latency_ms = "lag" }')
    matrix: str | None = key(None, "graph file: adjacency, laplacian, or a heading such as latency_ms or pdr")
    header: bool | None = key(None, "graph file: whether the first row is a header; default: as it looks")
    one_way: Literal["keep", "drop", "cut"] | None = key(
        None, "graph file: keep one-way links as two-way edges, drop them, or cut their way back"
    )


@dataclass(frozen=True, kw_only=True)
class Period(Topology):
    """One entry of a schedule of graphs."""

    steps: Count


@dataclass(frozen=True, kw_only=True)
class Network(Faults, Topology):
    """The graph, the faults that every link has by default, and the timing."""

    weights: Literal["metropolis", "max_degree", "best_constant"] | Rows = key(
        "metropolis", "metropolis, max_degree, best_constant or a doubly stochastic matrix or its file"
    )
    round_timeout_ms: Interval = key(50.0, "the slot of each round")
    period_ms: Interval | None = key(None, "the world moves on after this; default: it waits")
    overrun: Literal["miss", "play"] = key("miss", "or play: at the period's end, stop talking and act")
    death_timeout_ms: Annotated[float, Meta(ge=1000)] = key(
        5000.0, "a process that is silent for this much wall time is taken as dead"
    )
    schedule: tuple[Period, ...] = key((), "graphs that take turns: steps, and the graph keys above")
    links: tuple[Table, ...] = key((), "from and to, or between, and the fault keys that differ there")
    events: tuple[Table, ...] = key((), "kind (cut, jam, crash, drop ..), start, stop, and the kind's own keys")

    @property
    def follows_positions(self) -> bool:
        return self.topology == "proximity" and self.edges is None and not self.schedule


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything that decides a run. Every key is optional."""

    seed: Seed = key(11, "of every random draw (paper)")
    steps: Annotated[int, Meta(ge=1, le=limits.STEPS)] = key(600, "T, control steps")
    region: Region = field(default_factory=Region)
    target: Target = field(default_factory=Target)
    adversary: Adversary = field(default_factory=Adversary)
    defenders: Defenders = field(default_factory=Defenders)
    repulsion: Repulsion = field(default_factory=Repulsion)
    cost: Cost = field(default_factory=Cost)
    controller: Controller = field(default_factory=Controller)
    network: Network = field(default_factory=Network)

    @property
    def dimension(self) -> int:
        return len(self.region.path[0])
