"""Updates as a short exact list. Twin: native/core/rows.h.

A *row* is the words of one update: its id, its text and its delta. A list of rows is their bytes.
"""

from typing import NamedTuple

import numpy as np

from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import MAX_COUNT, Batch

if COMPILED:
    from sketches._core import _native


class RowFormat(NamedTuple):
    id_words: int
    text_limbs: int

    @property
    def words(self) -> int:
        return self.id_words + self.text_limbs + 1

    def matrix(self, batch: Batch) -> U64:
        rows = np.empty((len(batch.ids), self.words), np.uint64)
        rows[:, : self.id_words] = batch.ids
        rows[:, self.id_words : -1] = batch.text
        rows[:, -1] = batch.deltas.view(np.uint64)
        return rows

    def pack(self, batch: Batch) -> bytes:
        return self.matrix(batch).tobytes()

    def unpack(self, rows: bytes) -> Batch:
        words = np.frombuffer(rows, np.uint64).reshape(-1, self.words)
        return Batch(
            words[:, : self.id_words].copy(),
            words[:, self.id_words : -1].copy(),
            words[:, -1].view(np.int64).copy(),
        )

    def negated(self, rows: bytes) -> bytes:
        words = np.frombuffer(rows, np.int64).reshape(-1, self.words).copy()
        words[:, -1] *= -1
        return words.tobytes()

    def net(self, rows: bytes) -> bytes:
        """The same counts in fewer rows: one a key, unless its sum leaves the range of a delta."""
        if backend() != "numpy":
            return _native.net_rows(rows, self.words)
        kept: list[list[int]] = []
        open_rows: dict[tuple[int, ...], list[int]] = {}
        for row in np.frombuffer(rows, np.int64).reshape(-1, self.words).tolist():
            earlier = open_rows.get(key := tuple(row[:-1]))
            if earlier is not None and abs(earlier[-1] + row[-1]) <= MAX_COUNT:
                earlier[-1] += row[-1]
            else:
                kept.append(row)
                open_rows[key] = row
        return np.array([row for row in kept if row[-1]], np.int64).tobytes()

    def is_zero(self, rows: bytes) -> bool:
        """Whether every key's deltas add up to zero."""
        while len(netted := self.net(rows)) < len(rows):
            rows = netted  # Large deltas of one key may cancel only in a further pass.
        return not rows
