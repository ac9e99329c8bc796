"""Drops the changed rows whose numbers or times moved only a little."""

import numbers
import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Context, Decimal
from typing import NamedTuple

from algorithms.tables._result import Change
from algorithms.tables._types import spellings
from algorithms.tables.wording import Message, Option, plural
from sketches._shared.arguments import show

_UNROUNDED = Context(prec=20_000)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\d")
_TIME = re.compile(r"\d\d?:\d\d")
_DURATION = re.compile(r"(-?)PT([0-9.]+)S")


class Tolerance(NamedTuple):
    amount: Decimal
    relative: bool
    """Whether `amount` is a share of the larger of the two values."""

    def allows(self, old: str | None, new: str | None) -> bool:
        """By the values' decimal text, exactly: 1.1 is within 0.1 of 1.

        Raises `ValueError` if there is no distance between them of this sort.
        """
        if old is None or new is None:
            return False
        (scale, a), (other, b) = _measure(old.strip()), _measure(new.strip())
        if scale != other or (self.relative and scale in ("instant", "time")):
            raise ValueError(old, new)
        if not (a.is_finite() and b.is_finite()):
            return False
        size = max(a.copy_abs(), b.copy_abs()) if self.relative else 1
        return _UNROUNDED.subtract(a, b).copy_abs() <= _UNROUNDED.multiply(self.amount, size)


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
) -> tuple[list[Change], list[str]]:
    """The changes that are not wholly within `limits`, and notes. A cut row could hide any."""
    places = {name: place for place, name in enumerate(names)}
    unmeasured: dict[str, str] = {}

    def is_within(change: Change, name: str) -> bool:
        old, new = (row.fields[places[name]] for row in change)
        try:
            return name in limits and limits[name].allows(old, new)
        except ValueError:
            if name not in unmeasured:
                unmeasured[name] = _unmeasured(name, old, new, limits[name])
            return False

    kept = [
        change
        for change in changed
        if change.old.truncated
        or change.new.truncated
        or not all(is_within(change, name) for name in change.columns)
    ]
    notes = list(unmeasured.values())
    if within := len(changed) - len(kept):
        notes.append(f"Left out, as within the tolerance: {plural(within, 'changed row')}.")
    if any(row.truncated for change in kept for row in change):
        notes.append("The tolerance was not applied to rows that are cut short.")
    return kept, notes


def _unmeasured(name: str, old: str | None, new: str | None, limit: Tolerance) -> str:
    wanted = "numbers or durations" if limit.relative else "numbers, dates, times or durations"
    return Message(
        f"The tolerance was not applied to {show(old)} and {show(new)} in column {name}: it needs "
        f"two {wanted}. To read other spellings, pass ",
        Option("types", {name: "TYPE"}),
        ".",
    )


def _measure(text: str) -> tuple[str, Decimal]:
    """What sort of value it is, and its size. Times are in seconds."""
    if _INSTANT.match(text):
        return "instant", _seconds(spellings.instant(text))
    if _TIME.match(text):
        return "time", _seconds(f"{datetime.min.date()} {spellings.time_of_day(text)}")
    if duration := _DURATION.fullmatch(text):
        return "duration", spellings.decimal("".join(duration.groups()))
    return "number", spellings.decimal(text)


def _seconds(instant: str) -> Decimal:
    whole, _, fraction = instant.partition(".")
    seconds = (datetime.fromisoformat(whole) - datetime.min) // timedelta(seconds=1)
    return Decimal(f"{seconds}.{fraction}")
