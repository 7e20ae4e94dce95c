"""Not in the paper: the ring of `encircle`, for bodies that lag.

Let e be the target's drift from the region's centre, and v and a its velocity and acceleration. A defender at x, with
the bearing s, takes

    foresight  v' = v + anticipation·a
    urge       u = cut(gain·e + lead·v', most)
    post       p = x_t + max(radius − press·(s·u), clearance) · unit(s + turn·u)
    speed      w = closing·along(p − x) + across(sliding·(p − x) + follow·v') − homing·e
                   − damping·(its own velocity) − firmness·(the target's push) − crowding·(the others' pushes)
                   − bracing·(the pushes of walls and obstacles) + shyness · Σ [reserve − ‖x − y‖]₊ · unit(x − y)

where `along` is a vector's part along the line from the target to the defender, and `across` the rest. As
in `encircle`, e, v and the constants' lengths are in units of `scale`.

`encircle` asks for the whole way to its post in one step. Here a defender takes about a second over it, which its lag
allows. It slides quickly to stay in the target's way, and is slow to give ground: it cancels the pushes of other
bodies, and in return shies from each body y within `reserve`. It gives way to walls and obstacles in part: too much
would tear the ring open. `homing` draws the whole ring back to the centre, so that a steady pull cannot tow it away.

Sightings, crashes and the way to a post on the far side are dealt with as in `encircle`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cagenet.model.geometry.vectors import Array, dot, length, positive, total, unit
from cagenet.plugins import register
from cagenet.protocol.controllers.encircle import Constants, Encircle, constants, cut
from cagenet.protocol.messaging import Talk
from cagenet.protocol.view import View, peer_push_of, push_of


class Steering(NamedTuple):
    """The keys of `controller.options` that `encircle` lacks. Times are seconds, and lengths in units of `scale`."""

    anticipation: float = 0.1
    closing: float = 0.63
    sliding: float = 1.68
    follow: float = 0.16
    homing: float = 0.095
    damping: float = 0.05
    firmness: float = 1.1
    crowding: float = 1.1
    bracing: float = 0.75
    shyness: float = 1.42
    reserve: float = 0.38


@register("escort")
class Escort(Encircle):
    defaults = Constants(
        scale=0.5, gain=0.56, lead=0.365, most=0.34, radius=1.2, press=1.8, turn=0.06, clearance=0.8, lean=0.9
    )

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        self.steering = Steering(*constants(options, Steering()))
        self._velocity: Array | float = 0.0

    def decide(self, view: View) -> Talk[Array]:
        k, steering, seconds = self.k, self.steering, view.seconds
        view, drift, change, doubt = yield from self.locate(view)
        velocity = change / seconds
        foreseen = velocity + steering.anticipation * (velocity - self._velocity) / seconds
        self._velocity = velocity
        urge = cut(k.gain * drift + k.lead * foreseen, k.most)
        to_post = self.goal(view, drift, urge, doubt) - view.position

        outward = unit(view.position - view.stage.target)
        sideways = steering.sliding * to_post + steering.follow * k.scale * foreseen
        by_target, by_others = -push_of(view).vector, peer_push_of(view)
        by_surfaces = view.rest - view.position - by_target - by_others
        speed = (
            steering.closing * dot(to_post, outward) * outward
            + (sideways - dot(sideways, outward) * outward)
            - steering.homing * k.scale * drift
            - steering.damping * view.velocity
            - (steering.firmness * by_target + steering.crowding * by_others + steering.bracing * by_surfaces) / seconds
            + steering.shyness * self._intrusions(view)
        )
        command: Array = speed * seconds
        return command

    def _intrusions(self, view: View) -> Array:
        near = np.concatenate((view.stage.target[..., None, :], view.others), axis=-2)
        offsets = view.position[..., None, :] - near
        return total(positive(self.k.scale * self.steering.reserve - length(offsets)) * unit(offsets))
