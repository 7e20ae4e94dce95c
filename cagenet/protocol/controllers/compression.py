"""Fewer and smaller messages in the rounds that average.

An averaging step moves by the difference between a neighbour's value and its own. If one side of that
is rounded or stale and the other exact, two neighbours no longer move by opposite amounts, and the sum
drifts for good. So the algorithm is told the neighbour's value shifted by its own rounding and
staleness, which leaves it the difference between the two values as they were sent.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cagenet.errors import ContractError
from cagenet.model.geometry.vectors import Array
from cagenet.protocol.messaging import Heard, Packed, Peers, Round, Talk
from cagenet.scenario.schema import Controller

T = TypeVar("T")

_AVERAGING = ("track", "score")
_REPEAT_AFTER = 20  # silence looks like a loss or a crash, so a value stands for only so many rounds


class _Value(NamedTuple):
    numbers: Array
    age: int = 0

    def older(self) -> "_Value":
        return _Value(self.numbers, self.age + 1)


class Compression:
    def __init__(self, settings: Controller, batched: bool) -> None:
        self._batched = batched
        self._threshold = settings.threshold or 0.0
        self._lifetime = _REPEAT_AFTER if settings.threshold else 1
        self._type = np.dtype(f"<f{settings.precision // 8}")
        self._largest = float(np.finfo(self._type).max)
        self._sent: dict[tuple[str, int], _Value] = {}
        self._held: dict[tuple[str, int], _Value] = {}

    def applied_to(self, talk: Talk[T], peers: Peers) -> Talk[T]:
        try:
            entered = next(talk)
            while True:
                own = _averaged(entered, peers, self._batched)
                swap = self._swap_in_a_batch if self._batched else self._swap
                try:
                    if own is None:
                        heard = yield entered
                    else:
                        heard = yield from swap(entered, own)
                except ContractError as breach:
                    entered = talk.throw(breach)  # so that it shows at the plug-in's own `yield`
                    continue
                if not self._batched and heard.late:
                    heard.late = [
                        late._replace(message=self._read((late.phase, late.sender), late.message))
                        for late in heard.late
                    ]
                entered = talk.send(heard)
        except StopIteration as end:
            result: T = end.value
            return result

    def _swap_in_a_batch(self, entered: Round, own: Mapping[int, Array]) -> Talk[Heard]:
        """A batch has no threshold, so it keeps no values."""
        if isinstance(entered.message, np.ndarray):
            message = self._rounded(entered.message)
            rounded = dict.fromkeys(own, message)
            heard = yield Round(entered.phase, message.view(Packed))
        else:
            rounded = {neighbour: self._rounded(each) for neighbour, each in own.items()}
            heard = yield Round(entered.phase, {neighbour: each.view(Packed) for neighbour, each in rounded.items()})
        for neighbour, numbers in own.items():
            heard[neighbour] = heard[neighbour] + (numbers - rounded[neighbour])
        return heard

    def _swap(self, entered: Round, own: Mapping[int, Array]) -> Talk[Heard]:
        phase = entered.phase
        said = {neighbour: self._say((phase, neighbour), each) for neighbour, each in own.items()}
        # What was one message for all stays one if it can, so that a radio sends it once.
        shared = isinstance(entered.message, np.ndarray) and len(set(said.values())) == 1
        came = yield Round(phase, next(iter(said.values())) if shared else said)
        heard = Heard()
        for neighbour, numbers in own.items():
            key = phase, neighbour
            if isinstance(came.get(neighbour), bytes):
                self._held[key] = _Value(self._read(key, came[neighbour]))
            elif neighbour in came:
                heard[neighbour] = came[neighbour]  # from another kind of controller
                continue
            elif key in self._held:
                self._held[key] = self._held[key].older()
            if key in self._held and self._held[key].age < self._lifetime:
                theirs = self._held[key].numbers
                alike = isinstance(theirs, np.ndarray) and theirs.shape == numbers.shape
                heard[neighbour] = theirs + (numbers - self._sent[key].numbers) if alike else theirs
        heard.late = came.late
        return heard

    def _read(self, key: tuple[str, int], message: Any) -> Any:
        """Unpack the numbers of a compressed message, and return any other message as it is.

        They get the shape of what this defender sent if they are as many, and otherwise stay flat.
        """
        if key not in self._sent or not isinstance(message, bytes) or len(message) % self._type.itemsize:
            return message
        numbers, own = np.frombuffer(message, self._type).astype(float), self._sent[key].numbers
        return numbers.reshape(own.shape) if numbers.size == own.size else numbers

    def _say(self, key: tuple[str, int], numbers: Array) -> bytes | None:
        last = self._sent.get(key)
        known = last is not None and last.age + 1 < self._lifetime and last.numbers.shape == numbers.shape
        if last is not None and known and np.abs(numbers - last.numbers).max(initial=0) < self._threshold:
            self._sent[key] = last.older()
            return None
        rounded = self._rounded(numbers)
        self._sent[key] = _Value(rounded.astype(float))
        return rounded.tobytes()

    def _rounded(self, numbers: Array) -> Array:
        return numbers.clip(-self._largest, self._largest).astype(self._type)


def _averaged(entered: Round, peers: Peers, batched: bool) -> dict[int, Array] | None:
    """The array for each neighbour, if this is a round of averaging."""
    if type(entered) is not Round or entered.phase not in _AVERAGING:
        return None
    message = entered.message
    each = {j: message.get(j) if isinstance(message, Mapping) else message for j in peers.weights}
    arrays = {neighbour: numbers for neighbour, numbers in each.items() if isinstance(numbers, np.ndarray)}
    # One run's NaN must not change the others. In a batch it survives the rounding, and is found all the same.
    sound = all(map(_is_real if batched else _is_sound, arrays.values()))
    return arrays if len(arrays) == len(each) and sound else None


def _is_real(numbers: Array) -> bool:
    return numbers.dtype.kind in "fiub"


def _is_sound(numbers: Array) -> bool:
    """Whether the numbers are real and not NaN. Others are sent as they are, so that their sender gets an error."""
    return _is_real(numbers) and not np.isnan(numbers).any()
