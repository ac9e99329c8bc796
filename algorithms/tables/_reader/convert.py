"""Reads text as a type. Arrow casts the usual spellings; Python reads the rest, or refuses."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from algorithms.tables._reader import spellings
from algorithms.tables._reader.part import Rows, is_text
from sketches._shared.arguments import show
from sketches._shared.keys import field_text, row_fields, to_list


class Kind(NamedTuple):
    """A type as far as it decides a value's canonical text."""

    name: str
    wanted: str
    """What a value has to be, for a message."""
    parse: Callable[[str], object]
    """Gives a value or its canonical text, or raises `ValueError`."""
    casts: Sequence[pa.DataType] = ()
    """Types to which Arrow casts text just as `parse` reads it, or not at all."""
    advice: str = "Mend it, or pass it with --null if it stands for a missing value"


_INTEGERS = (pa.int64(), pa.uint64())
_INSTANTS = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]
_DATE = "like 2024-01-31 (for another form, pass --type COL={}:%d/%m/%Y or the like)"
KINDS = {
    kind.name: kind
    for kind in [
        Kind("text", "text", str),
        Kind("int", "an integer", spellings.integer, _INTEGERS),
        Kind("decimal", "a number", spellings.decimal, [*_INTEGERS, pa.decimal128(38, 18)]),
        Kind("float", "a number", spellings.floating, [pa.float64()]),
        Kind("float32", "a number", partial(spellings.floating, width=np.float32), [pa.float32()]),
        Kind("float16", "a number", partial(spellings.floating, width=np.float16)),
        Kind("bool", "true or false", spellings.boolean, [pa.bool_()]),
        Kind(
            "date", f"a date {_DATE.format('date')}", spellings.instant, [pa.date32(), *_INSTANTS]
        ),
        Kind("timestamp", f"an instant {_DATE.format('timestamp')}", spellings.instant, _INSTANTS),
        Kind("time", "a time like 23:59:59", spellings.time_of_day),
        Kind("uuid", "a UUID", spellings.uuid),
        Kind("bytes", "bytes", spellings.binary),
    ]
}
_REQUIRED_INTEGER = KINDS["int"]._replace(advice="Mend the row, or take it out")
_SYNONYMS = {
    "text": ("str", "string"),
    "int": ("integer", "int32", "int64", "uint64"),
    "decimal": ("number", "numeric"),
    "float": ("double", "float64"),
    "bool": ("boolean",),
    "timestamp": ("datetime",),
}
_NUMBERS = ("int", "decimal", "float", "float32", "float16")
_TYPE_TESTS = {
    pa.types.is_integer: "decimal",  # so that 1.5 beside integers is a difference, not an error
    pa.types.is_decimal: "decimal",
    pa.types.is_float64: "float",
    pa.types.is_float32: "float32",
    pa.types.is_float16: "float16",
    pa.types.is_boolean: "bool",
    pa.types.is_date: "date",
    pa.types.is_timestamp: "timestamp",
    pa.types.is_time: "time",
    pa.types.is_binary: "bytes",
    pa.types.is_large_binary: "bytes",
    pa.types.is_binary_view: "bytes",
    pa.types.is_fixed_size_binary: "bytes",
}


def kind_named(text: str) -> Kind:
    """From a name such as "float", or a name and a `strptime` format, such as "date:%d.%m.%Y"."""
    name, _, form = str(text).partition(":")
    name = name.strip().lower()
    name = next((kind for kind, others in _SYNONYMS.items() if name in others), name)
    if name not in KINDS or (form and name not in ("date", "timestamp")):
        raise ValueError(f"there is no type {show(text)}: choose from {', '.join(KINDS)}")
    if form:
        return Kind(name, f"a {name} of the form {form}", partial(spellings.formatted, form=form))
    return KINDS[name]


def kind_of(type_: pa.DataType) -> Kind | None:
    """How to read text that is compared with a column of this type. `None`: as it is."""
    type_ = type_.value_type if pa.types.is_dictionary(type_) else type_
    if getattr(type_, "extension_name", None) == "arrow.uuid":
        return KINDS["uuid"]
    return next((KINDS[name] for test, name in _TYPE_TESTS.items() if test(type_)), None)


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
            raise ValueError(
                f"{place(code)}: {show(text)} is not {kind.wanted}. {_advice(text, kind, comma)}"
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
        return "If the comma is a decimal comma, pass --decimal-comma; else take it out"
    return kind.advice
