"""Where a key goes in a table, and what it adds there. Twin: native/cells/table.h."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sketches._cells.shape import MAX_SUBTABLES, Shape
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED
from sketches._shared.lazy import lazy
from sketches.hashing import RandomHash

if COMPILED:
    from sketches._cells._native import Kernels

LIMB = np.uint64(2**60 - 1)
TEXT_LIMB = np.uint64(2**56 - 1)

# What each hash word of a key decides. The words that choose cells follow these.
_ORDER, _FINGERPRINT, _EXTRA_FINGERPRINT, _FIRST_PLACE = range(4)


class Placed(NamedTuple):
    orders: U64
    """Each key's rank among all keys. Smaller ranks lie on sparser levels."""
    levels: I64
    """Negative for a key that is left out."""
    places: I64
    """`(n, subtables)`: each key's cells, numbered within its level."""
    lanes: U64
    """`(n, lanes)`: what one insertion adds to each of those cells."""


@dataclass(frozen=True)
class Layout:
    shape: Shape
    seed: int
    id_words: int
    text_limbs: int
    ids_are_orders: bool = False
    """Whether the caller has already shuffled the ids, so that each serves as its own order."""
    first_level: int = 0
    """So many of the densest levels are left out. Those of `shape` come after, numbered from 0."""

    @property
    def key_lanes(self) -> int:
        """The lanes before the text: the count, the id, and the fingerprints."""
        return 2 + self.id_words + self.shape.extra_fingerprints

    @property
    def lanes(self) -> int:
        return self.key_lanes + self.text_limbs

    @property
    def stride(self) -> int:
        """The lanes of a cell in memory, where it fills whole vectors of four."""
        return -(-self.lanes // 4) * 4

    @lazy
    def places_per_half(self) -> int:
        """How many subtables share 32 hash bits. Five bits stay spare, to keep the choice even."""
        return max((n for n in range(1, 28) if self.shape.width**n <= 2**27), default=1)

    @lazy
    def secrets(self) -> U64:
        return self._hash._secrets(_FIRST_PLACE + MAX_SUBTABLES // 2)

    @lazy
    def kernels(self) -> "Kernels":
        return Kernels(
            self.shape.levels,
            self.shape.subtables,
            self.shape.width,
            self.stride,
            self.first_level,
            self.id_words,
            self.shape.extra_fingerprints,
            self.text_limbs,
            self.places_per_half,
            self.ids_are_orders,
            self.secrets,
        )

    @lazy
    def nbytes(self) -> int:
        """The cells and the levels' checksums."""
        return 8 * self.shape.levels * (self.shape.cells * self.stride + 1)

    @property
    def _hash(self) -> RandomHash:
        return RandomHash(seed=self.seed, label="cells")

    def place(self, ids: U64, text: U64) -> Placed:
        levels, subtables, width, _ = self.shape
        words = self._hash.words(ids, _FIRST_PLACE + -(-subtables // (2 * self.places_per_half)))

        orders = ids[:, 0] if self.ids_are_orders else words[_ORDER]

        # A key's level is the number of leading zeros of its order.
        thresholds = np.uint64(1) << np.arange(65 - self.first_level - levels, 64, dtype=np.uint64)
        level = levels - 1 - np.searchsorted(thresholds, orders, side="right")

        places = np.empty((len(ids), subtables), np.int64)
        for subtable in range(subtables):
            half, used = divmod(subtable, self.places_per_half)
            if used == 0:
                product = words[_FIRST_PLACE + half // 2] >> np.uint64(32 * (half % 2))
            product = (product & np.uint64(2**32 - 1)) * np.uint64(width)
            places[:, subtable] = subtable * width + (product >> np.uint64(32))

        tops = words[_FINGERPRINT]
        for word in ids.T:
            tops = tops << np.uint64(4) | word >> np.uint64(60)
        extra = [words[_EXTRA_FINGERPRINT]] * self.shape.extra_fingerprints
        lanes = np.column_stack([np.ones_like(tops), ids, tops, *extra, text]) & LIMB
        return Placed(orders, level, places, lanes)

    def read_ids(self, lanes: U64) -> U64:
        """The ids that `place` would have turned into these lanes."""
        shifts = np.arange(self.id_words, dtype=np.uint64)[::-1] * np.uint64(4)
        tops = lanes[:, 1 + self.id_words, None] >> shifts
        return lanes[:, 1 : 1 + self.id_words] & LIMB | tops << np.uint64(60)
