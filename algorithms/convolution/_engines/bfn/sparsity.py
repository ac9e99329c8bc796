"""Section 9: doubles a guess at the number of terms until the sparse verifier accepts."""

import math

from algorithms.convolution._arithmetic.transform import transform_size
from algorithms.convolution._engines.bfn import correction, small_universe
from algorithms.convolution._engines.bfn.problem import Answer, Context, Problem

MAX_TERMS = 10**6
"""About the most terms that the last guess covers: hashing leaves each in up to four pieces."""

_VERIFIER_BITS = 20  # The final check, over the integers, brings the error below 2**-60.
_MAX_FAILURES = 6


def too_large() -> ValueError:
    return ValueError(f"method='bfn' stops at about {MAX_TERMS:,} terms: use method='auto'")


def multiply(problem: Problem, context: Context) -> Answer:
    """The exact product in a small universe, with no bound on its size given (Lemma 9.1)."""
    constants = context.constants
    sparsity = transform_size(len(problem.a_keys) + len(problem.b_keys))
    failures = 0
    while sparsity <= constants.max_sparsity:
        rough = small_universe.approximate(problem, sparsity, context)
        if rough is not None:
            answer, corrections = correction.correct(problem, rough, sparsity, context)
            # With enough buckets, correction finds a product unaided. That is not the reduction.
            earned = corrections <= constants.corrected_share * len(answer)
            if earned and verify(problem, answer, context):
                return answer
            failures += len(answer) <= sparsity
            if failures == _MAX_FAILURES:
                raise RuntimeError(f"a stage of 'bfn' broke its guarantee {failures} times")
        sparsity *= 2
    raise too_large()


def verify(problem: Problem, answer: Answer, context: Context) -> bool:
    """Compare both sides of every lane at random points (Lemma 9.2)."""
    universe = problem.universe
    if int(answer.keys.max(initial=0)) >= universe:
        return False
    for lane, values in zip(problem.lanes, answer.values, strict=True):
        modulus = lane.modulus
        for _ in range(math.ceil(_VERIFIER_BITS / math.log2(modulus.prime / universe))):
            point = context.job.rng.randrange(modulus.prime)
            x, y, z = (
                modulus.powers(point, keys)
                for keys in (problem.a_keys, problem.b_keys, answer.keys)
            )
            expected = sum(modulus.dot(a, x) * modulus.dot(b, y) for a, b in lane.pairs)
            if expected % modulus.prime != modulus.dot(values, z):
                return False
    return True
