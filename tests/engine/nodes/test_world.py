from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.schema import Scenario


def test_a_defender_that_is_back_before_any_briefing_called_it_dead_is_told_to_its_neighbours():
    world = NodeWorld(NetworkPlan(Scenario()))
    first = world.open().briefings
    assert world.open().briefings[0].neighbours is None
    world.forget(1)
    again = world.open().briefings
    assert again[1] == first[1]
    assert again[0].neighbours == first[0].neighbours
    assert again[0].profiles == []  # or its links would start afresh
