"""The values that name groups: which are taken, how they sort, and how they are stored."""

from datetime import date, datetime
from typing import Any, TypeAlias

import numpy as np

from sketches._keys.canonical import field_text

Label: TypeAlias = int | str | date | tuple[Any, ...] | None

_EPOCH = date(1970, 1, 1).toordinal()
_RANKS = {type(None): 0, int: 1, str: 2, date: 3}


def checked(value: Any) -> Label:
    """`value` as a plain label, or a `TypeError` or `ValueError` with the reason."""
    if not isinstance(value, tuple):
        return _single(value)
    if not value:
        raise ValueError("a tuple must have at least one field")
    return tuple(map(_single, value))


def _single(value: Any) -> Label:
    if isinstance(value, str):
        return str.encode(value).decode()
    if isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64):
        if not -(2**63) <= int(value) < 2**64:
            raise ValueError("an integer must be from -2**63 to 2**64 - 1")
        return int(value)
    if isinstance(value, np.datetime64) and value.dtype == "datetime64[D]":
        day = value.item()
        if isinstance(day, int):
            raise ValueError("a date must be in the years 1 to 9999")
        return day  # type: ignore[no-any-return]
    if isinstance(value, date) and not isinstance(value, datetime):
        return date.fromordinal(value.toordinal())
    if _is_null(value):
        return None
    hint = ""
    if isinstance(value, datetime | np.datetime64):
        hint = "; take the date of a timestamp, or make it text"
    elif isinstance(value, float | np.floating):
        hint = "; pandas makes floats of integers with nulls, unless their dtype is Int64"
    raise TypeError(
        f"it must be a null, an int, a str, a date or a tuple of those, not "
        f"{type(value).__name__}{hint}"
    )


def _is_null(value: object) -> bool:
    try:
        return field_text(value) is None
    except (TypeError, ValueError):
        return False


def sort_key(label: Label) -> tuple[Any, ...]:
    if isinstance(label, tuple):
        return len(_RANKS), *map(sort_key, label)
    return _RANKS[type(label)], 0 if label is None else label


def stored(label: Label) -> Any:
    """As a msgpack value."""
    if isinstance(label, tuple):
        return list(map(stored, label))
    return {"days": label.toordinal() - _EPOCH} if isinstance(label, date) else label


def restored(value: Any) -> Label:
    """The label of an untrusted `stored`."""
    if type(value) is list:
        return checked(tuple(map(_restored_single, value)))
    return _restored_single(value)


def _restored_single(value: Any) -> Label:
    if type(value) is not dict:
        return _single(value)
    days = value.get("days")
    if len(value) > 1 or type(days) is not int or not 1 <= days + _EPOCH <= date.max.toordinal():
        raise ValueError("a group's date is not valid")
    return date.fromordinal(days + _EPOCH)
