"""Primes for the transforms, and the way back from residues to integers."""

import functools
import itertools
import math
import random
from collections.abc import Iterable, Sequence

import numpy as np

from algorithms.convolution._arithmetic.limbs import Words, weighted_sums, word_count
from algorithms.convolution._arithmetic.modulus import Modulus
from sketches._shared.arrays import U64
from sketches._shared.primes import is_prime

PRIME_BITS = 48
"""Every prime lies between 2**48 and 2**49."""
MAX_TRANSFORM = 2**30
"""Every prime has a root of unity of this order. Some 15,000 primes do."""
MAX_VALUE_BITS = 2**18


def prime_count(bound: int) -> int:
    """How many primes tell apart all integers within ±`bound`."""
    return bound.bit_length() // PRIME_BITS + 1


def require_value_bits(bound: int) -> None:
    if bound.bit_length() > MAX_VALUE_BITS:
        raise ValueError(
            f"the product's values may have {bound.bit_length():,} bits, and this method stops "
            f"at {MAX_VALUE_BITS:,}: use method='direct'"
        )


def draw_moduli(bound: int, rng: random.Random) -> list[Modulus]:
    """Distinct random primes that tell apart all integers within ±`bound`."""
    require_value_bits(bound)
    primes: dict[int, Modulus] = {}
    while len(primes) < prime_count(bound):
        candidate = rng.randrange(2**PRIME_BITS, 2 ** (PRIME_BITS + 1), MAX_TRANSFORM) + 1
        if is_prime(candidate):
            primes[candidate] = Modulus(candidate)
    return list(primes.values())


def largest_moduli(bound: int) -> list[Modulus]:
    """As many of the largest primes, for a method that no unlucky prime can mislead."""
    primes = [2 ** (PRIME_BITS + 1) + 1]
    for _ in range(prime_count(bound)):
        primes.append(_prime_before(primes[-1]))
    return [Modulus(prime) for prime in primes[1:]]


@functools.cache
def _prime_before(number: int) -> int:
    return next(filter(is_prime, range(number - MAX_TRANSFORM, 0, -MAX_TRANSFORM)))


def reconstruct(moduli: Sequence[Modulus], residues: Iterable[U64], bound: int) -> Words:
    """The integers within ±`bound` that have these residues, by the Chinese remainder theorem.

    Each is the sum of `weight * whole / prime` over the primes, less a multiple of their product,
    `whole`. The multiple is the integer nearest to the sum of `weight / prime`. Floats find it:
    `whole` exceeds twice the bound by one part in 2**18, far more than they can be off.
    """
    rows = iter(residues)
    first = next(rows)
    if len(moduli) == 1:
        return moduli[0].to_signed(first).view(np.uint64)[:, None]
    whole = math.prod(modulus.prime for modulus in moduli)
    others = [whole // modulus.prime for modulus in moduli]
    weights, multiples = np.empty((len(moduli) + 1, len(first)), np.uint64), 0.5
    for i, row in enumerate(itertools.chain([first], rows)):
        prime = moduli[i].prime
        moduli[i].multiply(row, pow(others[i], -1, prime), out=weights[i])
        multiples += weights[i].view(np.int64) * (1 / prime)
    weights[-1].view(np.int64)[:] = multiples
    return weighted_sums(weights, [*others, -whole], word_count(bound))
