"""Link models: what becomes of each message on one directed link."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from cagenet.errors import bad_key, bad_value
from cagenet.plugins import Plugin, find, register
from cagenet.scenario.schema import Faults, GilbertElliott

DRAWS = ("burst", "loss", "fade", "duplicate", "reorder", "first", "second")
"""What `Netem` draws for each message, in this order."""

_NORMAL = NormalDist()


class Packet(NamedTuple):
    """What a link knows of a message."""

    number: int
    """How many rounds the run had before this one."""
    size: int
    """The message's size in bytes, or 0 for a round in which the link was not used."""
    time_ms: float
    """When it is sent, from the start of the run."""
    slot_ms: float
    """When its round is scheduled. Unlike `time_ms`, no fault can move this."""
    distance: float
    """The distance between the two defenders."""


class LinkModel(Plugin, ABC):
    """Each directed link has one instance. Draw only from `self.random`, and runs will repeat."""

    kind = "link model"

    def __init__(self, faults: Faults, random: Random) -> None:
        self.faults = faults
        self.options = faults.options
        self.random = random

    @abstractmethod
    def delays(self, packet: Packet) -> Sequence[float]:
        """The delay in ms of each copy that arrives: none for a drop, two for a duplicate."""


@register("netem")
class Netem(LinkModel):
    """The faults of the scenario's keys, named after those of Linux's network emulator."""

    def __init__(self, faults: Faults, random: Random) -> None:
        super().__init__(faults, random)
        self._chain = loss_chain(faults)
        stationary = faults.loss if self._chain is None else self._chain.p / (self._chain.p + self._chain.r)
        self._in_burst = random.random() < stationary
        self._last_slot_ms = 0.0
        self._replay_start = int(random.random() * len(faults.replay_ms or ()))
        self._departures: deque[float] = deque()

    def delays(self, packet: Packet) -> Sequence[float]:
        faults, draw = self.faults, self.random.random
        # The same draws whatever the settings, so that runs which differ in one fault share the others.
        burst, loss, fade, duplicate, reorder, first, second = draw(), draw(), draw(), draw(), draw(), draw(), draw()
        if self._lost(packet, burst, loss) or (faults.fade_distance and fade < self._fading(packet.distance)):
            return ()
        waited = 0.0
        if faults.replay_ms:
            replayed = faults.replay_ms[(self._replay_start + packet.number) % len(faults.replay_ms)]
            if isinstance(replayed, str):
                return ()
            waited = replayed
        if faults.rate_kbit and packet.size:
            queued = self._enqueue(packet, faults.rate_kbit)
            if queued is None:
                return ()
            waited += queued
        delay = waited + (0.0 if reorder < faults.reorder else self._latency(first))
        return (delay, waited + self._latency(second)) if duplicate < faults.duplicate else (delay,)

    def _lost(self, packet: Packet, burst: float, loss: float) -> bool:
        faults, chain = self.faults, self._chain
        if chain is not None:
            self._in_burst = burst >= chain.r if self._in_burst else burst < chain.p
            return loss < (chain.loss_bad if self._in_burst else chain.loss_good)
        if faults.burst_ms is None or faults.loss == 1:
            return loss < faults.loss
        elapsed, self._last_slot_ms = max(packet.slot_ms - self._last_slot_ms, 0.0), packet.slot_ms
        memory = math.exp(-elapsed / (faults.burst_ms * (1 - faults.loss)))
        before = 1.0 if self._in_burst else 0.0
        self._in_burst = burst < faults.loss + (before - faults.loss) * memory
        return self._in_burst

    def _fading(self, distance: float) -> float:
        """1 − 2^−(distance / fade_distance)^exponent, the outage of a Rayleigh-faded link."""
        if not distance or not self.faults.fade_distance:
            return 0.0
        power = self.faults.fade_exponent * math.log(distance / self.faults.fade_distance)
        return 1 - math.pow(2, -math.exp(min(power, 10)))

    def _enqueue(self, packet: Packet, rate_kbit: float) -> float | None:
        """How long until its last bit has left, or None if the queue is full."""
        departures = self._departures
        while departures and departures[0] <= packet.time_ms:
            departures.popleft()
        if len(departures) >= self.faults.limit:
            return None
        departures.append((departures[-1] if departures else packet.time_ms) + 8 * packet.size / rate_kbit)
        return departures[-1] - packet.time_ms

    def _latency(self, quantile: float) -> float:
        faults = self.faults
        if faults.distribution == "uniform":
            deviation = 2 * quantile - 1
        elif faults.distribution == "normal":
            deviation = _NORMAL.inv_cdf(quantile or 0.5)
        else:  # Pareto of shape 3, moved and scaled to a mean of 0 and a σ of 1
            deviation = (math.pow(1 - quantile, -1 / 3) - 1.5) / math.sqrt(0.75)
        return max(faults.latency_ms + faults.jitter_ms * deviation, 0.0)


def is_constant(faults: Faults) -> bool:
    """Whether every message simply arrives after `latency_ms`."""
    random = faults.jitter_ms or faults.loss or faults.gemodel or faults.duplicate or faults.reorder
    return faults.model == "netem" and not (random or faults.fade_distance or faults.rate_kbit or faults.replay_ms)


def check_faults(faults: Faults, where: str) -> None:
    find(LinkModel, faults.model, f"{where}.model")
    bursts = [name for name in ("burst_length", "burst_ms", "gemodel") if getattr(faults, name) is not None]
    if len(bursts) > 1:
        raise bad_key(f"{where}.{bursts[1]}", f"cannot be combined with {bursts[0]}; keep one of them")
    if faults.gemodel and faults.loss:
        raise bad_key(f"{where}.gemodel", f"sets the loss by itself; remove {where}.loss")
    if faults.gemodel and not (faults.gemodel.p or faults.gemodel.r):
        raise bad_key(f"{where}.gemodel", "with p and r both 0 the chain has no stationary state")
    if faults.burst_length and 1 > faults.loss > (1 - faults.loss) * faults.burst_length + 1e-12:
        raise bad_value(
            f"{where}.burst_length",
            f"{faults.burst_length:g}",
            "runs of losses this short can make up a loss of at "
            f"most {faults.burst_length / (1 + faults.burst_length):.4g}, not {faults.loss:g}",
        )


def loss_chain(faults: Faults) -> GilbertElliott | None:
    if faults.burst_length is None or faults.loss == 1:
        return faults.gemodel
    return GilbertElliott(p=faults.loss / ((1 - faults.loss) * faults.burst_length), r=1 / faults.burst_length)
