"""The last check of a randomised result. Twin: native/convolution/evaluate.h.

A wrong product differs from the right one by a polynomial that is not zero. A random prime of 127
bits all but surely leaves it so, and it then vanishes at few points (the Schwartz-Zippel lemma).
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from algorithms.convolution._arithmetic.limbs import from_words, to_words
from algorithms.convolution._arithmetic.modulus import digit_shifts
from algorithms.convolution._arithmetic.terms import Integers, Terms, extents
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.primes import is_prime

if COMPILED:
    from algorithms.convolution import _native

MAX_ATTEMPTS = 16
"""The most results that one call may put to the check."""
_ERROR_BITS = 65  # So that all the attempts together stay below 2**-60.
_PRIME_BITS = 126
_CHUNK = 2**17


def is_product(a: Terms, b: Terms, product: Terms, job: Job) -> bool:
    """Never false for the right product, and true for another with probability about 2**-65.

    It draws from the system's randomness, so this holds whatever the seed.
    """
    limits = extents(a, b)
    if any(int(word.max(initial=0)) >= top for word, top in zip(product.keys, limits, strict=True)):
        return False
    rng = random.SystemRandom()
    prime = next(filter(is_prime, _odd_numbers(rng)))
    for _ in range(math.ceil(_ERROR_BITS / (_PRIME_BITS - sum(limits).bit_length()))):
        point = [rng.randrange(prime) for _ in limits]
        x, y, z = (evaluate(terms, point, prime, job) for terms in (a, b, product))
        if (x * y - z) % prime:
            return False
    return True


def evaluate(terms: Terms, point: list[int], prime: int, job: Job) -> int:
    """The value of the polynomial in which each word of a key is the exponent of one variable."""
    kernel = _in_python if backend() == "numpy" else _in_native_code

    def chunk(start: int) -> int:
        part = slice(start, start + _CHUNK)
        return kernel(Terms(terms.keys[:, part], terms.values[part]), point, prime)

    return sum(job.map(chunk, range(0, len(terms), _CHUNK))) % prime


def _odd_numbers(rng: random.Random) -> Iterator[int]:
    while True:
        yield 1 << _PRIME_BITS | rng.getrandbits(_PRIME_BITS) | 1


def _in_python(terms: Terms, point: list[int], prime: int) -> int:
    values = (from_words(terms.values) if terms.values.ndim == 2 else terms.values).astype(object)
    for base, exponents in zip(point, terms.keys, strict=True):
        shifts = digit_shifts(exponents, len(terms))
        for shift in shifts:
            table = [1]
            for _ in range(2**shifts.step):
                table.append(table[-1] * base % prime)
            base = table.pop()
            digits = (exponents >> shift) & (len(table) - 1)
            values = values * np.array(table, object)[digits] % prime
    return int(values.sum())


def _in_native_code(terms: Terms, point: list[int], prime: int) -> int:
    limbs = _limbs(terms.values, prime)
    constants = _words([prime, *((x << 128) % prime for x in (1, *point))])
    window = digit_shifts(terms.keys, len(terms) // 4).step
    sums = np.empty((len(limbs), 2), np.uint64)
    _native.evaluate(np.ascontiguousarray(terms.keys), limbs, constants, window, sums)
    scaled: int = sum((low | high << 64) << (63 * i) for i, (low, high) in enumerate(sums.tolist()))
    return scaled * pow(2, -64, prime)


def _limbs(values: Integers, prime: int) -> I64:
    """Rows of digits in base 2**63, the last signed, of numbers with the residues of the values."""
    if values.dtype == object:
        values = to_words((values + prime // 2) % prime - prime // 2, 2)
    if values.ndim == 1:
        return values[None]
    words = [*values.T, (values[:, -1].view(np.int64) >> 63).view(np.uint64)]
    digits = []
    for word, shift in (divmod(bit, 64) for bit in range(0, 64 * values.shape[1], 63)):
        digits.append((words[word] >> shift | words[word + 1] << (63 - shift) << 1).view(np.int64))
    # A last digit that only repeats the sign is left out.
    if np.array_equal(digits[-1], digits[-2] >> 63):
        digits.pop()
    return np.array([*(digit & (2**63 - 1) for digit in digits[:-1]), digits[-1]])


def _words(numbers: list[int]) -> U64:
    return np.array([(number % 2**64, number >> 64) for number in numbers], np.uint64)
