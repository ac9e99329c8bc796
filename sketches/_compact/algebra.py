"""The steps of decoding that have native kernels. Twin: native/compact/algebra.h.

A *recurrence* of order L is a monic polynomial of that degree, lowest coefficient first, whose dot
product with any L + 1 consecutive terms is zero. The shortest recurrence of the power sums of L
members is their locator, if there are at least 2L sums.
"""

from operator import mul

import numpy as np

from sketches._shared.backend import COMPILED, backend
from sketches._shared.polynomials import roots_of

if COMPILED:
    from sketches._compact import _native


def shortest_recurrence(terms: list[int], prime: int) -> list[int]:
    """Berlekamp and Massey's algorithm."""
    if backend() != "numpy":
        return _native.shortest_recurrence(terms, prime)
    # Both have their highest coefficient first. `older` last failed `gap` terms ago, by 1/`scale`.
    current, older, scale, gap = [1], [1], 1, 0
    for index in range(len(terms)):
        gap += 1
        miss = sum(map(mul, current, terms[index::-1])) % prime
        if not miss:
            continue
        mended, factor = current + [0] * (gap + len(older) - len(current)), miss * scale % prime
        for place, coefficient in enumerate(older, gap):
            mended[place] = (mended[place] - factor * coefficient) % prime
        if len(mended) > len(current):
            older, scale, gap = current, pow(miss, -1, prime), 0
        current = mended
    return current[::-1]


def continued(terms: list[int], recurrence: list[int], length: int, prime: int) -> list[int]:
    """`terms`, which are at least as many as the order, and what follows them up to `length`."""
    if backend() != "numpy":
        return _native.continued(terms, recurrence, length, prime)
    terms, order = terms.copy(), len(recurrence) - 1
    for index in range(len(terms), length):
        terms.append(-sum(map(mul, recurrence, terms[index - order :])) % prime)
    return terms


def roots(monic: list[int], prime: int) -> list[int]:
    """In rising order, for a degree above zero. None unless that many are distinct and not zero."""
    if backend() != "numpy":
        return _native.roots(monic, prime)
    return sorted(roots_of(np.array(monic, np.uint64), prime) or ())
