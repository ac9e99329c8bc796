"""Primes for the transforms, and the way back from residues to integers."""

import math
import random
from collections.abc import Iterable, Sequence

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.terms import Integers, narrow
from sketches._shared.arrays import U64
from sketches._shared.primes import is_prime

PRIME_BITS = 48
"""Every prime lies between 2**48 and 2**49."""
MAX_TRANSFORM = 2**30
"""Every prime has a root of unity of this order. Some 15,000 primes do."""
MAX_VALUE_BITS = 2**18
_FEW_PRIMES = 8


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
    if len(moduli) <= _FEW_PRIMES:
        return _from_few(moduli, residues)
    whole = math.prod(modulus.prime for modulus in moduli)
    total: Integers = np.array([whole // 2], object)
    for modulus, row in zip(moduli, residues, strict=True):
        others = whole // modulus.prime
        total = (
            total + modulus.multiply(row, pow(others, -1, modulus.prime)).astype(object) * others
        )
    return narrow(total % whole - whole // 2)


def _from_few(moduli: Sequence[Modulus], residues: Iterable[U64]) -> Integers:
    """Garner's method. It finds signed digits in machine words, with work quadratic in the primes.

    Python's integers are needed only to join the digits, and not where the answer fits `int64`.
    """
    digits: list[Integers] = []
    for modulus, rest in zip(moduli, residues, strict=True):
        for digit, radix in zip(digits, moduli, strict=False):
            rest = modulus.subtract(rest, modulus.reduce(digit))
            rest = modulus.multiply(rest, pow(radix.prime, -1, modulus.prime))
        digits.append(modulus.to_signed(rest))
    total = digits.pop()
    for digit, radix in reversed(list(zip(digits, moduli, strict=False))):
        if total.dtype != object and (int(np.abs(total).max(initial=0)) + 1) * radix.prime >= 2**63:
            total = total.astype(object)
        total *= radix.prime
        total += digit
    return narrow(total)
