"""From what each cohort sends in a round to what each is offered."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cagenet.engine.batch.cohorts import Cohort
from cagenet.engine.batch.fallback import NotBatchableError
from cagenet.model.geometry.vectors import Array, pick
from cagenet.protocol.messaging import Packed


class Parcels(NamedTuple):
    """What every defender sends in a round."""

    size: int
    """The bytes of each message."""
    shared: bool
    """Whether it has one message for all its neighbours."""


class Routing:
    """It joins the cohorts that are running. A sender that is down is stood in for by any other."""

    def __init__(self, cohorts: Sequence[Cohort], runs: int) -> None:
        self.cohorts, self._runs = cohorts, runs
        senders = [node for cohort in cohorts for node in cohort.members.tolist()]
        links = [link for cohort in cohorts for place in cohort.neighbours for link in _links(cohort, place)]
        by_sender, by_link = ({key: column for column, key in enumerate(keys)} for keys in (senders, links))
        self._shared = [
            [np.array([by_sender.get(sender, 0) for sender in place.tolist()]) for place in cohort.neighbours]
            for cohort in cohorts
        ]
        self._separate = [
            [np.array([by_link.get(link[::-1], 0) for link in _links(cohort, place)]) for place in cohort.neighbours]
            for cohort in cohorts
        ]

    def offers(self, messages: Sequence[Any]) -> tuple[list[list[Array]], Parcels]:
        """For each cohort, the messages of its neighbours by place."""
        sent = list(zip(self.cohorts, messages, strict=True))
        if separate := isinstance(messages[0], Mapping):
            parts = [(cohort, message.get(place)) for cohort, message in sent for place in cohort.weights]
        else:
            parts = sent
        if not parts:
            return [[] for _ in sent], Parcels(0, False)
        for cohort, part in parts:
            if not isinstance(part, np.ndarray) or part.shape[:2] != (self._runs, len(cohort.members)):
                raise NotBatchableError("a plug-in does not send an array to every neighbour in every round")
        outbox = parts[0][1] if len(parts) == 1 else np.concatenate([part for _, part in parts], axis=1)
        size = outbox[0, 0].size * (outbox.itemsize if isinstance(parts[0][1], Packed) else 8)
        outbox = np.asarray(outbox, float)
        columns = self._separate if separate else self._shared
        return [[pick(outbox, place, 1) for place in places] for places in columns], Parcels(size, not separate)


def _links(cohort: Cohort, place: Any) -> list[tuple[int, int]]:
    """The links from each member to its neighbour in that place."""
    return list(zip(cohort.members.tolist(), place.tolist(), strict=True))
