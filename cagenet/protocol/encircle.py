"""Not in the paper: a ring that follows the target. It uses only what `cagenet` exports."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cagenet.model.vectors import Array
from cagenet.plugins import register
from cagenet.protocol.controller import Controller
from cagenet.protocol.exchange import Round, Talk
from cagenet.protocol.view import View


@register("encircle")
class Encircle(Controller):
    """The ring shifts after the target, and closes in on the side to which it drifts."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._sighting: Array | float = -1.0  # its step, then the position

    def decide(self, view: View) -> Talk[Array]:
        seen = np.concatenate((np.full_like(view.position[..., :1], view.step), view.stage.target), axis=-1)
        latest = np.where(view.sees, seen, self._sighting)
        for _ in range(self.settings.relay_rounds or 0):
            heard = yield Round("relay", latest)
            for neighbour, theirs in heard.items():
                latest = np.where(heard.came(neighbour) & (theirs[..., :1] > latest[..., :1]), theirs, latest)
        self._sighting = latest
        view = view.assuming(np.where(latest[..., :1] >= 0, latest[..., 1:], view.centre))

        drift, bearing = view.stage.target - view.centre, _unit(view.slot)
        urge = np.minimum(1.36 * np.sqrt(_dot(drift, drift)), 0.47) * _unit(drift)
        post = 0.46 * drift + np.maximum(1.1 - _dot(bearing, urge), 0.35) * _unit(bearing + 0.82 * urge)
        command: Array = view.centre + post - view.rest
        return command


def _dot(left: Array, right: Array) -> Any:
    return sum(left[..., axis, None] * right[..., axis, None] for axis in range(left.shape[-1]))


def _unit(vectors: Array) -> Any:
    return vectors / np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-12)
