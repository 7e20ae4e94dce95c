"""What a radio does to a step's messages, with a row for each link and a column for each run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cagenet.engine.batch.routing import Parcels
from cagenet.engine.radio.slots import RadioSlots
from cagenet.model.geometry.vectors import Array
from cagenet.model.problem.metrics import Figures
from cagenet.network.plan import Conditions
from cagenet.network.radio.channel import Audible
from cagenet.network.radio.fates import COLUMNS, HEARD, LOSSES
from cagenet.network.radio.frames import Load
from cagenet.network.topology.graph import Edge


class RadioStep:
    """`ends` are those of the links, in the order of their rows."""

    def __init__(
        self, slots: RadioSlots, ends: Sequence[Edge], step: int, conditions: Conditions, positions: Array
    ) -> None:
        self._slots, self._step, self._links = slots, step, len(ends)
        self._audible: Audible = slots.channel.audible(positions)
        self._receivers = [
            () if node in conditions.down else tuple(each.index for each in theirs)
            for node, theirs in enumerate(conditions.neighbours)
        ]
        rows = {link: row for row, link in enumerate(ends)}
        used = [(node, receiver) for node, theirs in enumerate(self._receivers) for receiver in theirs]
        self._rows = np.array([rows[link] for link in used], np.intp)
        self._listening = np.array([receiver not in conditions.down for _, receiver in used], bool)
        self._counts: dict[str, Any] = dict.fromkeys(COLUMNS, 0)

    def delays(self, number: int, parcels: Parcels) -> Array:
        loads = tuple(Load(theirs, (parcels.size,) * len(theirs), parcels.shared) for theirs in self._receivers)
        result = self._slots.play(self._step, number, loads, self._audible)
        aired, fates = result.aired, result.fates[self._listening]
        more = {"frames": aired.sum(axis=0), "airtime_ms": result.frames.airtime[:-1] @ aired}
        more |= {cause: (fates == place).sum(axis=0) for place, cause in enumerate(LOSSES)}
        self._counts = {name: self._counts[name] + more[name] for name in COLUMNS}
        delays = np.full((self._links, aired.shape[1]), np.inf)
        delays[self._rows] = np.where(result.fates == HEARD, result.arrivals, np.inf)
        return delays

    def columns(self) -> Figures:
        return self._counts | {"airtime_ms": self._counts["airtime_ms"] / 1000}
