"""What a step sends between nodes. The `sim` engine passes the same objects without encoding them.

Times are whole microseconds, and arrays are the bytes of their 64-bit floats.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from cagenet import limits
from cagenet.network.links.neighbour import Neighbour
from cagenet.scenario.plugin_options import Reading
from cagenet.scenario.schema import Faults

Clock = Literal["virtual", "real"]
Natural = Annotated[int, Meta(ge=0, le=2**62)]
Offset = Annotated[int, Meta(ge=-(2**62), le=2**62)]
Text = Annotated[str, Meta(max_length=limits.PHASE_LETTERS)]
Fate = Literal["delivered", "dropped", "late"]

GREETING = -1
"""The step of the envelope that confirms a link before the run."""


class Envelope(Struct, array_like=True, frozen=True, gc=False):
    """A message between defenders. Without a payload, it is the virtual clock's marker for a drop or for silence."""

    run: int
    sender: Natural
    step: Offset
    round: Annotated[int, Meta(ge=0, le=3 * limits.ROUNDS)]
    sent: Natural
    released: Natural
    """When its emulated delay ends, on the sender's clock."""
    payload: bytes | None
    shape: tuple[Natural, ...] | None = None
    """The shape of an array, or None for plain bytes."""
    phase: Text = ""
    duplicate: bool = False


class Tally(Struct, array_like=True, gc=False):
    """One step's traffic with one neighbour, counted as it happens."""

    neighbour: Natural
    sent: Natural = 0
    dropped: Natural = 0
    abandoned: Natural = 0
    """These were sent as markers, because the control period was over."""
    duplicates: Natural = 0
    bytes: Natural = 0
    delivered: Natural = 0
    late: Natural = 0
    rejected: Natural = 0
    delays: list[Offset] = []
    """The delays of what arrived. Under the real clock they include the offset between the two hosts' clocks."""
    transit: Offset | None = None
    """Under the real clock, the least time from release to arrival, which includes the same offset."""


class Departure(Struct, array_like=True, frozen=True, gc=False):
    round: Natural
    phase: Text
    receiver: Natural
    time: Natural
    size: Natural
    copies: Natural
    fate: Fate | None
    """It is None if only the receiver can tell."""
    cause: Text = ""
    """Why the radio lost it, if it did."""


class Arrival(Struct, array_like=True, frozen=True, gc=False):
    round: Natural
    sender: Natural
    time: Offset
    fate: Fate


class Frame(Struct, array_like=True, frozen=True, gc=False):
    """A frame that went on the air."""

    round: Natural
    start: Natural
    airtime: Natural
    size: Natural


class Control(Struct, array_like=True, tag=True):
    """A message between the coordinator and a defender."""


class Report(Control):
    """A defender's command and telemetry. A crashed or diverged defender has no command."""

    step: Natural
    command: bytes = b""
    beliefs: bytes = b""
    """They are empty if its controller tells none, and NaN for each that it lacks."""
    scores: bytes = b""
    held: list[Natural] = []
    network_size: float = 0.0
    rounds: Natural = 0
    entered: Natural = 0
    """Its rounds, with those that it went through by itself once the period was over."""
    duration: Natural = 0
    overran: bool = False
    diverged: bool = False
    refused: Natural = 0
    phases: dict[Text, tuple[Natural, Natural, Natural]] = {}
    """The rounds, messages and bytes of each phase."""
    tallies: list[Tally] = []
    departures: list[Departure] = []
    arrivals: list[Arrival] = []
    options_read: list[Reading] = []
    """The options that its plug-ins have read. They are sent whenever there are more."""
    frames: list[Frame] = []
    lost_on_radio: dict[Text, Natural] = {}
    """Its messages that the radio lost, by cause."""
    heard_all: Natural = 0
    """When its last message came, or that round's deadline passed. Only on a radio is that before its `duration`."""


class Offer(Control):
    """What a defender has to send in a round on a radio, as a `Load`."""

    step: Natural
    round: Annotated[int, Meta(ge=0, le=3 * limits.ROUNDS)]
    receivers: tuple[Natural, ...]
    sizes: tuple[Annotated[int, Meta(ge=0, le=limits.MESSAGE_BYTES)], ...]
    shared: bool


class RadioGrant(Control, tag="Verdicts"):  # the tag that earlier releases know
    """The answer to an `Offer`."""

    step: Natural
    round: Natural
    messages: dict[Natural, tuple[Offset, Offset]]
    """For each receiver, the message's fate as in a `RoundResult`, and its delay from the start of the slot."""
    frames: list[Frame]


class Briefing(Control):
    """The start of a step: the observation, and the state of the defender's links."""

    step: Natural
    time: Natural
    first_round: Natural
    down: bool
    forgets: bool
    sight: bytes
    """The numbers of its observation, as `pack_sight` writes them."""
    sees_target: bool
    neighbours: list[Neighbour] | None
    """They are None if they are as before."""
    profiles: list[tuple[Natural, Faults]]
    """The profiles of faults that it has not been told yet."""
