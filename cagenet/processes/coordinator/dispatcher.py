"""The coordinator's side of a radio: it answers the defenders' offers."""

import asyncio

from cagenet.engine.nodes.messages import Offer
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.radio.arbiter import RadioArbiter
from cagenet.processes.coordinator.seats import Seats

_PATIENCE = 0.25  # of a slot


class Dispatcher:
    """Under the real clock, a defender that is slow to offer holds up the others for only part of the slot.

    Their grants then leave it out. When it does offer, its own grant takes their frames into account.
    """

    def __init__(self, world: NodeWorld, seats: Seats) -> None:
        self._world, self._seats, self._loop = world, seats, asyncio.get_running_loop()
        self._arbiter: RadioArbiter | None = None
        self._began = 0.0
        self._timed = self._overdue = -1
        """The last round of the step that has had a timer, and the last whose timer has run out."""

    def take(self, node: int, offer: Offer) -> bool:
        """Take a defender's offer, and return whether it was sound."""
        world, now = self._world, self._loop.time()
        if world.slots is None or world.arbiter is None or not world.arbiter.take(node, offer):
            return False
        if self._arbiter is not world.arbiter:
            self._arbiter, self._began, self._timed, self._overdue = world.arbiter, now, -1, -1
        if world.clock == "real" and offer.round > self._timed:
            self._timed, slot = offer.round, world.slots.slot / 1e6
            due = max(now, self._began + offer.round * slot) + _PATIENCE * slot
            self._loop.call_at(due, self._give_up, world.arbiter, offer.round)
        self.answer()
        return True

    def answer(self) -> None:
        """Send the grants that are ready. This is called after an offer, a report or a death."""
        if self._arbiter is None:
            return
        for node, grant in self._arbiter.answers(self._overdue):
            if node in self._seats.taken:
                self._seats.send(node, grant)

    def close(self) -> None:
        self._arbiter = None

    def _give_up(self, arbiter: RadioArbiter, number: int) -> None:
        if arbiter is self._arbiter:
            self._overdue = number
            self.answer()
