"""Arithmetic that reads the same for one vector and for a batch of them, and gives the same bits.

Coordinates lie along the last axis. A number per vector is a plain float for a single vector, which
keeps a defender fast, and keeps a last axis of length 1 in a batch. Either multiplies a vector.

Runs amplify rounding, so a trajectory may depend only on +, −, ×, / and sqrt in a fixed order, which
every CPU rounds alike. BLAS, `hypot` and numpy's `sum` each choose an order of their own.

A batch is stored with its first axis innermost (Fortran order), so that numpy's loops run along the
batch and not along two coordinates. Arithmetic keeps that order; `pick`, `stack` and `outer` are here
because numpy's own would not.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Scalars: TypeAlias = Any
"""A float or a bool, or an array of shape (..., 1)."""

MODERATE = 2.0**129
"""Products of numbers below this stay finite."""

# The last byte of a float has its sign and the top of its exponent. Looking at it is quicker than any numpy call.
_MODERATE_BYTES = bytes(byte for byte in range(256) if byte & 0x7F < 0x48)


def dot(left: Array, right: Array) -> Scalars:
    if left.ndim == 1 == right.ndim:
        a, b = left.tolist(), right.tolist()
        return a[0] * b[0] + a[1] * b[1] if len(a) == 2 else a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    product = left * right
    summed = product[..., 0:1] + product[..., 1:2]
    return summed + product[..., 2:3] if product.shape[-1] == 3 else summed


def length(vectors: Array) -> Scalars:
    if vectors.ndim > 1:
        return np.sqrt(dot(vectors, vectors))
    a = vectors.tolist()
    return math.sqrt(a[0] * a[0] + a[1] * a[1] if len(a) == 2 else a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


def total(vectors: Array, keepdims: bool = False) -> Array:
    """The sum of one or more vectors (..., count, width), from the first to the last."""
    count = vectors.shape[-2]
    if vectors.size < 100 * count:
        summed = np.add.accumulate(vectors, axis=-2)[..., -1, :]
    else:
        summed = vectors[..., 0, :]
        for index in range(1, count):
            summed = summed + vectors[..., index, :]
    return summed[..., None, :] if keepdims else summed


def outer(vectors: Array, directions: Array) -> Array:
    """Each vector's dot product with each of the directions, along the last axis."""
    shape = (-1,) + (1,) * (vectors.ndim - 1)
    products: Array = directions[:, 0].reshape(shape) * vectors.T[0]
    for axis in range(1, directions.shape[1]):
        products += directions[:, axis].reshape(shape) * vectors.T[axis]
    return products.T


def norm(vectors: Array) -> float:
    """The length of all the vectors stacked into one. Its rounding may vary, so no trajectory may depend on it."""
    flat = vectors.ravel()
    return math.sqrt(flat.dot(flat))


def is_moderate(floats: bytes) -> bool:
    """Whether all these little-endian floats are finite and below `MODERATE`."""
    return not floats[7::8].translate(None, _MODERATE_BYTES)


def positive(values: Scalars) -> Scalars:
    """[a]₊"""
    return max(values, 0.0) if isinstance(values, float) else np.maximum(values, 0.0)


def matters(factors: Scalars) -> bool:
    """Whether any of these factors is above 0. None is negative, and a term with only zeros can be skipped."""
    return bool((factors if isinstance(factors, float) else factors.max(initial=0.0)) != 0)


def reciprocal(lengths: Scalars) -> Scalars:
    """1 / length, and 0 where the length is 0."""
    if isinstance(lengths, float):
        return 1 / lengths if lengths else 0.0
    return 1 / (
        lengths if np.minimum.reduce(lengths, None, initial=1.0) > 0 else np.where(lengths > 0, lengths, np.inf)
    )


def unit(vectors: Array) -> Array:
    """Each vector's direction, and 0 for a vector of no length."""
    directions: Array = vectors * reciprocal(length(vectors))
    return directions


def per_vector(values: NDArray[Any]) -> Scalars:
    """Put an array of shape (..., 1) into the form that `dot` gives, which is a plain number for one vector."""
    return values.item(0) if values.ndim == 1 else values


def select(condition: Scalars, chosen: Any, otherwise: Any) -> Any:
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def choose(candidates: Array, index: Indices) -> Array:
    """Choose one of the candidates (..., count, width) for each index (...)."""
    return np.take_along_axis(candidates, np.asarray(index)[..., None, None], axis=-2)[..., 0, :]


def pick(values: NDArray[Any], indices: Indices, axis: int = -2) -> NDArray[Any]:
    """Do what `values.take(indices, axis)` does, but keep a batch's order in memory."""
    return values.T.take(indices.T, axis=-1 - axis).T


def stack(parts: Sequence[Scalars], rows: int = 1) -> Array:
    """Stack single values, or batches, into one batch of the shape (count, rows, width)."""
    if np.ndim(parts[0]) < 3:
        return np.asfortranarray(np.array(parts).reshape(len(parts), rows, -1))
    return np.asfortranarray(np.concatenate(parts))


def all_bodies(target: Array, defenders: Array) -> Array:
    """Join the target and the defenders into one array, with the target's row first."""
    return np.concatenate((np.atleast_2d(target), defenders), axis=-2)


def apart(bodies: Array) -> tuple[Array, Array]:
    """Split what `all_bodies` joined into the target and the defenders."""
    return bodies[0] if bodies.ndim == 2 else bodies[:, :1], bodies[..., 1:, :]


def spread(count: int, dimension: int) -> Array:
    """Evenly spread unit vectors: a regular polygon in 2-D, a Fibonacci spiral in 3-D."""
    index = np.arange(count)
    if dimension == 2:
        angle = 2 * np.pi * index / count
        return np.column_stack((np.cos(angle), np.sin(angle)))
    height = 1 - (2 * index + 1) / count
    azimuth = np.pi * (3 - math.sqrt(5)) * index
    radius = np.sqrt(1 - height**2)
    return np.column_stack((radius * np.cos(azimuth), radius * np.sin(azimuth), height))
