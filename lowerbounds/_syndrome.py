"""The upper bound of O(t log²(n/t)) bits, with a decoder that is fast at any n.

A seeded permutation gives each member a position. The first positions are sent as a bitmap. The
rest are cut into levels, each 1/growth as long as all that precedes it, and a level is sent as
`capacity` power sums of its occupied offsets, modulo the first prime above its length. Bob
subtracts his own sums and reads the levels in order until he has k members.
"""

from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lowerbounds._digits import pack_digits, read_number, unpack_digits, write_number
from lowerbounds._power_sums import members_of, power_sums
from lowerbounds._protocol import as_set
from sketches import _arguments
from sketches._arrays import U64
from sketches._errors import DecodeError
from sketches.hashing._permutation import Permutation
from sketches.hashing._primes import next_prime

_GROWTHS = (1, 2, 3, 4, 6, 8, 12, 16)


class _Level(NamedTuple):
    start: int
    end: int
    prime: int
    bits: int


class SyndromeProtocol:
    """The most compact protocol here: Reed-Solomon syndromes of ever denser samples of `x`.

    `n` is at most 2**32 and `k` at most 2**14. Every message has the same length, never above `n`
    bits rounded up to bytes. Bob raises `DecodeError` when he sees that he has failed.
    """

    def __init__(self, n: int, *, k: int = 1, failure_rate: float) -> None:
        self.n = _arguments.integer("n", n, 2, 2**32)
        self.k = _arguments.integer("k", k, 1, min(self.n, 2**14))
        self.failure_rate = _arguments.failure_rate(failure_rate)
        shapes = [(growth, _capacity(self.k, self.failure_rate, growth)) for growth in _GROWTHS]
        growth, self._capacity = min(shapes, key=lambda shape: _cost(self.n, *shape))
        self._bitmap, *ends = _boundaries(self.n, growth, self._capacity)
        self._levels = []
        for start, end in zip([self._bitmap, *ends], ends, strict=False):
            prime = next_prime(end - start + 1)
            self._levels.append(_Level(start, end, prime, (prime**self._capacity).bit_length()))
        self._bits = self._bitmap + sum(level.bits for level in self._levels)

    def __repr__(self) -> str:
        return f"SyndromeProtocol({self.n}, k={self.k}, failure_rate={self.failure_rate!r})"

    def alice(self, x: ArrayLike, seed: int) -> bytes:
        positions = self._positions("x", x, seed)
        number = 0
        for level in reversed(self._levels):
            sums = self._sums(positions, level).tolist()
            number = number << level.bits | pack_digits(sums, level.prime)
        return write_number(number << self._bitmap | self._marks(positions), self._bits)

    def bob(self, message: bytes, y: ArrayLike, size: int, seed: int) -> list[int]:
        positions = self._positions("y", y, seed)
        wanted = min(self.k, _arguments.integer("size", size, len(positions)) - len(positions))
        found = list(islice(self._missing(read_number(message, self._bits), positions), wanted))
        if len(found) < wanted:
            raise DecodeError(f"the message holds fewer than {wanted} members outside y")
        return sorted(self._permutation(seed).inverse(np.array(found, np.uint64)).tolist())

    def _missing(self, number: int, positions: U64) -> Iterator[int]:
        """The positions that Alice occupies and Bob does not, sparsest level first."""
        marks = number % (1 << self._bitmap) & ~self._marks(positions)
        while marks:
            yield marks.bit_length() - 1
            marks ^= 1 << marks.bit_length() - 1
        number >>= self._bitmap
        for level in self._levels:
            digits = unpack_digits(number % (1 << level.bits), level.prime, self._capacity)
            number >>= level.bits
            sums = np.array(digits, np.uint64) + level.prime - self._sums(positions, level)
            offsets = members_of(sums % level.prime, level.prime)
            if offsets is None:
                raise self._overfull()
            for offset in offsets:
                if offset > level.end - level.start:
                    raise self._overfull()
                yield level.start + offset - 1

    def _overfull(self) -> DecodeError:
        return DecodeError(f"a level holds more than {self._capacity} members outside y")

    def _permutation(self, seed: int) -> Permutation:
        return Permutation(self.n, seed=seed, label="syndrome protocol")

    def _positions(self, name: str, members: ArrayLike, seed: int) -> U64:
        return np.sort(self._permutation(seed)(as_set(name, members, self.n).view(np.uint64)))

    def _marks(self, positions: U64) -> int:
        bitmap = np.zeros(self._bitmap, bool)
        bitmap[positions[positions < self._bitmap]] = True
        return int.from_bytes(np.packbits(bitmap, bitorder="little").tobytes(), "little")

    def _sums(self, positions: U64, level: _Level) -> U64:
        first, last = np.searchsorted(positions, np.array([level.start, level.end], np.uint64))
        return power_sums(positions[first:last] - level.start + 1, self._capacity, level.prime)


def _capacity(k: int, failure_rate: float, growth: int) -> int:
    """The fewest sums a level needs, in decimals so that every platform agrees.

    Bob fails only at a level with more than c members that has i < k members before it. Fix the
    position of the member of rank i + c + 1, which is in that level. Each earlier member is in the
    level too with probability at most f = 1/(growth + 1), so the failure rate is at most the sum
    over i < k of C(c + i, i) (1 - f)**i f**c, however many members are missing.
    """

    def bound(c: int) -> Decimal:
        term = total = Decimal(growth + 1) ** -c
        for i in range(1, k):
            term = term * ((c + i) * growth) / (i * (growth + 1))
            total += term
        return total

    low, high = 0, 2 * k + 128
    with localcontext(Context(prec=60)):
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if bound(middle) <= Decimal(failure_rate) else (middle, high)
    return high


def _boundaries(n: int, growth: int, capacity: int) -> list[int]:
    """Where the bitmap and each level end. Levels stop where a bitmap is as short."""
    ends = [n]
    while (length := ends[-1] // (growth + 1)) > capacity * (length.bit_length() + 1) + 1:
        ends.append(ends[-1] - length)
    return ends[::-1]


def _cost(n: int, growth: int, capacity: int) -> int:
    """About the length of the message, in 64ths of a bit."""
    ends = _boundaries(n, growth, capacity)
    widths = sum((length**64).bit_length() for length in np.diff(ends).tolist())
    return 64 * ends[0] + capacity * widths
