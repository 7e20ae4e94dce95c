"""The numbers of rounds whose defaults depend on the graph, which defenders do not know."""

from dataclasses import replace

from cagenet.network.plan import NetworkPlan
from cagenet.scenario.convert import to_table
from cagenet.scenario.members import members_of
from cagenet.scenario.schema import Controller, Scenario, Table


def with_round_counts(plan: NetworkPlan) -> Scenario:
    """The scenario with those filled in, and with one entry of `members` for each defender that differs."""
    scenario = plan.scenario
    common = _filled(replace(scenario.controller, members=()), plan)
    members = [
        {"defenders": [node], **_differences(_filled(settings, plan), common)}
        for node, (_, settings) in members_of(scenario).items()
    ]
    return replace(scenario, controller=replace(common, members=tuple(members)))


def _filled(settings: Controller, plan: NetworkPlan) -> Controller:
    defenders = plan.scenario.defenders
    graph = None if plan.varies else plan.mixings[0].graph

    def hops(sources: tuple[int, ...] | None = None) -> int:
        if graph is None:
            return defenders.count - 1
        return (graph.diameter or 0) if sources is None else graph.farthest(sources)

    counts: Table = {}
    if settings.max_rounds is None and settings.direction == "score":
        counts["max_rounds"] = hops()
    if settings.size_rounds is None and settings.network_size == "estimated":
        counts["size_rounds"] = hops()
    if settings.relay_rounds is None and not defenders.all_see:
        sources = defenders.observers if defenders.sight_range is None else None  # any one may be the last to see it
        counts["relay_rounds"] = 0 if settings.tracker == "silent" else hops(sources)
    return replace(settings, **counts)


def _differences(settings: Controller, common: Controller) -> Table:
    ours, theirs = to_table(settings), to_table(common)
    return {key: value for key, value in ours.items() if value != theirs.get(key)}
