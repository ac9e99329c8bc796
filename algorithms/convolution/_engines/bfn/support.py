"""Algorithm 2: approximates a sumset in a tiny universe, one bit of its members at a time."""

import math

import numpy as np

from algorithms.convolution._arithmetic.primes import draw_moduli
from algorithms.convolution._arithmetic.transform import Transform, transform_size
from algorithms.convolution._engines.bfn.problem import Context
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import U64, Bools
from sketches._shared.hashing import random_words
from sketches.hashing import LinearHash

_QUORUM = 3 / 4


def approximate(a: U64, b: U64, sparsity: int, context: Context) -> U64 | None:
    """A set of about `sparsity` keys that holds nearly all of `a + b` (Lemma 6.1).

    It gives `None` once the set grows too large, as it does if the sumset is larger than said.
    """
    constants, job = context.constants, context.job
    largest = int(a.max()) + int(b.max())
    levels = max((largest // sparsity).bit_length(), 1)
    transform = Transform(
        draw_moduli(1, job.rng)[0], transform_size(constants.support_buckets * sparsity)
    )
    kept = np.arange((largest >> levels) + 1, dtype=np.uint64)
    for level in reversed(range(levels)):
        marked = np.zeros((largest >> level) + 3, bool)
        for carry in range(3):
            marked[2 * kept.view(np.int64) + carry] = True
        candidates = np.flatnonzero(marked[:-2]).view(np.uint64)
        shift = np.uint64(level)
        kept = _elect(a >> shift, b >> shift, candidates, transform, context)
        if level == 0 and len(kept) > constants.support_slack * sparsity:
            return None
    return kept


def _elect(a: U64, b: U64, candidates: U64, transform: Transform, context: Context) -> U64:
    """The candidates whose buckets are in the hashed sumset in three quarters of the rounds."""
    rounds = context.constants.support_votes
    spare = rounds - math.ceil(_QUORUM * rounds)
    misses = np.zeros(len(candidates), np.int16)
    for _ in range(rounds):
        hash_of = LinearHash(transform.size, seed=context.job.seed())
        occupied = boolean_convolution(hash_of(a), hash_of(b), transform, context.job)
        plain, wrapped = (buckets.view(np.int64) for buckets in hash_of.sum_buckets(candidates))
        misses += ~(occupied[plain] | occupied[wrapped])
        running = misses <= spare
        candidates, misses = candidates[running], misses[running]
    return candidates


def boolean_convolution(a: U64, b: U64, transform: Transform, job: Job) -> Bools:
    """Marks the sums modulo the transform's size, as in Indyk's algorithm (Theorem 6.2).

    The members get random coefficients in a field. The product is then zero outside the sumset,
    and at a sum only by chance: here, with probability 2**-47.
    """
    modulus = transform.modulus
    x, y = (
        modulus.scatter(
            transform.size,
            keys,
            modulus.reduce(random_words(job.seed(), "coefficients", len(keys))),
        )
        for keys in (a, b)
    )
    occupied: Bools = transform.convolve(x, y, job.map) != 0
    return occupied
