"""Defenders that can share one program: those with as many neighbours, which are down in the same steps.

Their arrays are (runs, members, width). A member's neighbours go by their places 0, 1 … in the order of
their numbers, so `heard[0]` holds what each member got from its first neighbour, in every run.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cagenet.engine.batch.fallback import NotBatchableError
from cagenet.engine.step.streams import Streams
from cagenet.model.geometry.vectors import Array, Indices, Scalars
from cagenet.model.problem.mission import Mission
from cagenet.network.events import Crash
from cagenet.network.plan import NetworkPlan
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Heard, Late, Peers
from cagenet.protocol.program import Program


class Cohort:
    """Its incoming links are the rows `links` of the network's arrays: place by place, and member by member."""

    def __init__(
        self, mission: Mission, plan: NetworkPlan, members: list[int], seeds: Sequence[int], first: int
    ) -> None:
        rows = [plan.mixings[0].rows[node] for node in members]
        self.members = np.array(members)
        self.neighbours: Indices = np.array([list(row) for row in rows], np.intp).T
        """The members' neighbours, by place and member."""
        self.links = slice(first, first + self.neighbours.size)
        weights = np.array([list(row.values()) for row in rows])
        self.weights: dict[int, Scalars] = {place: weights[:, place, None] for place in range(len(self.neighbours))}
        self._mission, self._seeds = mission, seeds
        self._came: dict[int, Scalars] = {}
        self.restart(0)

    def restart(self, step: int) -> None:
        defenders = _Defenders(self._mission, self.members, self._seeds, step)
        self.program = Program(defenders, lambda weights, size, index: _Peers(weights, size, index, self._came))

    def hear(self, messages: Sequence[Array], came: Array | None) -> Heard:
        """`came` says for every link and run whether its message came in time. It is None if all did."""
        heard = _Heard(enumerate(messages))
        self._came.clear()
        if came is not None and messages:
            by_place = came[self.links].reshape(*self.neighbours.shape, -1)
            self._came.update((place, each.T[..., None]) for place, each in enumerate(by_place))
        heard.masks = dict(self._came)
        return heard


def form_cohorts(mission: Mission, plan: NetworkPlan, seeds: Sequence[int]) -> list[Cohort]:
    outages = defaultdict(list)
    for event in plan.events:
        if isinstance(event, Crash):
            outages[event.node].append((event.start, event.stop, event.forgets))
    alike = defaultdict(list)
    for node, neighbours in enumerate(plan.mixings[0].graph.neighbours):
        alike[len(neighbours), *outages[node]].append(node)
    cohorts: list[Cohort] = []
    for members in alike.values():
        cohorts.append(Cohort(mission, plan, members, seeds, cohorts[-1].links.stop if cohorts else 0))
    return cohorts


class _Defenders(Defender):
    def __init__(self, mission: Mission, members: Indices, seeds: Sequence[int], born: int) -> None:
        super().__init__(mission, members, born)
        self.index, self._shape = members[:, None], (len(seeds), len(members))
        self._each = [(seed, node) for seed in seeds for node in members.tolist()]

    def each(self, value: Callable[[int, int], float]) -> Scalars:
        return np.reshape([value(*each) for each in self._each], (*self._shape, 1))

    def stream(self, purpose: str) -> Any:
        return Streams([self.generator(*each, purpose) for each in self._each], self._shape)


class _Heard(Heard):
    """It holds every neighbour's message. Where one did not come, its numbers must not be used."""

    masks: Mapping[int, Scalars]

    def came(self, neighbour: int) -> Scalars:
        return self.masks.get(neighbour, True)

    @property
    def late(self) -> Sequence[Late]:  # type: ignore[override]
        raise NotBatchableError("a plug-in reads late messages")


class _Peers(Peers, frozen=True):
    came: dict[int, Scalars] = {}  # noqa: RUF012 (msgspec copies it)

    def mix(self, own: Array, heard: Mapping[int, Array]) -> Array:
        mixed = own
        for place, theirs in heard.items():
            weight = self.weights[place] * self.came[place] if self.came else self.weights[place]
            moved = theirs - own
            moved *= np.reshape(weight, np.shape(weight) + (1,) * (own.ndim - 3))
            moved += mixed
            mixed = moved
        return mixed
