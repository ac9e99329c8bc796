"""The engine that adds a shifted copy of the longer input, as an array, for each term of the other.

It computes in floats, which are exact for integers below 2**53. Twin: native/convolution/shifts.h.
"""

import numpy as np

from algorithms.convolution._arithmetic.terms import Terms
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import F64, U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

MAX_RANGE = 2**27
_PIECE = 2**27  # Products in one call, so that Ctrl-C is seen.


def multiply(a: Terms, b: Terms, job: Job) -> Terms:
    short, long = sorted((a, b), key=len)
    if long.keys[0, -1] < len(long):
        array = np.ascontiguousarray(long.values, np.float64)
    else:
        array = np.zeros(int(long.keys[0, -1]) + 1)
        array[long.keys[0].view(np.int64)] = long.values
    length = job.places(len(array) + int(short.keys[0, -1]))
    sums = shift_and_add(array, short.keys[0], short.values.astype(np.float64), length, job)
    places = np.flatnonzero(sums != 0)
    values = sums if len(places) == length else sums[places]
    kind = np.float64 if a.has_floats else np.int64
    return job.keep(Terms(places.view(np.uint64)[None], values.astype(kind, copy=False)))


def shift_and_add(array: F64, offsets: U64, weights: F64, length: int, job: Job) -> F64:
    """The first `length` values of the sum of `array` times each weight, moved by its offset."""
    if backend() == "numpy":
        sums = np.zeros(length)
        with np.errstate(under="ignore"):
            for offset, weight in zip(offsets.tolist(), weights.tolist(), strict=True):
                reached = sums[offset : offset + len(array)]
                reached += weight * array[: len(reached)]
        return sums
    sums, step = np.empty(length), max(_PIECE // len(offsets), 1024)

    def fill(start: int) -> None:
        _native.shift_and_add(array, offsets, weights, start, sums[start : start + step])

    job.map(fill, range(0, length, step))
    return sums
