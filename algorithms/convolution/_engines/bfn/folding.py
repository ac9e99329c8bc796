"""Section 5.1: folds a vector into `depth` short ones, and unfolds it given its support.

Row t of a folded vector holds, for each bucket, the sum of `value * base**(t * key)` over the keys
that are congruent to the bucket. Folding commutes with convolution (Proposition 5.2).
"""

from collections.abc import Iterator

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.terms import sort_keys
from sketches._shared.arrays import I64, U64

_SYSTEMS_AT_ONCE = 2048  # Their arrays fit the cache.


def fold(keys: U64, values: U64, base: int, buckets: int, modulus: Modulus) -> Iterator[U64]:
    """The rows, one at a time and without end (Lemma 5.3)."""
    nodes, places = modulus.powers(base, keys), keys % buckets
    while True:
        yield modulus.scatter(buckets, places, values)
        values = modulus.multiply(values, nodes)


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


def solve_transposed(nodes: U64, sums: list[U64], modulus: Modulus) -> list[U64]:
    """For each of `sums`, the x with `sum(x[i] * nodes[i] ** t) == sums[t]` for every t.

    This is Theorem 4.4: many transposed Vandermonde systems at once, with a single division.
    All arrays have shape `(n, systems)`, and a system's nodes are distinct. Let Q be the product
    of `z - node` over all nodes but the i-th. Its coefficients, applied to the sums, cancel every
    other unknown and leave `x[i] * Q(nodes[i])`.
    """
    count = len(nodes)
    # The product of all `z - node`, from the leading coefficient down.
    master = np.zeros((count + 1, nodes.shape[1]), np.uint64)
    master[0] = 1
    for degree, negated in enumerate(modulus.multiply(nodes, -1), 1):
        master[1 : degree + 1] = modulus.multiply(master[:degree], negated, master[1 : degree + 1])

    # Synthetic division gives a coefficient of every Q at each step, and Horner's rule Q(node).
    coefficient, at_node = np.zeros_like(nodes), np.zeros_like(nodes)
    numerators = [np.zeros_like(nodes) for _ in sums]
    for step in range(count):
        modulus.multiply(coefficient, nodes, np.tile(master[step], (count, 1)), out=coefficient)
        modulus.multiply(at_node, nodes, coefficient, out=at_node)
        for numerator, known in zip(numerators, sums, strict=True):
            modulus.multiply(coefficient, known[count - 1 - step], numerator, out=numerator)
    inverses = modulus.inverses(at_node.ravel()).reshape(nodes.shape)
    return [modulus.multiply(numerator, inverses) for numerator in numerators]


def _loads(keys: U64, buckets: int) -> I64:
    return np.bincount((keys % buckets).view(np.int64), minlength=buckets)
