"""Multiply-shift buckets from which a key can be spelled out. Twin: counters/signed_rows.h."""

import numpy as np

from sketches._shared.arrays import I64, U64
from sketches._shared.lazy import lazy
from sketches.hashing._additive import WrappingHash
from sketches.hashing._prefix import Spelling, absorb
from sketches.hashing._random import RandomHash

_DIGIT_BITS = 3


class ShiftedPrefixHash(Spelling):
    """As `PrefixHash`, but each row takes the top bits of a `WrappingHash`, and has its own sign.

    That is one multiplication a row, and it can be undone: the prefixes of a bucket can be listed.
    """

    def __init__(
        self, width_bits: int, check_rows: int, id_words: int, text_limbs: int, seed: int
    ) -> None:
        key_hash = RandomHash(seed=seed, label="heavy keys")
        super().__init__(key_hash, id_words, text_limbs, width_bits, _DIGIT_BITS)
        self.width_bits, self.width, self._seed = width_bits, 2**width_bits, seed
        self.rows = len(self.lengths) + check_rows
        self.checks = slice(len(self.lengths), self.rows)

    @lazy
    def key_secrets(self) -> U64:
        return self.key_hash._secrets(2)

    @lazy
    def multipliers(self) -> U64:
        hashes = (WrappingHash(seed=self._seed, label=f"heavy row {r}") for r in range(self.rows))
        return np.concatenate([hash_of([1]) for hash_of in hashes])

    def prefix_buckets(self, rows: int | slice, states: U64, words: U64) -> I64:
        """The buckets of the prefixes that end in `words`, after whole words with `states`."""
        unread = np.uint64(64) - self.lengths[rows, None]
        return self._top_bits(((words << unread) + states) * self.multipliers[rows, None])

    def prefixes_in(self, row: int, buckets: I64) -> U64:
        """Every prefix that falls in one of these buckets of a row of the first word."""
        length = int(self.lengths[row])
        spare = length - self.width_bits
        products = (buckets[:, None] << spare | np.arange(2**spare)).ravel().view(np.uint64)
        inverse = np.uint64(pow(int(self.multipliers[row]), -1, 2**64))
        prefixes: U64 = products * inverse & np.uint64(2**length - 1)
        return prefixes

    def buckets(self, spellings: U64, *, checks_only: bool = False) -> I64:
        """An array `(rows, keys)`."""
        parts, states = [], np.zeros(len(spellings), np.uint64)
        for (rows, _), word in zip(self.words, spellings.T, strict=True):
            if not checks_only:
                parts.append(self.prefix_buckets(rows, states, word))
            states = absorb(states, word)
        parts.append(self._top_bits(states * self.multipliers[self.checks, None]))
        return np.concatenate(parts)

    def signs(self, ids: U64, *, checks_only: bool = False) -> I64:
        """An array `(rows, keys)` of 1 and -1."""
        places = np.arange(self.checks.start if checks_only else 0, self.rows) % 64
        bits: I64 = self.key_hash.words(ids, 2)[1].view(np.int64) >> places[:, None] & 1
        return 1 - 2 * bits

    def _top_bits(self, hashes: U64) -> I64:
        return (hashes >> np.uint64(64 - self.width_bits)).view(np.int64)
