"""The graphs that have a name."""

import itertools
import math
import random

from cagenet import limits
from cagenet.errors import bad_key, bad_value
from cagenet.network.topology.graph import Edge, Graph
from cagenet.phrases import suggest
from cagenet.scenario.schema import GRAPHS, PLAIN_GRAPHS, Topology

PLAIN_FILE = "source,target,latency_ms,loss a,b,5,0.1 b,c,7,0"
"""These are the lines of a graph file that is always read."""
_REDRAWS = 100


def build_graph(spec: Topology, count: int, seed: int, where: str = "network") -> Graph:
    """The fixed graph that `spec` describes. A random one is drawn again while it is not connected."""
    if spec.edges is not None:
        return _explicit(spec.edges, count, where)
    if spec.topology not in GRAPHS:
        raise bad_value(f"{where}.topology", f"{spec.topology!r}", f"unknown; {suggest(spec.topology, GRAPHS)}")
    if spec.topology == "proximity":
        raise bad_key(f"{where}.topology", "a proximity graph follows the defenders and has no fixed edges")
    if (expected := _expected_edges(spec, count)) > limits.EDGES:
        raise bad_key(f"{where}.topology", f"about {expected:,.0f} edges are more than the limit of {limits.EDGES:,}")
    if spec.topology in PLAIN_GRAPHS:
        return Graph(count, _plain(spec.topology, count))
    stream = random.Random(seed)
    for _ in range(max(1, min(_REDRAWS, 10_000 // count))):
        graph = Graph(count, _generated(spec, count, stream))
        if graph.connected:
            break
    return graph


def _explicit(edges: tuple[Edge, ...], count: int, where: str) -> Graph:
    for index, (a, b) in enumerate(edges):
        if max(a, b) >= count:
            raise bad_value(
                f"{where}.edges[{index}]",
                f"[{a}, {b}]",
                f"no defender {max(a, b)}; with defenders.count = {count} they are 0 to {count - 1}",
            )
        if a == b:
            raise bad_value(f"{where}.edges[{index}]", f"[{a}, {b}]", "joins a defender to itself")
    return Graph(count, edges)


def _plain(name: str, count: int) -> list[Edge]:
    if name == "complete":
        return list(itertools.combinations(range(count), 2))
    if name == "star":
        return [(0, leaf) for leaf in range(1, count)]
    line = list(itertools.pairwise(range(count)))
    return [*line, (0, count - 1)] if name == "ring" else line


def _generated(spec: Topology, count: int, stream: random.Random) -> list[Edge]:
    import networkx as nx

    if spec.topology == "grid":
        columns = min(spec.columns or math.ceil(math.sqrt(count)), count)
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(math.ceil(count / columns), columns))
        return list(grid.subgraph(range(count)).edges)
    if spec.topology == "geometric":
        return list(nx.random_geometric_graph(count, _reach(spec, count), seed=stream).edges)
    if spec.topology == "erdos_renyi":
        return list(nx.fast_gnp_random_graph(count, _edge_probability(spec, count), seed=stream).edges)
    rewiring = 0.0
    if spec.topology == "small_world":
        rewiring = 0.1 if spec.probability is None else spec.probability
    return list(nx.watts_strogatz_graph(count, min(spec.neighbours, count), rewiring, seed=stream).edges)


def _edge_probability(spec: Topology, count: int) -> float:
    """The chance of each edge. By default it is twice the threshold at which such graphs become connected."""
    return min(1.0, 2 * math.log(count) / count) if spec.probability is None else spec.probability


def _reach(spec: Topology, count: int) -> float:
    return spec.reach or math.sqrt(math.log(count) / count)


def _expected_edges(spec: Topology, count: int) -> float:
    pairs = count * (count - 1) / 2
    estimates = {
        "complete": pairs,
        "erdos_renyi": pairs * _edge_probability(spec, count),
        "geometric": pairs * math.pi * _reach(spec, count) ** 2,
        "nearest": count * spec.neighbours / 2,
        "small_world": count * spec.neighbours / 2,
    }
    return min(estimates.get(spec.topology, count), pairs)
