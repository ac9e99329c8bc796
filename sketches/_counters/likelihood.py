"""Estimates the number of keys from how many cells of each level hold one.

It is the maximum-likelihood estimate for Flajolet and Martin's bitmaps, as if the cells were
independent, less its bias of first order. But a cell that holds keys may be zero by chance, and
one such zero in a crowded level would drag that estimate far down. So levels in which an empty
cell is about as rare as that get no weight.
"""

import math
from collections.abc import Callable

import numpy as np

from sketches._core.answers import Estimate
from sketches._shared.arrays import F64, I64
from sketches._shared.errors import DecodeError

_FALSE_ZERO = 1 / 43_000  # one over a typical prime
_TOO_RARE = 2**-9  # four times the share of cells whose prime divides a given count
_MOST_STEPS = 200


def estimate(occupied: I64, width: int, confidence: float) -> Estimate:
    """For a sketch that is known to hold a key. The last level is as likely as the one before."""
    from statistics import NormalDist

    levels, least = len(occupied), max(1, int(occupied.sum()))
    if 2 * occupied[-1] > width:
        raise DecodeError(
            f"there are more keys than this sketch can count, which is about "
            f"{width * 2.0 ** (levels - 2):.0e}: a smaller error counts further"
        )
    # With n keys, a cell holds none with chance exp(-n * rate).
    rates = -np.log1p(-(0.5 ** np.minimum(np.arange(1, levels + 1), levels - 1)) / width)
    size = 1.0
    if occupied.any():
        shares = occupied / width / (1 - _FALSE_ZERO)
        size = _solve(least, rates, shares, np.ones_like)
        size = _solve(size, rates, shares, _weights)
    loads = size * rates
    weights, empty, held = _weights(loads), np.exp(-loads), -np.expm1(-loads)
    slope = float(weights @ (loads * empty))
    bias = float(weights @ (loads**2 * empty)) / (2 * width * slope**2)
    # Independent cells would mean a Poisson number of keys, whose variance is no part of ours.
    variance = float(weights**2 @ (empty * held)) / (width * slope**2) - 1 / size
    size /= 1 + bias
    factor = math.exp(-NormalDist().inv_cdf((1 - confidence) / 2) * math.sqrt(max(0, variance)))
    value = max(least, round(size))
    lower = min(value, max(least, math.floor(size / factor)))
    return Estimate(value, lower, max(value + 1, math.ceil(size * factor)), exact=False)


def _weights(loads: F64) -> F64:
    """Those of the likelihood, for levels with so many keys a cell, but for the crowded ones."""
    empty = np.exp(-loads)
    weights: F64 = loads / -np.expm1(-loads) * empty / (empty + _TOO_RARE)
    return weights


def _solve(size: float, rates: F64, shares: F64, weigh: Callable[[F64], F64]) -> float:
    """The size at which the weighted shares of occupied cells are as expected."""
    for _ in range(_MOST_STEPS):
        loads = size * rates
        weights = weigh(loads)
        step = float(weights @ (shares + np.expm1(-loads)) / (weights @ (loads * np.exp(-loads))))
        size = min(size * math.exp(max(-1.0, min(1.0, step))), 2 / rates[-1])
        if abs(step) < 1e-7:
            break
    return float(size)
