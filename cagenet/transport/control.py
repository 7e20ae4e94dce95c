"""The messages that only processes need: joining, linking up, heartbeats and leaving."""

from typing import Annotated

from msgspec import Meta

from cagenet.engine.nodes.messages import Briefing, Clock, Control, Natural, Offer, Offset, RadioGrant, Report, Text
from cagenet.scenario.schema import Scenario


class Hello(Control):
    """Every wire version starts with this tag and the version, and answers a stranger with `Dismiss`."""

    version: int
    wanted: Natural | None = None
    address: Text = ""
    arithmetic: Text = ""
    process: Natural = 0


class Linked(Control):
    """The defender has its part, and has heard from every neighbour that it was asked to confirm."""


class Pulse(Control):
    """The answer to a `Ping`: where the defender stands."""

    step: Offset
    round: Natural
    waiting_for: list[Natural]
    refused: Natural
    """How many malformed or stray messages the defender has had so far."""


class Failure(Control):
    text: Annotated[str, Meta(max_length=100_000)]


class Leaving(Control):
    """The defender has been asked to stop. The answer is `Dismiss`."""


class Welcome(Control):
    """A defender's part in the run."""

    run: int
    index: Natural
    scenario: Scenario
    slots: bytes
    dictionary: bytes
    clock: Clock
    trace: bool


class Directory(Control):
    addresses: list[tuple[Natural, Text]]
    confirm: list[Natural] | None = None
    """Neighbours to greet and to hear from, before answering `Linked`."""


class Down(Control):
    """A defender's process has died, so nobody should wait for it."""

    index: Natural


class Ping(Control):
    pass


class Dismiss(Control):
    """Tells a defender to end. With a reason, it ends with that error."""

    reason: str | None = None


FromDefender = Hello | Linked | Pulse | Offer | Report | Failure | Leaving
FromCoordinator = Welcome | Directory | Briefing | RadioGrant | Down | Ping | Dismiss
