"""Algorithm 1: the product's values on a given set of keys, by fold, convolve and unfold."""

import math

import numpy as np

from algorithms.convolution._arithmetic.transform import transform_size
from algorithms.convolution._engines.bfn.black_box import cyclic_convolution
from algorithms.convolution._engines.bfn.folding import Unfolding, flatness, fold
from algorithms.convolution._engines.bfn.problem import Answer, Context, Problem
from sketches._shared import field
from sketches._shared.arrays import U64
from sketches.hashing import LinearHash

_MAX_HASHES = 16


def query(problem: Problem, keys: U64, context: Context) -> Answer:
    """The values at most of `keys`, if these hold nearly all of the support (Lemma 5.1)."""
    constants, job = context.constants, context.job
    buckets = transform_size(2 * len(keys) / constants.bucket_load)
    # Twice the mean load, and more where that mean is too small to be concentrated.
    depth = 2 * math.ceil(2 * len(keys) / buckets) + 2
    for _ in range(_MAX_HASHES):
        permute = LinearHash(field.P, seed=job.seed())
        plain = permute.sum_buckets(keys)[0]
        spread = np.concatenate([plain, plain + field.P])
        if flatness(spread, buckets, depth) <= constants.overfull_share * len(spread):
            break

    a_keys, b_keys = permute(problem.a_keys), permute(problem.b_keys)
    unfolding = Unfolding(spread, buckets, depth)
    values = np.empty((len(problem.lanes), len(keys)), np.uint64)
    for modulus in dict.fromkeys(problem.moduli):
        base = job.rng.randrange(2, modulus.prime)
        convolve = cyclic_convolution(modulus, buckets, context.dense, job)
        rows = [i for i, lane in enumerate(problem.lanes) if lane.modulus == modulus]
        folded = np.empty((len(rows), depth, buckets), np.uint64)
        for total, row in zip(folded, rows, strict=True):
            folds = [
                (fold(a_keys, a, base, buckets, modulus), fold(b_keys, b, base, buckets, modulus))
                for a, b in problem.lanes[row].pairs
            ]
            for power in range(depth):
                total[power] = convolve([(next(x), next(y)) for x, y in folds])
        values[rows] = modulus.add(*np.split(unfolding(folded, base, modulus), 2, axis=1))
    return Answer(keys, values).where(np.asarray(values.any(axis=0)))
