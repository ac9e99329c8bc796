"""Reads the buffers of a flat Arrow array as a `Field`, without copying its values."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from sketches._keys.canonical import SCALES
from sketches._keys.columns import contiguous
from sketches._keys.field_buffers import Field, Kind, fixed_field
from sketches._shared.arrays import Bools

_MAX_SCALE = 76
_TEXT = pa.string().id, pa.large_string().id
_BINARY = pa.binary().id, pa.large_binary().id


def to_field(array: Any) -> Field | None:
    """`None` if the values have to go through Python, whether to be taken or refused."""
    kind, types = array.type, pa.types
    if types.is_null(kind):
        return fixed_field(Kind.BOOL, np.zeros(len(array), np.uint8), np.ones(len(array), bool))
    if types.is_nested(kind) or (isinstance(kind, pa.BaseExtensionType) and kind != pa.uuid()):
        return None
    nulls = ~_bits(array, 0) if array.null_count else None
    if types.is_signed_integer(kind):
        return fixed_field(Kind.SIGNED, _values(array, f"i{kind.byte_width}"), nulls)
    if types.is_unsigned_integer(kind):
        return fixed_field(Kind.UNSIGNED, _values(array, f"u{kind.byte_width}"), nulls)
    if types.is_string(kind) or types.is_large_string(kind):
        field = _varying(Kind.TEXT, array, nulls)
        return field if _is_utf8(array, field) else None
    if types.is_binary(kind) or types.is_large_binary(kind):
        return _varying(Kind.HEX, array, nulls)
    if types.is_fixed_size_binary(kind):
        offsets = np.arange(len(array) + 1, dtype=np.int64) * kind.byte_width
        return Field(Kind.HEX, _values(array, np.uint8, kind.byte_width), nulls, offsets)
    if kind == pa.uuid():
        return fixed_field(Kind.UUID, _values(array, np.uint8, 16), nulls)
    if types.is_float64(kind):
        return fixed_field(Kind.FLOAT64, _values(array, np.float64), nulls)
    if types.is_float32(kind):
        return fixed_field(Kind.FLOAT32, _values(array, np.float32), nulls)
    if types.is_boolean(kind):
        return fixed_field(Kind.BOOL, _bits(array, 1), nulls)
    if types.is_decimal(kind) and kind.precision <= 38 and abs(kind.scale) <= _MAX_SCALE:
        words = _values(array.cast(pa.decimal128(kind.precision, kind.scale)), np.uint64, 2)
        return fixed_field(Kind.DECIMAL, words, nulls, kind.scale)
    if types.is_date32(kind):
        return fixed_field(Kind.DATE, _values(array, np.int32), nulls)
    if types.is_date64(kind):
        return fixed_field(Kind.INSTANT, _values(array, np.int64), nulls, SCALES["ms"])
    if types.is_timestamp(kind) or types.is_duration(kind):
        meaning = Kind.INSTANT if types.is_timestamp(kind) else Kind.DURATION
        return fixed_field(meaning, _values(array, np.int64), nulls, SCALES[kind.unit])
    if types.is_time(kind):
        ticks = _values(array, f"i{kind.byte_width}")
        return fixed_field(Kind.TIME, ticks, nulls, SCALES[kind.unit])
    return None


def string_buffers(array: Any, *, binary: bool) -> tuple[NDArray[np.uint8], NDArray[Any]] | None:
    """The bytes and the offsets of an array of text, or else of `binary`, that has no nulls."""
    if array.null_count or array.type.id not in (_BINARY if binary else _TEXT):
        return None
    return _bytes_and_offsets(array)


def is_valid(array: Any) -> bool:
    try:
        array.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _values(array: Any, dtype: DTypeLike, per_row: int = 1) -> NDArray[Any]:
    skipped = array.offset * per_row * np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array) * per_row, skipped)


def _bits(array: Any, buffer: int) -> Bools:
    first, skipped = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer] or b"", np.uint8, offset=first)
    return np.unpackbits(packed, count=skipped + len(array), bitorder="little")[skipped:].view(bool)


def _bytes_and_offsets(array: Any) -> tuple[NDArray[np.uint8], NDArray[Any]]:
    if not len(array):  # which may come without even its one offset
        return np.empty(0, np.uint8), np.zeros(1, np.int32)
    _, offsets, data = array.buffers()
    width = 8 if array.type.id in (_TEXT[1], _BINARY[1]) else 4
    bounds = np.frombuffer(offsets, f"i{width}", len(array) + 1, array.offset * width)
    return np.frombuffer(data or b"", np.uint8), bounds


def _varying(kind: Kind, array: Any, nulls: Bools | None) -> Field:
    values, bounds = _bytes_and_offsets(array)
    return Field(kind, values, nulls, contiguous(bounds, np.int64))


def _is_utf8(array: Any, field: Field) -> bool:
    """Arrow takes a producer's word for this, and a stray 0xFF would pass for a separator."""
    assert field.offsets is not None
    used = field.values[field.offsets[0] : field.offsets[-1]]
    return bool(used.max(initial=0) < 0x80) or is_valid(array)
