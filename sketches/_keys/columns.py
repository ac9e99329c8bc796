"""Brings a column of any library to a list, a NumPy array or an Arrow array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._keys.pieces import is_instance


def plain(column: Any) -> Any:
    """`column` as a list, a NumPy array (masked only if it has nulls) or a flat Arrow array."""
    if type(column) is list or type(column) is np.ndarray:
        return column
    if isinstance(column, range):
        if max(abs(column.start), abs(column.stop), abs(column.step)) < 2**62:
            return column.start + column.step * np.arange(len(column), dtype=np.int64)
        return list(column)
    if isinstance(column, list | tuple):
        return list(column)
    if isinstance(column, np.ma.MaskedArray):
        return column if np.ma.is_masked(column) else np.asarray(column)
    if is_instance(column, "pandas.arrays", "NumpyExtensionArray") and not is_instance(
        column, "pandas.arrays", "StringArray"
    ):
        return _without_missing(np.asarray(column), column)
    from sketches._keys import arrow

    if is_instance(column, "polars", "Series"):
        # Arrow would take the addresses of Python objects for their values.
        if is_instance(column.dtype, "polars", "Object", "Int128", "UInt128"):
            return column.to_list()
        if is_instance(column.dtype, "polars", "Categorical", "Enum"):
            column = column.cast(str)  # or each piece would export every category
        column = column.to_arrow()
    elif not is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        converted = arrow.from_pandas(column)
        if converted is None:
            return _without_missing(np.asarray(column), column)
        column = converted
    return arrow.flat(column)


def to_list(column: Any) -> list[Any]:
    """The values of a plain column, with `None` for a null."""
    if isinstance(column, list):
        return column
    if not isinstance(column, np.ndarray):
        from sketches._keys import arrow

        return arrow.to_list(column)
    if column.ndim != 1 or column.dtype.names or column.dtype.kind in "fmM":
        # `tolist` would widen floats, and turn nanoseconds into bare integers.
        return [None if value is np.ma.masked else value for value in column]
    values: list[Any] = column.tolist()
    return values


def contiguous(array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """`array` as a kernel can read it, copied only if need be."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()


def _without_missing(values: Any, pandas_array: Any) -> Any:
    """Masks what pandas calls missing, which includes NaN."""
    missing = np.asarray(pandas_array.isna())
    return np.ma.MaskedArray(values, missing) if missing.any() else values
