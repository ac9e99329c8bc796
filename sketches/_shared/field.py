"""Arithmetic on arrays modulo the Mersenne prime 2**61 - 1. Twin: native/common/field.h.

Arguments and results are `uint64` arrays of values below `P`, except where stated.
"""

import numpy as np

from sketches._shared.arrays import I64, U64

P = 2**61 - 1
_P = np.uint64(P)
_LOW_30, _LOW_31 = np.uint64(2**30 - 1), np.uint64(2**31 - 1)


def reduce(a: U64) -> U64:
    """The residues of any 64-bit values."""
    folded = (a & _P) + (a >> np.uint64(61))
    # Where `folded` is below P the difference wraps around, and loses.
    smaller: U64 = np.minimum(folded, folded - _P)
    return smaller


def from_signed(a: I64) -> U64:
    return (a % P).astype(np.uint64)


def to_signed(a: U64) -> I64:
    """The representatives strictly within ±2**60."""
    signed = a.astype(np.int64)
    return np.where(signed > P // 2, signed - P, signed)


def add(a: U64, b: U64) -> U64:
    return reduce(a + b)


def subtract(a: U64, b: U64) -> U64:
    return reduce(a + (_P - b))


def multiply(a: U64, b: U64) -> U64:
    a_high, a_low, b_high, b_low = a >> np.uint64(31), a & _LOW_31, b >> np.uint64(31), b & _LOW_31
    middle = a_high * b_low + a_low * b_high
    return reduce(
        (a_high * b_high << np.uint64(1))
        + (middle >> np.uint64(30))
        + ((middle & _LOW_30) << np.uint64(31))
        + a_low * b_low
    )


def inverse(a: U64) -> U64:
    """The inverses of a vector of non-zero values."""
    distinct, where = np.unique(a, return_inverse=True)
    return np.array([pow(value, -1, P) for value in distinct.tolist()], np.uint64)[where]


def sum_runs(a: U64, starts: I64) -> U64:
    """The sums along the first axis from each of `starts` to the next, as `np.add.reduceat`."""
    low = np.add.reduceat(a & _LOW_31, starts)
    high = reduce(np.add.reduceat(a >> np.uint64(31), starts))
    return reduce(low + (high >> np.uint64(30)) + ((high & _LOW_30) << np.uint64(31)))


def total(a: U64) -> U64:
    """The sum along the first axis, which is kept with length one."""
    return sum_runs(a, np.zeros(1, np.int64)) if len(a) else np.zeros((1, *a.shape[1:]), np.uint64)
