"""When runs leave a batch for `sim`. Studies and `Simulation` both go by this module.

`sim` is the reference, so a run that leaves is played there from its start, and ends as a single run does.

- All runs go if `why_unbatchable` knows beforehand that the batch cannot serve.
- All go if the batch raises, since `sim` will tell whether a plug-in is at fault, and in which runs.
- All go if a witness, which is a run that was also played on `sim`, differs from its twin in the batch.
- One run goes if its numbers grow without bound, which `Batch.unsound` tells.
"""

import contextlib
from collections.abc import Iterator

from cagenet.engine.named_plugins import own_plugins, plugin_classes
from cagenet.errors import CagenetError, describe_plugin, in_one_line
from cagenet.model.vehicles.base import External
from cagenet.network.links.faults import LinkModel
from cagenet.scenario.lookup import why_not_batched
from cagenet.scenario.schema import Scenario


class NotBatchableError(CagenetError):
    """The runs of a batch have to be played on `sim`, and the message says why."""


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


@contextlib.contextmanager
def falling_back() -> Iterator[None]:
    """Whatever goes wrong in a batch becomes a reason to leave it."""
    try:
        yield
    except NotBatchableError:
        raise
    except Exception as error:
        raise NotBatchableError(f"a batch ended with {in_one_line(error)}") from None


def needs_witnesses(scenario: Scenario) -> bool:
    """A plug-in that says `batched = True` is believed only as far as runs on `sim` bear it out."""
    return bool(own_plugins(scenario))


def check_witness(in_batch: object, alone: object, step: int | None = None) -> None:
    """Compare what a run gave on the two engines: in one `step`, or else over its whole length."""
    if in_batch != alone:
        doubt = "" if step is None else f" in step {step}, so earlier steps are in doubt"
        raise NotBatchableError(f"a plug-in that says `batched = True` gave other results in a batch than alone{doubt}")
