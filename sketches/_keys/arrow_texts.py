"""The canonical text of Arrow's nested values and intervals, a column at a time."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketches._keys import canonical
from sketches._keys.arrow import flat, is_numeric_text
from sketches._keys.canonical import json_string
from sketches._keys.fields import field_texts, to_field
from sketches._keys.refusals import Refusal, Unreadable

_TEXT = pa.large_string()
_PLAIN_NUMBER = r"^(0|-?[1-9][0-9]*(\.[0-9]*[1-9])?|-?0\.[0-9]*[1-9])$"


def texts_of(array: Any) -> Any:
    """Strings, for a flat array that is nested, of intervals, or of a database's numerals."""
    try:
        return _texts(array)
    except (TypeError, ValueError):
        start, stop = 0, len(array)
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (start, middle) if _error(array[start:middle]) else (middle, stop)
        cause = _error(array[start:stop]) or TypeError()
        raise Refusal(start, Unreadable(f"type {array.type}", str(cause)), cause) from None


def number_texts(numerals: Any) -> Any:
    """The canonical text of numbers that are written as databases do: `12.50`, `NaN`."""
    trimmed = pc.utf8_rtrim(pc.utf8_rtrim(numerals, "0"), ".")
    trimmed = pc.if_else(pc.match_substring(numerals, "."), trimmed, numerals)
    short = (pc.max(pc.binary_length(numerals)).as_py() or 0) < canonical.MAX_DIGITS
    if short and pc.all(pc.match_substring_regex(trimmed, _PLAIN_NUMBER), min_count=0).as_py():
        return trimmed
    return _each(lambda text: canonical.field_text(_decimal(text)), numerals)


def _texts(array: Any) -> Any:
    if pa.types.is_interval(array.type):
        return _each(lambda parts: canonical.interval_text(*parts), array)
    if is_numeric_text(array.type):
        return number_texts(array.storage)
    return pc.if_else(array.is_valid(), _json(array, 0), None)


def _error(array: Any) -> Exception | None:
    try:
        _texts(array)
    except (TypeError, ValueError) as error:
        return error
    return None


def _json(array: Any, depth: int) -> Any:
    """Each value as JSON, so that none is null."""
    canonical.require_depth(depth)
    if getattr(array.type, "extension_name", None) == "arrow.json":
        return _each(canonical.json_text, flat(array)).fill_null("null")
    array = flat(array)
    if pa.types.is_struct(array.type):
        texts = _objects(array, depth)
    elif pa.types.is_map(array.type):
        texts = _maps(array, depth)
    elif pa.types.is_nested(array.type) and not pa.types.is_union(array.type):
        items = _regrouped(array, _json(array.flatten(), depth + 1))
        texts = _joined("[", pc.binary_join(items, pa.scalar(",", _TEXT)), "]")
    else:
        texts = _scalars(array)
    return pc.if_else(array.is_valid(), texts, pa.scalar("null", _TEXT))


def _objects(array: Any, depth: int) -> Any:
    names = [field.name for field in array.type]
    canonical.require_distinct(names)
    parts: list[Any] = []
    for name, member in sorted(zip(names, array.flatten(), strict=True), key=lambda m: m[0]):
        parts += [f"{',' if parts else ''}{json_string(name)}:", _json(member, depth + 1)]
    return _joined("{", *parts, "}")


def _maps(array: Any, depth: int) -> Any:
    lists = array.view(pa.list_(array.type.field(0)))
    keys, values = lists.flatten().flatten()
    rows = zip(
        _regrouped(lists, _field_texts(flat(keys))).to_pylist(),
        _regrouped(lists, _json(values, depth + 1)).to_pylist(),
        strict=True,
    )
    return pa.array([canonical.json_object(*row) for row in rows], _TEXT)


def _scalars(array: Any) -> Any:
    kind, types = array.type, pa.types
    if types.is_integer(kind) or types.is_boolean(kind):
        return array.cast(_TEXT)
    texts = _field_texts(array)
    if types.is_floating(kind):
        values = array.to_numpy(zero_copy_only=False)
        if (np.abs(values) < 2 ** np.finfo(values.dtype).nmant).all():
            return texts
        return pa.array(map(canonical.json_number, values), _TEXT)
    if types.is_decimal(kind) or is_numeric_text(kind):
        return pc.replace_substring(texts, "inf", "Infinity")
    if pc.any(pc.match_substring_regex(texts, r'["\\\x00-\x1f]')).as_py():
        return _each(json_string, texts)
    return _joined('"', texts, '"')


def _field_texts(array: Any) -> Any:
    try:
        field = to_field(array)
    except Refusal as refusal:
        unreadable = refusal.value if isinstance(refusal.value, Unreadable) else None
        raise TypeError(unreadable.reason) if unreadable else refusal.cause from None
    if pa.types.is_string(array.type) or array.type == _TEXT:
        return array.cast(_TEXT)
    return pa.array([None if t == canonical.NULL else t for t in field_texts(field)], _TEXT)


def _regrouped(lists: Any, items: Any) -> Any:
    """`items`, cut into lists as long as those of `lists`."""
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    return pa.LargeListArray.from_arrays(np.append(0, np.cumsum(lengths, dtype=np.int64)), items)


def _joined(*parts: Any) -> Any:
    typed = (pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in (*parts, ""))
    return pc.binary_join_element_wise(*typed)


def _each(text: Callable[[Any], str | None], array: Any) -> Any:
    return pa.array([None if v is None else text(v) for v in array.to_pylist()], _TEXT)


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except ArithmeticError:
        raise ValueError("it is not a number") from None
