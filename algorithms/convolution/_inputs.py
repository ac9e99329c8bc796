"""Reads the caller's vectors and sets, and refuses what is not one."""

import itertools
import math
import sys
import warnings
from collections.abc import Iterable, KeysView, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._products.operand import Operand
from algorithms.convolution._values import as_int, read_values
from algorithms.convolution._vector import SparseVector
from sketches._shared.arguments import integer, show
from sketches._shared.arrays import I64

_FEW_TERMS = 256


def is_vector(vector: object) -> bool:
    return (
        isinstance(vector, Mapping | SparseVector)
        or _is_pair(vector)
        or _is_series(vector)
        or _is_scipy(vector)
    )


def read_vector(vector: Any, name: str) -> Operand:
    if type(vector) is dict and (plain := _read_plain_dict(vector)):
        return plain
    if isinstance(vector, Mapping):
        indices, values = list(vector.keys()), list(vector.values())
    elif isinstance(vector, SparseVector):
        return read_vector((vector.indices, vector.values), name)
    elif _is_series(vector):
        return read_vector((vector.index, vector), name)
    elif _is_scipy(vector):
        entries = vector.tocoo()
        axes = entries.coords
        return read_vector((axes[0] if len(axes) == 1 else np.stack(axes, 1), entries.data), name)
    elif _is_pair(vector):
        indices, values = vector
        _warn_of_a_matrix(vector, name)
    else:
        raise TypeError(
            f"{name} must be a mapping of index to value, a pair (indices, values), a "
            f"SparseVector, a pandas series or a SciPy sparse array, not {show(vector)}"
        )
    positions, numbers = _read_indices(indices, name), _as_array(values, f"values of {name}")
    if numbers.shape != (len(positions),):
        raise ValueError(
            f"{name} has {len(positions):,} indices, so it needs as many values, "
            f"not an array of shape {numbers.shape}"
        )
    return Operand.of(positions, *read_values(numbers, name))


def read_factors(factors: Any) -> dict[str, Operand]:
    if not _is_ordered(factors) or _is_series(factors) or _is_scipy(factors):
        raise TypeError(f"factors must be a list or other iterable of vectors, not {show(factors)}")
    named = ((f"factor {position}", factor) for position, factor in enumerate(factors))
    return {name: read_vector(factor, name) for name, factor in named}


def read_set(members: Any, name: str) -> Operand:
    """The vector that is one at each member."""
    if not (_is_ordered(members) or isinstance(members, Set)):
        raise TypeError(f"{name} must be a collection of integers, not {show(members)}")
    indices = _read_indices(members, name)
    return Operand.of(indices, np.ones(len(indices), np.int64), None)


def read_items(items: Any) -> list[int]:
    """Integers of any size that are not negative."""
    if not (type(items) is list or _is_ordered(items) or isinstance(items, Set)):
        raise TypeError(f"items must be a collection of integers, not {show(items)}")
    numbers = _as_array(items, "items").tolist() if isinstance(items, np.ndarray) else list(items)
    if set(map(type, numbers)) == {int} and min(numbers) >= 0:
        return numbers
    return [integer(f"the item at position {i}", as_int(x), 0) for i, x in enumerate(numbers)]


def _read_plain_dict(vector: dict[Any, Any]) -> Operand | None:
    """A short way for the many small factors of a product. What is unusual takes the long one."""
    if len(vector) > _FEW_TERMS or set(map(type, vector)) != {int}:
        return None
    indices = sorted(vector)
    values = [vector[index] for index in indices]
    kinds = set(map(type, values))
    floats = kinds <= {float, np.float64}
    if not (kinds == {int} or (floats and all(map(math.isfinite, values)))) or not all(values):
        return None
    try:
        numbers = np.array(values, np.float64 if floats else np.int64)
        return Operand(np.array([indices], np.int64), numbers, 0 if floats else None, ())
    except OverflowError:
        return None


def _is_series(vector: object) -> bool:
    return "pandas" in sys.modules and isinstance(vector, sys.modules["pandas"].Series)


def _is_scipy(vector: object) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(vector)


def _warn_of_a_matrix(pair: Any, name: str) -> None:
    rows_are_lists = all(isinstance(part, list) for part in (pair, *pair))
    if not rows_are_lists or not pair[0] or _is_tuple(pair[0][0]):
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(__package__):
        level, frame = level + 1, frame.f_back
    warnings.warn(
        f"{name} is a list of two lists, which is read as [indices, values]. Pass a matrix as a "
        "SciPy array, scipy.sparse.coo_array(rows), and indices and values as a tuple",
        stacklevel=level,
    )


def _is_pair(vector: object) -> bool:
    if isinstance(vector, list) and all(isinstance(item, tuple) for item in vector):
        return False  # More likely a list of (index, value), which two items must not disguise.
    return isinstance(vector, tuple | list) and len(vector) == 2 and all(map(_is_ordered, vector))


def _is_ordered(items: object) -> bool:
    """Whether these can be paired with others by position."""
    if isinstance(items, np.ndarray):
        return items.ndim > 0
    unordered = isinstance(items, Mapping | Set) and not isinstance(items, KeysView)
    return isinstance(items, Iterable) and not unordered and not isinstance(items, str | bytes)


def _as_array(items: Any, what: str) -> NDArray[Any]:
    """An array of the same items. NumPy's guess at a list's type would round large integers."""
    if isinstance(items, np.ma.MaskedArray) and np.ma.getmaskarray(items).any():
        raise ValueError(f"the {what} have masked entries: fill them or leave them out")
    return np.asarray(items) if hasattr(items, "__array__") else np.fromiter(items, object)


def _read_indices(items: Any, name: str) -> I64:
    array = _as_array(items, f"indices of {name}")
    if array.dtype == object and array.ndim == 1 and len(array) and _is_tuple(array[0]):
        array = _as_rows(array, name)
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise ValueError(f"the indices of {name} must have shape (n,) or (n, d), not {array.shape}")
    if array.dtype.kind not in "iuO" and array.size:
        raise TypeError(f"the indices of {name} must be integers, not {array.dtype}")
    if array.dtype.kind == "i":
        return array.astype(np.int64, copy=False)
    plain = array.dtype != object or set(map(type, array.flat)) <= {int}
    if array.size and not (plain and int(array.min()) >= -(2**63) and int(array.max()) < 2**63):
        width = array.size // len(array)
        for at, index in enumerate(array.flat):
            where = f"the index of {name} at position {at // width}"
            integer(where, as_int(index), -(2**63), 2**63 - 1)
    return array.astype(np.int64, copy=False)


def _is_tuple(index: Any) -> bool:
    return isinstance(index, tuple | list) or (isinstance(index, np.ndarray) and index.ndim == 1)


def _as_rows(tuples: NDArray[Any], name: str) -> NDArray[Any]:
    width = len(tuples[0])
    for position, index in enumerate(tuples):
        if not _is_tuple(index) or len(index) != width:
            raise ValueError(
                f"the index of {name} at position {position} must have {width} parts "
                f"like the first, not {show(index)}"
            )
    return np.fromiter(itertools.chain.from_iterable(tuples), object).reshape(len(tuples), width)
