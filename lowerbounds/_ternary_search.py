"""The recovery algorithm of Corollary 2: search for the sparse vector with a given image mod 3.

The paper tries every sparse vector. Meeting in the middle tries about the square root as many.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from sketches._shared.arrays import I64, U64

_KEY_ROWS = 32  # images are matched on these rows, as two planes of bits, and then checked on all
_PLANE = np.uint64(_KEY_ROWS)


class _Tier(NamedTuple):
    """Every vector of one weight. Each adds one signed column to a `parent` in the tier below."""

    keys: U64
    parent: I64
    last: I64  # 2 * column for +1, and one more for -1


def sparse_vectors(n: int, weight: int) -> int:
    """The number of vectors in {-1, 0, 1}**n with at most `weight` entries that are not zero."""
    return sum(comb(n, i) << i for i in range(weight + 1))


def sparse_preimage(matrix: I64, image: I64, capacity: int) -> I64:
    """The support of a `w` of weight at most `capacity` with `matrix @ w == image` mod 3.

    It is empty when there is no such `w`.
    """
    columns = _keys(np.stack([matrix, -matrix % 3], axis=2).reshape(len(matrix), -1))
    target = _keys(image[:, None])
    tiers = [_Tier(np.zeros(1, np.uint64), np.zeros(1, np.int64), np.full(1, -1))]
    for weight in range(min(capacity, matrix.shape[1]) + 1):
        left, right = weight - weight // 2, weight // 2
        if left == len(tiers):
            tiers.append(_extend(tiers[-1], columns))
        needed = _add(target, _negate(tiers[right].keys))
        for key in _common(tiers[left].keys, needed):
            for i in np.flatnonzero(tiers[left].keys == key):
                for j in np.flatnonzero(needed == key):
                    w = np.zeros(matrix.shape[1], np.int64)
                    for signed in _columns_of(tiers, left, i) + _columns_of(tiers, right, j):
                        w[signed // 2] += 1 + signed % 2
                    if np.array_equal(matrix @ w % 3, image):
                        return np.flatnonzero(w % 3)
    return np.zeros(0, np.int64)


def _keys(matrix: I64) -> U64:
    """For each column, where it is 1 in the low half of a word and where it is 2 in the high."""
    rows = matrix[:_KEY_ROWS]
    places = np.arange(len(rows))[:, None] + _KEY_ROWS * (rows == 2)
    keys: U64 = ((rows != 0).astype(np.uint64) << places.astype(np.uint64)).sum(axis=0)
    return keys


def _negate(a: U64) -> U64:
    return a << _PLANE | a >> _PLANE


def _add(a: U64, b: U64) -> U64:
    """A digit of the sum is 1 where the digits are (1, 0), (0, 1) or (2, 2); likewise for 2."""
    minus_a, minus_b = _negate(a), _negate(b)
    return a & ~(b | minus_b) | b & ~(a | minus_a) | minus_a & minus_b


def _extend(tier: _Tier, columns: U64) -> _Tier:
    first = (tier.last // 2 + 1) * 2
    counts = len(columns) - first
    parent = np.repeat(np.arange(len(counts)), counts)
    last = np.arange(len(parent)) + (first + counts - np.cumsum(counts))[parent]
    return _Tier(_add(tier.keys[parent], columns[last]), parent, last)


def _common(a: U64, b: U64) -> U64:
    a, b = np.sort(a), np.sort(b)
    common: U64 = b[a[np.searchsorted(a, b) % len(a)] == b]
    return common


def _columns_of(tiers: list[_Tier], weight: int, index: np.intp) -> list[int]:
    signed = []
    for tier in tiers[weight:0:-1]:
        signed.append(int(tier.last[index]))
        index = tier.parent[index]
    return signed
