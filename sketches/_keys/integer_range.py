"""Columns of integers, as keys or as deltas, checked against a range."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketches._keys.columns import contiguous, plain, to_list
from sketches._keys.refusals import Refusal, convert_each, wrong_type
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import MAX_COUNT

if COMPILED:
    from sketches._keys import _native

_INTEGERS, _NOT_INTEGERS = (int, np.integer), (bool, np.timedelta64)


class Range(NamedTuple):
    """The integers from `low` to `high`, both included. `text` describes them in an error."""

    low: int
    high: int
    dtype: type[np.int64] | type[np.uint64]
    text: str

    def check(self, value: object) -> int:
        if not isinstance(value, _INTEGERS) or isinstance(value, _NOT_INTEGERS):
            raise wrong_type(value, "an integer")
        if not self.low <= int(value) <= self.high:
            raise ValueError(f"it must be {self.text}")
        return int(value)

    def read(self, column: Any) -> NDArray[Any]:
        """A contiguous array of `dtype`: `column` itself if it already is one."""
        column = plain(column)
        if type(column) is np.ndarray and column.dtype.kind == "O":
            column = column.tolist()
        array = self._from_list(column) if isinstance(column, list) else self._from_array(column)
        if array is not None:
            return array
        values = to_list(column)
        try:
            return np.array(convert_each(self.check, values), self.dtype)
        except Refusal as refusal:
            raise _most_telling(refusal, values) from None

    def _from_list(self, values: list[Any]) -> NDArray[Any] | None:
        """The values, if all are plain `int`s in range."""
        if backend() == "numpy":
            fits = set(map(type, values)) == {int} and self._holds(min(values), max(values))
            return np.array(values, self.dtype) if fits else None
        words = np.empty(len(values), np.uint64)
        fits = _native.read_integers(
            values, self.dtype is np.int64, self.low % 2**64, self.high - self.low, words
        )
        return words.view(self.dtype) if fits else None

    def _from_array(self, column: Any) -> NDArray[Any] | None:
        """The values of a NumPy or Arrow array of integers, if all are in range."""
        if not isinstance(column, np.ndarray):
            import pyarrow as pa

            if not pa.types.is_integer(column.type) or column.null_count:
                return None
            column = column.to_numpy()
        if type(column) is not np.ndarray or column.dtype.kind not in "iu":
            return None
        size = 1 << 8 * column.itemsize
        least = -size // 2 if column.dtype.kind == "i" else 0
        fits = self._holds(least, least + size - 1)  # whatever the values of this dtype are
        if not fits and column.dtype == self.dtype and backend() != "numpy":
            column = contiguous(column, self.dtype)
            span = self.high - self.low
            return (
                column
                if _native.all_within(column.view(np.uint64), self.low % 2**64, span)
                else None
            )
        if fits or self._holds(int(column.min()), int(column.max())):
            return contiguous(column, self.dtype)
        return None

    def _holds(self, least: int, greatest: int) -> bool:
        return self.low <= least and greatest <= self.high


INT64 = Range(-(2**63), 2**63 - 1, np.int64, "from -2**63 to 2**63 - 1 for key_type='int64'")
UINT64 = Range(0, 2**64 - 1, np.uint64, "from 0 to 2**64 - 1 for key_type='uint64'")
DELTAS = Range(-MAX_COUNT, MAX_COUNT, np.int64, "strictly between -2**60 and 2**60")


def _most_telling(refusal: Refusal, values: list[Any]) -> Refusal:
    """One fraction or null turns a whole column into floats: name it, not its first victim."""
    if isinstance(refusal.value, float | np.floating):
        for index, value in enumerate(values):
            if value is None or (isinstance(value, float | np.floating) and not value.is_integer()):
                return Refusal(index, value, wrong_type(value, "an integer"))
    return refusal
