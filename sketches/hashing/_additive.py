"""Two families that are exactly additive: the hash of a sum is the sum of the hashes.

Both take keys as an array `(words, n)`, in which keys add word by word.
"""

import numpy as np

from sketches._shared.arrays import U64
from sketches._shared.primes import is_prime, next_prime
from sketches.hashing._random import random_words

_DRAWS = 1024


class PrimeHash:
    """Reduces keys modulo a random prime from `low` to `high`, which is below 2**31.

    Two keys of one word collide only if the prime divides their difference. Further words are
    added in with random factors.
    """

    def __init__(self, low: int, high: int, *, seed: int) -> None:
        if not 2 <= next_prime(low) <= high < 2**31:
            raise ValueError(f"there is no prime below 2**31 from {low:,} to {high:,}")
        draws = map(int, random_words(seed, "prime", _DRAWS) % (high - low + 1) + low)
        self.prime: int = next(filter(is_prime, draws), next_prime(low))
        self._seed = seed

    def __call__(self, keys: U64) -> U64:
        buckets = self._reduce(keys[0])
        if len(keys) > 1:
            factors = self._reduce(random_words(self._seed, "factors", len(keys) - 1))
            for word, factor in zip(keys[1:], factors, strict=True):
                buckets = self._reduce(buckets + self._reduce(word) * factor)
        return buckets

    def _reduce(self, words: U64) -> U64:
        # NumPy divides by a constant much faster than it takes a remainder.
        multiples: U64 = words // np.uint64(self.prime)
        multiples *= np.uint64(self.prime)
        return np.subtract(words, multiples, out=multiples)


class WrappingHash:
    """Multiplies keys by random odd factors modulo 2**64. Its high bits are the universal ones.

    On keys of one word it is a bijection.
    """

    def __init__(self, *, seed: int) -> None:
        self._seed = seed

    def __call__(self, keys: U64) -> U64:
        factors = random_words(self._seed, "factors", len(keys)) | np.uint64(1)
        hashes: U64 = (keys * factors[:, None]).sum(axis=0, dtype=np.uint64)
        return hashes
