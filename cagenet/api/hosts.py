"""A run whose defenders are started elsewhere."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cagenet.api.outcomes import Result
from cagenet.api.running.job import Engine, Job
from cagenet.api.running.sources import PathLike, load_source, name_of
from cagenet.api.running.stopping import finish_despite_sigterm
from cagenet.engine.nodes.messages import Clock
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.errors import bad_value
from cagenet.inputs.scenarios import Source
from cagenet.processes.launcher import coordinate
from cagenet.report.text.origins import origin_of
from cagenet.results.run.run_writer import RunWriter
from cagenet.scenario.schema import Scenario
from cagenet.transport import descriptors
from cagenet.transport.encryption import Key


def run_on_hosts(
    scenario: Source,
    overrides: Mapping[str, Any],
    *,
    address: str,
    key: Key,
    wait: float,
    out: PathLike | None,
    clock: Clock,
    oracle: bool,
    report: bool,
    trace: bool,
    overwrite: bool,
    plugins: Iterable[PathLike],
    fly: bool,
) -> Result:
    """Do what `cagenet.run` does, with defenders that join at `address` within `wait` seconds.

    It changes how the process takes SIGTERM, so it is for a program that does nothing else.
    """
    loaded, notes = load_source(scenario, overrides, plugins)
    refuse_centralized(loaded)
    origin = origin_of(scenario, overrides, loaded)
    job = Job(loaded, "zmq", clock, oracle, report, trace, notes, fly=fly, origin=origin)
    folder = job.claim(out, overwrite, name_of(scenario))
    finish_despite_sigterm()
    return job.run(folder, _awaiting_defenders(address, key, wait))


def refuse_centralized(scenario: Scenario) -> None:
    if scenario.controller.mode == "centralized":
        raise bad_value("controller.mode", '"centralized"', "has no defender processes; use `cagenet run`")


def _awaiting_defenders(address: str, key: Key, wait: float) -> Engine:
    def engine(world: NodeWorld, writer: RunWriter, stopped: Callable[[], bool], say: Callable[[str], None]) -> None:
        count = world.scenario.defenders.count
        descriptors.reserve(2 * count)

        def listening(bound: str) -> None:
            say(f"listening at {bound}; waiting up to {wait:g} s for {count} defenders")

        coordinate(world, writer, address, key, wait, stopped, say, listening)

    return engine
