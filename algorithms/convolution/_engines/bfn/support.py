"""Algorithm 2: approximates a sumset in a tiny universe, one bit of its members at a time."""

import math

import numpy as np

from algorithms.convolution._arithmetic.primes import draw_moduli
from algorithms.convolution._arithmetic.transform import transform_size
from algorithms.convolution._engines.bfn.black_box import cyclic_convolution
from algorithms.convolution._engines.bfn.problem import Context
from sketches._shared.arrays import U64, Bools
from sketches.hashing import LinearHash

_QUORUM = 3 / 4


def approximate(a: U64, b: U64, sparsity: int, context: Context) -> U64 | None:
    """A set of about `sparsity` keys that holds nearly all of `a + b` (Lemma 6.1).

    It gives `None` once the set grows too large, as it does if the sumset is larger than said.
    """
    constants = context.constants
    largest = int(a.max()) + int(b.max())
    levels = max((largest // sparsity).bit_length(), 1)
    sums_of = BooleanConvolution(transform_size(constants.support_buckets * sparsity), context)
    kept = np.arange((largest >> levels) + 1, dtype=np.uint64)
    for level in reversed(range(levels)):
        marked = np.zeros((largest >> level) + 3, bool)
        for carry in range(3):
            marked[2 * kept.view(np.int64) + carry] = True
        candidates = np.flatnonzero(marked[:-2]).view(np.uint64)
        shift = np.uint64(level)
        kept = _elect(a >> shift, b >> shift, candidates, sums_of, context)
        if level == 0 and len(kept) > constants.support_slack * sparsity:
            return None
    return kept


def _elect(a: U64, b: U64, candidates: U64, sums_of: "BooleanConvolution", context: Context) -> U64:
    """The candidates whose buckets are in the hashed sumset in three quarters of the rounds."""
    rounds = context.constants.support_votes
    spare = rounds - math.ceil(_QUORUM * rounds)
    misses = np.zeros(len(candidates), np.int16)
    for _ in range(rounds):
        hash_of = LinearHash(sums_of.size, seed=context.job.seed())
        occupied = sums_of(hash_of(a), hash_of(b))
        plain, wrapped = (buckets.view(np.int64) for buckets in hash_of.sum_buckets(candidates))
        misses += ~(occupied[plain] | occupied[wrapped])
        running = misses <= spare
        candidates, misses = candidates[running], misses[running]
    return candidates


class BooleanConvolution:
    """Marks the sums of two sets modulo `size`, by one dense convolution (Theorem 6.2).

    The product of their indicators counts the ways to reach each sum. No count reaches the prime.
    """

    def __init__(self, size: int, context: Context) -> None:
        self.size, modulus = size, draw_moduli(1, context.job.rng)[0]
        self._convolve = cyclic_convolution(modulus, size, context.dense, context.job)

    def __call__(self, a: U64, b: U64) -> Bools:
        x, y = np.zeros((2, self.size), np.uint64)
        x[a.view(np.int64)] = y[b.view(np.int64)] = 1
        occupied: Bools = self._convolve([(x, y)]) != 0
        return occupied
