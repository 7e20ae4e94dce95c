"""Direction rules: along which direction a defender takes the target to be most in danger."""

from abc import ABC, abstractmethod

import numpy as np

from cagenet.model.measures import Agreement
from cagenet.model.mission import Mission
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array
from cagenet.plugins import Plugin, register
from cagenet.protocol.exchange import Peers, Round, Talk, no_rounds


class DirectionRule(Plugin, ABC):
    """Each defender has one instance, from its start or restart on."""

    kind = "direction rule"

    agreement: Agreement | None = None
    """A rule that agrees on scores leaves its record here, for the log."""

    def __init__(self, mission: Mission) -> None:
        self.settings = mission.scenario.controller
        self.options = self.settings.options
        self.dictionary = mission.dictionary

    @abstractmethod
    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        """Return the unit vector ν_i."""


@register("score")
class Score(DirectionRule):
    """Average the margins along the dictionary's directions, then spread the best by max-consensus."""

    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        scores = before = stage.margin_along(field_estimate, self.dictionary)[:, 0]
        for _ in range(self.settings.score_rounds):
            scores = peers.mix(scores, (yield Round("score", scores)))
        index = int(scores.argmax())
        best = [scores.item(index), float(-index)]  # of equal scores, the lowest index wins
        held, message = [index], Round("max", np.array(best))
        for _ in range(self.settings.max_rounds or 0):
            for pair in (yield message).values():
                rival = pair.tolist()
                if rival > best and 0 <= -rival[1] < len(scores):
                    best, message = rival, Round("max", pair)
            held.append(-int(best[1]))
        self.agreement = Agreement(before, scores, held)
        direction: Array = self.dictionary[held[-1]]
        return direction


@register("projection")
class Projection(DirectionRule):
    """The region's outward normal nearest to where the defender expects the target."""

    def choose(self, field_estimate: Array, stage: Stage, peers: Peers) -> Talk[Array]:
        return no_rounds(stage.normal(field_estimate))
