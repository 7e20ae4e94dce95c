"""Arithmetic that reads the same for one vector and for a batch of them.

Coordinates lie along the last axis. A number per vector is a plain float for a single vector, which
keeps a defender fast, and keeps a last axis of length 1 in a batch. Either multiplies a vector.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Scalars: TypeAlias = Any
"""A float, or an array of shape (..., 1)."""

# The last byte of a float has its sign and the top of its exponent. Looking at it is quicker than any numpy call.
_MODERATE = bytes(byte for byte in range(256) if byte & 0x7F < 0x48)


def dot(left: Array, right: Array) -> Scalars:
    if left.ndim == 1 == right.ndim:
        return float(left.dot(right))
    product = left * right
    if product.size < 64:
        return np.add.reduce(product, axis=-1, keepdims=True)
    # numpy reduces slowly along a short last axis.
    total = product[..., 0:1] + product[..., 1:2]
    return total + product[..., 2:3] if product.shape[-1] == 3 else total


def length(vectors: Array) -> Scalars:
    return math.hypot(*vectors.tolist()) if vectors.ndim == 1 else np.sqrt(dot(vectors, vectors))


def norm(vectors: Array) -> float:
    """The length of all the vectors stacked into one."""
    flat = vectors.ravel()
    return math.sqrt(flat.dot(flat))


def is_moderate(floats: bytes) -> bool:
    """Whether all these little-endian floats are finite and below 2¹²⁹, which keeps their products finite too."""
    return not floats[7::8].translate(None, _MODERATE)


def positive(values: Scalars) -> Scalars:
    """[a]₊"""
    return max(values, 0.0) if isinstance(values, float) else np.maximum(values, 0.0)


def matters(factors: Scalars) -> bool:
    """False for a plain 0, whose term a defender can skip. A batch is not worth searching."""
    return not isinstance(factors, float) or factors != 0


def reciprocal(lengths: Scalars) -> Scalars:
    """1 / length, and 0 where the length is 0."""
    if isinstance(lengths, float):
        return 1 / lengths if lengths else 0.0
    return 1 / np.where(lengths > 0, lengths, np.inf)


def unit(vectors: Array) -> Array:
    """Each vector's direction, and 0 for a vector of no length."""
    directions: Array = vectors * reciprocal(length(vectors))
    return directions


def per_vector(values: Array) -> Scalars:
    """An array of shape (..., 1) in the form that `dot` gives."""
    return float(values[0]) if values.ndim == 1 else values


def select(condition: Any, chosen: Scalars, otherwise: Scalars) -> Scalars:
    return np.where(condition, chosen, otherwise) if np.ndim(condition) else (chosen if condition else otherwise)


def choose(candidates: Array, index: Indices) -> Array:
    """One of the candidates (..., count, width) for each index (...)."""
    return np.take_along_axis(candidates, np.asarray(index)[..., None, None], axis=-2)[..., 0, :]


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
