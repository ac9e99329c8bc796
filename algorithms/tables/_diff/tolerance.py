"""Drops the changed rows whose numbers or times moved only a little."""

import numbers
import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Context, Decimal
from typing import NamedTuple

from algorithms.tables._result import Change
from algorithms.tables._types import spellings
from sketches._shared.arguments import show

_UNROUNDED = Context(prec=20_000)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\d")


class Tolerance(NamedTuple):
    amount: Decimal
    relative: bool
    """Whether `amount` is a share of the larger of the two values."""

    def allows(self, old: str | None, new: str | None) -> bool:
        """By the values' decimal text, exactly: 1.1 is within 0.1 of 1."""
        if old is None or new is None:
            return False
        is_instant = not self.relative and _INSTANT.match(old) and _INSTANT.match(new)
        try:
            a, b = ((_seconds if is_instant else spellings.decimal)(t.strip()) for t in (old, new))
        except ValueError:
            return False
        if not (a.is_finite() and b.is_finite()):
            return False
        scale = max(a.copy_abs(), b.copy_abs()) if self.relative else 1
        return _UNROUNDED.subtract(a, b).copy_abs() <= _UNROUNDED.multiply(self.amount, scale)


def tolerance_of(given: object) -> Tolerance:
    """From a number, its text, or a share such as "0.1%"."""
    if isinstance(given, bool) or not isinstance(given, str | Decimal | numbers.Real):
        raise TypeError(f"a tolerance must be a number or text like '0.1%', not {show(given)}")
    text = str(given).strip()
    try:
        amount = spellings.decimal(text.removesuffix("%").strip())
    except ValueError:
        amount = Decimal("NaN")
    if not amount.is_finite() or amount < 0:
        raise ValueError(
            f"a tolerance is a number of 0 or more, like 0.01 or 0.1%, not {show(given)}"
        )
    relative = text.endswith("%")
    return Tolerance(_UNROUNDED.divide(amount, 100) if relative else amount, relative)


def beyond(
    changed: list[Change], names: Sequence[str], limits: Mapping[str, Tolerance]
) -> list[Change]:
    """The changes that are not wholly within `limits`. A row that was cut could hide any."""
    places = {name: place for place, name in enumerate(names)}

    def is_within(change: Change, name: str) -> bool:
        old, new = (row.fields[places[name]] for row in change)
        return name in limits and limits[name].allows(old, new)

    return [
        change
        for change in changed
        if change.old.truncated
        or change.new.truncated
        or not all(is_within(change, name) for name in change.columns)
    ]


def _seconds(text: str) -> Decimal:
    whole, _, fraction = spellings.instant(text).partition(".")
    seconds = (datetime.fromisoformat(whole) - datetime.min) // timedelta(seconds=1)
    return Decimal(f"{seconds}.{fraction}")
