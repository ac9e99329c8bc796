"""All the randomness of one run, drawn from one seed."""

import itertools

import numpy as np

from sketches._shared.arrays import I64, Bools
from sketches._shared.hashing import random_words
from sketches.hashing import ParityHash

_BLOCK = 2**20


class Draws:
    """Each call gives something new, and the same on every platform."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._labels = (f"setfunctions {index}" for index in itertools.count())

    def seed(self) -> int:
        return int(random_words(self._seed, next(self._labels), 1)[0])

    def parity_hash(self, n: int, bits: int) -> ParityHash:
        return ParityHash(n, bits, seed=self.seed())

    def subsets(self, count: int, n: int) -> Bools:
        """Independent uniform subsets of `range(n)`."""
        width = -(-n // 64)
        words = random_words(self._seed, next(self._labels), count * width).astype("<u8")
        packed = words.view(np.uint8).reshape(count, 8 * width)
        return np.unpackbits(packed, axis=1, count=n).view(np.bool_)

    def subsets_of_sizes(self, sizes: I64, n: int) -> Bools:
        """A uniform subset of `range(n)` of each size."""
        subsets = np.empty((len(sizes), n), np.bool_)
        step = max(1, _BLOCK // n)
        for start in range(0, len(sizes), step):
            part = sizes[start : start + step]
            words = random_words(self._seed, next(self._labels), len(part) * n).reshape(-1, n)
            subsets[start : start + step] = words.argsort(axis=1) < part[:, None]
        return subsets

    def permutation(self, count: int) -> I64:
        return np.argsort(random_words(self._seed, next(self._labels), count))

    def integers(self, count: int, limit: int) -> I64:
        words = random_words(self._seed, next(self._labels), count)
        return (words % np.uint64(limit)).astype(np.int64)
