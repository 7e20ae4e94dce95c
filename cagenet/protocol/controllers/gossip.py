"""What a defender may have to learn by messages before it can start: the target's position, and n.

Both floods are idempotent, so a lost message delays the news and corrupts nothing.
"""

import random

import numpy as np

from cagenet.model.geometry.vectors import Array, Scalars, per_vector, select
from cagenet.model.problem.mission import Mission
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Round, Talk
from cagenet.protocol.view import View

_SKETCH = 128


class Sighting:
    """The latest position of the target that a defender has seen or heard of."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._latest: Array | float = -1.0  # the step of the sighting, then the position

    def relay(self, view: View, rounds: int) -> Talk[Array]:
        seen = np.concatenate((np.full_like(view.position[..., :1], view.step), view.stage.target), axis=-1)
        latest = np.where(view.sees, seen, self._latest)
        for _ in range(rounds):
            heard = yield Round("relay", latest)
            for neighbour, theirs in heard.items():
                newer = per_vector(theirs[..., :1]) > per_vector(latest[..., :1])
                latest = select(newer & heard.came(neighbour), theirs, latest)
        self._latest = latest
        # Without any news of the target, the middle of the region is the best guess.
        target: Array = select(per_vector(latest[..., :1]) >= 0, latest[..., 1:], self._mission.centre(view.step))
        return target


class Census:
    """Counts the defenders by flooding the smallest of their random tags.

    The count is exact below 128. From there on, it is estimated from how small the 128th tag is, with
    a relative error of about 9%.
    """

    def __init__(self, defender: Defender) -> None:
        own = defender.each(lambda seed, index: random.Random(f"census {seed} {index}").random())
        self._tags = np.where(np.arange(_SKETCH) == 0, own, 1.0)  # 1 stands for no tag
        self.size: Scalars = 1.0

    def count(self, rounds: int) -> Talk[None]:
        for _ in range(rounds):
            heard = yield Round("size", self._tags)
            theirs = (select(heard.came(neighbour), tags, 1.0) for neighbour, tags in heard.items())
            known = np.sort(np.concatenate((self._tags, *theirs), axis=-1))
            known[..., 1:][known[..., 1:] == known[..., :-1]] = 1.0
            self._tags = np.sort(known)[..., :_SKETCH]
        largest, tags = per_vector(self._tags[..., -1:]), per_vector((self._tags < 1).sum(axis=-1, keepdims=True))
        self.size = select(largest < 1, (_SKETCH - 1) / largest, 1.0 * tags)
