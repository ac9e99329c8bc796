"""Keys that were read out of a table."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sketches._shared.arrays import I64, U64, Bools


class Outcome(IntEnum):
    EMPTIED = 0
    """Every key of the level was found, and the checksum agrees."""
    STUCK = 1
    """Keys remain, none of them alone in a cell."""
    CONTRADICTED = 2
    """The cells are not those of any counts within range."""


class Found(NamedTuple):
    ids: U64
    text: U64
    counts: I64
    orders: U64

    @classmethod
    def room(cls, size: int, id_words: int, text_limbs: int) -> "Found":
        return cls(
            np.empty((size, id_words), np.uint64),
            np.empty((size, text_limbs), np.uint64),
            np.empty(size, np.int64),
            np.empty(size, np.uint64),
        )

    @classmethod
    def join(cls, parts: Sequence["Found"]) -> "Found":
        return cls._make(np.concatenate(field) for field in zip(*parts, strict=True))

    @property
    def size(self) -> int:
        return len(self.counts)

    def take(self, which: I64 | Bools | slice) -> "Found":
        return Found(self.ids[which], self.text[which], self.counts[which], self.orders[which])

    def first(self, count: int) -> "Found":
        """The `count` keys that come first in the seeded order of all keys, in that order."""
        if self.ids.shape[1] == 1:
            return self.take(np.argsort(self.orders)[:count])
        return self.take(np.lexsort((*self.ids.T, self.orders))[:count])
