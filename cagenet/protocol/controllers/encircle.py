"""Not in the paper: a ring that follows the target. It uses only what `cagenet` exports.

Let e be the target's drift from the region's centre, and v the last change of e. The urge u is
gain·e + lead·v, cut to the length `most`. A defender with the bearing s heads for its post

    x_t + max(radius − press·(s·u), clearance) · unit(s + turn·u)

so the ring moves with the target, and gathers and closes in on the side to which it strays.

It is for points that jump. It asks to reach its post in one step, which makes a body that lags swing into the
others; `escort` is the ring for those.

Arrays may have a batch's leading axes, so sums are written out in a fixed order and choices are masks.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cagenet.errors import InputError
from cagenet.plugins import register
from cagenet.protocol.controller import Controller
from cagenet.protocol.messaging import Round, Talk
from cagenet.protocol.view import View

Array = NDArray[Any]

_LONGEST_ROLL = 128  # while n is only estimated: as far as that estimate is exact
_CREW = {2: 8, 3: 24}  # by dimension: more would crowd each other in the ring, and stand by outside it
_STAND_BY, _BREADTH = 1.6, 0.15  # how far outside, and how much farther for each defender in a circle of them
_DETOUR, _FAR_SIDE = 0.9, 0.4  # how far outside the ring it passes, and the cosine from which it does


class Constants(NamedTuple):
    """The keys of `controller.options`, which docs/controllers.md explains. Lengths are in units of `scale`."""

    scale: float = 1.0
    gain: float = 0.55
    lead: float = 0.56
    most: float = 0.6
    radius: float = 0.82
    press: float = 1.37
    turn: float = 0.83
    clearance: float = 0.4
    lean: float = 0.66
    patience: float = 1
    grace: float = 30
    manned: float = 0.2
    foresight: float = 0.5
    memory: float = 3.0
    berth: float = 0.3
    conform: float = 0.0


class Ring(NamedTuple):
    """The posts of one step, as one defender believes them to be."""

    k: Constants
    target: Array
    urge: Array
    doubt: Array
    """How unsure the defender is of the target: 0 while it sees it, and up to 1 without any news of it."""
    size: Array

    def post(self, number: Any, bearing: Array) -> Array:
        k, urge, dimension = self.k, self.urge, bearing.shape[-1]
        radius = np.maximum(k.radius + k.berth * self.doubt - k.press * _dot(bearing, urge), k.clearance)
        in_crew = number * _CREW[dimension] % self.size < _CREW[dimension]
        outside = k.radius + _STAND_BY + _BREADTH * (self.size if dimension == 2 else 2 * np.sqrt(self.size))
        post: Array = self.target + k.scale * np.where(
            in_crew, radius * _unit(bearing + k.turn * urge), outside * bearing
        )
        return post

    def way(self, position: Array, post: Array) -> Array:
        """Return where to head.

        A post on the far side, as after a restart, is reached round the outside of the ring.
        """
        here, there = _unit(position - self.target), _unit(post - self.target)
        cosine = _dot(here, there)
        onward = _unit(here + _unit(there - cosine * here) / 2)
        detour = self.target + self.k.scale * (self.k.radius + _DETOUR) * onward
        return np.where(cosine < _FAR_SIDE, detour, post)


@register("encircle")
class Encircle(Controller):
    batched = True
    defaults = Constants()

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.k = Constants(*constants(options, self.defaults))
        self.numbers: Any = None  # the numbers of the defenders that it keeps on its roll

    def decide(self, view: View) -> Talk[Array]:
        view, drift, velocity, doubt = yield from self.locate(view)
        urge = cut(self.k.gain * drift + self.k.lead * velocity, self.k.most)
        return self.goal(view, drift, urge, doubt) - view.rest

    def locate(self, view: View) -> Talk[tuple[View, Array, Array, Array]]:
        """Return the view with the target where the defender believes it to be, and then e, v and the doubt in them."""
        if self.numbers is None:
            self._start(view)
        self._look(view)
        yield from self._talk(view)
        drift, velocity, doubt = self._predict(view)
        if not np.all(view.sees):
            view = view.assuming(np.where(view.sees, view.stage.target, view.centre + self.k.scale * drift))
        return view, drift, velocity, doubt

    def goal(self, view: View, drift: Array, urge: Array, doubt: Array) -> Array:
        """Return the defender's post, or a point on the way there."""
        ring = Ring(self.k, view.centre + self.k.scale * drift, urge, doubt, self._size(view))
        return ring.way(view.position, ring.post(view.peers.index, self._bearing(view, ring)))

    def _start(self, view: View) -> None:
        self.numbers = np.arange(round(view.peers.size) if self.settings.network_size == "known" else _LONGEST_ROLL)
        # For each number: the last step in which it is known to have spoken, and the steps since that moved on.
        self.roll: Array = np.full((*view.position.shape[:-1], len(self.numbers)), -1.0)
        self.quiet: Array = np.zeros_like(self.roll)
        self.sighting = _joined(self.roll[..., :1], 0 * view.position, 0 * view.position)  # its step, e and v

    def _look(self, view: View) -> None:
        when, before, _ = _parts(self.sighting)
        drift = (view.stage.target - view.centre) / self.k.scale
        velocity = np.where(when >= 0, (drift - before) / (view.step - when), 0.0)
        self.sighting = np.where(view.sees, _joined(np.full_like(when, view.step), drift, velocity), self.sighting)

    def _talk(self, view: View) -> Talk[None]:
        """Flood the roll, and the newest sighting unless all see the target. A loss only delays either."""
        relays, width = self.settings.relay_rounds, len(self.numbers)
        roll = np.where(self.numbers == view.peers.index, float(view.step), self.roll)
        for _ in range(1 if relays is None else relays):
            phase, message = ("roll", roll) if relays is None else ("relay", _joined(roll, self.sighting))
            heard = yield Round(phase, message)
            for neighbour, theirs in heard.items():
                if np.shape(theirs)[-1:] != message.shape[-1:]:
                    continue  # it runs another program
                roll = np.where(heard.came(neighbour), np.maximum(roll, theirs[..., :width]), roll)
                if relays is not None:
                    newer = heard.came(neighbour) & (theirs[..., width, None] > self.sighting[..., :1])
                    self.sighting = np.where(newer, theirs[..., width:], self.sighting)
        # One that speaks again was wrongly suspected, and its count starts from below 0 for a while.
        forgiven = np.where(self.quiet > self.k.patience, -self.k.grace, np.minimum(self.quiet + 1, 0))
        self.quiet = np.where(roll > self.roll, np.where(self.roll >= 0, forgiven, 0), self.quiet + 1)
        self.roll = roll

    def _predict(self, view: View) -> tuple[Array, Array, Array]:
        """Predict e, v and the doubt in them. The target goes on for a while as it went, and old news fades.

        With `conform`, so does its own news while it hears nobody: it stays in the ring that the blind keep.
        """
        when, drift, velocity = _parts(self.sighting)
        alone = view.step - np.where(self.numbers == view.peers.index, -1, self.roll).max(axis=-1, keepdims=True)
        age = np.maximum(view.step - when, self.k.conform * np.maximum(alone - self.k.patience, 0))
        staleness = age / self.k.memory
        trust = np.where(when >= 0, 1 / (1 + staleness * staleness), 0.0)
        return trust * (drift + np.minimum(age, self.k.foresight) * velocity), trust * velocity, 1 - trust

    def _size(self, view: View) -> Array:
        """Return the team's size n.

        An estimate misses defenders that were down from the start, but hearing of one with a higher number gives them
        away.
        """
        highest = np.where(self.roll >= 0, self.numbers, 0).max(axis=-1, keepdims=True)
        count: Array = np.maximum(np.rint(view.peers.size), highest + 1)
        return count

    def _bearing(self, view: View, ring: Ring) -> Array:
        """Return the direction of the defender's slot, leaning towards that of each defender that is gone.

        One is gone if it has fallen silent, most of the team has not, and no body is seen at its post.
        """
        dimension = view.position.shape[-1]
        own = _unit(view.slot) if view.slot.any() else _slot(view.peers.index, ring.size, dimension)
        silent = (self.quiet > self.k.patience) & (self.numbers < ring.size)
        living = ring.size - silent.sum(axis=-1, keepdims=True)
        suspect = silent & (2 * living > ring.size)
        pull = np.zeros_like(view.position)
        for number in np.flatnonzero(suspect.reshape(-1, len(self.numbers)).any(axis=0)).tolist():
            theirs = _slot(number, ring.size, dimension)
            off_post = _length(view.others - ring.post(number, theirs)[..., None, :])
            manned = (off_post < self.k.scale * self.k.manned).any(axis=-2)
            gone = suspect[..., number, None] & ~manned
            pull = np.where(gone, pull + (1 + _dot(own, theirs)) * _unit(theirs - own), pull)
        return _unit(own + self.k.lean / np.maximum(living, 1) * pull)


def constants(options: Mapping[str, Any], defaults: NamedTuple) -> list[float]:
    """A number for each field of `defaults`: the option of that name, if there is one."""
    return [_number(options, name, default) for name, default in defaults._asdict().items()]


def _number(options: Any, name: str, default: float) -> float:
    value, divides = options.get(name, default), name in ("scale", "memory")
    if type(value) not in (int, float) or not 0 <= value < np.inf or (divides and value == 0):
        least = "above 0" if divides else "of 0 or more"
        key = options.key_of(name)
        raise InputError(f"{key}: expected a number {least}, not {value!r}", key=key)
    return float(value)


def _slot(number: Any, count: Array, dimension: int) -> Array:
    """The direction of a defender's slot, in a team of `count`."""
    pairs, which = np.unique(number + 1j * count, return_inverse=True)  # a batch has few different ones
    table: Array = np.array([_direction(pair.real, pair.imag, dimension) for pair in pairs.tolist()])
    return table[which.reshape(count.shape[:-1])]


@lru_cache(4096)
def _direction(number: float, count: float, dimension: int) -> Array:
    """Work out a slot's direction. It is rounded, since CPUs differ in the last digits of a sine."""
    height = 0.0 if dimension == 2 else max(1 - (2 * number + 1) / count, -1.0)
    angle = 2 * np.pi * number / count if dimension == 2 else np.pi * (3 - np.sqrt(5)) * number
    width = np.sqrt(1 - height * height)
    return np.round([width * np.cos(angle), width * np.sin(angle), height][:dimension], 12)


def _joined(*parts: Array) -> Array:
    return np.concatenate(parts, axis=-1)


def _parts(sighting: Array) -> tuple[Array, Array, Array]:
    middle = (sighting.shape[-1] + 1) // 2
    return sighting[..., :1], sighting[..., 1:middle], sighting[..., middle:]


def _dot(left: Array, right: Array) -> Array:
    products = left * right
    flat: Array = products[..., :1] + products[..., 1:2]
    return flat if products.shape[-1] == 2 else flat + products[..., 2:]


def _length(vectors: Array) -> Array:
    """The vectors' lengths, kept above 0 so that one can divide by them."""
    lengths: Array = np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-12)
    return lengths


def _unit(vectors: Array) -> Array:
    return vectors / _length(vectors)


def cut(vectors: Array, longest: float) -> Array:
    shortened: Array = vectors * np.minimum(longest / _length(vectors), 1)
    return shortened
