"""Counters of randomly scaled counts, in which the next keys to be drawn stand out.

A key adds its count times its scale, about `±16 * U ** (-1 / p)` for a uniform `U` from its hash,
to one 128-bit counter in each row of a `PrefixHash`. Twin: native/counters/scaled.cpp.
"""

import math
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from sketches._cells.shape import failure_bits
from sketches._core.file import read_field
from sketches._core.state import Kernel, State, allocate, require_room
from sketches._counters import storage, wide
from sketches._shared import field
from sketches._shared.arrays import F64, I64, U64
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy
from sketches.hashing._prefix import PrefixHash
from sketches.hashing._random import mix

if COMPILED:
    from sketches._counters import _native

BASE_SCALE = 16
BUCKETS_PER_KEY = 64

_MAX_EXPONENT = 59 * 256 - 1
_COUNTERS_AT_ONCE = 2**17


class ScaledShape(NamedTuple):
    contenders: int
    """How many keys may be about as heavy, once scaled, as the last one drawn."""
    width: int
    slope: int
    """`1 / p`, in 256ths."""


def scaled_shape(p: float, k: int, failure_rate: float) -> ScaledShape:
    """Part of the file format: it uses exact arithmetic alone, and may never change."""
    bits = failure_bits(failure_rate)
    contenders = k + math.isqrt(3 * k * bits // 2) + bits
    slope = math.floor(256 / Fraction(p))
    # Towards p = 2 the light keys, taken together, make ever more noise.
    buckets_per_key = BUCKETS_PER_KEY + 6 * max(0, 170 - slope)
    return ScaledShape(contenders, max(2048, buckets_per_key * contenders), slope)


class ScaledCounters(State):
    """Its checksum, in another modulus, shows whether a counter has wrapped around."""

    def __init__(self, hashing: PrefixHash, slope: int) -> None:
        self.hashing, self._slope = hashing, slope
        self.nbytes = 16 * hashing.rows * hashing.width + 8
        require_room(self.nbytes)

    @lazy
    def _memory(self) -> U64:
        """The counters, then the checksum. Allocated late, like a `CellTable`."""
        return allocate(self.nbytes // 8)

    @lazy
    def _counters(self) -> U64:
        return self._memory[:-1].reshape(self.hashing.rows, self.hashing.width, 2)

    @lazy
    def _kernel(self) -> "_native.Scaled":
        hashing = self.hashing
        secrets = hashing.key_hash._secrets(2), hashing.secrets
        return _native.Scaled(
            self._counters, self._memory[-1:], *secrets, hashing.lengths, self._slope
        )

    def empty_like(self) -> Self:
        return type(self)(self.hashing, self._slope)

    def luck(self, ids: U64) -> tuple[F64, I64]:
        """Each key's `U`, strictly between 0 and 1, and its scale."""
        word = self.hashing.key_hash.words(ids, 2)[1]
        # These 53 bits fit a double exactly, whose leading bits are then a rough logarithm.
        uniform = (word >> np.uint64(11) | np.uint64(1)).astype(np.float64)
        depth = (1023 + 53) * 256 - (uniform.view(np.int64) >> 44)
        exponent = np.minimum(depth * self._slope >> 8, _MAX_EXPONENT).view(np.uint64)
        scale = (((exponent & np.uint64(255)) + np.uint64(256)) << np.uint64(55)) >> (
            np.uint64(59) - (exponent >> np.uint64(8))
        )
        signs = 1 - 2 * (word & np.uint64(1)).view(np.int64)
        return uniform / 2**53, signs * scale.view(np.int64)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return [partial(self._kernel.add, *batch)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(self._kernel.merge, other._kernel)]

    def add(self, batch: Batch) -> None:
        step = max(1, _COUNTERS_AT_ONCE // self.hashing.rows)
        deltas = np.broadcast_to(batch.deltas, len(batch.ids))
        for start in range(0, len(deltas), step):
            part = slice(start, start + step)
            self._add_few(self._memory, Batch(batch.ids[part], batch.text[part], deltas[part]))

    def _add_few(self, memory: U64, batch: Batch) -> None:
        hashing = self.hashing
        terms = batch.deltas.astype(object) * self.luck(batch.ids)[1].astype(object)
        buckets = hashing.buckets(hashing.spell(batch.ids, batch.text))
        change = (terms * _check_weights(buckets[-1]).astype(object)).sum()
        checksum = np.uint64((int(memory[-1]) + change) % field.P)

        touched, sums = wide.sum_by_place(self._places(buckets), terms)
        words = 2 * touched[:, None] + np.arange(2)
        memory[np.append(words, -1)] = np.append(wide.add(memory[words], sums, 1), checksum)

    def merge(self, other: Self, sign: int) -> None:
        checksum = np.uint64((int(self._memory[-1]) + sign * int(other._memory[-1])) % field.P)
        self._memory[:] = np.append(wide.add(self._counters, other._counters, sign), checksum)

    def is_empty(self) -> bool:
        return not self._memory.any()

    def shapes(self) -> dict[str, Any]:
        return {"rows": self.hashing.rows, "width": self.hashing.width, "slope": self._slope}

    def dump(self) -> dict[str, Any]:
        return {"checksum": int(self._memory[-1]), **storage.dump(self._counters)}

    def restore(self, cells: dict[str, Any]) -> None:
        if not 0 <= (checksum := read_field(cells, "checksum", int)) < field.P:
            raise ValueError("'checksum' is outside the field")
        self._memory[-1] = checksum
        storage.restore(self._counters, cells)

    def values(self, rows: slice = slice(None)) -> F64:
        """The counters of these rows, rounded."""
        return wide.to_float(self._counters[rows])

    def values_at(self, buckets: I64) -> F64:
        """The counters of an array `(rows, keys)` of buckets, rounded."""
        return wide.to_float(self._counters.reshape(-1, 2).take(self._places(buckets), axis=0))

    def _places(self, buckets: I64) -> I64:
        return buckets + self.hashing.width * np.arange(self.hashing.rows)[:, None]

    def has_wrapped(self) -> bool:
        """Whether the last row, read as signed integers, is not the true sum of its terms."""
        weights = _check_weights(np.arange(self.hashing.width))
        total = field.total(field.multiply(wide.to_field(self._counters[-1]), weights))
        return bool(total[0] != self._memory[-1])


def _check_weights(buckets: I64) -> U64:
    return mix((buckets + 1).view(np.uint64)) >> np.uint64(4)
