"""Reads values as exact integers, and rounds floats back. A float is an integer times 2**e."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._arithmetic.terms import Integers, narrow
from sketches._shared.arguments import show
from sketches._shared.arrays import F64

_MANTISSA_BITS = 53


class Exact(NamedTuple):
    """The values `integers * 2**exponent`. The exponent is `None` unless there was a float."""

    integers: Integers
    exponent: int | None = None


def read_values(values: NDArray[Any], name: str) -> Exact:
    """Take a vector of any numeric dtype, or of Python's and NumPy's numbers."""
    if values.dtype == object:
        types = set(map(type, values))
        if types <= {int}:
            return Exact(narrow(values))
        if not types <= {float, np.float64}:
            return _from_mixture(values, name)
        values = values.astype(np.float64)
    if values.dtype.kind in "biu":
        too_large = values.dtype.kind == "u" and int(values.max(initial=0)) >= 2**63
        return Exact(values.astype(object if too_large else np.int64, copy=False))
    if values.dtype.kind == "f" and values.dtype.itemsize <= 8:
        return _from_floats(values.astype(np.float64), name)
    raise TypeError(
        f"the values of {name} must be integers or floats of up to 64 bits, not {values.dtype}"
    )


def as_int(number: Any) -> Any:
    """An integer of NumPy, SymPy, FLINT or gmpy2 as Python's. Anything else as it is."""
    try:
        return number if isinstance(number, bool) else operator.index(number)
    except TypeError:
        return number


def to_floats(integers: Integers, exponent: int) -> F64:
    """The nearest floats to `integers * 2**exponent`."""
    try:
        if -1022 <= exponent <= 0:
            # Nothing is subnormal, so only the conversion rounds.
            return np.ldexp(integers.astype(np.float64), exponent)
    except OverflowError:
        pass
    numerators = integers.astype(object) << max(exponent, 0)
    try:
        floats: F64 = (numerators / (1 << max(-exponent, 0))).astype(np.float64)
    except OverflowError:
        bits = np.abs(integers.astype(object)).max().bit_length() + exponent
        raise OverflowError(
            f"a value of the product is about 2**{bits}, too large for a float"
        ) from None
    return floats


def _not_finite(name: str, position: int, value: float) -> ValueError:
    return ValueError(f"the value of {name} at position {position} must be finite, not {value}")


def _from_floats(values: F64, name: str) -> Exact:
    for position in np.flatnonzero(~np.isfinite(values))[:1]:
        raise _not_finite(name, position, values[position])
    fractions, tops = np.frexp(values)
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
    present = mantissas != 0
    if not present.any():
        return Exact(mantissas, 0)
    zeros = np.frexp(mantissas & -mantissas)[1] - present
    exponents = tops - _MANTISSA_BITS + zeros
    least, odd = int(exponents[present].min()), mantissas >> zeros
    if tops[present].max() - least > 63:
        odd = odd.astype(object)
    return Exact(odd << np.where(present, exponents - least, 0), least)


def _from_mixture(values: NDArray[Any], name: str) -> Exact:
    ratios, has_floats = [], False
    for position, value in enumerate(values):
        if isinstance(as_int(value), int | np.bool_):
            ratios.append((int(value), 1))
        elif isinstance(value, float | np.float32 | np.float16):
            if not math.isfinite(value):
                raise _not_finite(name, position, float(value))
            ratios.append(value.as_integer_ratio())
            has_floats = True
        else:
            raise TypeError(
                f"the value of {name} at position {position} must be an integer or a float, "
                f"not {show(value)}, of type {type(value).__name__}"
            )
    scale = max(denominator for _, denominator in ratios)
    integers = np.array([top * (scale // bottom) for top, bottom in ratios], object)
    return Exact(narrow(integers), 1 - scale.bit_length() if has_floats else None)
