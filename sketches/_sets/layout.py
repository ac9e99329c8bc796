"""What a key adds to its cells, and which cells those are. Twin: native/sets/table.h."""

from dataclasses import dataclass

import numpy as np

from sketches._sets.shape import TRACKS, Blocks, blocks_of
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED
from sketches._shared.lazy import lazy
from sketches.hashing._random import mix, random_words, unmix

if COMPILED:
    from sketches._sets._native import SetLayout, make_layout

CHECK = np.uint64(0xFF)
"""The bits of a cell's last lane that count. The rest are carries, and are ignored."""

# What each hash word of a key decides. The words that choose cells follow these.
_VALUE, _CHECKSUM, _MARK, _FIRST_PLACE = range(4)
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


@dataclass(frozen=True)
class Layout:
    """Cells hold *values*: ids after a seeded bijection, so that sums of them look random."""

    cells: int
    failure_bits: int
    seed: int
    id_words: int

    @property
    def stride(self) -> int:
        """The words of a cell in memory: the value's, the check, and padding to an even number."""
        return 2 * self.id_words

    @lazy
    def blocks(self) -> Blocks:
        return blocks_of(self.cells, self.failure_bits)

    @lazy
    def secrets(self) -> U64:
        return random_words(self.seed, "sets", 2 + _FIRST_PLACE + self.blocks.starts.shape[1] // 2)

    @lazy
    def native(self) -> "SetLayout":
        return make_layout(self.cells, self.id_words, self.secrets, *self.blocks)

    def values_of(self, ids: U64) -> U64:
        absorbed = mix(ids ^ self.secrets[: self.id_words])
        low = self._words(absorbed, _VALUE, 1)
        return np.column_stack([low, mix(absorbed[:, 1:] ^ low)])

    def ids_of(self, values: U64) -> U64:
        low = values[:, :1]
        high = unmix(values[:, 1:]) ^ low
        word = unmix(low) ^ high if self.id_words == 2 else low
        absorbed = np.column_stack([unmix(word) ^ self.secrets[2 + _VALUE], high])
        return unmix(absorbed) ^ self.secrets[: self.id_words]

    def checks(self, values: U64) -> U64:
        """Each is 1 modulo 4, so a cell's check also tells its count modulo 4."""
        return self._words(values, _MARK, 1)[:, 0] & np.uint64(0xFC) | np.uint64(1)

    def fingerprints(self, values: U64) -> U64:
        """What each key adds to the checksum."""
        return field.reduce(self._words(values, _CHECKSUM, 1)[:, 0] >> np.uint64(3))

    def places(self, values: U64) -> I64:
        """A row of cells for each key. `cells` stands for any that is past the end."""
        starts, widths, _ = self.blocks
        tracks = (self._words(values, _MARK, 1)[:, 0] >> _HALF) * np.uint64(TRACKS) >> _HALF
        words = self._words(values, _FIRST_PLACE, starts.shape[1] // 2)
        halves = np.stack([words & _LOW_HALF, words >> _HALF], axis=2)
        chosen = halves.reshape(len(values), starts.shape[1]) * widths[tracks] >> _HALF
        places: I64 = np.minimum((starts[tracks] + chosen).astype(np.int64), self.cells)
        return places

    def _words(self, values: U64, first: int, count: int) -> U64:
        words = mix(values[:, :1] ^ self.secrets[2 + first : 2 + first + count])
        return mix(words ^ values[:, 1:]) if self.id_words == 2 else words
