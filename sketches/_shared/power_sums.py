"""Non-zero residues from their first power sums: Reed-Solomon syndrome decoding.

`CompactSampler` and `lowerbounds.SyndromeProtocol` both stand on this. The prime is odd and below
2**32. A *locator* is the monic polynomial whose roots are the members.
"""

from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from operator import mul

import numpy as np

from sketches._shared.arrays import U64
from sketches._shared.polynomials import roots_of

_BLOCK = 2**15  # table entries that stay in cache


def power_sums(members: U64, count: int, prime: int, weights: U64 | None = None) -> U64:
    """The sums of `weights * members ** j` for `j` from 1 to `count`. Weights are residues."""
    sums = np.zeros(count, np.uint64)
    step = max(1, _BLOCK // count)
    for start in range(0, len(members), step):
        block = members[start : start + step]
        powers = np.empty((count, len(block)), np.uint64)
        powers[0], filled = block, 1
        while filled < count:
            new = powers[filled : 2 * filled]
            np.multiply(powers[: len(new)], powers[filled - 1], out=new)
            new -= new // prime * prime  # NumPy vectorises division by a scalar, but not `%`
            filled *= 2
        if weights is not None:
            powers *= weights[start : start + step]
            powers -= powers // prime * prime
        sums += powers.sum(axis=1)
    return sums % prime


def members_of(sums: U64, prime: int) -> Iterator[int] | None:
    """The set of at most `len(sums)` members with these power sums, or `None` if there is none.

    The prime must be above the number of sums. The members come lazily.
    """
    return roots_of(_locator(sums.tolist(), prime), prime) if sums.any() else iter(())


def weight_of(member: int, sums: list[int], locator: list[int], prime: int) -> int:
    """The weight of one member in `sums`, given the locator of them all."""
    # The locator over (x - member) is zero at every other member, so it picks out this one's terms.
    coefficient = picked = at_member = 0
    for degree in reversed(range(len(locator) - 1)):
        coefficient = (coefficient * member + locator[degree + 1]) % prime
        picked += coefficient * sums[degree]
        at_member = (at_member + coefficient) * member % prime
    return picked * pow(at_member, -1, prime) % prime


def _locator(sums: list[int], prime: int) -> U64:
    """The locator of a set, by Newton's identities."""
    coefficients = [1]  # highest first
    for j in range(1, len(sums) + 1):
        total = sum(map(mul, sums, reversed(coefficients)))
        coefficients.append(-total * pow(j, -1, prime) % prime)
    while coefficients[-1] == 0:
        coefficients.pop()
    return np.array(coefficients[::-1], np.uint64)


def level_capacity(k: int, failure_rate: float, growth: int) -> int:
    """The most members that a level must give back, in decimals so that every platform agrees.

    Positions are shuffled, and each level is at most 1/growth as long as all that precedes it. A
    search for the first k members fails only at a level with more than c members that has i < k
    before it. Fix the position of the member of rank i + c + 1, which is in that level. Each
    earlier member is in the level too with probability at most f = 1/(growth + 1), so the failure
    rate is at most the sum over i < k of C(c + i, i) (1 - f)**i f**c, for any number of members.
    """

    def bound(c: int) -> Decimal:
        term = total = Decimal(growth + 1) ** -c
        for i in range(1, k):
            term = term * ((c + i) * growth) / (i * (growth + 1))
            total += term
        return total

    low, high = 0, 2 * k + 128
    with localcontext(Context(prec=60)):
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if bound(middle) <= Decimal(failure_rate) else (middle, high)
    return high
