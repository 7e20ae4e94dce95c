"""The numbers of `random.Random(name)`, for thousands of names at once.

A seed's faults come from Python's Mersenne Twister, seeded anew for each link and block of rounds.
Asked one stream at a time, that would take most of a lossy batch's time. So this is the same generator
(MT19937, as Python seeds it from a text) with a stream in each column.
"""

import hashlib
import itertools
from collections.abc import Sequence
from functools import cache
from random import Random
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array, Indices

Words: TypeAlias = NDArray[np.uint32]

_WORDS, _LAG = 624, 397
_FEW = 80  # up to this many streams, Python's own generator is quicker
_COLUMNS = 6000
_ROWS = 8  # of a twist at once, which stay in the cache
_EDGES = sorted({*range(0, _WORDS, _ROWS), _WORDS - _LAG, _WORDS - 1, _WORDS})
"""Between these lie runs of rows that do not wrap around."""
_U = np.uint32


def draws(names: Sequence[str], wanted: Indices) -> Array:
    """The calls of `random()` with these rising numbers, a row each, and a column for each name."""
    if len(names) <= _FEW:
        calls = range(int(wanted[-1]) + 1)
        return np.array([[draw() for _ in calls] for draw in (Random(name).random for name in names)]).T[wanted]
    numbers = np.empty((len(wanted), len(names)))
    for columns in np.array_split(np.arange(len(names)), -(-len(names) // _COLUMNS)):
        state, part = _seeded(names[columns[0] : columns[-1] + 1]), numbers[:, columns[0] : columns[-1] + 1]
        for row, word in enumerate((2 * wanted).tolist()):
            for _ in range(word // _WORDS - (2 * int(wanted[row - 1]) // _WORDS if row else -1)):
                _twist(state)
            high, low = _tempered(state[word % _WORDS :][:2])
            part[row] = ((high >> _U(5)).view(np.int32) * 2.0**26 + (low >> _U(6)).view(np.int32)) * 2.0**-53
    return numbers


def _seeded(names: Sequence[str]) -> Words:
    """`init_by_array`, with the key that Python makes of a text: the text and its SHA-512, as one number."""
    keys = [(text + hashlib.sha512(text).digest())[::-1] for text in map(str.encode, names)]
    sizes = np.array([-(-len(key) // 4) for key in keys])
    longest = int(sizes.max())
    words = np.frombuffer(b"".join([key.ljust(4 * longest, b"\0") for key in keys]), "<u4").reshape(len(keys), -1)
    terms = np.ascontiguousarray(words.T) + np.arange(longest, dtype=_U)[:, None]
    lengths = [(size, sizes == size) for size in np.unique(sizes).tolist()]

    state, mixed = np.empty((_WORDS, len(keys)), _U), np.empty(len(keys), _U)
    start = _initial_state()
    last = np.full(len(keys), start[0])
    for turn in range(2 * _WORDS - 1):
        row = turn % (_WORDS - 1) + 1
        np.right_shift(last, _U(30), out=mixed)
        mixed ^= last
        mixed *= _U(1664525 if turn < _WORDS else 1566083941)
        last = np.bitwise_xor(mixed, start[row] if turn < _WORDS - 1 else state[row], out=state[row])
        if turn >= _WORDS:
            last -= _U(row)
        elif len(lengths) == 1:
            last += terms[turn % longest]
        else:
            last += sum(terms[turn % size] * theirs for size, theirs in lengths)
    state[0] = 0x80000000
    return state


@cache
def _initial_state() -> Words:
    state = [19650218]
    for row in range(1, _WORDS):
        state.append((1812433253 * (state[-1] ^ (state[-1] >> 30)) + row) % 2**32)
    return np.array(state, _U)


def _twist(state: Words) -> None:
    for first, last in itertools.pairwise(_EDGES):
        count = last - first
        joined = state[(first + 1) % _WORDS :][:count] & _U(0x7FFFFFFF)
        joined |= state[first:last] & _U(0x80000000)
        odd = joined & _U(1)
        odd *= _U(0x9908B0DF)
        joined >>= _U(1)
        joined ^= odd
        np.bitwise_xor(joined, state[(first + _LAG) % _WORDS :][:count], out=state[first:last])


def _tempered(words: Words) -> Words:
    words = words ^ (words >> _U(11))
    words ^= (words << _U(7)) & _U(0x9D2C5680)
    words ^= (words << _U(15)) & _U(0xEFC60000)
    words ^= words >> _U(18)
    return words
