"""Reads text as a type. Arrow casts the usual spellings; Python reads the rest, or refuses."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from algorithms.tables._sources.part import Rows, is_text
from algorithms.tables._types import spellings
from algorithms.tables._types.kinds import KINDS, Kind, kind_of
from algorithms.tables.wording import Message, Option, refusal
from sketches._shared.arguments import show
from sketches._shared.keys import field_text, row_fields, to_list

_REQUIRED_INTEGER = KINDS["int"]._replace(advice="Mend the row, or take it out")
_SAFE_DIGITS = {pa.float64(): 15, pa.float32(): 6}
"""A float keeps any number of so few digits, unless it overflows or underflows."""


def convert(
    array: pa.Array,
    kind: Kind,
    column: str,
    locate: Callable[[int], str],
    decimal_comma: bool = False,
) -> pa.Array:
    """An array whose canonical text is that of the values read as `kind`."""
    if kind.name == "widened":
        return _unwidened(array) if array.type == pa.float64() else array
    if kind.name == "text" or array.type in kind.casts or kind_of(array.type) == kind:
        return array
    if kind.lenient and kind.name == "decimal" and array.type == pa.float64():
        return array  # JSON's reader gives doubles only where they hold every digit
    if kind.name == "json" and pa.types.is_nested(array.type):
        return array
    if kind.name == "uuid" and kind_of(array.type) == KINDS["bytes"]:
        with suppress(pa.ArrowException):
            return pa.ExtensionArray.from_storage(pa.uuid(), array.cast(pa.binary(16)))
    if kind.name == "bytes" and array.type == pa.uuid():
        return array.storage
    comma = decimal_comma and kind.is_number and is_text(array.type) and not kind.lenient
    texts = as_text(array)
    for target in () if comma else kind.casts:
        with suppress(pa.ArrowInvalid):
            texts[:8].cast(target)  # a cast that fails on every value is slow
            if _is_safe(texts, target):
                values = texts.cast(target)
                if not kind.lossless or _lost_nothing(texts, values, kind):
                    return values
    return _parse_each(texts, kind, comma, lambda row: f"{locate(row)}, column {column}")


def _unwidened(doubles: pa.Array) -> pa.Array:
    """Gives each double that is exactly a float32 the text of that float32: 0.1, not 0.1000…01."""
    narrow = doubles.cast(pa.float32(), safe=False)
    is_widened = pc.equal(narrow.cast(pa.float64()), doubles)
    has_fraction = pc.not_equal(pc.floor(doubles), doubles)  # a whole one's text is exact anyway
    shortest = narrow.cast(pa.string()).cast(pa.float64())
    return pc.if_else(pc.and_(is_widened, has_fraction), shortest, doubles)


def _parse_each(texts: pa.Array, kind: Kind, comma: bool, locate: Callable[[int], str]) -> pa.Array:
    encoded = texts.dictionary_encode()
    canonical: list[str | None] = []

    def place(code: int) -> str:
        return locate(pc.index(encoded.indices, code).as_py())

    for code, text in enumerate(to_list(encoded.dictionary)):
        if not isinstance(text, str):
            raise ValueError(f"{place(code)}: the text is not valid UTF-8")
        try:
            plain = text if kind.name == "bytes" else text.strip()
            if not (plain or kind.lenient or kind.name == "bytes"):
                canonical.append(None)
            else:
                canonical.append(
                    field_text(kind.parse(spellings.with_point(plain) if comma else plain))
                )
        except (ValueError, ArithmeticError):
            if kind.lenient:
                canonical.append(text)
                continue
            raise refusal(
                f"{place(code)}: {show(text)} is not ",
                kind.wanted,
                ". ",
                _advice(text, kind, comma),
            ) from None
    return pa.array(canonical, pa.large_string()).take(encoded.indices)


def as_text(array: pa.Array) -> pa.Array:
    """The canonical text of each value."""
    if is_text(array.type):
        return array
    if pa.types.is_integer(array.type):
        return array.cast(pa.string())
    return pa.array([row[0] for row in row_fields(pa.record_batch([array], ["_"]))], pa.string())


def integers(rows: Rows, column: str, low: int, high: int) -> NDArray[Any]:
    """A column of integers from `low` to `high`, as `uint64` if `high` needs it, else `int64`."""
    target = pa.uint64() if high >= 2**63 else pa.int64()
    array = rows.batch[column]
    if not pa.types.is_integer(array.type):
        array = convert(array, _REQUIRED_INTEGER, column, rows.locate)
    with suppress(pa.ArrowInvalid):
        values: NDArray[Any] = array.cast(target).to_numpy()
        if not len(values) or (low <= int(values.min()) and int(values.max()) <= high):
            return values
    row, value = next(
        (row, value)
        for row, value in enumerate(array.to_pylist())
        if value is None or not low <= int(value) <= high
    )
    found = "an empty value" if value is None else show(int(value))
    raise ValueError(
        f"{rows.locate(row)}, column {column}: {found} is not an integer from {low} to {high}"
    )


def _is_safe(texts: pa.Array, target: pa.DataType) -> bool:
    """Arrow takes 0xFF for an integer, and can overflow a decimal without saying so."""
    if not (pa.types.is_integer(target) or pa.types.is_decimal(target)):
        return True
    digits_only = np.frombuffer(texts.buffers()[2] or b"", np.uint8).max(initial=0) <= ord("9")
    return bool(digits_only) and (
        pa.types.is_integer(target) or (pc.max(pc.binary_length(texts)).as_py() or 0) <= 19
    )


def _lost_nothing(texts: pa.Array, values: pa.Array, kind: Kind) -> bool:
    """Whether the floats that Arrow read are what `kind.parse` gives. It asks about few."""
    sizes = np.abs(values.to_numpy(zero_copy_only=False))
    unsure = pc.greater(pc.binary_length(texts), _SAFE_DIGITS[values.type])
    if (extreme := np.isinf(sizes) | (sizes < np.finfo(sizes.dtype).tiny)).any():
        exponent = pc.match_substring(texts, "e", ignore_case=True)
        unsure = pc.or_(unsure, pc.and_(exponent, pa.array(extreme)))
    texts, values = texts.filter(unsure), values.filter(unsure)
    rest = pc.unique(texts.filter(pc.not_equal(texts, values.cast(texts.type))))
    try:
        return all(
            field_text(kind.parse(text)) == field_text(value)
            for text, value in zip(rest.to_pylist(), rest.cast(values.type).to_numpy(), strict=True)
        )
    except ValueError:
        return False


def _advice(text: str, kind: Kind, comma: bool) -> str:
    if kind.is_number and "," in text and not comma:
        return Message(
            "If the comma is a decimal comma, pass ",
            Option("decimal_comma", True),
            "; else take it out",
        )
    return kind.advice
