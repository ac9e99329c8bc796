"""Chooses the engine with the least estimated cost.

Costs are rough nanoseconds on one core. Only their ratios matter, and only to the speed.
"""

import math

from algorithms.convolution._arithmetic.primes import MAX_VALUE_BITS, prime_count
from algorithms.convolution._arithmetic.terms import Terms, span, value_bound
from algorithms.convolution._arithmetic.transform import transform_size
from algorithms.convolution._engines.dense import MAX_RANGE
from sketches._shared.backend import backend

FEW_PAIRS = 2**15
"""So few that multiplying them all is quicker than estimating anything."""

# For each value and level.
_TRANSFORM_COST = {"avx512": 0.25, "avx2": 0.25, "neon": 1.3, "portable": 1.3, "numpy": 6.0}


def choose(a: Terms, b: Terms, terms: int) -> str:
    """The best method for a product of about `terms` terms."""
    bound, length = value_bound(a, b), span(a, b)
    if bound.bit_length() > MAX_VALUE_BITS:
        return "direct"
    primes, words, inputs = prime_count(bound), len(a.keys), len(a) + len(b)
    butterfly = _TRANSFORM_COST[backend()]
    # Reducing and rebuilding values that pass 64 bits takes Python's integers.
    remainders = 0 if bound < 2**63 else (inputs + terms) * primes * (100 + 8 * primes)

    if bound >= 2**63:
        pair = 120 + primes**2
    else:
        pair = 60 * words if backend() == "numpy" or words > 1 else 6
    costs: dict[str, float] = {"direct": len(a) * len(b) * pair + 25 * terms}

    first, further = (60 + 600 * butterfly) * (words + 1) / 2, 30 + 200 * butterfly
    setup = 3e6 + 5e5 * primes
    costs["peeling"] = setup + (terms + inputs) * (first + further * (primes - 1)) + 2 * remainders

    if length <= MAX_RANGE:
        size = transform_size(length)
        each = 3e5 + size * (3 * math.log2(size) * butterfly + 6)
        costs["dense"] = primes * each + 10 * terms + remainders
    return min(costs, key=costs.__getitem__)
