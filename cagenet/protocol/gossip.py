"""What a defender may have to learn by messages before it can start: the target's position, and n.

Both floods are idempotent, so a lost message delays the news and corrupts nothing.
"""

import random

import numpy as np

from cagenet.model.vectors import Array
from cagenet.protocol.exchange import Round, Talk

_SKETCH = 128


class Sighting:
    """The latest position of the target that a defender has seen or heard of."""

    def __init__(self, dimension: int) -> None:
        self._latest = np.full(dimension + 1, -1.0)  # the step of the sighting, then the position

    def relay(self, step: int, seen: Array | None, rounds: int) -> Talk[Array | None]:
        if seen is not None:
            self._latest = np.concatenate(([step], seen))
        for _ in range(rounds):
            heard = yield Round("relay", self._latest)
            self._latest = max((self._latest, *heard.values()), key=lambda sighting: sighting[0])
        return self._latest[1:] if self._latest[0] >= 0 else None


class Census:
    """Counts the defenders by flooding the smallest of their random tags.

    The count is exact below 128. From there on, it is estimated from how small the 128th tag is, with
    a relative error of about 9%.
    """

    def __init__(self, seed: int, index: int) -> None:
        self._tags = np.ones(_SKETCH)  # 1 stands for no tag
        self._tags[0] = random.Random(f"census {seed} {index}").random()

    @property
    def size(self) -> float:
        largest = float(self._tags[-1])
        return (_SKETCH - 1) / largest if largest < 1 else float(np.count_nonzero(self._tags < 1))

    def count(self, rounds: int) -> Talk[None]:
        for _ in range(rounds):
            heard = yield Round("size", self._tags)
            known = np.unique(np.concatenate((self._tags, *heard.values())))
            self._tags = np.concatenate((known, np.ones(_SKETCH)))[:_SKETCH]
