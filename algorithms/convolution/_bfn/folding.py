"""Section 5.1: folds a vector into `depth` short ones, and unfolds it given its support.

Row t of a folded vector holds, for each bucket, the sum of `value * base**(t * key)` over the keys
that are congruent to the bucket. Folding commutes with convolution (Proposition 5.2).
"""

import numpy as np

from algorithms.convolution._bfn.vandermonde import solve_transposed
from algorithms.convolution._modulus import Modulus
from algorithms.convolution._terms import sort_keys
from sketches._shared.arrays import I64, U64

_SYSTEMS_AT_ONCE = 2048  # Their arrays fit the cache.


def fold(keys: U64, values: U64, base: int, buckets: int, depth: int, modulus: Modulus) -> U64:
    """An array `(depth, buckets)` (Lemma 5.3)."""
    nodes, places = modulus.powers(base, keys), keys % buckets
    rows = np.zeros((depth, buckets), np.uint64)
    for row in rows:
        modulus.accumulate(row, places, values)
        values = modulus.multiply(values, nodes)
    return rows


def flatness(keys: U64, buckets: int, depth: int) -> int:
    """The number of keys in buckets that hold more than `depth`."""
    loads = _loads(keys, buckets)
    return int(loads[loads > depth].sum())


class Unfolding:
    """Recovers the values at `keys` from folded vectors (Lemma 5.4).

    They are right in every bucket that is not overfull and holds no term outside `keys`.
    """

    def __init__(self, keys: U64, buckets: int, depth: int) -> None:
        self._keys = keys
        loads, order = _loads(keys, buckets), sort_keys((keys % buckets)[None])[1]
        firsts = np.cumsum(loads) - loads
        # Buckets of equal load, and an array (load, buckets) of the positions of their keys.
        self._groups: list[tuple[I64, I64]] = []
        for load in range(1, depth + 1):
            alike = np.flatnonzero(loads == load)
            for start in range(0, len(alike), _SYSTEMS_AT_ONCE):
                group = alike[start : start + _SYSTEMS_AT_ONCE]
                self._groups.append((group, order[firsts[group] + np.arange(load)[:, None]]))

    def __call__(self, folded: U64, base: int, modulus: Modulus) -> U64:
        """From an array `(vectors, depth, buckets)` to an array `(vectors, keys)`."""
        nodes = modulus.powers(base, self._keys)
        values = np.zeros((len(folded), len(nodes)), np.uint64)
        for group, members in self._groups:
            sums = [vector[: len(members)].take(group, axis=1) for vector in folded]
            solutions = solve_transposed(nodes[members], sums, modulus)
            for row, solution in zip(values, solutions, strict=True):
                row[members] = solution
        return values


def _loads(keys: U64, buckets: int) -> I64:
    return np.bincount((keys % buckets).view(np.int64), minlength=buckets)
