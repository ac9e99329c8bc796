"""The order in which the factors of a product or a power are multiplied."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

from algorithms.convolution._products.operand import Operand

Multiply: TypeAlias = Callable[[Operand, Operand, int], Operand]
"""Takes two operands, and the number of copies of their product that the result is made of."""


def by_halves(factors: Sequence[Operand], multiply: Multiply) -> Operand:
    """Neighbours meet first, so that factors which the caller set side by side to cancel do."""
    if len(factors) == 1:
        return factors[0]
    totals = list(itertools.accumulate(len(factor) + 1 for factor in factors))
    middle = max(bisect.bisect_right(totals, totals[-1] // 2), 1)
    return multiply(by_halves(factors[:middle], multiply), by_halves(factors[middle:], multiply), 1)


def by_squares(base: Operand, exponent: int, multiply: Multiply) -> Operand:
    """For an exponent of at least one."""
    result = base
    for bit in reversed(range(exponent.bit_length() - 1)):
        result = multiply(result, result, 1 << bit)
        if exponent >> bit & 1:
            result = multiply(result, base, 1 << bit)
    return result
