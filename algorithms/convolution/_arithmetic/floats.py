"""Between floats and exact numbers. A float is an integer times a power of two."""

import numpy as np

from algorithms.convolution._arithmetic.terms import Integers
from sketches._shared.arrays import F64

MANTISSA_BITS = 53


def to_integers(values: F64) -> tuple[Integers, int]:
    """The smallest integers, and an exponent, with `values == integers * 2**exponent`."""
    fractions, tops = np.frexp(values)
    mantissas = np.ldexp(fractions, MANTISSA_BITS).astype(np.int64)
    present = mantissas != 0
    if not present.any():
        return mantissas, 0
    zeros = np.frexp(mantissas & -mantissas)[1] - present
    exponents = tops - MANTISSA_BITS + zeros
    least, odd = int(exponents[present].min()), mantissas >> zeros
    if tops[present].max() - least > 63:
        odd = odd.astype(object)
    return odd << np.where(present, exponents - least, 0), least


def to_floats(numbers: Integers | F64, exponent: int) -> F64:
    """The nearest floats to `numbers * 2**exponent`."""
    if numbers.dtype == np.float64:
        with np.errstate(under="ignore"):
            return np.ldexp(numbers, exponent)
    try:
        if -1022 <= exponent <= 0:
            # Nothing is subnormal, so only the conversion rounds.
            return np.ldexp(numbers.astype(np.float64), exponent)
    except OverflowError:
        pass
    integers = numbers.astype(object)
    largest = np.abs(integers).max(initial=0)
    bits = largest.bit_length() + exponent
    if not largest or bits < -1080:
        return np.zeros(len(integers))
    try:
        if bits <= 1024:
            floats: F64 = ((integers << max(exponent, 0)) / (1 << max(-exponent, 0))).astype(float)
            return floats
    except OverflowError:
        pass
    raise too_large(bits)


def too_large(bits: int) -> OverflowError:
    return OverflowError(f"a value of the product is about 2**{bits}, too large for a float")
