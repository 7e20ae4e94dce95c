"""All that a defender knows of a step without messages."""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from cagenet.model.geometry.vectors import Array, Scalars, select, total
from cagenet.model.problem.repulsion import Push
from cagenet.model.problem.stage import Stage
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Peers

_ONE_BY_ONE = 3  # up to this many vectors, a batch costs more than it saves


class Observation(Struct, gc=False):
    """What the world tells a defender at the start of a step."""

    step: int
    position: Array
    velocity: Array
    sees: Scalars
    target: Array
    """The target's position. It has no meaning where `sees` is false."""
    others: Array
    pair_gains: Array
    weights: Mapping[int, float]
    """w_ij for each neighbour j, in the order of their numbers."""


class View:
    __slots__ = (
        "_defender",
        "_peer_push",
        "_push",
        "_surfaces_push",
        "others",
        "peers",
        "position",
        "rest",
        "sees",
        "stage",
        "step",
        "velocity",
    )

    step: int
    position: Array
    velocity: Array
    """The defender's own velocity, in length per second; see `seconds`."""
    sees: Scalars
    """Whether it sees the target."""
    others: Array
    """The positions of the defenders in sight."""
    peers: Peers
    stage: Stage
    """This step's problem. An unseen target is taken to be in the middle of the region."""
    rest: Array
    """b_i, where it ends up if it gives no command. An unseen target's push is left out."""

    def __init__(self, defender: Defender, observation: Observation, peers: Peers) -> None:
        self._defender, self.peers = defender, peers
        self.step, self.position, self.others = observation.step, observation.position, observation.others
        self.velocity = observation.velocity
        self._peer_push = _peer_push(defender, observation)
        self._surfaces_push: Array | None = None
        if surroundings := defender.mission.surroundings:
            self._surfaces_push = surroundings.push(defender.mission.law, defender.body.gain, self.position)
        self._locate(observation.target, observation.sees)

    @property
    def target(self) -> Array | None:
        """The target's position. While the target is unseen this is None, or NaN in a batch."""
        target: Array | None = select(self.sees, self.stage.target, None if self.position.ndim == 1 else np.nan)
        return target

    @property
    def centre(self) -> Array:
        """The centre of the next region, Ω_{k+1}."""
        return self.stage.centre

    @property
    def slot(self) -> Array:
        """The defender's place in the ring, relative to the centre."""
        slot: Array = self.stage.scale * self._defender.body.slot
        return slot

    @property
    def seconds(self) -> float:
        """How many seconds a step lasts, or 1 without a period."""
        return self._defender.mission.seconds

    @property
    def surfaces(self) -> Array:
        """The nearest point of each wall and obstacle."""
        return self._defender.mission.surroundings.nearest_points(self.position)

    def assuming(self, target: Array) -> "View":
        """The view that it would have if it saw the target there."""
        view = View.__new__(View)
        view._defender, view.peers = self._defender, self.peers
        view._peer_push, view._surfaces_push = self._peer_push, self._surfaces_push
        view.step, view.position, view.others, view.velocity = self.step, self.position, self.others, self.velocity
        view._locate(np.asarray(target, dtype=float), True)
        return view

    def _locate(self, target: Array, sees: Scalars) -> None:
        mission, self.sees = self._defender.mission, sees
        if sees is not True:
            target = select(sees, target, mission.centre(self.step))
        self.stage = Stage.at(mission, self.step, target)
        self._push = self.stage.push(self._defender.body, self.position)
        self.rest = self.position - (self._push.vector if sees is True else sees * self._push.vector)
        for push in (self._peer_push, self._surfaces_push):
            if push is not None:
                self.rest += push


def push_of(view: View) -> Push:
    """What the defender does to the target from where it is."""
    return view._push


def peer_push_of(view: View) -> Array | float:
    """The sum of the other defenders' pushes on this one."""
    return 0.0 if view._peer_push is None else view._peer_push


def _peer_push(defender: Defender, observation: Observation) -> Array | None:
    """The sum of the other defenders' pushes."""
    law, position, others, gains = (
        defender.mission.law,
        observation.position,
        observation.others,
        observation.pair_gains,
    )
    if not others.size:
        return None
    if position.ndim > 1 or len(others) > _ONE_BY_ONE:
        return total(Push(law, gains, position[..., None, :] - others).vector)
    summed = Push(law, gains.item(0), position - others[0]).vector
    for other in range(1, len(others)):
        summed += Push(law, gains.item(other), position - others[other]).vector
    return summed
