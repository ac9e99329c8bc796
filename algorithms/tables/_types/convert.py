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
_NUMBERS = ("int", "decimal", "float", "float32", "float16")


def convert(
    array: pa.Array,
    kind: Kind,
    column: str,
    locate: Callable[[int], str],
    decimal_comma: bool = False,
) -> pa.Array:
    """An array whose canonical text is that of the values read as `kind`."""
    if kind.name == "text" or array.type in kind.casts or kind_of(array.type) == kind:
        return array
    comma = decimal_comma and kind.name in _NUMBERS and is_text(array.type)
    texts = as_text(array)
    for target in () if comma else kind.casts:
        with suppress(pa.ArrowInvalid):
            texts[:8].cast(target)  # a cast that fails on every value is slow
            if _is_safe(texts, target):
                return texts.cast(target)
    encoded = texts.dictionary_encode()
    canonical = []

    def place(code: int) -> str:
        return f"{locate(pc.index(encoded.indices, code).as_py())}, column {column}"

    for code, text in enumerate(to_list(encoded.dictionary)):
        if not isinstance(text, str):
            raise ValueError(f"{place(code)}: the text is not valid UTF-8")
        try:
            plain = text if kind.name == "bytes" else text.strip()
            value = kind.parse(spellings.with_point(plain) if comma else plain) if plain else None
            canonical.append(field_text(value))
        except (ValueError, ArithmeticError):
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


def _advice(text: str, kind: Kind, comma: bool) -> str:
    if kind.name in _NUMBERS and "," in text and not comma:
        return Message(
            "If the comma is a decimal comma, pass ",
            Option("decimal_comma", True),
            "; else take it out",
        )
    return kind.advice
