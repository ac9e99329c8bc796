"""Two families that are exactly additive: the hash of a sum is the sum of the hashes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sketches._shared import arguments
from sketches._shared.arrays import U64
from sketches._shared.primes import is_prime, next_prime
from sketches.hashing._random import as_words, random_words

_DRAWS = 1024  # All are composite with probability under 2**-68.


class PrimeHash:
    """Reduces keys modulo a random prime, so that `h(y + z) == (h(y) + h(z)) % h.prime`.

    Two integers collide only if the prime divides their difference. A key may also be a row of
    integers: those after the first are added in with random factors.

    Args:
        low: The least that the prime may be.
        high: The most that it may be, which is below 2**31.
        seed: Picks the prime and the factors.
        label: Hashes that differ in it are unrelated, even with one seed.

    Raises:
        ValueError: There is no prime from `low` to `high`.

    Examples:
        >>> from sketches.hashing import PrimeHash
        >>> hash_of = PrimeHash(100, 200, seed=1)
        >>> y, z, total = hash_of([10**15, -7, 10**15 - 7]).tolist()
        >>> (y + z) % hash_of.prime == total
        True
    """

    def __init__(self, low: int, high: int, *, seed: int = 0, label: str = "") -> None:
        low = arguments.integer("low", low, 0, 2**31 - 1)
        high = arguments.integer("high", high, 0, 2**31 - 1)
        first = next_prime(low)
        if first > high:
            raise ValueError(f"there is no prime from {low:,} to {high:,}")
        draws = map(int, random_words(seed, label, _DRAWS) % (high - low + 1) + low)
        self._prime: int = next(filter(is_prime, draws), first)
        self._seed, self._label = seed, label

    @property
    def prime(self) -> int:
        """The prime that was drawn, which is the number of buckets."""
        return self._prime

    def __call__(self, keys: ArrayLike) -> U64:
        """The bucket of each of `keys`: 64-bit integers in an array of shape `(n,)` or `(n, d)`."""
        first, *others = _columns(keys)
        buckets = self._reduce(first)
        if others:
            words = random_words(self._seed, self._label, _DRAWS + len(others))[_DRAWS:]
            for column, factor in zip(others, self._reduce(words), strict=True):
                buckets = self._reduce(buckets + self._reduce(column) * factor)
        return buckets

    def _reduce(self, integers: NDArray[Any]) -> U64:
        # NumPy divides by a constant much faster than it takes a remainder.
        multiples = integers // self._prime
        multiples *= self._prime
        remainders: U64 = np.subtract(integers, multiples, out=multiples).view(np.uint64)
        return remainders


class WrappingHash:
    """Multiplies keys by a random odd number, so that `h(y + z) == (h(y) + h(z)) % 2**64`.

    On 64-bit keys it is a bijection, and `h([1])` is the multiplier. For 2**b buckets take the
    top b bits, never the low ones: two keys then collide with probability at most 2 / 2**b. That
    is multiply-shift hashing. A key may also be a row of integers, each with its own multiplier.

    Args:
        seed: Picks the multipliers.
        label: Hashes that differ in it are unrelated, even with one seed.

    Examples:
        >>> from sketches.hashing import WrappingHash
        >>> y, z, total = WrappingHash(seed=1)([10**15, -7, 10**15 - 7]).tolist()
        >>> (y + z) % 2**64 == total
        True
    """

    def __init__(self, *, seed: int = 0, label: str = "") -> None:
        random_words(seed, label, 0)  # Refuses a bad option now, and not at the first call.
        self._seed, self._label = seed, label

    def __call__(self, keys: ArrayLike) -> U64:
        """The hash of each of `keys`: 64-bit integers in an array of shape `(n,)` or `(n, d)`."""
        columns = _columns(keys).view(np.uint64)
        factors = random_words(self._seed, self._label, len(columns)) | np.uint64(1)
        hashes: U64 = columns[0] * factors[0]
        for column, factor in zip(columns[1:], factors[1:], strict=True):
            hashes += column * factor
        return hashes


def _columns(keys: ArrayLike) -> NDArray[Any]:
    """The keys as an array `(d, n)`, of `int64` if they are signed and of `uint64` if not."""
    array = np.atleast_1d(keys)
    words = array.astype(np.int64, copy=False) if array.dtype.kind == "i" else as_words(array)
    if array.ndim > 2 or 0 in array.shape[1:]:
        raise ValueError(f"keys must have shape (n,) or (n, d), not {array.shape}")
    return np.atleast_2d(words.T)
