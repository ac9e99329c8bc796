"""A seeded order of `range(n)` that is never written out. Twin: native/counters/permutation.h."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sketches._shared import arguments
from sketches._shared.arrays import U64
from sketches.hashing._random import RandomHash, as_words, random_words

_U32: TypeAlias = NDArray[np.uint32]

_ROUNDS = 6
_MOST_LISTED = 2**12


class Permutation:
    """A random-looking bijection of `range(n)`, for `n` up to 2**62. It is not cryptographic.

    It is a Feistel network on a value's high and low bits, applied again to the rare result that
    is `n` or more. Such a network mixes a small range badly, so that is sorted by hash instead.
    """

    def __init__(self, n: int, *, seed: int = 0, label: str = "") -> None:
        self.n = arguments.integer("n", n, 1, 2**62)
        self._low_bits = (self.n - 1).bit_length() // 2
        self._highs = ((self.n - 1) >> self._low_bits) + 1
        self._secrets = random_words(seed, label, _ROUNDS).astype(np.uint32)
        self._listed = self.n <= _MOST_LISTED
        if self._listed:
            values = np.argsort(RandomHash(seed=seed, label=label)(np.arange(self.n)))
            self._values = values.astype(np.uint64)
            self._positions = np.argsort(values).astype(np.uint64)

    def __call__(self, values: ArrayLike) -> U64:
        """The position of each value."""
        words = self._checked(values)
        return self._positions[words] if self._listed else self._walk(self._forward, words)

    def inverse(self, positions: ArrayLike) -> U64:
        """The value at each position."""
        words = self._checked(positions)
        return self._values[words] if self._listed else self._walk(self._backward, words)

    def _checked(self, values: ArrayLike) -> U64:
        words = as_words(values)
        if words.size and int(words.max()) >= self.n:
            index = int(np.argmax(words >= self.n))
            value = np.ravel(values)[index]
            raise ValueError(f"{value} at position {index} is not in range({self.n})")
        return words

    def _walk(self, network: Callable[[_U32, _U32], tuple[_U32, _U32]], words: U64) -> U64:
        shift, mask = np.uint64(self._low_bits), np.uint64(2**self._low_bits - 1)
        high, low = network((words >> shift).astype(np.uint32), (words & mask).astype(np.uint32))
        results: U64 = high.astype(np.uint64) << shift | low
        if (outside := results >= self.n).any():
            results[outside] = self._walk(network, results[outside])
        return results

    def _forward(self, high: _U32, low: _U32) -> tuple[_U32, _U32]:
        for first, second in self._secrets.reshape(-1, 2):
            low = low ^ self._low_step(high, first)
            high = self._wrap(high + self._high_step(low, second))
        return high, low

    def _backward(self, high: _U32, low: _U32) -> tuple[_U32, _U32]:
        for first, second in self._secrets.reshape(-1, 2)[::-1]:
            high = self._wrap(high + (np.uint32(self._highs) - self._high_step(low, second)))
            low = low ^ self._low_step(high, first)
        return high, low

    def _low_step(self, high: _U32, secret: np.uint32) -> _U32:
        return _scramble(high ^ secret) >> np.uint32(32 - self._low_bits)

    def _high_step(self, low: _U32, secret: np.uint32) -> _U32:
        product = _scramble(low ^ secret).astype(np.uint64) * np.uint64(self._highs)
        return (product >> np.uint64(32)).astype(np.uint32)

    def _wrap(self, high: _U32) -> _U32:
        # Where `high` is in range the difference wraps around, and loses.
        smaller: _U32 = np.minimum(high, high - np.uint32(self._highs))
        return smaller


def _scramble(x: _U32) -> _U32:
    """The MurmurHash3 finaliser, less the last step, which only the unused low bits need."""
    x = (x ^ (x >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    return (x ^ (x >> np.uint32(13))) * np.uint32(0xC2B2AE35)
