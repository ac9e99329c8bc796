"""Packs indices of any sign and dimension into small keys that add, and sort, as they do.

Twin: native/convolution/packing.h.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.convolution._arithmetic.primes import PRIME_BITS
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

_CACHED_KEYS = 2**13


class _Axis(NamedTuple):
    """An index of an input is that input's origin plus a multiple of `step`."""

    origins: tuple[int, int]
    step: int
    extent: int  # The number of places in the product.

    @property
    def first(self) -> int:
        """The product's least index."""
        return self.origins[0] + self.origins[1]


class Packing:
    """For the product of two inputs, given as non-empty arrays of indices `(dimensions, n)`.

    The keys are one word if they fit. If not, axes share a word as long as it stays below every
    prime of the transforms. With `below`, for one axis, `last` is the largest key of an index under
    it, or `None` if all are.
    """

    def __init__(self, a: I64, b: I64, below: int | None = None) -> None:
        self._axes = [_measure(x, y, below) for x, y in zip(a, b, strict=True)]
        axis, self.last = self._axes[0], None
        if below is not None and below <= axis.first + axis.step * (axis.extent - 1):
            self.last = (below - 1 - axis.first) // axis.step
        extents = [axis.extent for axis in self._axes]
        room = 2**64 if math.prod(extents) <= 2**64 else 2**PRIME_BITS
        self._words: list[list[int]] = [[]]
        used = 1
        for index, extent in enumerate(extents):
            if used * extent > room and used > 1 and extent > 1:
                self._words.append([])
                used = 1
            self._words[-1].append(index)
            used *= extent

    def pack(self, indices: I64, side: int) -> U64:
        """The keys of the first input, which is side 0, or of the second."""
        if len(self._axes) == 1:
            origin, step = self._axes[0].origins[side], self._axes[0].step
            offsets = _offsets(indices, origin) if origin else indices.view(np.uint64)
            return np.ascontiguousarray(offsets // step if step > 1 else offsets)
        keys = np.zeros((len(self._words), indices.shape[1]), np.uint64)
        for word, members in zip(keys, self._words, strict=True):
            for index in members:
                axis = self._axes[index]
                word *= axis.extent % 2**64  # An extent of 2**64 finds the word still zero.
                word += _offsets(indices[index], axis.origins[side]) // axis.step
        return keys

    def unpack(self, keys: U64) -> I64:
        """The indices `(n, dimensions)` of the product's keys, which it may overwrite."""
        if len(self._axes) == 1:
            axis = self._axes[0]
            if axis.step > 1 or axis.first:
                keys *= axis.step
                keys += axis.first % 2**64
            return keys.view(np.int64).T
        indices = np.empty((keys.shape[1], len(self._axes)), np.uint64)
        if backend() == "numpy":
            for start in range(0, len(indices), _CACHED_KEYS):
                piece = slice(start, start + _CACHED_KEYS)
                self._unpack_into(indices[piece], keys[:, piece])
        else:
            rows = [[axis.extent % 2**64, axis.step, axis.first % 2**64] for axis in self._axes]
            axes = np.array(rows, np.uint64)
            for word, members in zip(keys, self._words, strict=True):
                _native.unpack(np.ascontiguousarray(word), axes[members], members[0], indices)
        return indices.view(np.int64)

    def _unpack_into(self, indices: U64, keys: U64) -> None:
        for word, members in zip(keys, self._words, strict=True):
            for index in reversed(members):
                axis, digit = self._axes[index], word
                if index != members[0]:
                    word = word // axis.extent if axis.extent < 2**64 else np.zeros_like(word)
                    digit = digit - word * (axis.extent % 2**64)
                if axis.step > 1 or axis.first:
                    digit = digit * axis.step + axis.first % 2**64
                indices[:, index] = digit


def _offsets(indices: I64, origin: int) -> U64:
    return indices.view(np.uint64) - np.uint64(origin % 2**64)


def _measure(a: I64, b: I64, below: int | None) -> _Axis:
    lows, highs = (int(a.min()), int(b.min())), (int(a.max()), int(b.max()))
    for x, y in (lows, highs):
        if not -(2**63) <= x + y < 2**63 and (below is None or below > 2**63):
            raise ValueError(f"the indices {x} and {y} add up to {x + y}, which is outside int64")
    sides = (a, lows[0]), (b, lows[1])
    step = math.gcd(*[index - low for side, low in sides for index in side[:16].tolist()])
    if step != 1:
        offsets = [_offsets(side, low) for side, low in sides]
        step = math.gcd(*(int(np.gcd.reduce(side)) for side in offsets)) or 1
    return _Axis(lows, step, (sum(highs) - sum(lows)) // step + 1)
