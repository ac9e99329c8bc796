"""The types as which a column can be read."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from algorithms.tables._types import intervals, literals, spellings
from algorithms.tables.wording import Message, Option, listed
from sketches._shared.arguments import show
from sketches._shared.keys import field_text, is_numeric_text, json_text


class Kind(NamedTuple):
    """A type as far as it decides a value's canonical text."""

    name: str
    wanted: str
    """What a value has to be, for a message."""
    parse: Callable[[str], object]
    """Gives a value or its canonical text, or raises `ValueError`."""
    casts: Sequence[pa.DataType] = ()
    """Types to which Arrow casts text just as `parse` reads it, or not at all."""
    advice: str = Message(
        "Mend it, or pass it with ", Option("null"), " if it stands for a missing value"
    )
    lossless: bool = False
    """For floats: whether `parse` rounds only what a cast loses nothing by rounding."""
    lenient: bool = False
    """Whether text that does not parse stays as it is."""

    @property
    def is_number(self) -> bool:
        return self.name in ("int", "decimal", "float", "float32", "float16")


def _like_iso(what: str, name: str) -> Message:
    other = Option("types", {"COL": f"{name}:%d/%m/%Y"})
    return Message(f"{what} like 2024-01-31 (for another form, pass ", other, " or the like)")


_INTEGERS = (pa.int64(), pa.uint64())
_INSTANTS = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]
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
        Kind("date", _like_iso("a date", "date"), spellings.instant, [pa.date32(), *_INSTANTS]),
        Kind("timestamp", _like_iso("an instant", "timestamp"), spellings.instant, _INSTANTS),
        Kind("time", "a time like 23:59:59", spellings.time_of_day),
        Kind("interval", "an interval like P1DT2H or 1 day 02:00:00", intervals.interval),
        Kind("uuid", "a UUID", spellings.uuid),
        Kind("bytes", "bytes", spellings.binary),
        Kind("json", "valid JSON", json_text),
    ]
}
_LOSSLESS = {
    name: KINDS[name]._replace(parse=partial(spellings.lossless, width=width), lossless=True)
    for name, width in (("float", float), ("float32", np.float32), ("float16", np.float16))
}
JSON_NUMBER = _LOSSLESS["float"]._replace(parse=spellings.number)
WIDENED = KINDS["float"]._replace(name="widened")
"""For doubles beside float32s, of which they may be copies: SQLite has no narrower float."""
_LENIENT = "lenient "
_SYNONYMS = {
    "text": ("str", "string"),
    "int": ("integer", "int32", "int64", "uint64"),
    "decimal": ("number", "numeric"),
    "float": ("double", "float64"),
    "bool": ("boolean",),
    "timestamp": ("datetime",),
    "interval": ("duration",),
}
_TYPE_TESTS = {
    pa.types.is_integer: "decimal",  # so that 1.5 beside integers is a difference, not an error
    pa.types.is_decimal: "decimal",
    is_numeric_text: "decimal",
    pa.types.is_float64: "float",
    pa.types.is_float32: "float32",
    pa.types.is_float16: "float16",
    pa.types.is_boolean: "bool",
    pa.types.is_date: "date",
    pa.types.is_timestamp: "timestamp",
    pa.types.is_time: "time",
    pa.types.is_duration: "interval",
    pa.types.is_interval: "interval",
    pa.types.is_binary: "bytes",
    pa.types.is_large_binary: "bytes",
    pa.types.is_binary_view: "bytes",
    pa.types.is_fixed_size_binary: "bytes",
    pa.types.is_nested: "json",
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


def label_of(kind: Kind) -> str:
    """A name by which another process finds a kind that a diff chose: see `kind_labelled`."""
    strict, mark = kind._replace(lenient=False), _LENIENT * kind.lenient
    for label, known in _labelled().items():
        if known == strict:
            return mark + label
    if isinstance(kind.parse, partial) and kind.parse.func is spellings.formatted:
        return f"{mark}{kind.name}:{kind.parse.keywords['form']}"
    raise ValueError(f"a remote column cannot be read as {kind.name}")


def kind_labelled(label: str) -> Kind:
    name = label.removeprefix(_LENIENT)
    return (_labelled().get(name) or kind_named(name))._replace(lenient=name != label)


def _labelled() -> dict[str, Kind]:
    lossless = {f"lossless {name}": kind for name, kind in _LOSSLESS.items()}
    lists = {f"list of {name}": kind for name, kind in _LISTS.items()}
    return KINDS | lossless | lists | {"json number": JSON_NUMBER, "widened": WIDENED}


def kind_of_words(values: Mapping[str, int]) -> Kind:
    """Reads each of a few words as the integer that it stands for."""

    def parse(text: str) -> int:
        if text not in values:
            raise ValueError(text)
        return values[text]

    advice = Message("Give it a number in ", Option("delta_values"))
    return Kind("word", f"one of {listed(list(values))}", parse, advice=advice)


def kind_beside(type_: pa.DataType) -> Kind | None:
    """How to read text that is compared with a column of this type. `None`: as it is."""
    kind = kind_of(type_)
    if kind and kind.name == "interval":  # a bare number has no unit, and is just a difference
        return kind._replace(lenient=True)
    return kind and _LOSSLESS.get(kind.name, kind)


def json_beside(types: Sequence[pa.DataType]) -> Kind:
    """How to read text as JSON. Beside a list it may also be PostgreSQL's `{1,2}`."""
    for type_ in filter(_is_list, types):
        while _is_list(type_):
            type_ = type_.value_type
        return _LISTS[_item_kind(type_).name]
    return KINDS["json"]


def item_reader(type_: pa.DataType) -> Callable[[str], object]:
    """From the text of an item of an array or a record to the value that it is in JSON."""
    return partial(_item, _item_kind(type_))


def _is_list(type_: pa.DataType) -> bool:
    tests = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(type_) for test in tests)


def _item_kind(type_: pa.DataType) -> Kind:
    return kind_of(type_) or KINDS["text"]


def _item(kind: Kind, text: str) -> object:
    try:
        if kind.name == "json":
            return json.loads(json_text(text), parse_float=Decimal, parse_int=Decimal)
        return _LOSSLESS.get(kind.name, kind).parse(text)
    except ValueError:
        return text


def _list(items: Kind, text: str) -> object:
    """No JSON object is an array's text too, except `{}`."""
    with suppress(ValueError):
        if text != "{}":
            return json_text(text)
    return field_text(literals.array(text, partial(_item, items)))


_LISTS = {name: KINDS["json"]._replace(parse=partial(_list, kind)) for name, kind in KINDS.items()}


def kind_of(type_: pa.DataType) -> Kind | None:
    type_ = type_.value_type if pa.types.is_dictionary(type_) else type_
    type_ = type_.value_type if pa.types.is_run_end_encoded(type_) else type_
    if (extension := getattr(type_, "extension_name", None)) in ("arrow.uuid", "arrow.json"):
        return KINDS[extension.removeprefix("arrow.")]
    return next((KINDS[name] for test, name in _TYPE_TESTS.items() if test(type_)), None)
