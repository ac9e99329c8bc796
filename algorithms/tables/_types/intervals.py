"""Reads an interval as ISO 8601, PostgreSQL, DuckDB, pandas and Python write it."""

import re
from fractions import Fraction

from sketches._shared.keys import interval_text

_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_ISO = re.compile(
    "(-?)P(?=.)(?:(N)Y)?(?:(N)M)?(?:(N)W)?(?:(N)D)?(?:T(?=.)(?:(N)H)?(?:(N)M)?(?:(N)S)?)?".replace(
        "N", _NUMBER
    ),
    re.A,
)
_WORDS = re.compile(
    r"(?=.)(?:(N) years? ?)?(?:(N) mon(?:th)?s? ?)?(?:(N) days?,? ?)?"
    r"(?:([-+]?)(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?))?".replace("N", _NUMBER),
    re.A,
)


def interval(text: str) -> str:
    if match := _ISO.fullmatch(text):
        sign = -1 if match[1] else 1
        parts = (sign * Fraction(part or 0) for part in match.groups()[1:])
        years, months, weeks, days, hours, minutes, seconds = parts
        days += 7 * weeks
    elif match := _WORDS.fullmatch(text):
        sign = -1 if match[4] == "-" else 1
        years, months, days = (Fraction(part or 0) for part in match.groups()[:3])
        hours, minutes, seconds = (sign * Fraction(part or 0) for part in match.groups()[4:])
    else:
        raise ValueError(text)
    months += 12 * years
    nanoseconds = (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 10**9
    if months.denominator != 1 or nanoseconds.denominator != 1:
        raise ValueError(text)
    return interval_text(int(months), 0, int(nanoseconds))
