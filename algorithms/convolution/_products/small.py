"""Multiplies two small dicts in one native call, where any array operation would cost more.

Its twin is the general path, which also takes whatever the kernel declines, and words the errors.
"""

import math
from typing import Any

import numpy as np

from algorithms.convolution._arithmetic.terms import narrow
from algorithms.convolution._vector import SparseVector
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

_INTEGERS, _FLOATS = np.dtype(np.int64), np.dtype(np.float64)


def multiply_dicts(a: Any, b: Any) -> SparseVector | None:
    """The exact product, or `None` unless both are small dicts of plain numbers."""
    if backend() == "numpy" or (found := _native.multiply_dicts(a, b, math.fsum)) is None:
        return None
    index_bytes, parts, values, floats = found
    indices = np.frombuffer(index_bytes, _INTEGERS)
    if parts:
        indices = indices.reshape(-1, parts)
    if isinstance(values, list):
        return SparseVector(indices, narrow(np.array(values, object)))
    return SparseVector(indices, np.frombuffer(values, _FLOATS if floats else _INTEGERS))
