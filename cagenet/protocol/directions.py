"""Direction rules: along which direction a defender takes the target to be most in danger."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from cagenet.model.measures import Agreement
from cagenet.model.mission import Mission
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array, Scalars, pick
from cagenet.plugins import register
from cagenet.protocol.defender import Part, options_for, owner_of
from cagenet.protocol.exchange import Peers, Round, Talk, no_rounds


class DirectionRule(Part, ABC):
    """Each defender has one instance, from its start or restart on."""

    kind = "direction rule"

    agreement: Agreement | None = None
    """A rule that agrees on scores leaves its record here, for the log."""

    def __init__(self, mission: Mission) -> None:
        self.options = options_for(owner_of(self))
        self.settings = replace(owner_of(self).settings, options=self.options)
        self.dictionary = mission.dictionary

    @abstractmethod
    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        """Return the unit vector ν_i."""


@register("score")
class Score(DirectionRule):
    """Average the margins along the dictionary's directions, then spread the best by max-consensus."""

    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        scores = before = stage.scores(field_estimate, self.dictionary)
        for _ in range(self.settings.score_rounds):
            scores = peers.mix(scores, (yield Round("score", scores)))
        best = _best_of(scores)
        held = [_index_in(best)]
        for _ in range(self.settings.max_rounds or 0):
            heard = yield Round("max", best)
            for neighbour, rival in heard.items():
                best = _better(best, rival, heard.came(neighbour), len(self.dictionary))
            held.append(_index_in(best))
        self.agreement = Agreement(before, scores, held)
        return self.dictionary[held[-1]] if best.ndim == 1 else pick(self.dictionary, held[-1])


@register("projection")
class Projection(DirectionRule):
    """The region's outward normal nearest to where the defender expects the target."""

    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        return no_rounds(stage.normal(field_estimate))


def _best_of(scores: Array) -> Array:
    """The pair (best score, −its index), so that of equal scores the lowest index wins."""
    if scores.ndim == 1:
        index = int(scores.argmax())
        return np.array((scores.item(index), -index))
    best = scores.max(axis=-1, keepdims=True)
    # `argmax` is slow across a batch's order, so the indices count down and the largest is taken.
    count = scores.shape[-1]
    left = ((scores == best) * np.arange(count, 0, -1, dtype=np.int16)).max(axis=-1, keepdims=True, initial=1)
    return np.concatenate((best, left - count), axis=-1)


def _better(own: Array, rival: Array, came: Scalars, count: int) -> Array:
    if own.ndim == 1:
        pair = rival.tolist()
        return rival if pair > own.tolist() and len(pair) == 2 and 0 <= -pair[1] < count else own
    above = rival > own
    ahead = above[..., :1] | (above[..., 1:] & (rival[..., :1] == own[..., :1]))
    return np.where(ahead if came is True else ahead & came, rival, own)


def _index_in(pair: Array) -> Any:
    return -int(pair.item(1)) if pair.ndim == 1 else -pair[..., 1].astype(np.intp)
