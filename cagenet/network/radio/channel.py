"""A round on the channel, in any number of runs at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices, length
from cagenet.model.motion.noise import Words, drawn, keys_of, uniform
from cagenet.network.radio.access import Aloha, access_of
from cagenet.network.radio.fates import COLLIDED, CUT_OFF, HEARD, OUT_OF_RANGE, UNSENT
from cagenet.network.radio.frames import Frames
from cagenet.network.radio.kinds import hardware_of
from cagenet.network.radio.reception import Reception
from cagenet.network.radio.serial_line import arrivals_by_line, in_turn
from cagenet.scenario.schema import Radio

_CSMA_SPREAD = 0.85  # of the time that a lone defender could spare; the rest is for frames that had to wait

Audible = NDArray[np.bool_]
"""Whether a receiver is in a sender's range, in an array of the shape (senders, runs, receivers)."""


class RoundResult(NamedTuple):
    """What became of a round, with a column for each run."""

    frames: Frames
    starts: Array
    """When each frame went on the air. It is infinite for a frame that never did."""
    fates: Indices
    """Each message's fate, which is `HEARD` or a place in `LOSSES`."""
    arrivals: Array
    """When each message arrived, which is at the end of its last frame, or once that has crossed a serial line."""

    @property
    def aired(self) -> NDArray[np.bool_]:
        return self.starts < np.inf

    def run(self, column: int) -> "RoundResult":
        one = np.s_[:, column, None]
        return RoundResult(self.frames, self.starts[one], self.fates[one], self.arrivals[one])


class Demand(NamedTuple):
    """How long a slot a round's frames ask for."""

    alone: float = 0.0
    """The shortest slot that is enough for the defender with the most to send."""
    together: float = 0.0
    """The shortest slot in which no defender has to hear or send two frames at once."""
    ample: float = 0.0
    """A slot that also has room for the waits before those frames."""


class Channel:
    def __init__(self, radio: Radio, seeds: Sequence[int]) -> None:
        self.hardware = hardware_of(radio)
        self._radio, self._access = radio, access_of(self.hardware)
        self._keys = keys_of(seeds, "radio")

    def audible(self, positions: Array) -> Audible:
        """Work out who hears whom from positions (runs, defenders, dimension).

        Without a range, one run stands for all.
        """
        others = ~np.eye(positions.shape[1], dtype=bool)[:, None]
        if self._radio.range is None:
            return others
        distances = length(positions[:, :, None] - positions[:, None])[..., 0]
        return np.ascontiguousarray(others & (distances.swapaxes(0, 1) <= self._radio.range))

    def needs(self, frames: Frames, patient: bool = False) -> Array:
        """The least time that each defender's frames take to arrive on a free channel, or if `patient` the most."""
        return self._on_free_channel(frames, patient)[1]

    def demand(self, frames: Frames, audible: Audible) -> Demand:
        """Work out the slot that the frames need, at the first run's positions.

        Defenders that are far apart can send at once.
        """
        needs, patient = self.needs(frames), self.needs(frames, patient=True).max()
        if self.hardware.access == "tdma":
            turn, tail = self._turn_and_tail(frames)
            return Demand(needs.max(), len(needs) * turn + tail, len(needs) * turn + tail)
        around = audible[:, 0] | np.eye(len(needs), dtype=bool)
        airtimes = np.bincount(frames.owner, frames.airtime[:-1], len(needs))
        together = max(needs.max(), (airtimes @ around).max(), self._through_lines(frames, audible))
        return Demand(needs.max(), together, max(patient, (needs @ around).max()))

    def play(self, step: int | Indices, number: int, frames: Frames, audible: Audible, slot: int) -> RoundResult:
        """Play round `number` of a step in a slot of that length.

        The runs differ in their seeds, steps or positions.
        """
        count, keys = len(frames.counts), drawn(drawn(self._keys, step), number)
        keys = np.broadcast_to(keys, np.broadcast_shapes(keys.shape, audible.shape[1:2]))
        timing, order, waiting, listening = drawn(keys, np.arange(4 * count)[:, None]).reshape(4, count, -1)
        access = self._access(self.hardware, frames, *self._turns(frames, timing, slot), waiting)
        reception = Reception(self.hardware, frames, listening)
        starts = _contend(frames, access, reception, audible, uniform(order))

        unaired = np.where(starts < np.inf, HEARD, np.where(access.given_up, UNSENT, CUT_OFF))
        fates = np.where(audible[frames.senders, :, frames.receivers], HEARD, OUT_OF_RANGE)
        first, last = frames.spans
        for offset in range((last - first).max(initial=0) + 1):
            frame = np.minimum(first + offset, last)
            missed = np.where(reception.got[frame, frames.receivers], HEARD, COLLIDED)
            fates = np.maximum(np.maximum(fates, missed), unaired[frame])
        if self.hardware.serial_baud:
            arrivals = arrivals_by_line(frames, starts, reception.got)
            fates = np.where((fates == HEARD) & (arrivals > slot), CUT_OFF, fates)
        else:
            arrivals = starts[last] + frames.airtime[last, None]
        return RoundResult(frames, starts[:-1], fates, arrivals)

    def _on_free_channel(self, frames: Frames, patient: bool) -> tuple[Array, Array]:
        """How long after each defender hands its frames over they have left the air, and have reached a receiver."""
        least, most = self._access.waits(self.hardware)
        pause, wait = self._access.pause(self.hardware), most if patient else least
        aired = in_turn(frames, frames.at_chip[:-1], frames.airtime[:-1] + wait + pause) - pause
        arrived = in_turn(frames, aired, frames.crossing[:-1])
        last = frames.first + np.maximum(frames.counts - 1, 0)  # it is `none` for a silent defender
        return np.append(aired, 0)[last], np.append(arrived, 0)[last]

    def _through_lines(self, frames: Frames, audible: Audible) -> float:
        """The soonest that every serial line can have brought in its frames. Each idles until a first one has come."""
        hears = audible[frames.owner, 0]
        ended = (frames.at_chip + frames.airtime)[:-1, None]
        idle = np.where(hears, ended, np.inf).min(axis=0, initial=np.inf)
        return float((idle + frames.crossing[:-1] @ hears)[hears.any(axis=0)].max(initial=0))

    def _turn_and_tail(self, frames: Frames) -> tuple[float, float]:
        """The shortest turn under TDMA, and the time after the last turn that the receivers' serial lines need."""
        aired, arrived = self._on_free_channel(frames, patient=False)
        return aired.max(), (arrived - aired).max()

    def _turns(self, frames: Frames, bits: Words, slot: int) -> tuple[Array, Array]:
        """When each defender hands its frames over, and by when they must end."""
        if self.hardware.access == "tdma":
            _, tail = self._turn_and_tail(frames)
            turn, place = max(slot - tail, 0) // len(bits), np.arange(len(bits), dtype=float)[:, None]
            return np.broadcast_to(place * turn, bits.shape), (place + 1) * turn
        if self._radio.spread_ms is None:
            spare = np.maximum(slot - self.needs(frames, patient=True), 0)[:, None]
            spread = _CSMA_SPREAD * spare if self.hardware.access == "csma" else spare
        else:
            spread = np.array(1000 * self._radio.spread_ms)
        return np.floor(uniform(bits) * spread), np.array(float(slot))


def _contend(frames: Frames, access: Aloha, reception: Reception, audible: Audible, order: Array) -> Array:
    """Put each run's frames on the air, earliest first, and return their starts. `order` settles ties."""
    count = order.shape[1]
    runs, starts = np.arange(count), np.full((frames.none + 1, count), np.inf)
    places = runs % audible.shape[1]
    while True:
        sender = (access.start + order).argmin(axis=0)
        where = sender * count + runs
        start = access.start.take(where)
        going = start < np.inf
        if not going.any():
            return starts
        frame = np.where(going, access.frame.take(where), frames.none)
        starts[frame, runs], end = start, start + frames.airtime[frame]
        hears = audible[sender, places].T & going
        reception.send(where[going], start[going], end[going])
        reception.hear(frame, start, end, hears, access.start)
        access.sent(where[going], end[going])
        access.sense(start, end, hears, reception.busy_until)
