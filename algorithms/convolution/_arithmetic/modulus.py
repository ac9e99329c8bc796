"""Arithmetic on arrays modulo a prime below 2**49. Twin: native/convolution/modulus.h.

The transforms need primes with large roots of unity, which the sketches' 2**61 - 1 lacks.
"""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.convolution._arithmetic.terms import Integers
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

LIMIT = 2**49
_NOTHING = np.empty(0, np.uint64)
_FEW_INVERSES = 8
_MAX_DIGIT_BITS = 13  # The tables then fit the cache.


@dataclass(frozen=True)
class Modulus:
    """Arguments and results are `uint64` arrays of residues, except where stated.

    Only `inverses` needs `prime` to be a prime.
    """

    prime: int

    def reduce(self, values: Integers) -> U64:
        """The residues of integers of any type."""
        if values.dtype == object:
            return (values % self.prime).astype(np.uint64)
        residues: Integers = values - values // self.prime * self.prime
        return residues.astype(np.uint64, copy=False)

    def to_signed(self, a: U64) -> Integers:
        """The representatives nearest to zero."""
        signed: Integers = a.view(np.int64) - (a > self.prime // 2) * self.prime
        return signed

    def add(self, a: U64, b: U64) -> U64:
        total = a + b
        # Where the sum is below the prime the difference wraps around, and loses.
        np.minimum(total, total - self.prime, out=total)
        return total

    def subtract(self, a: U64, b: U64) -> U64:
        difference = a - b
        np.minimum(difference, difference + self.prime, out=difference)
        return difference

    def multiply(
        self, a: U64, b: U64 | int, plus: U64 | None = None, out: U64 | None = None
    ) -> U64:
        """`a * b + plus`, where `b` may be a number or one row. `out` may be an argument."""
        factor = np.array([b % self.prime], np.uint64) if isinstance(b, int) else b
        out = np.empty(a.shape, np.uint64) if out is None else out
        if backend() != "numpy":
            addend = _NOTHING if plus is None else plus.ravel()
            _native.multiply_add(a.ravel(), factor.ravel(), addend, out.ravel(), self.prime)
            return out
        # The quotient in floats is off by less than one, so the remainder is exact modulo 2**64.
        quotient = (a.view(np.int64) * (factor / self.prime) + 0.5).astype(np.int64)
        product = self.subtract(a * factor, quotient.view(np.uint64) * self.prime)
        out[...] = product if plus is None else self.add(product, plus)
        return out

    def scatter(self, size: int, buckets: U64, values: U64) -> U64:
        """The sum of the values in each of `size` buckets."""
        sums = np.zeros(size, np.uint64)
        self.accumulate(sums, buckets, values)
        return sums

    def accumulate(self, sums: U64, buckets: U64, values: U64) -> None:
        """Add each value to the sum of its bucket."""
        if backend() != "numpy":
            _native.scatter(sums, buckets, np.ascontiguousarray(values), self.prime)
            return
        touched, where = np.unique(buckets, return_inverse=True)
        low, high = sums[touched], np.zeros(len(touched), np.uint64)
        np.add.at(low, where, values & (2**25 - 1))
        np.add.at(high, where, values >> 25)
        sums[touched] = self.multiply(self.reduce(high), 2**25, self.reduce(low))

    def dot(self, a: U64, b: U64) -> int:
        terms = self.multiply(a, b)
        return (int((terms & (2**25 - 1)).sum()) + (int((terms >> 25).sum()) << 25)) % self.prime

    def inverses(self, a: U64) -> U64:
        """The inverses of a vector, by three products each (Lemma 4.3). Zero gives one."""
        if backend() != "numpy":
            result = np.empty(len(a), np.uint64)
            _native.inverses(np.ascontiguousarray(a), result, self.prime)
            return result
        if len(a) <= _FEW_INVERSES:
            return np.array([pow(x or 1, -1, self.prime) for x in a.tolist()], np.uint64)
        pairs = np.ones((2, (len(a) + 1) // 2), np.uint64)
        np.maximum(a, 1, out=pairs.ravel()[: len(a)])
        both = self.inverses(self.multiply(pairs[0], pairs[1]))
        result = np.empty_like(pairs)
        self.multiply(pairs[0], both, out=result[1])
        self.multiply(pairs[1], both, out=result[0])
        return result.ravel()[: len(a)]

    def subset_products(self, factors: list[int]) -> U64:
        """Entry `i` is the product of the factors that the bits of `i` choose."""
        table = np.ones(2 ** len(factors), np.uint64)
        for bit, factor in enumerate(factors):
            self.multiply(table[: 1 << bit], factor, out=table[1 << bit : 2 << bit])
        return table

    def powers(self, base: int, exponents: U64) -> U64:
        """`base ** exponents` for any 64-bit exponents, by a table for each digit (Lemma 4.2)."""
        shifts = digit_shifts(exponents, len(exponents))
        if backend() != "numpy":
            result = np.empty(len(exponents), np.uint64)
            _native.powers(base, exponents.ravel(), shifts.step, result, self.prime)
            return result
        result = np.ones(len(exponents), np.uint64)
        for shift in shifts:
            bits = range(shift, shift + shifts.step)
            table = self.subset_products([pow(base, 1 << bit, self.prime) for bit in bits])
            self.multiply(result, table[(exponents >> shift) & (len(table) - 1)], out=result)
        return result


def digit_shifts(exponents: U64, uses: int) -> range:
    """Cuts exponents into digits of equal width, whose tables of powers `uses` look-ups repay."""
    bits = int(exponents.max(initial=1)).bit_length()
    digits = math.ceil(bits / min(max(uses.bit_length() - 2, 4), _MAX_DIGIT_BITS))
    return range(0, bits, math.ceil(bits / digits))
