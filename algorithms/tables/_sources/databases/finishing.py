"""Brings the values that drivers give to their canonical text."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from algorithms.tables._types.convert import convert
from algorithms.tables._types.kinds import KINDS
from sketches._shared.keys import date_text, instant_text, number_texts


def read_as(kind: str) -> Callable[[pa.Array], pa.Array]:
    """Reads text as the kind of that name. What is not of the kind stays as it is."""
    lenient = KINDS[kind]._replace(lenient=True)
    return partial(convert, kind=lenient, column="", locate=lambda row: "a row")


def numbers(array: pa.Array) -> pa.Array:
    return array if pa.types.is_null(array.type) else number_texts(array)


def each(text: Callable[..., str | None]) -> Callable[[pa.Array], pa.Array]:
    def finish(array: pa.Array) -> pa.Array:
        values = array.to_pylist()
        return pa.array([None if v is None else text(v) for v in values], pa.large_string())

    return finish


def ticks_of(array: pa.Array) -> NDArray[np.signedinteger]:
    """The integers of dates or timestamps, with 0 for a null."""
    integers = array.view(pa.int32() if pa.types.is_date32(array.type) else pa.int64())
    ticks: NDArray[np.signedinteger] = integers.fill_null(0).to_numpy()
    return ticks


def with_infinities(array: pa.Array, epoch: int = 0) -> pa.Array:
    """Dates or timestamps, where the database marks infinity by the ends of the integers' range.

    It counts from `epoch`, which the driver has added, wrapping around.
    """
    stored = ticks_of(array)
    stored = stored - stored.dtype.type(epoch)
    most = int(np.iinfo(stored.dtype).max)
    if not len(array) or (-most < int(stored.min()) and int(stored.max()) < most - epoch):
        return array

    def text(ticks: int) -> str:
        if abs(ticks) >= most:
            return "infinity" if ticks > 0 else "-infinity"
        if pa.types.is_date32(array.type):
            return date_text(ticks + epoch)
        return instant_text(ticks + epoch, 3 * ("s", "ms", "us", "ns").index(array.type.unit))

    return each(text)(pa.array(stored, mask=array.is_null().to_numpy(zero_copy_only=False)))
