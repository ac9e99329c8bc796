"""Signed 128-bit integers, as arrays whose last axis holds the low word and the high word."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._shared import field
from sketches._shared.arrays import F64, I64, U64

_HALF = np.uint64(32)


def add(a: U64, b: U64, sign: int) -> U64:
    """`a + sign * b`, modulo 2**128."""
    if sign > 0:
        result = a + b
        result[..., 1] += result[..., 0] < a[..., 0]
    else:
        result = a - b
        result[..., 1] -= a[..., 0] < b[..., 0]
    return result


def sum_by_place(places: I64, terms: NDArray[Any]) -> tuple[I64, U64]:
    """The distinct places of `(rows, keys)`, and the sum in each of the keys' Python integers."""
    quarters = [(terms >> shift & 2**32 - 1).astype(np.uint64) for shift in (0, 32, 64, 96)]
    order = np.argsort(places, axis=None)
    ordered, keys = places.ravel()[order], order % places.shape[1]
    (starts,) = np.nonzero(np.diff(ordered, prepend=-1))
    first, second, third, fourth = (np.add.reduceat(part[keys], starts) for part in quarters)
    even = np.column_stack([first, third])
    odd = np.column_stack([second << _HALF, (second >> _HALF) + (fourth << _HALF)])
    return ordered[starts], add(even, odd, 1)


def to_float(a: U64) -> F64:
    # With both words signed, a small negative value is not the difference of two large ones.
    low, high = a.view(np.int64)[..., 0], a.view(np.int64)[..., 1]
    values: F64 = (high - (low >> 63)) * 2.0**64
    values += low
    return values


def to_field(a: U64) -> U64:
    high = field.from_signed(a[..., 1].view(np.int64))
    return field.add(field.reduce(a[..., 0]), field.reduce(high << np.uint64(3)))
