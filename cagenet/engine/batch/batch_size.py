"""How many runs a batch takes."""

from cagenet.scenario.schema import Scenario

_RUNS = 512  # with more, a round's arrays no longer fit in the cache
_BYTES = 150e6


def most_runs(scenario: Scenario) -> int:
    """This bounds a batch's memory, whatever the number of seeds."""
    count, network = scenario.defenders.count, scenario.network
    links = (
        2 * len(network.edges)
        if network.edges
        else count * (count if network.topology == "complete" else network.neighbours)
    )
    log, draws = 22 * scenario.steps, 700 * links
    census = 128 if scenario.controller.network_size == "estimated" else 0
    messages = 3 * links * max(scenario.controller.directions, census)
    pairs = 40 * count * count
    return max(1, min(_RUNS, int(_BYTES / (8 * (log + draws + messages + pairs)))))
