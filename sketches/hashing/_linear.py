"""The textbook linear family, `((slope * key + offset) % prime) % buckets`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sketches._shared import arguments, field
from sketches._shared.arrays import U64
from sketches._shared.primes import is_prime
from sketches.hashing._random import random_words


class LinearHash:
    """A pairwise independent hash of the keys in `range(prime)` to `range(buckets)`.

    It is almost additive: `h(y) + h(z)` falls in one of two buckets that depend on `y + z` alone.
    The default prime, 2**61 - 1, is the fast one; any other works on Python's integers.

    Args:
        buckets: How many values the hash takes.
        prime: Every key is below it.
        seed: Picks the hash, from 0 to 2**64 - 1.
        label: Gives unrelated hashes for one seed.

    Raises:
        TypeError, ValueError: An option is not valid, or a key is not in `range(prime)`.

    Examples:
        >>> from sketches.hashing import LinearHash
        >>> h = LinearHash(100, seed=1)
        >>> (h([3]) + h([4])) % 100 in h.sum_buckets([7])
        True
    """

    def __init__(
        self, buckets: int, *, prime: int = field.P, seed: int = 0, label: str = ""
    ) -> None:
        self._prime = arguments.integer("prime", prime, 2)
        if self._prime != field.P and not is_prime(self._prime):
            raise ValueError(f"prime must be a prime, not {arguments.show(prime)}")
        self._buckets = arguments.integer("buckets", buckets, 1, min(self._prime, 2**63))
        # Two spare words make the remainders uniform to within 2**-64.
        words = random_words(seed, label, 2 * (self._prime.bit_length() // 64 + 2))
        slope, offset = (
            int.from_bytes(half.astype("<u8").tobytes(), "little") for half in np.split(words, 2)
        )
        self._slope, self._offset = 1 + slope % (self._prime - 1), offset % self._prime

    def __call__(self, keys: ArrayLike) -> U64:
        """The bucket of each of `keys`."""
        return self._bucket(self._line(keys, self._offset))

    def sum_buckets(self, sums: ArrayLike) -> tuple[U64, U64]:
        """The two values that `(h(y) + h(z)) % buckets` can take, for each `y + z` in `sums`."""
        line = self._line(sums, 2 * self._offset % self._prime)
        return self._bucket(line), self._bucket(line + self._prime)

    def _line(self, keys: ArrayLike, offset: int) -> NDArray[Any]:
        array = np.atleast_1d(keys if isinstance(keys, np.ndarray) else np.array(keys, object))
        if array.dtype.kind not in "iu" or ((array < 0) | (array >= self._prime)).any():
            for position, key in enumerate(array.flat):
                arguments.integer(f"the key at position {position}", key, 0, self._prime - 1)
        if self._prime != field.P:
            return np.asarray(
                (np.frompyfunc(int, 1, 1)(array) * self._slope + offset) % self._prime
            )
        product = field.multiply(array.astype(np.uint64), np.array([self._slope], np.uint64))
        return field.add(product, np.array([offset], np.uint64))

    def _bucket(self, line: NDArray[Any]) -> U64:
        return np.asarray(line % self._buckets, np.uint64)
