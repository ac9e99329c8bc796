"""A binary BCH code: few parities that name any term of low degree."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import I64, Bools

I32: TypeAlias = NDArray[np.int32]

# For each m from 1, the low bits of a primitive polynomial of degree m over GF(2).
_PRIMITIVE = (1, 3, 3, 3, 5, 3, 3, 29, 17, 9, 5, 83, 27, 43, 3, 45, 9, 129, 39, 9)
MAX_ELEMENTS = 2 ** len(_PRIMITIVE) - 1

_ROOT_BLOCK = 2**18


class _Field:
    """GF(2**bits), by tables. The logarithm of zero is so large that products with it are zero."""

    def __init__(self, bits: int) -> None:
        self.order = order = 2**bits - 1
        powers, modulus = [1], 2**bits | _PRIMITIVE[bits - 1]
        for _ in range(order - 1):
            doubled = powers[-1] << 1
            powers.append(doubled ^ modulus if doubled > order else doubled)
        self.exp = np.zeros(4 * order + 1, np.int32)
        self.exp[: 2 * order] = np.tile(powers, 2)
        self.log = np.full(order + 1, 2 * order, np.int32)
        self.log[powers] = np.arange(order)

    def times(self, left: I32, right: I32) -> I32:
        return self.exp.take(self.log[left] + self.log[right])

    def inverse(self, nonzero: I32) -> I32:
        inverses: I32 = self.exp[self.order - self.log[nonzero]]
        return inverses


_field = lru_cache(maxsize=2)(_Field)


class TermCode:
    """`checks` are subsets of `range(n)`. Their parities with a term of `degree` determine it.

    Element `i` stands for `α**-i`, and the checks are the bits of the sums of the first `degree`
    odd powers. Where that would take `n` checks or more, each element is its own check.
    """

    def __init__(self, n: int, degree: int) -> None:
        self._n, self._degree, self._bits = n, degree, n.bit_length()
        self._plain = degree * self._bits >= n
        if self._plain:
            self.checks: Bools = np.eye(n, dtype=np.bool_)
            return
        self._field = field = _field(self._bits)
        powers = [field.exp[-odd * np.arange(n) % field.order] for odd in range(1, 2 * degree, 2)]
        rows = [(power >> bit & 1) == 1 for power in powers for bit in range(self._bits)]
        self.checks = np.array(rows, np.bool_).reshape(-1, n)

    def decode(self, parities: Bools) -> tuple[I64, Bools]:
        """The term with each row of parities, padded with `n`, and whether there is one."""
        if self._plain:
            terms = np.sort(np.where(parities, np.arange(self._n), self._n), axis=1)
            return terms[:, : self._degree], parities.sum(axis=1) <= self._degree
        bits = parities.reshape(len(parities), self._degree, self._bits)
        locators, sizes = self._locators((bits @ 2 ** np.arange(self._bits)).astype(np.int32))
        terms = np.full((len(parities), self._degree), self._n)
        valid = sizes <= self._degree
        rows, step = np.flatnonzero(valid), max(1, _ROOT_BLOCK // self._n)
        for block in (rows[start : start + step] for start in range(0, len(rows), step)):
            row, element = np.divmod(np.flatnonzero(self._roots(locators[block])), self._n)
            terms[block[row], np.arange(len(row)) - np.searchsorted(row, row)] = element
        return terms, valid & ((terms < self._n).sum(axis=1) == sizes)

    def _locators(self, odd_sums: I32) -> tuple[I32, I64]:
        """Berlekamp-Massey on all rows at once: the polynomials, and how many roots each needs."""
        field, count, length = self._field, len(odd_sums), 2 * self._degree
        sums = np.zeros((count, length), np.int32)
        sums[:, ::2] = odd_sums
        for power in range(2, length + 1, 2):
            sums[:, power - 1] = field.times(sums[:, power // 2 - 1], sums[:, power // 2 - 1])
        locator = np.zeros((count, length + 2), np.int32)
        locator[:, 0] = 1
        correction, size = np.roll(locator, 1, axis=1), np.zeros(count, np.int64)
        for step in range(0, length, 2):  # In a binary code the odd steps never miss.
            products = field.times(locator[:, : step + 1], sums[:, step::-1])
            miss = np.bitwise_xor.reduce(products, axis=1, keepdims=True)
            grows = (miss[:, 0] != 0) & (2 * size <= step)
            corrected = locator ^ field.times(miss, correction)
            correction[grows] = field.times(locator[grows], field.inverse(miss[grows]))
            size[grows] = step + 1 - size[grows]
            locator, correction = corrected, np.pad(correction[:, :-2], ((0, 0), (2, 0)))
        return locator[:, : self._degree + 1], size

    def _roots(self, locators: I32) -> Bools:
        """Whether each polynomial is zero at `α**i`, for each element `i`."""
        field = self._field
        values = np.ones((len(locators), self._n), np.int32)
        for power in range(1, self._degree + 1):
            logs = power * np.arange(self._n) % field.order
            values ^= field.exp.take(field.log[locators[:, power, None]] + logs)
        roots: Bools = values == 0
        return roots
