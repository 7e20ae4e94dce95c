"""Not in the paper: the ring of `encircle`, for bodies that lag. Lengths are metres, and speeds m/s.

Let e be the target's drift from the region's centre, and v its velocity. A defender at x with the bearing s takes

    urge    u = cut(gain·e + lead·v, most)
    post    p = x_t + max(radius − press·(s·u), clearance) · unit(s + turn·u)
    speed   w = pull·(p − x) + follow·v − damping·(its own velocity) − firmness·(its own avoidance) + shying

`encircle` asks for the whole way to its post in one step. Here a defender matches the target's velocity and closes
only `pull` times its distance in a second, which its lag allows. It cancels part of its own avoidance, or the target
would push the ring open. In return it shies from whatever comes within `reserve`:

    shying  = shyness · Σ [reserve − ‖x − y‖]₊ · unit(x − y),   over the bodies, walls and obstacles y

Sightings, crashes and the way to a post on the far side are dealt with as in `encircle`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cagenet.model.vectors import Array, length, positive, total, unit
from cagenet.plugins import register
from cagenet.protocol.encircle import Constants, Encircle, constant, cut
from cagenet.protocol.exchange import Talk
from cagenet.protocol.view import View


class Steering(NamedTuple):
    """The keys of `controller.options` that `encircle` lacks."""

    pull: float = 1.17
    follow: float = 0.6
    damping: float = 0.06
    firmness: float = 0.83
    shyness: float = 2.0
    reserve: float = 0.3


@register("escort")
class Escort(Encircle):
    defaults = Constants(scale=0.5, gain=0.31, lead=0.19, most=1.17, radius=0.98, press=2.48, turn=0.55, clearance=0.18)

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        self.steering = Steering(*(constant(options, *default) for default in Steering()._asdict().items()))

    def decide(self, view: View) -> Talk[Array]:
        k, steering = self.k, self.steering
        view, drift, change, doubt = yield from self.locate(view)
        urge = cut(k.gain * drift + k.lead * change / view.seconds, k.most)
        post = self.goal(view, drift, urge, doubt)
        speed = (
            steering.pull * (post - view.position)
            + steering.follow * k.scale * change / view.seconds
            - steering.damping * view.velocity
            - steering.firmness * (view.rest - view.position) / view.seconds
            + steering.shyness * self._intrusions(view)
        )
        command: Array = speed * view.seconds
        return command

    def _intrusions(self, view: View) -> Array:
        target = np.broadcast_to(view.stage.target, view.position.shape)[..., None, :]
        offsets = view.position[..., None, :] - np.concatenate((target, view.others, view.surfaces), axis=-2)
        return total(positive(self.steering.reserve - length(offsets)) * unit(offsets))
