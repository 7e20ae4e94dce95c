"""An example plug-in: a hijacker that is steered by a small network, whose weights train_hijacker.py finds.

cagenet run --plugin nodes/learned_hijacker.py --set adversary.policy=learned \\
    --set "adversary.options.weights=$(cat weights.json)"
"""

import numpy as np

import cagenet

SHAPE = 6, 6
"""Each hidden unit has a row with the weights of four inputs, its bias, and the weight of its output."""


def steer(weights: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A unit vector (..., 1, axes), from where the defenders are relative to the target (..., defenders, axes).

    One network says of each defender how much to head for it or away from it, so their order and number, and the
    way that the cage is turned, do not matter. It keeps to +, −, ×, / and sqrt, and so runs repeat to the bit.
    """
    distances, middle = _length(offsets), _mean(offsets)
    bearings, size = offsets / distances, _mean(distances)
    inputs = 4 * (distances / size - 1), 4 * _dot(bearings, middle) / size, 4 * _length(middle) / size, size, 1.0
    pull = 0.0
    for unit in np.moveaxis(weights[..., None, None], (-4, -3), (0, 1)):
        level = sum(weight * value for weight, value in zip(unit, inputs, strict=False))
        pull = pull + unit[-1] * level / (1 + np.abs(level))
    heading = _mean(pull * bearings)
    return heading / _length(heading)


@cagenet.register("learned")
class Learned(cagenet.Adversary):
    batched = True

    def command(self, situation: cagenet.Situation) -> np.ndarray:
        weights = np.array(self.options.get("weights", ()), float)
        if weights.shape != SHAPE:
            raise cagenet.InputError("adversary.options.weights: needs the table that nodes/train_hijacker.py writes")
        return self.farthest(steer(weights, situation.defenders - situation.target))


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return sum(left[..., axis, None] * right[..., axis, None] for axis in range(left.shape[-1]))


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(_dot(vectors, vectors)) + 1e-12


def _mean(rows: np.ndarray) -> np.ndarray:
    return sum(rows[..., row, None, :] for row in range(rows.shape[-2])) / rows.shape[-2]
