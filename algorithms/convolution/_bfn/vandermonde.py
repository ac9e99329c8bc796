"""Theorem 4.4: solves many transposed Vandermonde systems at once, with a single division."""

import numpy as np

from algorithms.convolution._modulus import Modulus
from sketches._shared.arrays import U64


def solve_transposed(nodes: U64, sums: list[U64], modulus: Modulus) -> list[U64]:
    """For each of `sums`, the x with `sum(x[i] * nodes[i] ** t) == sums[t]` for every t.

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
