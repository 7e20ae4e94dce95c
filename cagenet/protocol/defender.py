"""The defender as a state machine: observations, messages and the time go in.

There is no barrier between rounds. A defender enters a round, and its driver sends `outgoing`. The
driver passes on that round's messages with `hear`, and calls `advance` once `heard_all` or when the
`deadline` has come. Deadlines are fixed slots from the start of the step, so a lost message does not
make later rounds late. After the last round, `decision` holds the command. Times are microseconds.
"""

import math

import numpy as np

from cagenet import limits
from cagenet.errors import CagenetError
from cagenet.model.mission import Mission
from cagenet.model.vectors import Array
from cagenet.protocol.controller import Controller, Decision, Observation
from cagenet.protocol.exchange import Heard, Talk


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
        self._controller = Controller(mission, index)
        self._slot = round(mission.scenario.network.round_timeout_ms * 1000)
        self._heard: Heard = {}
        self._shape: tuple[int, ...] = ()

    def observe(self, observation: Observation, now: int) -> None:
        """Start a step, and enter its first round."""
        self._neighbours = tuple(observation.weights)
        self._talk = self._controller.decide(observation)
        self.round, self.deadline, self.decision = -1, now, None
        self._resume(None)

    def hear(self, sender: int, payload: bytes) -> bool:
        """Take a neighbour's message of this round, unless it has the wrong size or is not finite."""
        if len(payload) != len(self.outgoing[sender]):
            return False
        message = np.frombuffer(payload)
        if not math.isfinite(message.dot(message)):
            return False
        self._heard[sender] = message if len(self._shape) == 1 else message.reshape(self._shape)
        return True

    @property
    def heard_all(self) -> bool:
        return len(self._heard) == len(self._neighbours)

    def advance(self) -> None:
        """End the round with what was heard, and enter the next one or decide."""
        heard, self._heard = self._heard, {}
        # Floats add up differently in another order, so arrival order must not show.
        self._resume({sender: heard[sender] for sender in self._neighbours if sender in heard})

    def _resume(self, heard: Heard | None) -> None:
        self.round += 1
        self.deadline += self._slot
        try:
            self.phase, message = next(self._talk) if heard is None else self._talk.send(heard)
        except StopIteration as end:
            self.decision = end.value
            return
        if self.round >= 3 * limits.ROUNDS:
            raise CagenetError(f"a step took more than {3 * limits.ROUNDS} rounds, in phase {self.phase!r}")
        if isinstance(message, np.ndarray):
            self.outgoing = dict.fromkeys(self._neighbours, self._encode(message))
        else:
            self.outgoing = {neighbour: self._encode(message[neighbour]) for neighbour in self._neighbours}

    def _encode(self, message: Array) -> bytes:
        self._shape = message.shape
        payload = message.astype(np.float64, copy=False).tobytes()
        if len(payload) > limits.MESSAGE_BYTES:
            raise CagenetError(f"a {self.phase!r} message is larger than the limit of {limits.MESSAGE_BYTES} bytes")
        return payload
