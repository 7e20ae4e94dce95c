"""A defender's program as a state machine: observations, messages and the time go in.

There is no barrier between rounds. A defender enters a round, and its driver sends `outgoing`. When
every neighbour's message is in, or the `deadline` has come, the driver calls `advance` with what was
heard. Deadlines are fixed slots from the start of the step, so a lost message does not make later
rounds late. After the last round, `decision` holds the command. Times are microseconds.

Whatever a plug-in yields is checked here, at its sender, so that no mistake of its passes for a loss.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from cagenet import limits
from cagenet.errors import CagenetError, ContractError, in_a_plugin
from cagenet.model.geometry.vectors import is_moderate
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Heard, Message, Round, Talk, kind_of
from cagenet.protocol.program import Decision, Program
from cagenet.protocol.view import Observation

Parcel: TypeAlias = tuple[bytes, tuple[int, ...] | None]
"""A message as it travels: an array's 64-bit floats and its shape, or plain bytes and None."""

_FLOAT = np.dtype("<f8")


class Rounds:
    round: int
    """The number of the present round, from 0. At the end of a step it is how many rounds there were."""
    phase = ""
    deadline: int
    outgoing: dict[int, Parcel]
    """This round's message for each neighbour that gets one."""
    decision: Decision | None

    _talk: Talk[Decision]

    def __init__(self, defender: Defender) -> None:
        self.program = Program(defender)
        self._shared = False
        self._slot = round(defender.mission.scenario.network.round_timeout_ms * 1000)

    @property
    def begins(self) -> int:
        """The time at which the round's slot begins."""
        return self.deadline - self._slot

    @property
    def load(self) -> tuple[tuple[int, ...], tuple[int, ...], bool]:
        """The receivers of `outgoing`, its sizes, and whether it is one message for all."""
        return tuple(self.outgoing), tuple(len(payload) for payload, _ in self.outgoing.values()), self._shared

    def observe(self, observation: Observation, now: int) -> None:
        """Start a step, and enter its first round."""
        self._neighbours = observation.weights
        self._talk = self.program.step(observation)
        self.round, self.deadline, self.decision = -1, now, None
        self.advance(Heard())

    def advance(self, heard: Heard) -> None:
        """End the round, and enter the next one or decide."""
        self.round += 1
        self.deadline += self._slot
        try:
            entered = self._talk.send(heard) if self.round else next(self._talk)
        except StopIteration as end:
            self.decision = end.value
            del self._talk  # a generator cannot be copied
            return
        except (ContractError, TypeError, ValueError, IndexError, AttributeError) as error:
            if not in_a_plugin(error):
                self._blame_a_sender(heard)
            raise
        try:
            self._enter(entered)
        except ContractError as breach:
            self._talk.throw(breach)  # so that it shows at the plug-in's own `yield`
            raise

    def _blame_a_sender(self, heard: Heard) -> None:
        """A built-in algorithm has failed, most likely on a message from a defender that runs another."""
        for sender, message in heard.items():
            own = unpack(*self.outgoing[sender]) if sender in self.outgoing else None
            if own is not None and kind_of(own) != kind_of(message):
                raise CagenetError(
                    f"in a {self.phase!r} round, defender {sender} sent {kind_of(message)} to defender "
                    f"{self.program.defender.index}, which needs {kind_of(own)}; "
                    "each of controller.members must send what its neighbours expect"
                ) from None

    def _enter(self, entered: Round) -> None:
        check_round(entered, self.round)
        self.phase = entered.phase
        message: Any = entered.message
        self._shared = type(message) is np.ndarray or not isinstance(message, Mapping)
        if self._shared:
            self.outgoing = {} if message is None else dict.fromkeys(self._neighbours, pack(message))
            return
        self.outgoing = {}
        for neighbour in self._neighbours:
            try:
                theirs = message[neighbour]
            except KeyError:
                continue
            if theirs is not None:
                self.outgoing[neighbour] = pack(theirs)


def check_round(entered: Round, number: int) -> None:
    if not isinstance(entered, Round):
        raise ContractError(f"it must yield a cagenet.Round(phase, message), not {kind_of(entered)}")
    if not isinstance(entered.phase, str) or len(entered.phase) > limits.PHASE_LETTERS:
        raise ContractError(f"a Round's phase must be a short text, not {kind_of(entered.phase)}")
    if number >= 3 * limits.ROUNDS:
        raise ContractError(f"a step must end within {3 * limits.ROUNDS:,} rounds")


def pack(message: Any) -> Parcel:
    parcel: Parcel
    if isinstance(message, np.ndarray) and (message.dtype is _FLOAT or message.dtype.kind in "fiub"):
        parcel = (message if message.dtype is _FLOAT else message.astype(_FLOAT)).tobytes(), message.shape
        if not is_moderate(parcel[0]) and np.isnan(message).any():
            raise ContractError("a message must not hold NaN; to say nothing, send None")
    elif isinstance(message, bytes | bytearray):
        parcel = bytes(message), None
    else:
        raise ContractError(f"a message must be an array of real numbers, bytes or None, not {kind_of(message)}")
    if len(parcel[0]) > limits.MESSAGE_BYTES:
        raise ContractError(f"a message must be within the limit of {limits.MESSAGE_BYTES:,} bytes")
    return parcel


def unpack(payload: bytes, shape: tuple[int, ...] | None) -> Message | None:
    """Turn a parcel back into its message, or return None if no defender can have packed it."""
    if shape is None:
        return payload
    try:
        numbers = np.frombuffer(payload, _FLOAT)
        return numbers if numbers.shape == shape else numbers.reshape(shape)
    except ValueError:
        return None
