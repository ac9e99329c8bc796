"""Primes for the transforms, and the way back from residues to integers."""

import math
import random
from collections.abc import Iterable, Sequence

import numpy as np

from algorithms.convolution._modulus import Modulus
from algorithms.convolution._terms import Integers, narrow
from sketches._arrays import U64
from sketches.hashing._primes import is_prime

PRIME_BITS = 48
"""Every prime lies between 2**48 and 2**49."""
MAX_TRANSFORM = 2**30
"""Every prime has a root of unity of this order. Some 15,000 primes do."""
MAX_VALUE_BITS = 2**18


def prime_count(bound: int) -> int:
    """How many primes tell apart all integers within ±`bound`."""
    return bound.bit_length() // PRIME_BITS + 1


def draw_moduli(bound: int, rng: random.Random) -> list[Modulus]:
    """Distinct random primes that tell apart all integers within ±`bound`."""
    if bound.bit_length() > MAX_VALUE_BITS:
        raise ValueError(
            f"the product's values may have {bound.bit_length():,} bits, and this method stops "
            f"at {MAX_VALUE_BITS:,}: use method='direct'"
        )
    primes: dict[int, Modulus] = {}
    while len(primes) < prime_count(bound):
        candidate = rng.randrange(2**PRIME_BITS, 2 ** (PRIME_BITS + 1), MAX_TRANSFORM) + 1
        if is_prime(candidate):
            primes[candidate] = Modulus(candidate)
    return list(primes.values())


def reconstruct(moduli: Sequence[Modulus], residues: Iterable[U64]) -> Integers:
    """The integers nearest to zero with these residues, by the Chinese remainder theorem."""
    rows = iter(residues)
    if len(moduli) == 1:
        return moduli[0].to_signed(next(rows))
    if len(moduli) == 2:
        return _from_two(moduli[0], moduli[1], next(rows), next(rows))
    whole = math.prod(modulus.prime for modulus in moduli)
    total: Integers = np.array([whole // 2], object)
    for modulus, row in zip(moduli, rows, strict=True):
        others = whole // modulus.prime
        total = (
            total + modulus.multiply(row, pow(others, -1, modulus.prime)).astype(object) * others
        )
    return narrow(total % whole - whole // 2)


def _from_two(first: Modulus, second: Modulus, residues: U64, more: U64) -> Integers:
    """The common case, which needs no Python integers where the answer fits `int64`."""
    low = first.to_signed(residues)
    gap = second.subtract(more, second.reduce(low))
    high = second.to_signed(second.multiply(gap, pow(first.prime, -1, second.prime)))
    if (int(np.abs(high).max(initial=0)) + 1) * first.prime >= 2**63:
        high = high.astype(object)
    return narrow(low + high * first.prime)
