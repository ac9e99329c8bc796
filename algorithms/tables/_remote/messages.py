"""What each message holds, and the forms in which values travel."""

import errno
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from algorithms.tables._remote.frames import Broken, Frame
from algorithms.tables._search import Fields
from algorithms.tables.wording import Message, Option
from sketches import DecodeError, FormatError, IncompatibleSketchError
from sketches._shared.arguments import show

MOST_DATA = 2**28
"""The bytes of a stored sketch, of one row, or of the digests to look up."""

# A shape is a type; an `_AnyOf`; a list of one shape; a tuple of shapes,
# for a list of that length; or a dict of the shapes of fields, where `str` stands for any name.
_NONE = type(None)


class _AnyOf(tuple[Any, ...]):
    pass


_SETTING = _AnyOf([_NONE, bool, int, str, [str], {str: str}])
_TEXT = [_AnyOf([str, (str, _SETTING)])]
_SCAN = {
    "names": [str],
    "columns": [str],
    "labels": [str],
    "kinds": {str: str},
    "whole": bool,
    "exact": bool,
}
_SHAPES: dict[str, dict[Any, Any]] = {
    "open": {"path": str, "options": {str: _SETTING}, "expected": [str]},
    "fill": {"scan": _SCAN, "sketches": [bytes]},
    "fetch": {"index": int},
    "search": {"scan": _SCAN, "sketch": bytes},
    "table": {
        "named": bool,
        "delimited": bool,
        "guesses_types": bool,
        "dropped": [(int, [str], _TEXT, bool, bool, bool)],
        "notes": [_TEXT],
    },
    "sketch": {},
    "filled": {"rows": int, "null_rows": int, "empty_rows": int},
    "rows": {"last": bool},
    "note": {"text": _TEXT},
    "busy": {"share": _AnyOf([_NONE, float])},
    "error": {"class": str, "text": _TEXT, "errno": str, "file": str},
}
_ERRORS = (
    DecodeError,
    FormatError,
    IncompatibleSketchError,
    ImportError,
    MemoryError,
    OSError,
    TypeError,
    ValueError,
)

# None of these bytes occurs in UTF-8.
_ROW_END, _NULL, _BETWEEN = b"\xfd", b"\xfe", b"\xff"
_BATCH_BYTES = 2**20


def require(frame: Frame, *kinds: str) -> None:
    """The message must be of one of `kinds`, with just that kind's fields."""
    if frame.kind not in kinds:
        raise Broken(f"the unexpected message {show(frame.kind)}")
    if not _fits(frame.fields, _SHAPES[frame.kind]):
        raise Broken(f"a malformed message {show(frame.kind)}")


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, _AnyOf):
        return any(_fits(value, choice) for choice in shape)
    if isinstance(shape, list):
        return type(value) is list and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, tuple):
        return type(value) is list and len(value) == len(shape) and all(map(_fits, value, shape))
    if isinstance(shape, dict) and type(value) is dict:
        if str in shape:
            return all(type(name) is str and _fits(value[name], shape[str]) for name in value)
        return value.keys() == shape.keys() and all(_fits(value[n], shape[n]) for n in shape)
    return type(value) is shape


def pack_text(text: str) -> list[Any]:
    """A `Message` keeps its options, for the near end to spell."""
    parts = text.parts if isinstance(text, Message) else [text]
    return [
        [part.name, dict(part.value) if isinstance(part.value, Mapping) else part.value]
        if isinstance(part, Option)
        else part
        for part in parts
    ]


def unpack_text(parts: list[Any]) -> Message:
    return Message(*(part if isinstance(part, str) else Option(*part) for part in parts))


def pack_error(error: Exception) -> dict[str, Any]:
    known = next((kind for kind in _ERRORS if isinstance(error, kind)), None)
    text, number, file = str(error) if known else repr(error), "", ""
    if isinstance(error, OSError) and error.strerror:
        # Systems number their errors differently, but name them alike.
        number = errno.errorcode.get(error.errno or 0, "")
        text, file = error.strerror, str(error.filename or "")
    elif known and len(error.args) == 1 and isinstance(error.args[0], str):
        text = error.args[0]
    name = (known or RuntimeError).__name__
    return {"class": name, "text": pack_text(text), "errno": number, "file": file}


def error_class(name: str) -> type[Exception]:
    return next((kind for kind in _ERRORS if kind.__name__ == name), RuntimeError)


def error_number(name: str) -> int | None:
    return next((number for number, known in errno.errorcode.items() if known == name), None)


def pack_rows(rows: Iterable[Fields]) -> Iterator[bytes]:
    """In batches of about a megabyte."""
    batch = bytearray()
    for row in rows:
        packed = _BETWEEN.join(_NULL if field is None else field.encode() for field in row)
        if len(batch) + len(packed) >= _BATCH_BYTES and batch:
            yield bytes(batch)
            batch.clear()
        if len(packed) >= MOST_DATA:
            raise ValueError(f"a row of a remote table must be under {MOST_DATA:,} bytes")
        batch += packed + _ROW_END
    if batch:
        yield bytes(batch)


def unpack_rows(data: bytes, width: int, most: int) -> list[Fields]:
    count = data.count(_ROW_END)
    if count > most or data.count(_BETWEEN) != count * (width - 1):
        raise Broken("rows that were not asked for")
    *packed, rest = data.split(_ROW_END)
    try:
        rows = [
            tuple(None if field == _NULL else field.decode() for field in row.split(_BETWEEN))
            for row in packed
        ]
    except UnicodeDecodeError:
        raise Broken("a malformed row") from None
    if rest or any(len(row) != width for row in rows):
        raise Broken("a malformed row")
    return rows
