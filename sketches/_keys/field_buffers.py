"""One field of many rows, in the form that the kernels format and hash."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketches._keys.columns import contiguous
from sketches._shared.arrays import I64, Bools


class Kind(IntEnum):
    """Numbered as in native/keys/rows.h."""

    TEXT = 0  # bytes, taken as they are
    HEX = 1  # bytes
    BOOL = 2  # uint8
    SIGNED = 3  # int64
    UNSIGNED = 4  # uint64
    FLOAT32 = 5
    FLOAT64 = 6
    DECIMAL = 7  # two uint64 a row: a 128-bit integer in two's complement, low word first
    DATE = 8  # int64 days
    TIME = 9  # int64 ticks, as are the next two
    INSTANT = 10
    DURATION = 11
    UUID = 12  # 16 uint8 a row


class Field(NamedTuple):
    """The arrays are contiguous, aligned and in the machine's byte order."""

    kind: Kind
    values: NDArray[Any]
    nulls: Bools | None = None
    offsets: I64 | None = None
    """For `TEXT` and `HEX`: row `i` is `values[offsets[i] : offsets[i + 1]]`."""
    scale: int = 0
    """A decimal's unit is `10 ** -scale`, and so is a tick in seconds."""


_DTYPES: dict[Kind, type[np.generic]] = {
    Kind.BOOL: np.uint8,
    Kind.UUID: np.uint8,
    Kind.UNSIGNED: np.uint64,
    Kind.FLOAT32: np.float32,
    Kind.FLOAT64: np.float64,
    Kind.DECIMAL: np.uint64,
}


def fixed_field(
    kind: Kind, values: NDArray[Any], nulls: Bools | None = None, scale: int = 0
) -> Field:
    return Field(kind, contiguous(values, _DTYPES.get(kind, np.int64)), nulls, None, scale)
