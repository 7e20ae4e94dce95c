"""The quick look for a failed run's cause: reruns on `sim`, each without some of its suspects."""

from collections.abc import Callable
from functools import cache

from cagenet.engine.checks.removable_faults import RemovableFaults
from cagenet.engine.longer_runs import Rerun, rerun_on_sim, steps_to_hold
from cagenet.engine.named_plugins import own_plugins
from cagenet.model.vehicles.catalogue import seconds_to_fly
from cagenet.phrases import some
from cagenet.results.run.summary import broken_from_the_start
from cagenet.scenario.schema import Row, Scenario

_MESSAGES = 500_000  # in all reruns: some seconds of `sim`
_MESSAGE_SECONDS = 1e-5
_STEP = 10  # a defender's step without its messages takes about as long as so many of them


def find_causes(scenario: Scenario, summary: Row, status: Callable[[str], None]) -> Row | None:
    """Return None where reruns would take too long, or cannot tell.

    A plug-in may write files, so it is run unasked only if it has agreed to that by `batched = True`.
    """
    if summary["clock"] == "real" or summary["deaths"] or broken_from_the_start(summary):
        return None
    plugins = own_plugins(scenario)
    if not all(plugin.batched for plugin in plugins):
        return None
    suspects, failed_in = RemovableFaults(scenario), summary["broken_step"]
    names, work = suspects.names, summary["messages_per_step"] + _STEP * scenario.defenders.count
    if not names:
        return {"steps": 0, "held_without": []} | suspects.facts()
    work += seconds_to_fly(scenario) / _MESSAGE_SECONDS
    needed = steps_to_hold(failed_in)
    steps = min(max(scenario.steps, needed), int(_MESSAGES / work / (len(names) + 1)))
    if steps < needed:
        return None
    # A plug-in that draws unseeded numbers, or remembers the first run, could hold without anything being taken away.
    if plugins and rerun_on_sim(scenario, failed_in + 1, scenario.require.names).failed_in != failed_in:
        return None

    @cache
    def rerun(*gone: str) -> Rerun:
        status(f"rerun without {some(gone, 2)}")
        return rerun_on_sim(suspects.without(gone), steps, scenario.require.names)

    causes = [[name] for name in names if rerun(name).held]
    if not causes and rerun(*names).raised:
        return None
    if not causes and rerun(*names).held:
        causes = [list(names)]
        for name in names:
            rest = [other for other in causes[0] if other != name]
            causes = [rest] if rest and rerun(*rest).held else causes
    slipping = [gone for gone in causes if rerun(*gone).slipping]
    return {"steps": steps, "held_without": causes, "slipping_without": slipping} | suspects.facts()
