"""Tells a row of column names from a row of data, by the rows below it."""

import re
from collections.abc import Collection, Sequence
from enum import IntEnum

from sketches._shared.keys import fold_name

_VALUE = re.compile(
    r"""[-+(]?[$€£]?[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\s?[%€)]?     # a number
      | [-+]?inf(inity)? | true | false
      | \d+[-/:][\d\s.:/+tz-]*(utc|am|pm)?                     # a date or a time
      | (0x)?[\da-f]{8,} | \{?[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\}?
      | [^@\s]+@[^@\s]+ | [a-z]+://\S+""",
    re.VERBOSE,
)
_USUAL_NAME = re.compile(
    r"(.*[\s_.-])?(id|key|name|uuid|guid|code|number|e-?mail|url|sku|hash|value|user(name|id)?)s?"
)
_DIGITS = re.compile(r"\d+")
_NEUTRAL = frozenset({"", "na", "n/a", "nan", "null", "none", "-", r"\n"})


class Verdict(IntEnum):
    DATA = 0
    UNSURE = 1
    """Words above words, which convention takes for a header."""
    LIKELY = 2
    SURE = 3
    """Names that were asked for, or a word above nothing but numbers, dates and the like."""


def judge(row: Sequence[str], below: Sequence[Sequence[str]], expected: Collection[str]) -> Verdict:
    """How much `row` looks like a header. `expected` holds names that are known to be columns."""
    cells = [fold_name(cell) for cell in row]
    if any(cell in expected and not cell.isdecimal() for cell in cells):
        return Verdict.SURE
    has_value = any(map(is_value, cells))
    verdicts = {
        _judge_cell(cell, [fold_name(other[index]) for other in below], alone=len(cells) == 1)
        for index, cell in enumerate(cells)
        if not has_value or _USUAL_NAME.fullmatch(cell[:200])
    }
    if has_value:  # data, unless it is like "id,2023,2024"
        return Verdict.LIKELY if Verdict.SURE in verdicts else Verdict.DATA
    if max(verdicts) > Verdict.UNSURE:
        return max(verdicts)
    return Verdict.DATA if len(cells) == 1 else min(verdicts)


def is_value(cell: str) -> bool:
    """Whether a folded cell is something that no one would name a column."""
    return len(cell) < 200 and _VALUE.fullmatch(cell) is not None


def is_usual_name(cell: str) -> bool:
    """Whether a folded cell is a name like `id` or `first_name`."""
    return _USUAL_NAME.fullmatch(cell[:200]) is not None


def is_missing(cell: str) -> bool:
    """Whether a folded cell is blank, or a usual word for a missing value."""
    return cell in _NEUTRAL


def _judge_cell(cell: str, column: list[str], *, alone: bool) -> Verdict:
    column = [other[:200] for other in column if other not in _NEUTRAL]
    if cell in _NEUTRAL:
        return Verdict.UNSURE
    others = [other for other in column if other != cell]  # joined files repeat their header
    values = sum(map(is_value, others))
    if _DIGITS.search(cell) and not values and _resembles(cell, others):
        return Verdict.DATA
    if others and values == len(others):
        return Verdict.SURE
    if _USUAL_NAME.fullmatch(cell[:200]) and not any(map(_USUAL_NAME.fullmatch, others)):
        return Verdict.LIKELY
    if alone:  # in a list, doubt keeps the row
        return Verdict.DATA
    if 2 * values > len(others):
        return Verdict.LIKELY
    if others and not _DIGITS.search(cell) and all(map(_DIGITS.search, others)):
        return Verdict.LIKELY
    return Verdict.DATA if len(others) < len(column) else Verdict.UNSURE


def _resembles(cell: str, column: list[str]) -> bool:
    """Whether a cell with digits is a code like those below it, as A-17 is like A-5."""
    shapes = {_DIGITS.sub("0", other) for other in column}
    return _DIGITS.sub("0", cell) in shapes or {len(other) for other in column} == {len(cell)}
