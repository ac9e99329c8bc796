"""The canonical text of each type of field. It is part of the file format, and never changes."""

import math
import sys
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

SEPARATOR = b"\xff"
NULL = b"\xfe"
"""Neither byte occurs in UTF-8, so the bytes of a row determine its fields."""

MAX_DIGITS = 4000
"""The most digits on either side of a number's point. Python prints no integer much longer."""

_INTEGER_LIMIT = 10**MAX_DIGITS
_PYTHON_TIMES = (datetime, date, time, timedelta)
_MICROSECOND = timedelta(microseconds=1)
_EPOCH = date(1970, 1, 1).toordinal()
_UTC_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAYS_IN_400_YEARS = 146_097
_SECONDS = {"W": 604_800, "D": 86_400, "h": 3_600, "m": 60}
SCALES = {"s": 0, "ms": 3, "us": 6, "ns": 9, "ps": 12, "fs": 15, "as": 18}
"""A tick of each unit lasts `10 ** -scale` seconds."""


def field_bytes(value: object) -> bytes:
    text = field_text(value)
    return NULL if text is None else str.encode(text)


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
    if isinstance(value, _PYTHON_TIMES):
        return _python_time_text(value)
    hint = " (a row is a tuple of single values)" if isinstance(value, list | tuple) else ""
    raise TypeError(f"a field of type {type(value).__name__} has no canonical text{hint}")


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
