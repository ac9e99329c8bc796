"""The canonical text of each type of field. It is part of the file format, and never changes."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from json.encoder import encode_basestring
from typing import Any
from uuid import UUID

import numpy as np

SEPARATOR = b"\xff"
NULL = b"\xfe"
"""Neither byte occurs in UTF-8, so the bytes of a row determine its fields."""

MAX_DIGITS = 4000
"""The most digits on either side of a number's point. Python prints no integer much longer."""

MAX_DEPTH = 100
"""How deep values may be nested."""

NESTED = (list, tuple, np.ndarray, Mapping)

_INTEGER_LIMIT = 10**MAX_DIGITS
_PYTHON_TIMES = (datetime, date, time, timedelta)
_MICROSECOND = timedelta(microseconds=1)
_EPOCH = date(1970, 1, 1).toordinal()
_UTC_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAYS_IN_400_YEARS = 146_097
_INTERVAL_PARTS = {
    "years": (12, 0),
    "months": (1, 0),
    "weeks": (0, 604_800 * 10**9),
    "days": (0, 86_400 * 10**9),
    "hours": (0, 3_600 * 10**9),
    "minutes": (0, 60 * 10**9),
    "seconds": (0, 10**9),
    "milliseconds": (0, 10**6),
    "microseconds": (0, 10**3),
    "nanoseconds": (0, 1),
}
"""The months and nanoseconds in each part of a pandas `DateOffset`."""
_SECONDS = {"W": 604_800, "D": 86_400, "h": 3_600, "m": 60}
SCALES = {"s": 0, "ms": 3, "us": 6, "ns": 9, "ps": 12, "fs": 15, "as": 18}
"""A tick of each unit lasts `10 ** -scale` seconds."""


def field_bytes(value: object) -> bytes:
    text = field_text(value)
    return NULL if text is None else str.encode(text)


def single_bytes(value: object) -> bytes:
    """For the kernels, which cannot tell a nested field from a row that is written as a list."""
    if isinstance(value, NESTED):
        raise TypeError("the value is nested")
    return field_bytes(value)


def field_text(value: Any) -> str | None:
    """The text that identifies `value` as a field of a hashed key, or `None` for a null."""
    if isinstance(value, str) or value is None:
        return value
    if type(value) in _PYTHON_TIMES:
        return _python_time_text(value)
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, (np.datetime64, np.timedelta64)):  # NumPy counts the second as an integer
        return _numpy_time_text(value)
    if isinstance(value, (int, np.integer)):
        if abs(number := int(value)) >= _INTEGER_LIMIT:
            raise ValueError(f"a number may have at most {MAX_DIGITS:,} digits")
        return str(number)
    if isinstance(value, (float, np.float32, np.float16)):
        return float_text(value)
    if isinstance(value, (bytes, bytearray, memoryview)):
        return "\\x" + value.hex()
    if isinstance(value, Decimal):
        return _decimal_text(value)
    if isinstance(value, UUID):
        return str(value)
    if value is np.ma.masked:
        return None
    if pandas := sys.modules.get("pandas"):
        if value is pandas.NA or value is pandas.NaT:
            return None
        if isinstance(value, pandas.Timestamp | pandas.Timedelta):
            return _numpy_time_text(value.asm8)
        if type(value) is pandas.DateOffset:
            return _offset_text(value)
    if isinstance(value, _PYTHON_TIMES):
        return _python_time_text(value)
    if _is_interval(value):
        return interval_text(*value)
    if isinstance(value, NESTED):
        return _json(value, 0)
    raise TypeError(f"a field of type {type(value).__name__} has no canonical text")


def float_text(value: float | np.floating[Any]) -> str:
    """A whole number exactly; any other by the fewest digits that name it at its own width."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "inf" if value > 0 else "-inf"
    if value.is_integer():
        return str(int(value))
    if isinstance(value, float) and "e" not in (text := float.__repr__(value)):
        return text
    return np.format_float_positional(value, unique=True)


def scaled_text(number: int, scale: int) -> str:
    """`number * 10 ** -scale`, with no exponent and no zeros after the last decimal."""
    if scale <= 0:
        return str(number * 10**-scale)
    whole, part = divmod(abs(number), 10**scale)
    return f"{'-' if number < 0 else ''}{whole}{_fraction(part, scale)}"


def date_text(days: int) -> str:
    """The day `days` after 1970-01-01, in the Gregorian calendar extended both ways."""
    cycles, rest = divmod(days + _EPOCH - 1, _DAYS_IN_400_YEARS)
    day = date.fromordinal(rest + 1)
    year = day.year + 400 * cycles
    return f"{'-' if year < 0 else ''}{abs(year):04}-{day.month:02}-{day.day:02}"


def time_text(ticks: int, scale: int) -> str:
    seconds, part = divmod(abs(ticks), 10**scale)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{'-' if ticks < 0 else ''}{clock}{_fraction(part, scale)}"


def instant_text(ticks: int, scale: int) -> str:
    days, rest = divmod(ticks, 86_400 * 10**scale)
    return f"{date_text(days)} {time_text(rest, scale)}" if rest else date_text(days)


def duration_text(ticks: int, scale: int) -> str:
    return f"{'-' if ticks < 0 else ''}PT{scaled_text(abs(ticks), scale)}S"


def interval_text(months: int, days: int, nanoseconds: int) -> str:
    """A day counts as 24 hours, so an interval of no months has the text of a duration."""
    ticks = days * 86_400 * 10**9 + nanoseconds
    if not months:
        return duration_text(ticks, 9)
    return f"P{months}MT{scaled_text(ticks, 9)}S" if ticks else f"P{months}M"


def json_text(text: str) -> str:
    """The canonical form of a JSON document. Its numbers keep every digit."""
    try:
        canonical = _json(_DECODER.decode(text), 0)
    except RecursionError:
        raise ValueError(f"a value may be nested at most {MAX_DEPTH} deep") from None
    except ArithmeticError:
        raise ValueError(f"a number may have at most {MAX_DIGITS:,} digits") from None
    canonical.encode()  # an escape can spell a lone surrogate
    return canonical


def json_string(text: str) -> str:
    return encode_basestring(text)


def json_number(value: float | np.floating[Any]) -> str:
    """Even a whole float has only the digits that name it, as in any JSON that holds it."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if not value.is_integer():
        return float_text(value)
    return np.format_float_positional(value, unique=True, trim="-") if value else "0"


def json_object(keys: Sequence[Any], values: Iterable[str]) -> str:
    """From the canonical text of each key, and the JSON of each value."""
    if None in keys:
        raise ValueError("the key of a map is null")
    require_distinct(keys)
    members = sorted(zip(keys, values, strict=True))
    return "{" + ",".join([f"{encode_basestring(key)}:{value}" for key, value in members]) + "}"


def require_distinct(keys: Sequence[Any]) -> None:
    if len(set(keys)) < len(keys):
        raise ValueError("an object has the same key twice")


def require_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"a value may be nested at most {MAX_DEPTH} deep")


def _json(value: Any, depth: int) -> str:
    require_depth(depth)
    if isinstance(value, str):
        return encode_basestring(value)
    if isinstance(value, (float, np.float32, np.float16)):
        return json_number(value)
    if isinstance(value, Decimal):
        return _decimal_text(value).replace("inf", "Infinity")
    if isinstance(value, NESTED) and not _is_interval(value) and value is not np.ma.masked:
        if isinstance(value, tuple) and hasattr(value, "_asdict"):
            value = value._asdict()
        if not isinstance(value, Mapping):
            return "[" + ",".join([_json(item, depth + 1) for item in value]) + "]"
        members = [_json(item, depth + 1) for item in value.values()]
        return json_object(list(map(field_text, value)), members)
    if (text := field_text(value)) is None:
        return "null"
    is_bare = isinstance(value, (int, np.integer, np.bool_))
    return text if is_bare and not isinstance(value, np.timedelta64) else encode_basestring(text)


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        require_distinct([key for key, _ in pairs])
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_members, parse_float=Decimal, parse_int=Decimal)


def _is_interval(value: object) -> bool:
    """Arrow's, which is a tuple of months, days and nanoseconds."""
    return isinstance(value, tuple) and type(value).__name__ == "MonthDayNano"


def _offset_text(offset: Any) -> str:
    parts = offset.kwds or {"days": 1}
    if offset.normalize or not all(
        name in _INTERVAL_PARTS and count == int(count) for name, count in parts.items()
    ):
        raise ValueError("only a DateOffset that adds whole units is an interval")
    months, ticks = (
        offset.n * sum(int(count) * _INTERVAL_PARTS[name][place] for name, count in parts.items())
        for place in (0, 1)
    )
    return interval_text(months, 0, ticks)


def _fraction(part: int, scale: int) -> str:
    return f".{part:0{scale}}".rstrip("0") if part else ""


def _decimal_text(value: Decimal) -> str:
    if not value.is_finite():
        return "NaN" if value.is_nan() else float_text(float(value))
    if not value:
        return "0"
    if abs(value.adjusted()) >= MAX_DIGITS:
        raise ValueError(f"a number may have at most {MAX_DIGITS:,} digits")
    text = format(value, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def _python_time_text(value: date | time | timedelta) -> str:
    if isinstance(value, timedelta):
        return duration_text(value // _MICROSECOND, 6)
    if isinstance(value, time):
        if value.tzinfo is not None:
            raise ValueError("a time of day with a time zone names no instant; add its date")
        text = time.isoformat(value)
    elif not isinstance(value, datetime):
        return date.isoformat(value)
    elif value.utcoffset() is None:
        text = datetime.isoformat(value, " ").removesuffix(" 00:00:00")
    else:
        return instant_text((value - _UTC_EPOCH) // _MICROSECOND, 6)
    return text.rstrip("0") if value.microsecond else text


def _numpy_time_text(value: Any) -> str | None:
    if np.isnat(value):
        return None
    is_instant = isinstance(value, np.datetime64)
    unit, step = np.datetime_data(value.dtype)
    ticks = int(value.astype(np.int64)) * step
    if unit not in _SECONDS and unit not in SCALES:
        if not is_instant:
            raise ValueError(f"a duration in the unit {unit!r} has no fixed length")
        return _numpy_time_text(value.astype("datetime64[D]"))
    text = instant_text if is_instant else duration_text
    return text(ticks * _SECONDS.get(unit, 1), SCALES.get(unit, 0))
