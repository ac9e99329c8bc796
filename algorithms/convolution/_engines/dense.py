"""The engine that transforms the whole range of indices."""

import numpy as np

from algorithms.convolution._arithmetic.primes import draw_moduli, reconstruct
from algorithms.convolution._arithmetic.terms import Terms, span, value_bound
from algorithms.convolution._arithmetic.transform import Transform, transform_size
from algorithms.convolution._engines.job import Job

MAX_RANGE = 2**27


def multiply(a: Terms, b: Terms, job: Job) -> Terms:
    length = span(a, b)
    if length > MAX_RANGE:
        raise ValueError(
            f"the product's indices span about 2**{length.bit_length()} places, and method='dense' "
            f"stops at {MAX_RANGE:,}: use method='auto'"
        )
    moduli = draw_moduli(value_bound(a, b), job.rng)
    found = []
    for modulus in moduli:
        x, y = (
            modulus.scatter(int(side.keys[0, -1]) + 1, side.keys[0], modulus.reduce(side.values))
            for side in (a, b)
        )
        product = Transform(modulus, transform_size(length)).convolve(x, y, job.map)[:length]
        places = np.flatnonzero(product != 0)
        job.admit(len(places))
        found.append((places, product[places]))
    support = found[0][0]
    if all(np.array_equal(places, support) for places, _ in found[1:]):
        residues = [row for _, row in found]
    else:  # One of the primes divides a value.
        support = np.unique(np.concatenate([places for places, _ in found]))
        residues = [np.zeros(len(support), np.uint64) for _ in found]
        for whole, (places, row) in zip(residues, found, strict=True):
            whole[np.searchsorted(support, places)] = row
    return Terms(support.view(np.uint64)[None], reconstruct(moduli, residues))
