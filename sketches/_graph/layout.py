"""Where an edge goes and what it adds, as docs/format/graph-sketch.md specifies.

An edge takes one cell in each *column*, at a random *level*. It adds its two *terms* there at its
lesser vertex, and subtracts them at its greater. Twin: native/graph/records.simd.cpp.
"""

from fractions import Fraction

import numpy as np

from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches.hashing._random import RandomHash, mix

LEVELS = 64
CELL_BYTES = 16

COLUMN_FAILURE = Fraction(5, 24)
"""The most likely that a column is to hold no edge alone in a cell. Two edges are the worst."""

_LEVEL_FLOORS = np.array([2**bit for bit in range(2, 64)] + [3 * 2**62], np.uint64)


def columns_for(n: int, failure_rate: float) -> int:
    """Enough for each of the `2 * n` trees that a query can form to show an edge.

    That treats the trees as given, though they depend on the hashes. So it is a rule that
    simulations bear out, and no proof: see docs/internals/graphs.md.
    """
    columns = 1
    while 2 * n * COLUMN_FAILURE**columns > Fraction(failure_rate):
        columns += 1
    return columns


class Layout:
    def __init__(self, n: int, columns: int, seed: int) -> None:
        self.n, self.columns = n, columns
        self.level_bytes = columns * CELL_BYTES
        self.secrets = RandomHash(seed=seed, label="graph")._secrets(1 + columns)

    def weights(self, ids: U64) -> U64:
        """A random residue for each edge, which is never zero."""
        return (self._word(0, ids) >> np.uint64(4)) + np.uint64(1)

    def terms(self, ids: U64, deltas: I64) -> U64:
        """An array `(edges, 2)`: delta times weight, and that times the id."""
        weighted = field.multiply(self.weights(ids), field.from_signed(deltas))
        return np.stack([weighted, field.multiply(weighted, ids)], axis=1)

    def checksums(self, ids: U64, deltas: I64) -> U64:
        """Modulo 2**64, so that a count which the prime divides, and no cell shows, is noticed."""
        checksums: U64 = (self.weights(ids) | np.uint64(1)) * deltas.view(np.uint64)
        return checksums

    def level_in(self, column: int, ids: U64) -> I64:
        """The odds of the levels are 1/4, 1/4, 1/4, 1/8, 1/16 and so on."""
        floors = np.searchsorted(_LEVEL_FLOORS, self._word(1 + column, ids), "right")
        return LEVELS - 1 - floors.astype(np.int64)

    def _word(self, index: int, ids: U64) -> U64:
        """One of the words of `RandomHash`, without those before it."""
        return mix(mix(ids ^ self.secrets[0]) ^ self.secrets[2 + index])
