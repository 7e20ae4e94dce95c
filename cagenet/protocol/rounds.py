"""The defender as a state machine: observations, messages and the time go in.

There is no barrier between rounds. A defender enters a round, and its driver sends `outgoing`. When
every neighbour's message is in, or the `deadline` has come, the driver calls `advance` with those that
the defender `accepts`. Deadlines are fixed slots from the start of the step, so a lost message does not
make later rounds late. After the last round, `decision` holds the command. Times are microseconds.
"""

from collections.abc import Mapping

import numpy as np

from cagenet import limits
from cagenet.errors import CagenetError
from cagenet.model.mission import Mission
from cagenet.model.vectors import Array, is_moderate
from cagenet.protocol.controller import Controller, Decision, Observation
from cagenet.protocol.exchange import Heard, Talk

_FLOAT = np.dtype("<f8")


class Defender:
    round: int
    """The round that it is in, from 0; at the end of a step, how many there were."""
    phase: str
    deadline: int
    outgoing: dict[int, bytes]
    """This round's message for each neighbour: its numbers as 64-bit floats."""
    decision: Decision | None

    _talk: Talk[Decision]

    def __init__(self, mission: Mission, index: int) -> None:
        self.controller = Controller(mission, index)
        self._slot = round(mission.scenario.network.round_timeout_ms * 1000)
        self._shape: tuple[int, ...] = ()
        self._size = 0

    def observe(self, observation: Observation, now: int) -> None:
        """Start a step, and enter its first round."""
        self._neighbours = observation.weights
        self._talk = self.controller.decide(observation)
        self.round, self.deadline, self.decision = -1, now, None
        self.advance({})

    def accepts(self, payload: bytes) -> bool:
        """Whether a message has this round's size, and only finite numbers."""
        return len(payload) == self._size and is_moderate(payload)

    def advance(self, payloads: Mapping[int, bytes]) -> None:
        """End the round with the messages that came in time, and enter the next one or decide."""
        heard: Heard = {}
        for sender in self._neighbours:  # floats add up differently in another order, so arrival order must not show
            if sender in payloads:
                numbers = np.frombuffer(payloads[sender], _FLOAT)
                heard[sender] = numbers if len(self._shape) == 1 else numbers.reshape(self._shape)
        self.round += 1
        self.deadline += self._slot
        try:
            entered = self._talk.send(heard) if self.round else next(self._talk)
        except StopIteration as end:
            self.decision = end.value
            del self._talk  # a generator cannot be copied
            return
        self.phase, message = entered.phase, entered.message
        if isinstance(message, np.ndarray):
            self.outgoing = dict.fromkeys(self._neighbours, self._encode(message))
        else:
            self.outgoing = {neighbour: self._encode(message[neighbour]) for neighbour in self._neighbours}
        if self.round >= 3 * limits.ROUNDS:
            raise CagenetError(f"a step took more than {3 * limits.ROUNDS} rounds, in phase {self.phase!r}")

    def _encode(self, message: Array) -> bytes:
        payload = (message if message.dtype is _FLOAT else message.astype(_FLOAT)).tobytes()
        self._shape, self._size = message.shape, len(payload)
        if self._size > limits.MESSAGE_BYTES:
            raise CagenetError(f"a {self.phase!r} message is larger than the limit of {limits.MESSAGE_BYTES} bytes")
        return payload
