"""Exact dense convolution modulo a prime. Twin: native/convolution/transform.h."""

import functools
import itertools
from collections.abc import Callable, Iterable

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

MIN_SIZE = 32
_MAX_SHARED = 2**18
_BUTTERFLY_COSTS = {"avx512": 0.2, "avx2": 0.25, "neon": 0.5, "portable": 1.3, "numpy": 6.0}


def butterfly_cost() -> float:
    """Rough nanoseconds for each value and level of a transform."""
    return _BUTTERFLY_COSTS[backend()]


def transform_size(length: float) -> int:
    """The least size of transform that holds `length` values."""
    return max(1 << max(int(length) - 1, 0).bit_length(), MIN_SIZE)


class Transform:
    """The number-theoretic transform of `size` values, with spectra in bit-reversed order."""

    def __init__(self, modulus: Modulus, size: int) -> None:
        self.modulus, self.size = modulus, size
        prime = modulus.prime
        non_square = next(x for x in itertools.count(2) if pow(x, prime // 2, prime) != 1)
        orders = [4 << level for level in range(size.bit_length() - 2)]
        roots = [pow(non_square, prime // order, prime) for order in orders]
        # Block j of any level is split with root j, into blocks 2j and 2j + 1 of the next.
        self._roots = modulus.subset_products(roots)
        self._inverse_roots = modulus.subset_products([pow(root, -1, prime) for root in roots])

    def forward(self, values: U64) -> U64:
        """The spectrum of at most `size` values."""
        modulus, data = self.modulus, np.empty(self.size, np.uint64)
        if backend() != "numpy":
            _native.forward(values, data, self._roots, modulus.prime)
            return data
        data[: len(values)], data[len(values) :] = values, 0
        for level in range(self.size.bit_length() - 1):
            low, high = data.reshape(1 << level, 2, -1).swapaxes(0, 1)
            turned = modulus.multiply(high, self._roots[: 1 << level, None])
            low[...], high[...] = modulus.add(low, turned), modulus.subtract(low, turned)
        return data

    def inverse(self, data: U64) -> U64:
        """Turn a spectrum back into values, in place."""
        modulus, scale = self.modulus, pow(self.size, -1, self.modulus.prime)
        if backend() != "numpy":
            _native.inverse(data, self._inverse_roots, scale, modulus.prime)
            return data
        for level in reversed(range(self.size.bit_length() - 1)):
            low, high = data.reshape(1 << level, 2, -1).swapaxes(0, 1)
            low[...], difference = modulus.add(low, high), modulus.subtract(low, high)
            modulus.multiply(difference, self._inverse_roots[: 1 << level, None], out=high)
        return modulus.multiply(data, scale, out=data)

    def dot(self, a: list[U64], b: list[U64]) -> U64:
        """The sum of the convolutions, cyclic in `size`, of the pairs with these spectra."""
        total = self.modulus.multiply(a[0], b[0])
        for x, y in zip(a[1:], b[1:], strict=True):
            self.modulus.multiply(x, y, total, out=total)
        return self.inverse(total)

    def convolve(self, a: U64, b: U64, each: Callable[..., Iterable[U64]] = map) -> U64:
        """The convolution, cyclic in `size`. `each` is a `map` that may use threads."""
        spectra = list(each(self.forward, (a,) if a is b else (a, b)))
        return self.inverse(self.modulus.multiply(spectra[0], spectra[-1], out=spectra[0]))


_recent_transform = functools.lru_cache(maxsize=16)(Transform)


def shared_transform(modulus: Modulus, size: int) -> Transform:
    """A transform for a prime that will come again. The roots of small ones are kept."""
    return (_recent_transform if size <= _MAX_SHARED else Transform)(modulus, size)


def wrap(linear: U64, period: int, modulus: Modulus) -> U64:
    """The cyclic convolution, from the linear one padded to at least twice the period."""
    return modulus.add(linear[:period], linear[period : 2 * period])
