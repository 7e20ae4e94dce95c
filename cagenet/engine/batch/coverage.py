"""Which scenarios the `batch` engine can play, and how many of their runs at once."""

from cagenet.engine.named_plugins import own_plugins, plugin_classes
from cagenet.errors import describe_plugin
from cagenet.model.vehicles.base import External
from cagenet.network.links.faults import LinkModel
from cagenet.scenario.lookup import why_not_batched
from cagenet.scenario.schema import Scenario

_RUNS = 512  # with more, a round's arrays no longer fit in the cache
_BYTES = 150e6


def why_unbatchable(scenario: Scenario) -> str | None:
    """Why only `sim` can play it, if that is so."""
    if any(issubclass(plugin, External) for plugin in plugin_classes(scenario)):
        return f"{scenario.vehicles.model} has no batches"
    for plugin in sorted(own_plugins(scenario), key=describe_plugin):
        if issubclass(plugin, LinkModel):
            return f"{describe_plugin(plugin)} judges one message at a time"
        if not plugin.batched:
            return f"{describe_plugin(plugin)} does not say `batched = True`"
    return why_not_batched(scenario)


def most_runs(scenario: Scenario) -> int:
    """So that a batch's memory is bounded, whatever the number of seeds."""
    count, network = scenario.defenders.count, scenario.network
    links = (
        2 * len(network.edges)
        if network.edges
        else count * (count if network.topology == "complete" else network.neighbours)
    )
    log, draws = 22 * scenario.steps, 700 * links
    messages = 3 * links * max(scenario.controller.directions, 128 * (scenario.controller.network_size == "estimated"))
    pairs = 40 * count * count
    return max(1, min(_RUNS, int(_BYTES / (8 * (log + draws + messages + pairs)))))
