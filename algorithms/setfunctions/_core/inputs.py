"""Checks of the subsets and values that users hand over."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from sketches._shared.arguments import integer, show
from sketches._shared.arrays import F64, Bools

MAX_VALUE = 1e150
MAX_DEGREE = 64


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {show(value)}")
    return bool(value)


def as_degree(degree: object, n: int) -> int:
    """No term has more than `n` elements, so a larger degree means `n`."""
    return integer("degree", min(integer("degree", degree, 0), n), 0, MAX_DEGREE)


def as_subsets(subsets: ArrayLike, n: int | None = None) -> Bools:
    """A boolean array `(batch, n)`, from one of booleans or of zeros and ones."""
    array = np.asarray(subsets)
    if array.ndim != 2 or (n is not None and array.shape[1] != n):
        shape = f"(batch, {'n' if n is None else n})"
        raise ValueError(f"subsets must have shape {shape}, one a row, not {array.shape}")
    if array.dtype == np.bool_:
        return array
    if array.dtype.kind not in "iufO":
        raise TypeError(f"subsets must hold booleans, or 0 and 1, not {array.dtype}")
    if len(wrong := np.argwhere((array != 0) & (array != 1))):
        row, column = wrong[0]
        raise ValueError(
            f"subsets must hold booleans, or 0 and 1, "
            f"not {show(array.item(row, column))} at row {row}, column {column}"
        )
    return array.astype(np.bool_)


def as_values(name: str, values: object, subsets: Bools) -> tuple[F64, float]:
    """One finite number for each subset, and the relative precision of the type they came in."""
    array = np.asarray(values)
    if array.shape != (len(subsets),):
        got = f"shape {array.shape}" if array.ndim else show(values)
        raise ValueError(f"{name} must have shape ({len(subsets)},), one a subset, not {got}")
    if array.dtype.kind not in "biuf":
        for row, value in enumerate(array.tolist()):
            if not isinstance(value, numbers.Number) or isinstance(value, complex):
                raise TypeError(f"{name} must be real numbers, not {show(value)} at row {row}")
    floats = array.astype(np.float64)
    if np.ma.isMaskedArray(values):
        floats[np.ma.getmaskarray(values)] = np.nan
    if len(wrong := np.flatnonzero(~(np.abs(floats) <= MAX_VALUE))):
        row = wrong[0]
        raise ValueError(
            f"{name} must be finite and within ±{MAX_VALUE:g}, not {floats[row]} at row {row}, "
            f"the subset {show(np.flatnonzero(subsets[row]).tolist())}"
        )
    for row in np.flatnonzero((np.abs(floats) >= 2**53) & (array.dtype.kind != "f")).tolist():
        if (value := array.item(row)) != floats.item(row):
            raise ValueError(
                f"{name} must be numbers that a float holds exactly, not {show(value)} at row "
                f"{row}: subtract a constant, or convert to floats if the last digits do not matter"
            )
    single = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return floats, float(np.finfo(np.float32 if single else np.float64).eps)


def as_outputs(name: str, values: object, subsets: Bools) -> tuple[F64, float]:
    """As `as_values`, but each subset may have a row of numbers."""
    array = np.asanyarray(values)
    if array.ndim < 2:
        return as_values(name, values, subsets)
    if array.ndim > 2 or len(array) != len(subsets) or not array.size:
        count = len(subsets)
        raise ValueError(
            f"{name} must have shape ({count},) or ({count}, outputs), not {array.shape}"
        )
    array = array if np.ma.isMaskedArray(array) else np.asarray(array)
    columns, precisions = zip(
        *(as_values(name, column, subsets) for column in array.T), strict=True
    )
    return np.stack(columns, axis=1), max(precisions)
