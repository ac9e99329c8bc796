"""Reads the caller's numbers without losing a digit."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._arithmetic.terms import narrow
from sketches._shared.arguments import show
from sketches._shared.arrays import F64


class Values(NamedTuple):
    """`numbers * 2**exponent`, for integers or floats. Without a float the exponent is `None`."""

    numbers: NDArray[Any]
    exponent: int | None = None


def read_values(values: NDArray[Any], name: str) -> Values:
    """Take a vector of any numeric dtype, or of Python's and NumPy's numbers."""
    if values.dtype == object:
        types = set(map(type, values))
        if types <= {int}:
            return Values(narrow(values))
        if not types <= {float, np.float64}:
            return _from_mixture(values, name)
        values = values.astype(np.float64)
    if values.dtype.kind in "biu":
        too_large = values.dtype.kind == "u" and int(values.max(initial=0)) >= 2**63
        return Values(values.astype(object if too_large else np.int64, copy=False))
    if values.dtype.kind == "f" and values.dtype.itemsize <= 8:
        return Values(_finite(values.astype(np.float64), name), 0)
    raise TypeError(
        f"the values of {name} must be integers or floats of up to 64 bits, not {values.dtype}"
    )


def as_int(number: Any) -> Any:
    """An integer of NumPy, SymPy, FLINT or gmpy2 as Python's. Anything else as it is."""
    if isinstance(number, int):
        return number
    try:
        return operator.index(number)
    except TypeError:
        return number


def _not_finite(name: str, position: int, value: float) -> ValueError:
    return ValueError(f"the value of {name} at position {position} must be finite, not {value}")


def _finite(values: F64, name: str) -> F64:
    for position in np.flatnonzero(~np.isfinite(values))[:1]:
        raise _not_finite(name, position, values[position])
    return values


def _from_mixture(values: NDArray[Any], name: str) -> Values:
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
    return Values(narrow(integers), 1 - scale.bit_length() if has_floats else None)
