"""Primes for the families that need one."""

import math
import random

_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)  # These decide every 64-bit number.
_RANDOM_WITNESSES = 24
_SMALL_FACTORS = math.lcm(*range(1, 200))


def is_prime(number: int) -> bool:
    """The Miller-Rabin test: exact below 2**64, and with 24 more bases, pseudorandom, above."""
    if number < 200:
        return number > 1 and all(number % d for d in range(2, math.isqrt(number) + 1))
    if math.gcd(number, _SMALL_FACTORS) > 1 or not all(_passes(number, w) for w in _WITNESSES):
        return False
    if number < 2**64:
        return True
    rng = random.Random(number)
    return all(_passes(number, rng.randrange(2, number - 1)) for _ in range(_RANDOM_WITNESSES))


def next_prime(number: int) -> int:
    """The least prime that is at least `number`."""
    while not is_prime(number):
        number += 1
    return number


def _passes(number: int, witness: int) -> bool:
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    power = pow(witness, (number - 1) >> twos, number)
    if power == 1:
        return True
    for _ in range(twos):
        if power == number - 1:
            return True
        power = power * power % number
    return False
