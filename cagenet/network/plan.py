"""The network at each step: its graph and weights, who has crashed, and the state of every link."""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, replace
from typing import TypeVar

from cagenet import limits
from cagenet.errors import InputError, bad_key, bad_value
from cagenet.model.geometry.pairs import close_pairs
from cagenet.model.geometry.vectors import Array
from cagenet.model.problem.scene import Scene
from cagenet.network.events import (
    Change,
    Crash,
    Cut,
    Drop,
    Event,
    LateCommand,
    Miss,
    Partition,
    jammed_shares,
    link_overrides,
    scripted_events,
)
from cagenet.network.links.faults import check_faults
from cagenet.network.links.neighbour import Neighbour
from cagenet.network.topology.generators import PLAIN_FILE, build_graph
from cagenet.network.topology.graph import Edge, Graph
from cagenet.network.topology.weights import Mixing
from cagenet.phrases import plain_form
from cagenet.scenario.convert import pick
from cagenet.scenario.schema import GRAPHS, PLAIN_GRAPHS, Faults, Scenario, Topology

Spec = TypeVar("Spec", bound=Topology)


@dataclass(frozen=True)
class Conditions:
    """The network during one step."""

    mixing: Mixing
    down: frozenset[int]
    paused: frozenset[int]
    """These defenders are down, and keep their memory."""
    missing: frozenset[int]
    """The script takes away these defenders' commands."""
    late_commands: tuple[LateCommand, ...]
    neighbours: list[list[Neighbour]]


class NetworkPlan:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        network = scenario.network
        self.follows_positions = network.follows_positions
        self.varies = self.follows_positions or len(network.schedule) > 1
        if self.varies and not isinstance(network.weights, str):
            raise bad_key("network.weights", "a matrix needs a fixed graph")
        if self.follows_positions and network.reach is None:
            raise bad_value("network.topology", '"proximity"', "needs network.reach, the range of the radios")
        self.mixings = [Mixing(graph, network.weights) for graph in self._graphs()]
        """The fixed graph, or those of the schedule."""
        self._switches = list(itertools.accumulate(period.steps for period in network.schedule)) or [1]
        self._nearby: Mixing | None = None

        self.events = scripted_events(scenario)
        # A recorded run has thousands of events that last one step.
        self._events_in: dict[int | None, list[Event]] = defaultdict(list)
        for event in self.events:
            self._events_in[event.start if event.stop == event.start + 1 else None].append(event)
        self.overrides = link_overrides(scenario)
        self._changes = [*self.overrides, *(event for event in self.events if isinstance(event, Change))]
        self._changes_of: dict[Edge | None, list[int]] = defaultdict(list)
        for index, change in enumerate(self._changes):
            for link in change.links or [None]:
                self._changes_of[link].append(index)
        self.profiles: list[Faults] = []
        """Each combination of faults that some link has; a `Neighbour` refers to one by its place here."""
        self._profile_of: dict[tuple[int, ...], int] = {}
        self._check_links()
        self._needs_distance = any(faults.fade_distance or faults.model != "netem" for faults in self.profiles)
        self._latest: tuple[object, Conditions] | None = None

    def mixing(self, step: int, positions: Array | None) -> Mixing:
        if not self.follows_positions or positions is None:
            return self.mixings[bisect.bisect_right(self._switches, step % self._switches[-1])]
        pairs = close_pairs(positions, self.scenario.network.reach or 0.0)
        if len(pairs.first) > 2 * limits.EDGES:
            raise bad_key("network.reach", f"gives more edges than the limit of {limits.EDGES:,} in step {step}")
        graph = Graph(len(positions), zip(pairs.first.tolist(), pairs.second.tolist(), strict=True))
        if self._nearby is None or self._nearby.graph.edges != graph.edges:
            self._nearby = Mixing(graph, self.scenario.network.weights)
        return self._nearby

    def active(self, step: int) -> list[Event]:
        lasting = [event for event in self._events_in.get(None, ()) if event.start <= step < event.stop]
        return lasting + self._events_in.get(step, [])

    def conditions(self, step: int, scene: Scene | None, dead: Set[int] = frozenset()) -> Conditions:
        """The same object as last time, if nothing has changed. Without a scene, jams and distances are left out."""
        positions = None if scene is None else scene.positions
        mixing = self.mixing(step, positions)
        active = self.active(step)
        down = frozenset(dead).union(event.node for event in active if isinstance(event, Crash))
        shares = None if scene is None else jammed_shares(active, scene)
        jammed = [] if shares is None else shares.tolist()
        measured = positions if self._needs_distance else None
        state = (mixing, active, down, jammed, None if measured is None else step)
        if self._latest is None or self._latest[0] != state:
            points = [] if measured is None else measured.tolist()
            cut = {link for event in active if isinstance(event, Cut) for link in event.links}
            partitions = [event for event in active if isinstance(event, Partition)]
            drops: dict[Edge, list[int]] = defaultdict(list)
            for event in active:
                if isinstance(event, Drop):
                    for link in event.links:
                        drops[link].append(event.round)

            def neighbour(i: int, j: int, weight: float) -> Neighbour:
                severed = (i, j) in cut or any(partition.severs(i, j) for partition in partitions)
                blocked = max(jammed[i], jammed[j]) if jammed else 0.0
                distance = math.dist(points[i], points[j]) if points else 0.0
                profile, dropped = self._profile((i, j), step), tuple(drops.get((i, j), ()))
                return Neighbour(j, weight, j not in down, profile, 1.0 if severed else blocked, distance, dropped)

            rows = [[neighbour(i, *entry) for entry in row.items()] for i, row in enumerate(mixing.rows)]
            paused = down - {event.node for event in active if isinstance(event, Crash) and event.forgets}
            missing = frozenset(event.node for event in active if isinstance(event, Miss))
            late = tuple(event for event in active if isinstance(event, LateCommand))
            self._latest = state, Conditions(mixing, down, paused, missing, late, rows)
        return self._latest[1]

    def written_out(self) -> Scenario:
        """The scenario with the edges of its generated graphs, which another networkx might draw otherwise."""

        def pinned(spec: Spec, mixing: Mixing) -> Spec:
            return spec if spec.topology in PLAIN_GRAPHS else replace(spec, edges=mixing.graph.edges)

        network = self.scenario.network
        if network.schedule:
            network = replace(network, schedule=tuple(map(pinned, network.schedule, self.mixings)))
        elif self.mixings:
            network = pinned(network, self.mixings[0])
        return replace(self.scenario, network=network)

    def changes_of(self, link: Edge | None) -> list[int]:
        """The overrides and events that ever change a link's faults, by their places in the order of precedence."""
        return sorted({*self._changes_of.get(None, ()), *self._changes_of.get(link, ())})

    def _graphs(self) -> list[Graph]:
        scenario, network, count = self.scenario, self.scenario.network, self.scenario.defenders.count
        if self.follows_positions:
            return []
        graphs = [
            build_graph(period, count, scenario.seed + index, f"network.schedule[{index}]")
            for index, period in enumerate(network.schedule)
        ] or [build_graph(network, count, scenario.seed)]
        if not self.varies and not graphs[0].connected:
            raise _not_connected(graphs[0], scenario)
        return graphs

    def _profile(self, link: Edge | None, step: int) -> int:
        in_force = tuple(i for i in self.changes_of(link) if self._changes[i].start <= step < self._changes[i].stop)
        if in_force not in self._profile_of:
            faults, where = Faults(**pick(Faults, self.scenario.network)), "network"
            for index in in_force:
                faults, where = self._changes[index].apply(faults), self._changes[index].where
            check_faults(faults, where)
            self._profile_of[in_force] = len(self.profiles)
            self.profiles.append(faults)
        return self._profile_of[in_force]

    def _check_links(self) -> None:
        """Find a mistyped link or an impossible combination of faults now, and not in mid-run."""
        edges = {edge for mixing in self.mixings for edge in mixing.graph.edges}
        for event in (*self._changes, *self.events):
            if not isinstance(event, Cut | Drop | Change):
                continue
            for a, b in event.links or ():
                if a == b or not (self.follows_positions or (min(a, b), max(a, b)) in edges):
                    raise bad_key(event.where, f"the graph has no edge between {a} and {b}")
        for link in (None, *self._changes_of):
            changes = [self._changes[i] for i in self.changes_of(link)]
            for step in sorted({0, *(step for change in changes for step in (change.start, change.stop))}):
                if step < self.scenario.steps:
                    self._profile(link, step)


def _not_connected(graph: Graph, scenario: Scenario) -> InputError:
    """Once a file has been read into `edges`, `topology` keeps its name."""
    network, parts = scenario.network, graph.describe_parts(scenario.defenders.names)
    where, spec = ("network.schedule[0]", network.schedule[0]) if network.schedule else ("network", network)
    problem = f"the graph is not connected; its {len(graph.parts)} parts are {parts}"
    if spec.topology in GRAPHS:
        return bad_key(f"{where}.{'topology' if spec.edges is None else 'edges'}", problem)
    advice = "A graph file lists each link once, and network.events says when links change."
    return bad_value(f"{where}.topology", spec.topology, f"{problem}\n{advice}{plain_form(PLAIN_FILE)}")
