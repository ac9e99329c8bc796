"""Roots of polynomials modulo an odd prime below 2**32.

A polynomial is a `uint64` array of at most 2**15 coefficients, lowest first.
"""

from collections.abc import Iterator

import numpy as np

from sketches._shared.arrays import U64

_X = np.array([0, 1], np.uint64)


def roots_of(monic: U64, prime: int) -> Iterator[int] | None:
    """The roots, or `None` unless there are as many distinct non-zero ones as the degree.

    They come lazily, since one costs far less than all. Stored subset codes depend on their order.
    """
    if len(monic) == 1:
        return iter(())
    # x**prime - x is the product of all linear factors, each once.
    if not monic[0] or (len(monic) > 2 and not np.array_equal(_power(_X, prime, monic, prime), _X)):
        return None
    return _split(monic, 0, prime)


def _split(polynomial: U64, shift: int, prime: int) -> Iterator[int]:
    """Cantor and Zassenhaus: split the roots by whether `root + shift` is a square."""
    if len(polynomial) == 2:
        yield prime - int(polynomial[0])
        return
    factor = polynomial
    while len(factor) in (1, len(polynomial)):
        shift += 1
        linear = np.array([shift % prime, 1], np.uint64)
        character = _power(linear, prime // 2, polynomial, prime)
        character[0] = (character[0] + prime - 1) % prime
        factor = _gcd(polynomial, _trim(character), prime)
    for part in sorted((factor, _divide(polynomial, factor, prime)[0]), key=len):
        yield from _split(part, shift, prime)


def _trim(a: U64) -> U64:
    length = len(a)
    while length and not a[length - 1]:
        length -= 1
    return a[:length]


def _multiply(a: U64, b: U64, prime: int) -> U64:
    if min(len(a), len(b)) * prime**2 < 2**64:
        return np.convolve(a, b) % prime
    high = np.convolve(a, b >> 16) % prime
    product: U64 = ((high << 16) + np.convolve(a, b & 0xFFFF)) % prime
    return product


def _divide(a: U64, monic: U64, prime: int) -> tuple[U64, U64]:
    """The quotient and the remainder."""
    a, degree = a.copy(), len(monic) - 1
    for top in range(len(a) - 1, degree - 1, -1):
        a[top - degree : top] = (a[top - degree : top] + (prime - a[top]) * monic[:-1]) % prime
    return a[degree:], _trim(a[:degree])


def _gcd(monic: U64, other: U64, prime: int) -> U64:
    while len(other):
        divisor = other * pow(int(other[-1]), -1, prime) % prime
        monic, other = divisor, _divide(monic, divisor, prime)[1]
    return monic


def _power(linear: U64, exponent: int, modulus: U64, prime: int) -> U64:
    """`linear ** exponent` modulo a monic polynomial of degree at least 2."""
    degree = len(modulus) - 1
    # Barrett's method: with this reciprocal, a reduction is two products.
    reciprocal = _divide(np.eye(1, 2 * degree + 1, 2 * degree, np.uint64)[0], modulus, prime)[0]
    result: U64 = np.eye(1, degree, 0, np.uint64)[0]
    for bit in f"{exponent:b}":
        result = _multiply(result, result, prime)
        if bit == "1":
            result = _multiply(result, linear, prime)
        quotient = _multiply(result[degree:], reciprocal, prime)[degree:]
        result = (result[:degree] + prime - _multiply(quotient, modulus, prime)[:degree]) % prime
    return result[: max(1, len(_trim(result)))]
