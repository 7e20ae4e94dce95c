"""What a graph is like, before any run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cagenet.inputs.scenarios import read_scenario
from cagenet.model.motion.physics import Physics
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import NetworkPlan
from cagenet.network.topology.generators import build_graph
from cagenet.network.topology.weights import Mixing
from cagenet.notes import Note, texts
from cagenet.scenario.checks import check
from cagenet.scenario.schema import Require, Vehicles


def describe_topology(source: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`source` is a graph's name or file, or a scenario. Unlike a run, this accepts a graph in several parts."""
    if source.endswith(".toml"):
        scenario, notes = read_scenario(source, overrides)
    else:
        scenario, notes = read_scenario({}, {"network.topology": source, **overrides})
    check(scenario)
    network, names = scenario.network, scenario.defenders.names
    if network.schedule:
        notes.append(Note(f"this is the first of the schedule's {len(network.schedule)} graphs"))
    if network.follows_positions:
        notes.append(Note("this is the graph of step 0; it follows the defenders from there"))
        mixing = NetworkPlan(scenario).mixing(
            0, Physics(Mission(replace(scenario, vehicles=Vehicles(), require=Require()))).scene.positions
        )
    else:
        spec = network.schedule[0] if network.schedule else network
        mixing = Mixing(build_graph(spec, scenario.defenders.count, scenario.seed), network.weights)
    graph = mixing.graph
    degrees = [len(neighbours) for neighbours in graph.neighbours]
    return {
        "nodes": graph.count,
        "edges": len(graph.edges),
        "connected": graph.connected,
        "diameter": graph.diameter,
        "theta": mixing.theta,
        "weights": network.weights if isinstance(network.weights, str) else "matrix",
        "min_degree": min(degrees),
        "max_degree": max(degrees),
        "parts": graph.parts,
        "names": names,
        "edge_list": graph.edges,
        "links": network.links,
        "notes": texts(notes),
    }
