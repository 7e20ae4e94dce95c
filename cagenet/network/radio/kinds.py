"""The kinds of radio. 802.15.4 and Wi-Fi follow the rules of ns-3, and the others their makers' figures."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from cagenet.scenario.schema import Radio

_SERIAL_BITS = 10  # a byte has a start bit and a stop bit


class Waits(NamedTuple):
    """The times of Wi-Fi's CSMA."""

    idle: int
    """How long the channel must have been idle before a frame leaves or counts down, which is called DIFS."""
    slot: int
    window: int
    """The most slots that a frame counts down. It is one less than a power of 2."""


WAITS = {
    "802.11a": Waits(idle=34, slot=9, window=15),
    "802.11b": Waits(idle=50, slot=20, window=31),
}


@dataclass(frozen=True, kw_only=True)
class Hardware:
    access: Literal["csma", "aloha", "tdma"] = "csma"
    rate_kbit: float
    frame_bytes: int
    header_bytes: int
    capture: bool = True
    waits: Literal["802.11a", "802.11b"] = "802.11a"
    serial_baud: int = 0
    """The rate of the line between the processor and the radio chip, or 0 if there is none."""

    serial_header_bytes: int = 0
    freezes: bool = True
    """Whether its CSMA is Wi-Fi's, whose back-off freezes while the channel is busy, or that of 802.15.4."""
    preamble: int = 0
    symbol: int = 1
    padding_bits: int = 0
    turnaround: int = 0
    """The time that a radio takes to switch from listening to sending, or back. It is deaf meanwhile."""
    own_gap: int | None = None
    """Its `gap`, unless that is the one of its `waits`."""
    locking: int = 4
    """A frame is lost if another starts less than this after it."""
    bit_loss: float = 1.37e-4
    """The chance that a bit dies under one other frame."""

    @property
    def gap(self) -> int:
        """The least time between two frames of one radio."""
        return WAITS[self.waits].idle if self.own_gap is None else self.own_gap

    def crossing(self, payload_bytes: int) -> int:
        """The time that a frame takes on the serial line, one way."""
        bits = _SERIAL_BITS * (payload_bytes + self.serial_header_bytes)
        return math.ceil(10**6 * bits / self.serial_baud) if self.serial_baud else 0

    def airtime(self, payload_bytes: int) -> int:
        bits = self.padding_bits + 8 * (payload_bytes + self.header_bytes)
        return self.preamble + self.symbol * max(math.ceil(1000 * bits / (self.rate_kbit * self.symbol)), 1)


KINDS = {
    "802.15.4": Hardware(
        rate_kbit=250,
        frame_bytes=116,
        header_bytes=17,
        freezes=False,
        turnaround=192,
        own_gap=640,
        locking=0,
        bit_loss=1.6e-4,
    ),
    "wifi": Hardware(rate_kbit=6000, frame_bytes=2296, header_bytes=36, preamble=20, symbol=4, padding_bits=22),
    "esp-now": Hardware(rate_kbit=1000, frame_bytes=250, header_bytes=43, preamble=192, waits="802.11b"),
    "crazyflie": Hardware(
        access="aloha",
        rate_kbit=2000,
        frame_bytes=60,
        header_bytes=12,
        capture=False,
        serial_baud=1_000_000,
        serial_header_bytes=8,  # 6 of framing, the port, and the signal's strength, which really only comes in
        own_gap=0,
    ),
}


def hardware_of(radio: Radio) -> Hardware:
    """Return the hardware of the radio's kind, with the values that the scenario sets in place of its own."""
    kind, given = KINDS[radio.kind], {key: value for key, value in vars(radio).items() if value is not None}
    return replace(kind, **{key: given[key] for key in given.keys() & vars(kind)})
