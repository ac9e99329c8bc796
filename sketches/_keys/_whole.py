"""Columns of integers, as keys or as deltas, checked against a range."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketches._backend import COMPILED, backend
from sketches._keys._columns import plain, to_list
from sketches._keys._refusals import Refusal, convert_each, wrong_type
from sketches._state import MAX_COUNT

if COMPILED:
    from sketches._keys import _native


class Range(NamedTuple):
    low: int
    high: int
    dtype: type[np.int64] | type[np.uint64]
    text: str

    def check(self, value: object) -> int:
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, int | np.integer):
            raise wrong_type(value, "an integer")
        if not self.low <= int(value) <= self.high:
            raise ValueError(f"it must be {self.text}")
        return int(value)

    def read(self, column: Any) -> NDArray[Any]:
        """A contiguous array of `dtype`: `column` itself if it already is one."""
        column = plain(column)
        array = _integer_array(column, self.dtype)
        if array is not None and self._holds(array):
            return _contiguous(array, self.dtype)
        values = to_list(column)
        try:
            return np.array(convert_each(self.check, values), self.dtype)
        except Refusal as refusal:
            raise _most_telling(refusal, values) from None

    def _holds(self, array: NDArray[Any]) -> bool:
        bits = 8 * array.itemsize - (array.dtype.kind == "i")
        least = -(1 << bits) if array.dtype.kind == "i" else 0
        return (least >= self.low or int(array.min()) >= self.low) and (
            (1 << bits) - 1 <= self.high or int(array.max()) <= self.high
        )


INT64 = Range(-(2**63), 2**63 - 1, np.int64, "from -2**63 to 2**63 - 1 for key_type='int64'")
UINT64 = Range(0, 2**64 - 1, np.uint64, "from 0 to 2**64 - 1 for key_type='uint64'")
DELTAS = Range(-MAX_COUNT, MAX_COUNT, np.int64, "strictly between -2**60 and 2**60")


def _contiguous(array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()


def _integer_array(column: Any, dtype: type[np.generic]) -> NDArray[Any] | None:
    """The values of a plain column, if a glance shows them all to be integers."""
    if type(column) is np.ndarray and column.dtype.kind == "O":
        column = column.tolist()
    if isinstance(column, list):
        return _from_list(column, dtype)
    if isinstance(column, np.ndarray):
        return column if type(column) is np.ndarray and column.dtype.kind in "iu" else None
    import pyarrow as pa

    if pa.types.is_integer(column.type) and not column.null_count:
        return np.asarray(column)
    return None


def _from_list(values: list[Any], dtype: type[np.generic]) -> NDArray[Any] | None:
    if backend() != "numpy":
        words = np.empty(len(values), np.uint64)
        fits = _native.read_integers(values, dtype is np.int64, words)
        return words.view(dtype) if fits else None
    if set(map(type, values)) != {int}:
        return None
    try:
        return np.array(values, dtype)
    except OverflowError:
        return None


def _most_telling(refusal: Refusal, values: list[Any]) -> Refusal:
    """One fraction or null turns a whole column into floats: name it, not its first victim."""
    if isinstance(refusal.value, float | np.floating):
        for index, value in enumerate(values):
            if value is None or (isinstance(value, float | np.floating) and not value.is_integer()):
                return Refusal(index, value, wrong_type(value, "an integer"))
    return refusal
