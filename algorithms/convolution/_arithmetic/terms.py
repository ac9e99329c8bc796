"""The form in which every engine takes and gives a vector. Twin: native/convolution/terms.h."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

Integers: TypeAlias = NDArray[Any]
"""`int64`, or Python integers in an array of dtype `object`."""


@dataclass(frozen=True)
class Terms:
    """`keys` has shape `(words, n)`. Keys add word by word, and no word's sums pass 64 bits.

    Keys are distinct and sorted, first word first, and no value is zero, except where stated.
    """

    keys: U64
    values: Integers

    def __len__(self) -> int:
        return len(self.values)

    def select(self, which: NDArray[Any]) -> "Terms":
        """The terms at these positions, or where a mask is true."""
        positions = np.flatnonzero(which) if which.dtype == bool else which
        return Terms(self.keys.take(positions, axis=1), self.values[positions])


def concatenate(parts: Sequence[Terms]) -> Terms:
    keys = np.concatenate([part.keys for part in parts], axis=1)
    return Terms(keys, np.concatenate([part.values for part in parts]))


def extents(a: Terms, b: Terms) -> list[int]:
    """For each word, a number above all of its values in the product."""
    return [int(x.max()) + int(y.max()) + 1 for x, y in zip(a.keys, b.keys, strict=True)]


def span(a: Terms, b: Terms) -> int:
    """The number of keys that the product could have."""
    return math.prod(extents(a, b))


def value_bound(a: Terms, b: Terms) -> int:
    """A bound on the size of the product's values, and of every partial sum on the way."""
    (a_total, a_largest), (b_total, b_largest) = _norms(a.values), _norms(b.values)
    return min(a_total * b_largest, a_largest * b_total)


def narrow(values: Integers) -> Integers:
    """The values as `int64` if they all fit."""
    try:
        return values.astype(np.int64, copy=False)
    except OverflowError:
        return values


def sort_keys(keys: U64) -> tuple[U64, I64]:
    """The keys in order, and where each one came from."""
    if backend() == "numpy":
        order = np.lexsort(keys[::-1])
        return keys.take(order, axis=1), order
    word, order = keys[-1].copy(), np.arange(keys.shape[1])
    _native.sort(word, order.view(np.uint64))
    for earlier in keys[-2::-1]:  # The sort is stable.
        _native.sort(earlier[order], order.view(np.uint64))
    return word[None] if len(keys) == 1 else keys.take(order, axis=1), order


def run_starts(sorted_keys: U64) -> I64:
    """The position of the first of each run of equal keys."""
    is_first = np.ones(sorted_keys.shape[1], bool)
    is_first[1:] = (sorted_keys[:, 1:] != sorted_keys[:, :-1]).any(axis=0)
    return np.flatnonzero(is_first)


def combine(keys: U64, values: Integers) -> Terms:
    """Sort any terms, add up those with equal keys, and drop zeros."""
    keys, order = sort_keys(keys)
    starts, values = run_starts(keys), values[order]
    if len(starts) < len(values):
        if values.dtype != object and _norms(values)[0] >= 2**63:
            values = values.astype(object)
        keys, values = keys.take(starts, axis=1), np.add.reduceat(values, starts)
    return without_zeros(Terms(keys, narrow(values)))


def without_zeros(terms: Terms) -> Terms:
    return (
        terms if np.count_nonzero(terms.values) == len(terms) else terms.select(terms.values != 0)
    )


def _norms(values: Integers) -> tuple[int, int]:
    """Bounds on the sum and on the largest of the absolute values."""
    if values.dtype == object:
        sizes = np.abs(values)
        return sizes.sum(), sizes.max()
    total = np.abs(values.astype(np.float64)).sum() * (1 + 1e-9)
    return math.ceil(total), max(int(values.max()), -int(values.min()))
