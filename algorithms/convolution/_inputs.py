"""Reads the caller's vectors and sets, and refuses what is not one."""

import itertools
import sys
import warnings
from collections.abc import Iterable, KeysView, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._values import Exact, as_int, read_values
from algorithms.convolution._vector import SparseVector
from sketches._shared.arguments import integer, show
from sketches._shared.arrays import I64


class Input(NamedTuple):
    """`indices` has shape `(n,)`, or `(n, d)` for tuples. They may repeat."""

    indices: I64
    values: Exact


def read_vector(vector: Any, name: str) -> Input:
    scipy_sparse = sys.modules.get("scipy.sparse")
    if isinstance(vector, Mapping):
        indices, values = list(vector.keys()), list(vector.values())
    elif isinstance(vector, SparseVector):
        return read_vector((vector.indices, vector.values), name)
    elif scipy_sparse and scipy_sparse.issparse(vector):
        entries = vector.tocoo()
        axes = entries.coords
        return read_vector((axes[0] if len(axes) == 1 else np.stack(axes, 1), entries.data), name)
    elif _is_pair(vector):
        indices, values = vector
        _warn_of_a_matrix(vector, name)
    else:
        raise TypeError(
            f"{name} must be a mapping of index to value, a pair (indices, values), a "
            f"SparseVector or a SciPy sparse array, not {show(vector)}"
        )
    positions, numbers = _read_indices(indices, name), _as_array(values, f"values of {name}")
    if numbers.shape != (len(positions),):
        raise ValueError(
            f"{name} has {len(positions):,} indices, so it needs as many values, "
            f"not an array of shape {numbers.shape}"
        )
    return Input(positions, read_values(numbers, name))


def read_set(members: Any, name: str) -> Input:
    """The vector that is one at each member."""
    if not (_is_ordered(members) or isinstance(members, Set)):
        raise TypeError(f"{name} must be a collection of integers, not {show(members)}")
    indices = _read_indices(members, name)
    return Input(indices, Exact(np.ones(len(indices), np.int64)))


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
