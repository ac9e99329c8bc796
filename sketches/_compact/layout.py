"""The levels of a `CompactSampler`, their fields and its hashes: see docs/format/compact.md."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sketches._cells.shape import failure_bits
from sketches._counters.positions import Positions, order_shift
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy
from sketches._shared.power_sums import level_capacity
from sketches._shared.primes import next_prime
from sketches.hashing import RandomHash

MAX_PRIME = 2**31 - 1
"""So that the kernel's unreduced residues fit 32 bits."""


class Level(NamedTuple):
    """The positions of `range(start, end)`, which stand in the field as 1, 2, 3 and so on."""

    start: int
    end: int
    prime: int


class Layout:
    """Immutable, and shared by all tables of the same options.

    Attributes:
        capacity: The most keys that one level gives back. It keeps twice as many sums.
        levels: In the order of their positions, and so the shortest first.
    """

    def __init__(self, n: int, k: int, max_count: int, failure_rate: float, seed: int) -> None:
        self.capacity, self.levels = _shape(n, k, max_count, failure_bits(failure_rate))
        self._n, self._seed = n, seed
        self._check_hash = RandomHash(seed=seed, label="compact")

    @lazy
    def _shuffle(self) -> Positions:
        return Positions(self._n, 0, self._seed)

    @lazy
    def native(self) -> tuple[U64, U64]:
        """The levels and the hash, as the kernels take them."""
        return np.array(self.levels, np.uint64), self._check_hash._secrets(1)

    def positions_of(self, batch: Batch) -> U64:
        positions: U64 = self._shuffle.ordered(batch).ids[:, 0]
        positions >>= np.uint64(order_shift(self._n))
        return positions

    def keys_at(self, positions: list[int]) -> list[int]:
        return self._shuffle.at(np.array(positions, np.uint64))

    def check_of(self, positions: U64, counts: I64) -> int:
        """A hash of counts that is linear, in a field so large that no count vanishes in it."""
        factors = field.reduce(self._check_hash(positions) >> np.uint64(3))
        return int(field.total(field.multiply(factors, field.from_signed(counts)))[0])


@lru_cache(maxsize=256)
def _shape(n: int, k: int, max_count: int, bits: int) -> tuple[int, tuple[Level, ...]]:
    """No level is longer than all that precedes it, but the first, which cannot be overfull."""
    capacity = level_capacity(k, 2.0**-bits, growth=1)
    ends = [n]
    while ends[-1] > capacity:
        ends.append(ends[-1] - min(ends[-1] // 2, MAX_PRIME - 1))
    return capacity, tuple(
        Level(start, end, next_prime(max(end - start, 2 * max_count) + 1))
        for start, end in pairwise([0, *reversed(ends)])
    )
