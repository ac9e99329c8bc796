"""Algorithm 5: from any universe to a small one, by a linear hash without collisions."""

from dataclasses import replace

import numpy as np

from algorithms.convolution._arithmetic.limbs import from_words
from algorithms.convolution._arithmetic.primes import draw_moduli, prime_count, reconstruct
from algorithms.convolution._arithmetic.terms import Integers, Terms, combine, extents, value_bound
from algorithms.convolution._engines.bfn import sparsity
from algorithms.convolution._engines.bfn.black_box import DenseConvolution
from algorithms.convolution._engines.bfn.problem import Answer, Context, Lane, Problem, divide
from algorithms.convolution._engines.estimate import estimate_terms
from algorithms.convolution._engines.job import Job
from algorithms.convolution._engines.verify import MAX_ATTEMPTS, is_product
from sketches._shared.arrays import U64
from sketches._shared.primes import next_prime
from sketches.hashing import LinearHash

_MIN_BUCKETS = 2**20


def multiply(a: Terms, b: Terms, job: Job, dense: DenseConvolution | None) -> Terms:
    """The whole reduction, verified, for values that are not negative."""
    try:  # Only to refuse quickly: the reduction finds the size for itself.
        estimate_terms(a, b, replace(job, max_terms=sparsity.MAX_TERMS))
    except ValueError:
        raise sparsity.too_large() from None
    for _ in range(MAX_ATTEMPTS):
        product = hashed_product(a, b, Context(job, dense))
        if is_product(a, b, product, job):
            return product
    raise RuntimeError(f"'bfn' gave no product that passed its check in {MAX_ATTEMPTS} attempts")


def hashed_product(a: Terms, b: Terms, context: Context) -> Terms:
    """The product, if the hash isolates all its terms, as it most likely does (Lemma 10.2)."""
    job, limits = context.job, extents(a, b)
    x, y = _join(a.keys, limits), _join(b.keys, limits)
    universe = x.max() + y.max() + 1
    buckets = min(max((len(a) * len(b)) ** 3, _MIN_BUCKETS), context.constants.small_universe)
    hash_of = LinearHash(buckets, prime=next_prime(universe * buckets + 1), seed=job.seed())

    # V needs primes enough for a value. W / V is taken modulo primes enough for an index.
    bound = value_bound(a, b)
    moduli = draw_moduli(max(bound, universe), job.rng)
    lanes = [Lane(m, [(m.reduce(a.values), m.reduce(b.values))]) for m in moduli]
    derivatives = [
        lane.derivative(lane.modulus.reduce(x), lane.modulus.reduce(y))
        for lane in lanes[: prime_count(universe)]
    ]
    problem = Problem(hash_of(x), hash_of(y), lanes + derivatives)
    linear = sparsity.multiply(problem, context)
    cyclic = Answer(linear.keys % buckets, linear.values).combined(problem.moduli)

    values, weighted = cyclic.values[: len(lanes)], cyclic.values[len(lanes) :]
    quotients = [divide(moduli[i], row, values[i]) for i, row in enumerate(weighted)]
    indices = from_words(reconstruct(moduli[: len(quotients)], quotients, universe))
    inside = (indices >= 0) & (indices < universe)
    sums = from_words(reconstruct(moduli, values, bound))
    return combine(_split(indices[inside], limits), sums[inside])


def _join(keys: U64, limits: list[int]) -> Integers:
    """Each key as one Python integer."""
    joined = np.zeros(keys.shape[1], object)
    for word, limit in zip(keys, limits, strict=True):
        joined = joined * limit + word.astype(object)
    return joined


def _split(joined: Integers, limits: list[int]) -> U64:
    words = []
    for limit in reversed(limits[1:]):
        joined, word = joined.astype(object) // limit, joined.astype(object) % limit
        words.append(word.astype(np.uint64))
    return np.array([joined.astype(np.uint64), *reversed(words)])
