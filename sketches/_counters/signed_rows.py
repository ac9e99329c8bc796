"""Rows in which a key adds its count, with a hashed sign, to one counter of 64 bits.

Each is a row of Charikar, Chen and Farach-Colton's CountSketch ("Finding Frequent Items in Data
Streams"). Twin: native/counters/signed_rows.h.
"""

from functools import partial
from typing import Any, Self

import numpy as np

from sketches._cells.shape import failure_bits
from sketches._core.file import read_field
from sketches._core.state import Kernel, State, allocate, require_room
from sketches._counters import varints
from sketches._counters.paired import Paired
from sketches._counters.search import in_parts
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy
from sketches.hashing._shifted_prefix import ShiftedPrefixHash

if COMPILED:
    from sketches._counters import _native


def rows_shape(k: int, failure_rate: float) -> tuple[int, int]:
    """The bits of a row's width, and the number of check rows. Part of the file format."""
    spare_bits = max(0, failure_bits(failure_rate) - 20)
    return max(9, (40 * k - 1).bit_length()), 13 + 2 * -(-3 * spare_bits // 8)


class SignedRows(State):
    def __init__(self, hashing: ShiftedPrefixHash) -> None:
        self.hashing = hashing
        self.nbytes = 8 * hashing.rows * hashing.width
        require_room(self.nbytes)

    @lazy
    def _words(self) -> U64:
        return allocate(self.nbytes // 8).reshape(self.hashing.rows, self.hashing.width)

    @property
    def values(self) -> I64:
        """An array `(rows, width)`."""
        return self._words.view(np.int64)

    def empty_like(self) -> Self:
        return type(self)(self.hashing)

    def add(self, batch: Batch) -> None:
        hashing, deltas = self.hashing, np.broadcast_to(batch.deltas, len(batch.ids))
        starts = hashing.width * np.arange(hashing.rows)[:, None]
        for part in in_parts(len(deltas), hashing.rows):
            buckets = hashing.buckets(hashing.spell(batch.ids[part], batch.text[part]))
            terms = hashing.signs(batch.ids[part]) * deltas[part]
            np.add.at(self.values.ravel(), (starts + buckets).ravel(), terms.ravel())

    def merge(self, other: Self, sign: int) -> None:
        (np.add if sign > 0 else np.subtract)(self._words, other._words, out=self._words)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        hashing = self.hashing
        constants = hashing.key_secrets, hashing.multipliers, hashing.lengths
        return [partial(_native.add_signed, self._words, *constants, *batch)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(_native.merge_words, self._words, other._words)]

    def is_empty(self) -> bool:
        return not self._words.any()

    def shapes(self) -> dict[str, Any]:
        return {"rows": self.hashing.rows, "width": self.hashing.width}

    def dump(self) -> dict[str, Any]:
        return {"values": varints.pack(self.values.ravel())}

    def restore(self, cells: dict[str, Any]) -> None:
        varints.unpack(read_field(cells, "values", bytes), self.values.ravel())


class HeavyTables(Paired[SignedRows]):
    """The state of `HeavyHitters`."""

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        # A stream that has heavy keys repeats them, and each update costs dozens of writes.
        room = len(batch.ids) + 1
        ids, text = (np.empty((room, words.shape[1]), np.uint64) for words in batch[:2])
        sums = np.empty(room, np.int64)
        size = _native.combine_recent(*batch, ids, text, sums)
        return super()._add_kernels(Batch(ids[:size], text[:size], sums[:size]))
