"""The hash that stands in for a random function. Twin: native/common/hash.h."""

import numpy as np
import xxhash
from numpy.typing import ArrayLike

from sketches._shared import arguments
from sketches._shared.arrays import U64

_GOLDEN_STEP = np.uint64(0x9E3779B97F4A7C15)


def mix(x: U64) -> U64:
    """The SplitMix64 finaliser: a bijection in which every input bit reaches every output bit."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def unmix(x: U64) -> U64:
    """The inverse of `mix`."""
    x = (x ^ x >> np.uint64(31) ^ x >> np.uint64(62)) * np.uint64(0x319642B2D24D8EC3)
    x = (x ^ x >> np.uint64(27) ^ x >> np.uint64(54)) * np.uint64(0x96DE1B173F119089)
    unmixed: U64 = x ^ x >> np.uint64(30) ^ x >> np.uint64(60)
    return unmixed


def random_words(seed: int, label: str, count: int) -> U64:
    """The first `count` words of the stream that `seed` and `label` name, on any platform."""
    if not isinstance(label, str):
        raise TypeError(f"label must be a string, not {arguments.show(label)}")
    start = xxhash.xxh3_64_intdigest(label.encode(), arguments.seed(seed))
    return mix(np.uint64(start) + np.arange(1, count + 1, dtype=np.uint64) * _GOLDEN_STEP)


def as_words(keys: ArrayLike) -> U64:
    """An array of integers as `uint64`, negative ones in two's complement."""
    array = np.atleast_1d(keys)
    if array.dtype.kind not in "iu" and array.size:
        raise TypeError(f"keys must fit one 64-bit integer dtype, not {array.dtype}")
    return array.astype(np.uint64, copy=False)


class RandomHash:
    """Maps keys of 64 or 128 bits to as many independent-looking 64-bit words as wanted.

    Hashes that differ in `seed` or `label` are unrelated. On 64-bit keys each word is a bijection,
    so it orders them without ties. It is not cryptographic.

    Args:
        seed: Picks the hash, from 0 to 2**64 - 1.
        label: Gives unrelated hashes for one seed.

    Raises:
        TypeError, ValueError: An option is not valid, or the keys are not integers.

    Examples:
        >>> from sketches.hashing import RandomHash
        >>> RandomHash(seed=1).words([10, 20, 30], count=2).shape
        (2, 3)
    """

    def __init__(self, *, seed: int = 0, label: str = "") -> None:
        self._seed, self._label = arguments.seed(seed), label

    def __call__(self, keys: ArrayLike) -> U64:
        """The first word of each of `keys`."""
        return self.words(keys, 1)[0]  # type: ignore[no-any-return]

    def words(self, keys: ArrayLike, count: int) -> U64:
        """An array `(count, n)`. `keys` has the shape `(n,)`, or `(n, 1 or 2)`, low word first."""
        array = as_words(keys)
        if array.ndim == 1:
            array = array[:, None]
        if array.ndim != 2 or array.shape[1] not in (1, 2):
            raise ValueError(f"keys must have shape (n,), (n, 1) or (n, 2), not {array.shape}")
        secrets = self._secrets(count)
        words = mix(mix(array[:, 0] ^ secrets[0]) ^ secrets[2:, None])
        return mix(words ^ mix(array[:, 1] ^ secrets[1])) if array.shape[1] == 2 else words

    def _secrets(self, count: int) -> U64:
        """What a native kernel needs to compute the first `count` words."""
        return random_words(self._seed, self._label, 2 + count)
