"""Reads one value from the ways in which programs write it. A `ValueError` refuses it."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from decimal import Context, Decimal
from typing import Any
from uuid import UUID

import numpy as np

from sketches._shared.keys import instant_text, time_text

_NUMBER = re.compile(
    r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?|[-+]?(nan|inf|infinity)", re.I | re.A
)
_WITH_COMMA = re.compile(r"[-+]?(\d{1,3}([.\s]\d{3})+|\d*)(,\d+)?(e[-+]?\d+)?", re.I)
_FRACTION = re.compile(r"(?<=\d\d:\d\d:\d\d)[.,](\d{1,18})(?!\d)", re.A)
_LOST_DIGIT = re.compile(r"[.,]\d{6}0*+[1-9]", re.A)
_UUID = re.compile(r"\{?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\}?", re.I)
_UUID_BYTES = re.compile(r"\\x[0-9a-f]{32}", re.I)
_HEX = re.compile(r"(\\x([0-9a-f]{2})*)+", re.I)
_TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0"], False
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNROUNDED = Context(prec=5000)


def decimal(text: str) -> Decimal:
    return Decimal(_matching(_NUMBER, text))


def integer(text: str) -> Decimal:
    """Also `12.0` and `1e3`."""
    value = decimal(text)
    if not value.is_finite() or value != value.to_integral_value():
        raise ValueError(text)
    return value


def floating(text: str, width: Callable[[float], Any] = float) -> Any:
    """The nearest float of that width."""
    double = float(_matching(_NUMBER, text))
    if width is float:
        return double
    with np.errstate(over="ignore", under="ignore"):
        value = width(double)
        other = np.nextafter(value, width(math.copysign(math.inf, double - float(value))))
    # Rounding twice errs only where the first lands halfway between two narrow floats.
    if math.isfinite(double) and float(value) + float(other) == 2 * double:
        side = Decimal(text).compare(Decimal(double))
        return value if not side else max(value, other) if side > 0 else min(value, other)
    return value


def lossless(text: str, width: Callable[[float], Any] = float) -> Any:
    """The nearest float if `text` is its shortest form, or it rounded to as many digits.

    Any other text gives its exact value, whose canonical text no float of that width has.
    """
    value, exact = floating(text, width), Decimal(text)
    if not exact.is_finite():
        return value
    if not math.isfinite(value):
        return exact
    shortest = repr(value) if width is float else np.format_float_scientific(value, unique=True)
    if exact in (Decimal(shortest), Decimal(repr(float(value)))):  # as it is, or widened
        return value
    error = _UNROUNDED.subtract(exact, Decimal.from_float(float(value))).copy_abs()
    return value if error <= Decimal((0, (5,), int(exact.as_tuple().exponent) - 1)) else exact


def number(text: str) -> Any:
    """As JSON has them: an integer is exact, and any other number a double if that is lossless."""
    return decimal(text) if text.lstrip("+-").isdigit() else lossless(text)


def with_point(text: str) -> str:
    """`1.234,5` as `1234.5`."""
    if text[-1].isalpha():  # NaN and infinity
        return text
    return re.sub(r"[.\s]", "", _matching(_WITH_COMMA, text)).replace(",", ".")


def boolean(text: str) -> bool:
    if (truth := _TRUTH.get(text.lower())) is None:
        raise ValueError(text)
    return truth


def instant(text: str) -> str:
    """ISO 8601, to any fraction of a second. With no zone it is UTC."""
    if text in ("infinity", "-infinity"):  # as databases have them
        return text
    if text[:9].isdigit() and len(text) > 8:  # Python would take the ninth digit for a separator
        raise ValueError(text)
    whole, fraction = _split_fraction(text)
    moment = datetime.fromisoformat(whole.removesuffix(" UTC"))
    if moment.microsecond:
        raise ValueError(text)
    seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(seconds=1)
    return instant_text(seconds * 10 ** len(fraction) + int(fraction), len(fraction))


def formatted(text: str, form: str) -> datetime | str:
    """By a `strptime` format, or else as ISO 8601, which the other table may use."""
    with suppress(ValueError, re.error):
        return datetime.strptime(text, form)
    return instant(text)


def time_of_day(text: str) -> str:
    whole, fraction = _split_fraction(text if text[1:2] != ":" else f"0{text}")
    clock = time.fromisoformat(whole)
    if clock.tzinfo or clock.microsecond:
        raise ValueError(text)
    seconds = (clock.hour * 60 + clock.minute) * 60 + clock.second
    return time_text(seconds * 10 ** len(fraction) + int(fraction), len(fraction))


def uuid(text: str) -> UUID:
    """Also its 16 bytes, as `binary` reads them."""
    return UUID(text[2:] if _UUID_BYTES.fullmatch(text) else _matching(_UUID, text))


def binary(text: str) -> bytes:
    """Hex after `\\x`, as databases write it, or else the text's own bytes."""
    if _HEX.fullmatch(text):
        return bytes.fromhex(text.lower().replace("\\x", ""))
    return text.encode()


def _matching(pattern: re.Pattern[str], text: str) -> str:
    if not pattern.fullmatch(text):
        raise ValueError(text)
    return text


def _split_fraction(text: str) -> tuple[str, str]:
    """Python's parsers would cut the fraction of a second to six digits."""
    match = _FRACTION.search(text)
    whole = text[: match.start()] + text[match.end() :] if match else text
    if _LOST_DIGIT.search(whole):
        raise ValueError(text)
    return whole, match[1] if match else "0"
