"""Membership of many ids in a set of few."""

import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import I64, U64, Bools

_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class IdSet:
    """A bitmap rules out nearly every stranger, and a binary search settles the rest."""

    def __init__(self, ids: U64) -> None:
        bits = min(26, len(ids).bit_length() + 7)
        self._shift = np.uint64(64 - bits)
        self._bitmap = np.zeros(2**bits, np.bool_)
        self._bitmap[self._slots(ids)] = True
        self._sorted = np.sort(as_strings(ids))

    def contains(self, ids: U64) -> Bools:
        marks: Bools = self._bitmap.take(self._slots(ids))
        candidates = as_strings(ids[marks])
        nearest = np.searchsorted(self._sorted, candidates)
        marks[marks] = self._sorted.take(nearest, mode="clip") == candidates
        return marks

    def _slots(self, ids: U64) -> I64:
        return (ids[:, 0] * _SPREAD >> self._shift).view(np.int64)


def as_strings(ids: U64) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(ids).view(f"S{8 * ids.shape[1]}").ravel()
