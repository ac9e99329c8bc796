"""Algorithm 4: finds the few errors of an approximate product, by hashing modulo random primes."""

import math

import numpy as np

from algorithms.convolution._engines.bfn.black_box import cyclic_convolution
from algorithms.convolution._engines.bfn.problem import Answer, Context, Lane, Problem, divide
from sketches._shared.arrays import U64
from sketches.hashing import PrimeHash

_MIN_BUCKETS = 32


def correct(
    problem: Problem, answer: Answer, sparsity: int, context: Context
) -> tuple[Answer, int]:
    """The corrected answer, and the number of keys at which it differs from the one given."""
    constants, moduli = context.constants, problem.moduli
    low = max(round(constants.correction_buckets * sparsity), _MIN_BUCKETS)
    changes = Answer(answer.keys[:0], answer.values[:, :0])
    for level in range(constants.correction_levels):
        trials = math.ceil(constants.correction_trials / 1.5**level)
        hashes = [PrimeHash(low, 2 * low, seed=context.job.seed()) for _ in range(trials)]
        # The hash that leaves most buckets occupied isolates most errors (Lemma 8.3).
        known = answer.keys, answer.values[0]
        occupied = [
            np.count_nonzero(_residual(problem, problem.lanes[0], known, h, context))
            for h in hashes
        ]
        if not max(occupied):
            break
        errors = isolated_errors(problem, answer, hashes[int(np.argmax(occupied))], context)
        answer, changes = _sum(answer, errors).combined(moduli), _sum(changes, errors)
    return answer, len(changes.combined(moduli))


def isolated_errors(
    problem: Problem, answer: Answer, hash_of: PrimeHash, context: Context
) -> Answer:
    """The terms of product minus answer that are alone in their buckets, and some false ones."""
    first = problem.lanes[0].modulus
    rows = [*answer.values, first.multiply(answer.values[0], answer.keys)]
    lanes = zip(problem.with_derivative().lanes, rows, strict=True)
    cells = np.array(
        [_residual(problem, lane, (answer.keys, row), hash_of, context) for lane, row in lanes]
    )
    buckets = np.flatnonzero(cells[0])
    cells = cells.take(buckets, axis=1)
    keys = divide(first, cells[-1], cells[0])
    plausible = (keys < problem.universe) & (hash_of(keys) == buckets)
    return Answer(keys, cells[:-1]).where(plausible)


def _residual(
    problem: Problem, lane: Lane, known: tuple[U64, U64], hash_of: PrimeHash, context: Context
) -> U64:
    """The buckets of one lane of the product, less the `known` keys and values."""
    modulus, size = lane.modulus, hash_of.prime
    convolve = cyclic_convolution(modulus, size, context.dense, context.job)
    a_buckets, b_buckets = hash_of(problem.a_keys), hash_of(problem.b_keys)
    pairs = [
        (modulus.scatter(size, a_buckets, a), modulus.scatter(size, b_buckets, b))
        for a, b in lane.pairs
    ]
    return modulus.subtract(convolve(pairs), modulus.scatter(size, hash_of(known[0]), known[1]))


def _sum(a: Answer, b: Answer) -> Answer:
    return Answer(np.concatenate([a.keys, b.keys]), np.concatenate([a.values, b.values], axis=1))
