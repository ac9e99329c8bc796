"""The upper bound of O(t log²(n/t)) bits, with a decoder that is fast at any n.

A seeded permutation gives each member a position. The positions are cut into levels, each 1/growth
as long as all that precedes it. A level is sent as `capacity` power sums of its occupied offsets,
modulo the first prime above its length. The first levels hold so little of Alice's set that it is
shorter to list their members. Bob subtracts what he has, and reads in order until he has k members.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lowerbounds._gap_code import read_set, write_set
from lowerbounds._protocol import as_set, contains
from lowerbounds._range_coder import Damage, RangeDecoder, RangeEncoder
from sketches import DecodeError
from sketches._shared import arguments
from sketches._shared.arrays import I64, U64
from sketches._shared.hashing import Permutation
from sketches._shared.power_sums import level_capacity, members_of, power_sums
from sketches._shared.primes import next_prime

_GROWTHS = (1, 2, 3, 4, 6, 8, 12, 16)


class _Level(NamedTuple):
    start: int
    end: int
    prime: int


class SyndromeProtocol:
    """The most compact protocol here: Reed-Solomon syndromes of ever denser samples of `x`.

    A smaller `x` needs fewer levels, and so a shorter message.

    Args:
        n: The size of the universe, at most 2**32.
        k: How many members Bob names, at most 2**14.
        failure_rate: The most that Bob may fail, from 2**-64 to 0.5.

    Raises:
        ValueError: An argument is out of range.

    Examples:
        >>> from lowerbounds import SyndromeProtocol
        >>> protocol = SyndromeProtocol(10**6, failure_rate=1e-6)
        >>> message = protocol.alice(range(1000), seed=7)
        >>> protocol.bob(message, range(1, 1000), size=1000, seed=7)
        [0]
    """

    def __init__(self, n: int, *, k: int = 1, failure_rate: float) -> None:
        self.n = arguments.integer("n", n, 2, 2**32)
        self.k = arguments.integer("k", k, 1, min(self.n, 2**14))
        self.failure_rate = arguments.failure_rate(failure_rate)
        shapes = [
            (growth, level_capacity(self.k, self.failure_rate, growth)) for growth in _GROWTHS
        ]
        growth, self._capacity = min(shapes, key=lambda shape: _cost(self.n, *shape))
        self._levels = [
            _Level(start, end, next_prime(end - start + 1))
            for start, end in pairwise(_boundaries(self.n, growth, self._capacity))
        ]

    def __repr__(self) -> str:
        return f"SyndromeProtocol({self.n}, k={self.k}, failure_rate={self.failure_rate!r})"

    def alice(self, x: ArrayLike, seed: int) -> bytes:
        """The message for Bob about the set `x`, under the shared `seed`."""
        positions = self._positions("x", x, seed)
        listed_end, levels = self._plan(len(positions))
        listed = positions[positions < listed_end]
        coder = RangeEncoder()
        coder.write_digits([len(listed)], min(len(positions), listed_end) + 1)
        write_set(coder, listed, listed_end)
        for level in levels:
            coder.write_digits(self._sums(positions, level).tolist(), level.prime)
        return coder.finish()

    def bob(self, message: bytes, y: ArrayLike, size: int, seed: int) -> list[int]:
        """Up to `k` members of `x` outside `y`, from Alice's `message`, `size = len(x)` and `seed`.

        Raises:
            DecodeError: Bob sees that he has failed, or that the message is damaged.
        """
        positions = self._positions("y", y, seed)
        size = arguments.integer("size", size, len(positions), self.n)
        wanted = min(self.k, size - len(positions))
        try:
            found = list(islice(self._missing(RangeDecoder(message), positions, size), wanted))
        except Damage as error:
            raise DecodeError(f"the message is damaged, or size is wrong: {error}") from error
        if len(found) < wanted:
            raise DecodeError(f"the message holds fewer than {wanted} members outside y")
        return sorted(self._permutation(seed).inverse(np.array(found, np.uint64)).tolist())

    def _plan(self, size: int) -> tuple[int, list[_Level]]:
        """For a set of this size: where the listed positions end, and the levels after them."""
        member_bits = (self.n // max(1, size)).bit_length() + 1
        for index, (start, end, prime) in enumerate(self._levels):
            if (end - start) * size * member_bits > self.n * self._capacity * prime.bit_length():
                return start, self._levels[index:]
        return self.n, []

    def _missing(self, coder: RangeDecoder, positions: I64, size: int) -> Iterator[int]:
        """The positions that Alice occupies and Bob does not, sparsest level first."""
        listed_end, levels = self._plan(size)
        (count,) = coder.read_digits(1, min(size, listed_end) + 1)
        listed = read_set(coder, count, listed_end)
        yield from listed[~contains(positions, listed)].tolist()
        for level in levels:
            sums = np.array(coder.read_digits(self._capacity, level.prime), np.uint64)
            sums = (sums + level.prime - self._sums(positions, level)) % level.prime
            offsets = members_of(sums, level.prime)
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

    def _positions(self, name: str, members: ArrayLike, seed: int) -> I64:
        return np.sort(self._permutation(seed)(as_set(name, members, self.n))).view(np.int64)

    def _sums(self, positions: I64, level: _Level) -> U64:
        first, last = np.searchsorted(positions, [level.start, level.end])
        offsets = positions[first:last] - level.start + 1
        return power_sums(offsets.view(np.uint64), self._capacity, level.prime)


def _boundaries(n: int, growth: int, capacity: int) -> list[int]:
    """Where each level starts, and then n. There is none so short that a bitmap would do."""
    ends = [n]
    while (length := ends[-1] // (growth + 1)) > capacity * (length.bit_length() + 1) + 1:
        ends.append(ends[-1] - length)
    return ends[::-1]


def _cost(n: int, growth: int, capacity: int) -> int:
    """About the length of the longest message, in 64ths of a bit."""
    ends = _boundaries(n, growth, capacity)
    widths = sum((length**64).bit_length() for length in np.diff(ends).tolist())
    return 64 * ends[0] + capacity * widths
