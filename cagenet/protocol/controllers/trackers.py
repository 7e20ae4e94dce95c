"""Trackers: how a defender estimates the whole field g from its own share of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from cagenet.model.geometry.vectors import Array, select
from cagenet.plugins import register
from cagenet.protocol.context import Part
from cagenet.protocol.messaging import Peers, Round, Talk, no_rounds


class Tracker(Part, ABC):
    """Each defender has one instance, from its start or restart on."""

    kind = "tracker"
    _named_by = "tracker"

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options

    @abstractmethod
    def track(self, contribution: Array, peers: Peers) -> Talk[Array]:
        """Take the defender's own push r_i, and return its estimate ĝ_i of the sum of all pushes."""


@register("paper")
class AverageConsensus(Tracker):
    """Dynamic average consensus. The mean of the states is the mean push until a message is lost one way."""

    _correction: Array | float = 0.0
    """Last round's mixed state, less last round's push."""

    def track(self, contribution: Array, peers: Peers) -> Talk[Array]:
        state = self._correction + contribution
        heard = yield Round("track", state)
        self._correction = peers.mix(state, heard) - contribution
        return peers.size * state


@register("flow")
class Flow(Tracker):
    """Not in the paper: a flow per neighbour, so that a lost message is made good by the next one heard.

    The states sum to the field when f_ij = −f_ji on every edge, and each round halves any mismatch.
    """

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        self._flows: dict[int, Array] = {}

    def track(self, contribution: Array, peers: Peers) -> Talk[Array]:
        flows = self._flows
        if flows.keys() != peers.weights.keys():
            nothing = np.zeros_like(contribution)
            flows = self._flows = {neighbour: flows.get(neighbour, nothing) for neighbour in peers.weights}
        state = sum(flows.values(), contribution)
        heard = yield Round("track", {j: np.concatenate((state, flow), axis=-1) for j, flow in flows.items()})
        width = state.shape[-1]
        for neighbour, theirs in heard.items():
            their_state, their_flow = theirs[..., :width], theirs[..., width:]
            flow = (flows[neighbour] - their_flow) / 2 + peers.weights[neighbour] * (their_state - state)
            flows[neighbour] = select(heard.came(neighbour), flow, flows[neighbour])
        return peers.size * sum(flows.values(), contribution)


@register("silent")
class Silent(Tracker):
    """The baseline: each defender takes its own push for the whole field."""

    def track(self, contribution: Array, peers: Peers) -> Talk[Array]:
        return no_rounds(contribution)
