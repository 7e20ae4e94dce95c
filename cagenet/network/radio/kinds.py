"""The kinds of radio. 802.15.4 and Wi-Fi follow the rules of ns-3, and the others their makers' figures."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from cagenet.scenario.schema import Radio


@dataclass(frozen=True, kw_only=True)
class Hardware:
    access: Literal["csma", "aloha", "tdma"] = "csma"
    rate_kbit: float
    frame_bytes: int
    header_bytes: int
    capture: bool = True

    freezes: bool = True
    """Whether its CSMA is Wi-Fi's, whose back-off freezes while the channel is busy, or that of 802.15.4."""
    preamble: int = 0
    symbol: int = 1
    padding_bits: int = 0
    turnaround: int = 0
    """The time that a radio takes to switch from listening to sending, or back. It is deaf meanwhile."""
    gap: int = 34
    """The least time between two frames of one radio."""
    locking: int = 4
    """A frame is lost if another starts less than this after it."""
    bit_loss: float = 1.37e-4
    """The chance that a bit dies under one other frame."""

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
        gap=640,
        locking=0,
        bit_loss=1.6e-4,
    ),
    "wifi": Hardware(rate_kbit=6000, frame_bytes=2296, header_bytes=36, preamble=20, symbol=4, padding_bits=22),
    "esp-now": Hardware(rate_kbit=1000, frame_bytes=250, header_bytes=43, preamble=192),
    "crazyflie": Hardware(access="aloha", rate_kbit=2000, frame_bytes=60, header_bytes=12, capture=False, gap=0),
}


def hardware_of(radio: Radio) -> Hardware:
    """Return the hardware of the radio's kind, with the values that the scenario sets in place of its own."""
    kind, given = KINDS[radio.kind], {key: value for key, value in vars(radio).items() if value is not None}
    return replace(kind, **{key: given[key] for key in given.keys() & vars(kind)})
