"""How keys are written into the cells of a peeling table, and read back."""

import random

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.terms import Terms, combine
from algorithms.convolution._engines.peeling.bucket_table import MOMENTS, Factor
from sketches._shared.arrays import U64

_HALF = 32


class KeyEncoding:
    """A key's label is its first word plus random multiples of the others.

    Each value is weighted by a random base to the power of its key. Without that, terms such as
    1, -3, 3 at keys in a progression would have the moments of a single term.
    """

    def __init__(self, words: int, modulus: Modulus, rng: random.Random) -> None:
        self._modulus = modulus
        self._bases = [rng.randrange(2, modulus.prime) for _ in range(words)]
        self._multiples = [rng.randrange(modulus.prime) for _ in range(words - 1)]

    def factor(self, terms: Terms) -> Factor:
        modulus = self._modulus
        weighted = self._weigh(terms.keys, modulus.reduce(terms.values), exponent=1)
        label, further = modulus.reduce(terms.keys[0]), terms.keys[1:]
        for word, multiple in zip(further, self._multiples, strict=True):
            label = modulus.multiply(word, multiple, label)
        first = modulus.multiply(weighted, label)
        second = modulus.multiply(modulus.multiply(first, label), pow(2, -1, modulus.prime))
        lanes = [weighted, first, second, *(modulus.multiply(weighted, word) for word in further)]
        return Factor(terms.keys, lanes)

    def read_keys(self, rows: U64, buckets: U64, size: int) -> U64:
        """The keys in pure cells, which came from these buckets of a table of `size`."""
        modulus = self._modulus
        inverses = modulus.inverses(rows[:, 0])
        label = modulus.multiply(rows[:, 1], inverses)
        if not self._multiples:
            # One word may pass the prime, but its bucket is a second residue.
            turns = modulus.multiply(modulus.subtract(label, buckets), pow(size, -1, modulus.prime))
            return (turns * np.uint64(size) + buckets)[None]
        further = [modulus.multiply(lane, inverses) for lane in rows.T[MOMENTS:]]
        for word, multiple in zip(further, self._multiples, strict=True):
            label = modulus.multiply(word, -multiple, label)
        return np.array([label, *further])

    def unweight(self, keys: U64, weighted: U64) -> U64:
        return self._weigh(keys, weighted, exponent=-1)

    def _weigh(self, keys: U64, values: U64, exponent: int) -> U64:
        modulus = self._modulus
        for base, word in zip(self._bases, keys, strict=True):
            values = modulus.multiply(
                values, modulus.powers(pow(base, exponent, modulus.prime), word)
            )
        return values


def split_words(terms: Terms, wide: list[int]) -> Terms:
    """Move the low halves of these words to new words at the end, so that each fits a residue."""
    keys = np.concatenate([terms.keys, terms.keys[wide] & (2**_HALF - 1)])
    keys[wide] >>= _HALF
    return combine(keys, terms.values)


def join_words(terms: Terms, wide: list[int]) -> Terms:
    """Undo `split_words` in a product, where the low halves may carry."""
    keys, low_halves = terms.keys[: -len(wide)].copy(), terms.keys[-len(wide) :]
    keys[wide] = (keys[wide] << _HALF) + low_halves
    return combine(keys, terms.values)
