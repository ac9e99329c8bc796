"""Buckets from which a key can be spelled out again. Twin: native/counters/scaled.h."""

from typing import NamedTuple

import numpy as np

from sketches._shared.arrays import I64, U64
from sketches.hashing._random import RandomHash, mix, random_words, unmix

DIGIT_BITS = 4
CHECK_ROWS = 12


class Word(NamedTuple):
    """The rows that one word of a spelling adds."""

    rows: slice
    lengths: U64
    """How many of the word's low bits each of them reads."""


class Spelling:
    """A key as words that can be read a digit at a time, with one row for each digit.

    A key's *spelling* is a hash of its id, then the id's high word if it has one, then its text.
    """

    def __init__(
        self, key_hash: RandomHash, id_words: int, text_limbs: int, first: int, digit_bits: int
    ) -> None:
        """The first row reads `first` bits."""
        self.key_hash, self.id_words = key_hash, id_words
        self.words: list[Word] = []
        start = 0
        for bits in [64] * id_words + [56] * text_limbs:
            lengths = np.array([*range(first, bits, digit_bits), bits], np.uint64)
            self.words.append(Word(slice(start, start + len(lengths)), lengths))
            first, start = digit_bits, start + len(lengths)
        self.lengths = np.concatenate([word.lengths for word in self.words])

    def spell(self, ids: U64, text: U64) -> U64:
        return np.column_stack([self.key_hash(ids), ids[:, 1:], text])

    def read(self, spellings: U64) -> tuple[U64, U64]:
        """The `ids` and `text` that have these spellings."""
        low_secret, high_secret, word_secret = self.key_hash._secrets(1)
        ids, head = spellings[:, : self.id_words].copy(), spellings[:, 0]
        if self.id_words == 2:
            head = unmix(head) ^ mix(ids[:, 1] ^ high_secret)
        ids[:, 0] = unmix(unmix(head) ^ word_secret) ^ low_secret
        return ids, spellings[:, self.id_words :].copy()


class PrefixHash(Spelling):
    """Gives a key one of `width` buckets in each of many rows.

    Each row hashes a prefix of the spelling, one digit longer than the row before, so a key whose
    buckets stand out can be found a digit at a time. The last `CHECK_ROWS` rows hash all of it.
    """

    def __init__(self, width: int, id_words: int, text_limbs: int, seed: int) -> None:
        key_hash = RandomHash(seed=seed, label="scaled keys")
        super().__init__(key_hash, id_words, text_limbs, width.bit_length(), DIGIT_BITS)
        self.width, self.rows = width, len(self.lengths) + CHECK_ROWS
        self.secrets = random_words(seed, "scaled rows", self.rows)

    def buckets(self, spellings: U64) -> I64:
        """An array `(rows, keys)`."""
        parts, states = [], np.zeros(len(spellings), np.uint64)
        for (rows, lengths), word in zip(self.words, spellings.T, strict=True):
            masks = np.uint64(2**64 - 1) >> (np.uint64(64) - lengths[:, None])
            parts.append(bucket(states ^ (word & masks) ^ self.secrets[rows, None], self.width))
            states = absorb(states, word)
        parts.append(bucket(states ^ self.secrets[-CHECK_ROWS:, None], self.width))
        return np.concatenate(parts)


def absorb(states: U64, words: U64) -> U64:
    """A state stands for the whole words of a prefix. That of no words is zero."""
    return mix(states ^ words)


def bucket(inputs: U64, width: int) -> I64:
    return ((mix(inputs) >> np.uint64(32)) * np.uint64(width) >> np.uint64(32)).view(np.int64)
