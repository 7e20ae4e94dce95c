"""Direction rules: along which direction a defender takes the target to be most in danger."""

from abc import ABC, abstractmethod

import numpy as np

from cagenet.model.geometry.vectors import Array, pick
from cagenet.model.problem.metrics import Agreement
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.stage import Stage
from cagenet.plugins import register
from cagenet.protocol.context import Part, settings_for
from cagenet.protocol.messaging import Peers, Round, Talk, no_rounds


class DirectionRule(Part, ABC):
    """Each defender has one instance, from its start or restart on."""

    kind = "direction rule"
    _named_by = "direction"

    agreement: Agreement | None = None
    """A rule that agrees on scores leaves its record here, for the log."""

    def __init__(self, mission: Mission) -> None:
        self.settings = settings_for(self, mission)
        self.options = self.settings.options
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
        if scores.ndim == 1:
            held = yield from self._agree(scores)
            self.agreement = Agreement(before, scores, held)
            direction: Array = self.dictionary[held[-1]]
            return direction
        indices = yield from self._agree_in_a_batch(scores)
        self.agreement = Agreement(before, scores, indices)
        return pick(self.dictionary, indices[-1].astype(np.intp))

    def _agree(self, scores: Array) -> Talk[list[int]]:
        """Run max-consensus, and return the index that the defender holds before each round and after the last."""
        index = int(scores.argmax())
        best = [scores.item(index), float(-index)]  # of equal scores, the lowest index wins
        held, message = [index], Round("max", np.array(best))
        for _ in range(self.settings.max_rounds or 0):
            for pair in (yield message).values():
                rival = pair.tolist()
                if rival > best and len(rival) == 2 and 0 <= -rival[1] < len(scores):
                    best, message, index = rival, Round("max", pair), -int(rival[1])
            held.append(index)
        return held

    def _agree_in_a_batch(self, scores: Array) -> Talk[list[Array]]:
        # `argmax` is slow across a batch's order, so the indices count down and the largest is taken.
        count, top = scores.shape[-1], scores.max(axis=-1, keepdims=True)
        left = ((scores == top) * np.arange(count, 0, -1, dtype=np.int16)).max(axis=-1, keepdims=True, initial=1)
        best = np.concatenate((top, left - count), axis=-1)
        held = [-best[..., 1]]
        for _ in range(self.settings.max_rounds or 0):
            heard = yield Round("max", best)
            for neighbour, rival in heard.items():
                above = rival > best
                ahead = above[..., :1] | (above[..., 1:] & (rival[..., :1] == best[..., :1]))
                best = np.where(ahead & heard.came(neighbour), rival, best)
            held.append(-best[..., 1])
        return held


@register("projection")
class Projection(DirectionRule):
    """The region's outward normal nearest to where the defender expects the target."""

    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        return no_rounds(stage.normal(field_estimate))
