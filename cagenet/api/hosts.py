"""A run whose defenders were started elsewhere."""

from collections.abc import Callable

from cagenet.api.runs import Engine
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.processes.launcher import coordinate
from cagenet.results.run.run_writer import RunWriter
from cagenet.transport import descriptors
from cagenet.transport.encryption import Key


def awaiting_defenders(address: str, key: Key, wait: float) -> Engine:
    def engine(world: NodeWorld, writer: RunWriter, stopped: Callable[[], bool], say: Callable[[str], None]) -> None:
        count = world.scenario.defenders.count
        descriptors.reserve(2 * count)

        def listening(bound: str) -> None:
            say(f"listening at {bound}; waiting up to {wait:g} s for {count} defenders")

        coordinate(world, writer, address, key, wait, stopped, say, listening)

    return engine
