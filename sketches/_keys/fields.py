"""Turns a column into a `Field`, and a `Field` into its canonical text."""

from itertools import pairwise
from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from sketches._keys import canonical
from sketches._keys.columns import to_list
from sketches._keys.field_buffers import Field, Kind, fixed_field
from sketches._keys.refusals import convert_each


def to_field(column: Any) -> Field:
    """A plain column as a field. Types that no kernel knows are turned into text here."""
    field = None
    if isinstance(column, np.ndarray):
        field = _numpy_field(column)
    elif not isinstance(column, list):
        from sketches._keys import arrow, arrow_fields

        if arrow.is_written_out(column.type):
            from sketches._keys.arrow_texts import texts_of

            column = texts_of(column)
        field = arrow_fields.to_field(column)
    if field is not None:
        return field
    texts = convert_each(canonical.field_bytes, to_list(column))
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    return Field(Kind.TEXT, np.frombuffer(b"".join(texts), np.uint8), None, offsets)


def arrow_strings(column: Any, *kinds: Kind) -> Field | None:
    """The buffers of a plain column, if it is an Arrow array of one of `kinds` without nulls."""
    if isinstance(column, list | np.ndarray) or column.null_count:
        return None
    from sketches._keys import arrow_fields

    field = arrow_fields.to_field(column)
    return field if field is not None and field.kind in kinds else None


def field_texts(field: Field) -> list[bytes]:
    """The bytes that each row's field adds to its key: the twin of native/keys/rows.cpp."""
    if field.offsets is None:
        texts = [text.encode() for text in _fixed_texts(field)]
    else:
        data = field.values.data
        if (np.diff(field.offsets, prepend=0, append=len(data)) < 0).any():
            raise ValueError("the offsets of a column of strings are corrupt")
        texts = [bytes(data[start:stop]) for start, stop in pairwise(field.offsets.tolist())]
        if field.kind == Kind.HEX:
            texts = [canonical.field_bytes(text) for text in texts]
    if field.nulls is not None:
        for row in np.flatnonzero(field.nulls).tolist():
            texts[row] = canonical.NULL
    return texts


_NUMPY_KINDS = {"b": Kind.BOOL, "i": Kind.SIGNED, "u": Kind.UNSIGNED}
_TICK_TEXTS = {
    Kind.TIME: canonical.time_text,
    Kind.INSTANT: canonical.instant_text,
    Kind.DURATION: canonical.duration_text,
}


def _numpy_field(column: NDArray[Any]) -> Field | None:
    values, letter = np.asarray(column), column.dtype.kind
    if values.ndim != 1 or letter not in "biufmM":
        return None
    masked = isinstance(column, np.ma.MaskedArray)
    nulls = np.ascontiguousarray(np.ma.getmaskarray(column)) if masked else None
    if letter in _NUMPY_KINDS:
        return fixed_field(_NUMPY_KINDS[letter], values, nulls)
    if letter == "f":
        kind = {"f": Kind.FLOAT32, "d": Kind.FLOAT64}.get(values.dtype.char)
        return None if kind is None else fixed_field(kind, values, nulls)
    unit, step = np.datetime_data(values.dtype)
    nulls = np.isnat(values) if nulls is None else nulls | np.isnat(values)
    if step == 1 and unit in ("s", "ms", "us", "ns"):
        kind = Kind.INSTANT if letter == "M" else Kind.DURATION
        return fixed_field(kind, values.astype(np.int64), nulls, canonical.SCALES[unit])
    if (letter, unit, step) == ("M", "D", 1):
        return fixed_field(Kind.DATE, values.astype(np.int64), nulls)
    return None


def _fixed_texts(field: Field) -> list[str]:
    kind, values = field.kind, field.values
    if kind == Kind.FLOAT32:
        return [canonical.float_text(value) for value in values]
    if kind == Kind.DECIMAL:
        words = zip(values[::2].tolist(), values[1::2].view(np.int64).tolist(), strict=True)
        return [canonical.scaled_text(low + (high << 64), field.scale) for low, high in words]
    if kind == Kind.UUID:
        return [str(UUID(bytes=value)) for value in values.view("V16").tolist()]
    if kind == Kind.BOOL:
        return ["true" if value else "false" for value in values.tolist()]
    if kind in _TICK_TEXTS:
        return [_TICK_TEXTS[kind](ticks, field.scale) for ticks in values.tolist()]
    if kind == Kind.DATE:
        return list(map(canonical.date_text, values.tolist()))
    if kind == Kind.FLOAT64:
        return list(map(canonical.float_text, values.tolist()))
    return list(map(str, values.tolist()))
