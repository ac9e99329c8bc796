"""Chooses the engine with the least estimated cost, and runs it.

Costs are rough nanoseconds on one core. Only their ratios matter, and only to the speed.
"""

from dataclasses import replace

from algorithms.convolution._arithmetic.floats import to_floats, to_integers
from algorithms.convolution._arithmetic.primes import MAX_VALUE_BITS, prime_count
from algorithms.convolution._arithmetic.terms import Terms, span, value_bound, without_zeros
from algorithms.convolution._arithmetic.transform import butterfly_cost
from algorithms.convolution._engines import bfn, dense, direct, peeling, shifts
from algorithms.convolution._engines.estimate import estimate_terms, most_terms, rough_terms
from algorithms.convolution._engines.job import MAX_TERMS, Job
from algorithms.convolution._engines.pairs import Arithmetic, arithmetic_for, count_pairs
from sketches._shared.backend import backend

_FEW_PAIRS = 2**12  # So few that multiplying them all is quicker than comparing costs.


def multiply(a: Terms, b: Terms, method: str, job: Job, own: bfn.DenseConvolution | None) -> Terms:
    """The terms of the product that `job` keeps. Floats give floats, within a few roundings."""
    # Peeling and the reduction can only find a whole product, which is then cut down.
    whole = job
    if job.drops_terms:
        whole = replace(job, modulus=None, last=None, max_terms=max(job.max_terms, MAX_TERMS))
    size = None
    if job.places(most_terms(a, b)) > job.max_terms:
        size = estimate_terms(a, b, job)
    if method == "auto":
        few = len(a) * len(b) <= _FEW_PAIRS and object not in (a.values.dtype, b.values.dtype)
        method = "direct" if few else choose(a, b, 0, job)
        if method == "peeling":  # The only one that more terms can put behind.
            size = rough_terms(a, b, whole) if size is None or job.drops_terms else size
            method = choose(a, b, size, job, peel=not job.drops_terms or size < whole.max_terms)
    elif method == "peeling" and (size is None or job.drops_terms):
        size = estimate_terms(a, b, whole)

    if method == "direct":
        return direct.multiply(a, b, job)
    if method == "shifts":
        return shifts.multiply(a, b, job)
    exponent = None
    if a.has_floats:
        (x, x_exponent), (y, y_exponent) = to_integers(a.values), to_integers(b.values)
        a, b, exponent = Terms(a.keys, x), Terms(b.keys, y), x_exponent + y_exponent
    if method == "dense":
        product = dense.multiply(a, b, job)
    elif method == "peeling":
        product = job.keep(peeling.multiply(a, b, whole, size or 0))
    else:
        product = job.keep(bfn.multiply(a, b, whole, own))
    if exponent is None:
        return product
    return without_zeros(Terms(product.keys, to_floats(product.values, exponent)))


def choose(a: Terms, b: Terms, terms: int, job: Job, *, peel: bool = True) -> str:
    """The best engine for a product of about `terms` terms."""
    bound, length = value_bound(a, b), span(a, b)
    costs = {"direct": _direct_cost(a, b, terms, job)}
    if len(a.keys) == 1 and length <= shifts.MAX_RANGE and (a.has_floats or bound < 2**53):
        short, long = sorted((a, b), key=len)
        each = 1.0 if backend() == "numpy" else 0.8 * butterfly_cost()
        costs["shifts"] = len(short) * (int(long.keys[0, -1]) * each + 20) + 4 * length
    if min(costs.values()) < 5e4:
        return min(costs, key=costs.__getitem__)

    rounding = a.has_floats * (len(a) + len(b) + terms) * (300 + bound.bit_length() / 2)
    if layout := dense.best_layout(a, b):
        costs["dense"] = layout.cost + 10 * terms + rounding
    if peel and bound.bit_length() <= MAX_VALUE_BITS:
        costs["peeling"] = _peeling_cost(a, b, terms, prime_count(bound)) + rounding
    return min(costs, key=costs.__getitem__)


def _direct_cost(a: Terms, b: Terms, terms: int, job: Job) -> float:
    pairs, places = count_pairs(a, b, job.last), job.places(span(a, b))
    arithmetic, word_products = arithmetic_for(a, b), (a.bits / 64 + 1) * (b.bits / 64 + 1)
    if arithmetic is None:
        large = not a.has_floats and value_bound(a, b) >= 2**63
        return pairs * (60 * len(a.keys) + large * (60 + 4 * word_products))
    each = {Arithmetic.TWO_WORDS: 1, Arithmetic.MANY_WORDS: 5 + 1.5 * word_products}
    # Sums go straight to their places in a window where there are enough of them, or are hashed.
    summing = pairs * 1.2 + 2 * places if places <= 2 * pairs else pairs * 6 + 25 * terms
    return summing + pairs * each.get(arithmetic, 0)


def _peeling_cost(a: Terms, b: Terms, terms: int, primes: int) -> float:
    butterfly, inputs = butterfly_cost(), len(a) + len(b)
    first, further = (60 + 600 * butterfly) * (len(a.keys) + 1) / 2, 30 + 200 * butterfly
    large: float = (primes > 1) * (terms * (200 + primes * (10 + primes)))
    large += primes * sum(len(side) * (60 + side.bits / 3) for side in (a, b) if side.bits > 63)
    return 3e6 + 5e5 * primes + (terms + inputs) * (first + further * (primes - 1)) + large
