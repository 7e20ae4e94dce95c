"""The verdicts of `Netem` behind a `Link`, with a row for each link and a column for each seed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cagenet.engine.batch.mt19937 import draws
from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.network.links.faults import DRAWS, loss_chain
from cagenet.network.links.link import BLOCK, first_made_up_for, link_name
from cagenet.network.topology.graph import Edge
from cagenet.scenario.schema import Faults


class BatchNetem:
    """Links that have the same faults, and that are idle in the same rounds."""

    def __init__(self, faults: Faults, links: Sequence[Edge], seeds: Sequence[int], slot_ms: float) -> None:
        self.faults, self._slot_ms, self._chain = faults, slot_ms, loss_chain(faults)
        self._names = [link_name(seed, *link) for link in links for seed in seeds]
        self._shape = len(links), len(seeds)
        self._in_time = faults.burst_ms is not None and faults.loss < 1
        self._remembers = self._chain is not None or self._in_time
        used = {
            "burst": self._remembers,
            "loss": faults.gemodel or (faults.loss and not self._remembers),
            "fade": faults.fade_distance,
            "duplicate": faults.duplicate,
            "reorder": faults.reorder,
            "first": faults.jitter_ms,
            "second": faults.jitter_ms and faults.duplicate,
        }
        self._used = [name for name in DRAWS if used[name]]
        self._block: tuple[int, Array] = -1, np.empty(0)
        self._next, self._last_slot_ms = 0, 0.0
        if self._remembers or faults.replay_ms:
            burst, replay = draws(self._names, np.arange(2)).reshape(2, *self._shape)
            chain = self._chain
            self._in_burst = burst < (faults.loss if chain is None else chain.p / (chain.p + chain.r))
            self._replay_start = (replay * len(faults.replay_ms or ())).astype(int)
            self._replay = np.array([math.inf if ms == "lost" else ms for ms in faults.replay_ms or ()], float)

    def verdicts(self, number: int, slot_ms: float, distance: Array | None) -> tuple[Array, Scalars]:
        """The first copy's delay in µs, which is infinite for a loss, and whether there is a second copy."""
        if self._remembers:
            for idle in range(first_made_up_for(number, self._next), number):
                self._lost(self._drawn(idle), slot_ms - (number - idle) * self._slot_ms)
        self._next = number + 1
        faults, drawn = self.faults, self._drawn(number)
        lost = self._lost(drawn, slot_ms)
        if faults.fade_distance and distance is not None:
            power = np.minimum(faults.fade_exponent * np.log(distance / faults.fade_distance), 10)
            lost = lost | (drawn["fade"] < 1 - 2.0 ** -np.exp(power))
        waited = self._replay[(self._replay_start + number) % len(self._replay)] if faults.replay_ms else 0.0
        delay = self._latency(drawn.get("first"))
        twice: Scalars = False
        if faults.reorder:
            delay = np.where(drawn["reorder"] < faults.reorder, 0.0, delay)
        if faults.duplicate:
            twice = drawn["duplicate"] < faults.duplicate
            delay = np.where(twice, np.minimum(delay, self._latency(drawn.get("second"))), delay)
        return np.where(lost, np.inf, np.rint((waited + delay) * 1000)), twice

    def _drawn(self, number: int) -> dict[str, Array]:
        block, place = divmod(number, BLOCK)
        if self._used and self._block[0] != block:
            calls = np.array([len(DRAWS) * each + DRAWS.index(name) for each in range(BLOCK) for name in self._used])
            numbers = draws([f"{name} {block * BLOCK}" for name in self._names], calls)
            self._block = block, numbers.reshape(BLOCK, -1, *self._shape)
        return {name: self._block[1][place, column] for column, name in enumerate(self._used)}

    def _lost(self, drawn: dict[str, Array], slot_ms: float) -> Scalars:
        faults, chain = self.faults, self._chain
        if chain is not None:
            burst = drawn["burst"]
            self._in_burst = (self._in_burst & (burst >= chain.r)) | (~self._in_burst & (burst < chain.p))
            if faults.gemodel:
                return drawn["loss"] < np.where(self._in_burst, chain.loss_bad, chain.loss_good)
        elif faults.burst_ms is not None and self._in_time:
            elapsed, self._last_slot_ms = max(slot_ms - self._last_slot_ms, 0.0), slot_ms
            memory = math.exp(-elapsed / (faults.burst_ms * (1 - faults.loss)))
            self._in_burst = drawn["burst"] < faults.loss + (self._in_burst - faults.loss) * memory
        else:
            return "loss" in drawn and drawn["loss"] < faults.loss
        return self._in_burst

    def _latency(self, quantile: Array | None) -> Any:
        faults = self.faults
        if quantile is None:
            return faults.latency_ms
        if faults.distribution == "uniform":
            deviation = 2 * quantile - 1
        elif faults.distribution == "normal":
            from scipy.special import ndtri  # slow to import

            deviation = ndtri(np.where(quantile > 0, quantile, 0.5))
        else:
            deviation = ((1 - quantile) ** (-1 / 3) - 1.5) / math.sqrt(0.75)
        return np.maximum(faults.latency_ms + faults.jitter_ms * deviation, 0.0)
