"""The form in which every engine takes and gives a vector. Twin: native/convolution/terms.h."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.lazy import lazy

if COMPILED:
    from algorithms.convolution import _native

Integers: TypeAlias = NDArray[Any]
"""`int64`, or Python integers in an array of dtype `object`."""


@dataclass(frozen=True)
class Terms:
    """`keys` has shape `(words, n)`. Keys add word by word, and no word's sums pass 64 bits.

    Keys are distinct and sorted, first word first, and no value is zero, except where stated.
    Values are integers, or positive floats for an inexact product. An engine may give them as
    `Words`, a row for each, so that Python's integers are made once or not at all.
    """

    keys: U64
    values: Integers

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_floats(self) -> bool:
        return bool(self.values.dtype == np.float64)

    @lazy
    def largest(self) -> int:
        """The largest absolute value. For floats, a bound on it once they are made integers."""
        low, high = self.values.min(), self.values.max()
        if self.has_floats:
            return 1 << (math.frexp(high)[1] - math.frexp(low)[1] + 53)
        return max(int(high), -int(low))

    @lazy
    def total(self) -> int:
        """A bound on the sum of the absolute values."""
        return len(self) * self.largest if self.has_floats else _total(self.values)

    @property
    def bits(self) -> int:
        return self.largest.bit_length()

    def up_to(self, last: int) -> "Terms":
        """The terms whose keys, of one word, are at most `last`."""
        stop = self.keys[0].searchsorted(np.uint64(last), "right")
        return Terms(self.keys[:, :stop], narrow(self.values[:stop]))

    def select(self, which: NDArray[Any]) -> "Terms":
        """The terms at these positions, or where a mask is true."""
        positions = np.flatnonzero(which) if which.dtype == bool else which
        return Terms(self.keys.take(positions, axis=1), self.values[positions])


def extents(a: Terms, b: Terms) -> list[int]:
    """For each word, a number above all of its values in the product."""
    if len(a.keys) == 1:
        return [int(a.keys[0, -1]) + int(b.keys[0, -1]) + 1]
    return [int(x.max()) + int(y.max()) + 1 for x, y in zip(a.keys, b.keys, strict=True)]


def span(a: Terms, b: Terms) -> int:
    """The number of keys that the product could have."""
    return math.prod(extents(a, b))


def value_bound(a: Terms, b: Terms) -> int:
    """A bound on the size of the product's values, and of every partial sum on the way."""
    rough = min(len(a), len(b)) * a.largest * b.largest
    return rough if rough < 2**47 else min(a.total * b.largest, a.largest * b.total)


def narrow(values: Integers) -> Integers:
    """Python's integers as `int64` if they all fit."""
    try:
        return values.astype(np.int64) if values.dtype == object else values
    except OverflowError:
        return values


def remainders(values: Integers, modulus: int) -> Integers:
    """The values in `range(modulus)`."""
    if values.dtype == object or modulus >= 2**63:
        return narrow(values.astype(object, copy=False) % modulus)
    # NumPy divides by a constant much faster than it takes a remainder.
    reduced: Integers = values - values // modulus * modulus
    return reduced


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
        if values.dtype == np.int64 and _total(values) >= 2**63:
            values = values.astype(object)
        keys, values = keys.take(starts, axis=1), _sum_runs(values, starts)
    return without_zeros(Terms(keys, narrow(values)))


def without_zeros(terms: Terms) -> Terms:
    return (
        terms if np.count_nonzero(terms.values) == len(terms) else terms.select(terms.values != 0)
    )


def _sum_runs(values: NDArray[Any], starts: I64) -> NDArray[Any]:
    if values.dtype != np.float64:
        return np.add.reduceat(values, starts)
    # One after another, as the kernels do. `reduceat` would add floats in pairs.
    runs = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(values)))
    return np.bincount(runs, values)


def _total(values: Integers) -> int:
    if values.dtype == object:
        return int(np.abs(values).sum())
    return math.ceil(float(np.abs(values.astype(np.float64)).sum()) * (1 + 1e-9))
