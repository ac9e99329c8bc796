"""Multiplies two small vectors in one native call, where any array operation would cost more.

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
_MOST_CONVERTED = 32


def multiply_small(a: Any, b: Any) -> SparseVector | None:
    """The exact product, or `None` unless both are a few plain numbers in dicts or arrays."""
    if backend() == "numpy":
        return None
    if type(a) is not dict or type(b) is not dict:
        a, b = _as_dict(a), _as_dict(b)
        if a is None or b is None:
            return None
    if (found := _native.multiply_dicts(a, b, math.fsum)) is None:
        return None
    index_bytes, parts, values, floats = found
    indices = np.frombuffer(index_bytes, _INTEGERS)
    if parts:
        indices = indices.reshape(-1, parts)
    if isinstance(values, list):
        return SparseVector(indices, narrow(np.array(values, object)))
    return SparseVector(indices, np.frombuffer(values, _FLOATS if floats else _INTEGERS))


def _as_dict(vector: Any) -> dict[Any, Any] | None:
    if type(vector) is SparseVector:
        vector = vector.indices, vector.values
    if type(vector) is not tuple or len(vector) != 2:
        return vector if type(vector) is dict else None
    indices, values = vector
    if not (
        type(indices) is type(values) is np.ndarray
        and indices.ndim == values.ndim == 1
        and len(indices) == len(values) <= _MOST_CONVERTED
        and indices.dtype == _INTEGERS
        and values.dtype in (_INTEGERS, _FLOATS)
    ):
        return None
    terms = dict(zip(indices.tolist(), values.tolist(), strict=True))
    return terms if len(terms) == len(indices) else None  # a repeated index adds up
