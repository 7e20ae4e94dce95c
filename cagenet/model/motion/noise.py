"""Random numbers that are a function of a seed and some counters, so a batch draws for all its runs at once."""

import math
import zlib
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices

Words: TypeAlias = NDArray[np.uint64]

_U = np.uint64
_STRIDE = _U(0x9E3779B97F4A7C15)
_COINS, _REST = 48, 16  # bits
_MEAN, _DEVIATION = (_COINS + 1) / 2, math.sqrt(_COINS / 4 + 1 / 12)


class Noise:
    """`seeds` are those of a batch's runs, or the one of a single run."""

    def __init__(self, seeds: int | Sequence[int], purpose: str, dimension: int) -> None:
        shape = (1, 1) if isinstance(seeds, int) else (-1, 1, 1)
        self._keys = keys_of(seeds, purpose).reshape(shape)
        self._axes = np.arange(dimension)

    def normal(self, step: int, items: Indices) -> Array:
        """A vector for each of the numbered items, of nearly normal numbers with a σ of 1.

        Each counts the heads of 48 coins and adds a uniform fraction. That needs no logarithm, which CPUs round
        differently, and its distribution function is within 0.003 of the normal one.
        """
        counters = items[:, None] * len(self._axes) + self._axes
        bits = np.asfortranarray(drawn(_scrambled(self._keys + _U(step)), counters))
        fraction = ((bits & _U(2**_REST - 1)).astype(float) + 0.5) / 2**_REST
        numbers: Array = (np.bitwise_count(bits >> _U(_REST)) + fraction - _MEAN) / _DEVIATION
        return numbers


def keys_of(seeds: int | Sequence[int], purpose: str) -> Words:
    return _scrambled(_scrambled(np.array(seeds, _U).ravel()) + _U(zlib.crc32(purpose.encode())))


def drawn(keys: Words, counters: Indices | int) -> Words:
    """64 random bits for each key and counter. They can serve as keys in turn."""
    return _scrambled(keys + np.atleast_1d(counters).astype(_U) * _STRIDE)


def uniform(bits: Words) -> Array:
    """Numbers from 0 to below 1."""
    return (bits >> _U(11)) * 2.0**-53


def _scrambled(words: Words) -> Words:
    """The output function of the generator SplitMix64."""
    words = words + _STRIDE
    words = (words ^ (words >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> _U(27))) * _U(0x94D049BB133111EB)
    return words ^ (words >> _U(31))
