"""Picks a row's fields by name: from tables, dicts and named tuples."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sketches._keys.pieces import fold_name
from sketches._keys.refusals import convert_each
from sketches._shared.arguments import show


def places_of(wanted: Sequence[str], names: Sequence[str], owner: str = "table") -> list[int]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(fold_name(name), []).append(place)
    for name in wanted:
        if name not in places:
            raise ValueError(f"the {owner} has no column {show(name)}, only {show(list(names))}")
        if len(places[name]) > 1:
            raise ValueError(
                f"the {owner} has {len(places[name])} columns named {show(name)}, "
                "ignoring case and outer spaces"
            )
    return [places[name][0] for name in wanted]


def by_name(values: list[Any], columns: tuple[str, ...]) -> list[Any]:
    """`values`, with a plain tuple for each dict, and for each named tuple that has `columns`."""
    if not any(map(_has_names, set(map(type, values)))):
        return values
    return convert_each(lambda value: row_by_name(value, columns), values)


def row_by_name(value: Any, columns: tuple[str, ...]) -> Any:
    if not _has_names(type(value)):
        return value
    names: Any
    if isinstance(value, Mapping):
        names, fields = tuple(value), tuple(value.values())
    else:
        names, fields = value.dtype.names if isinstance(value, np.void) else value._fields, value
        # Other names say nothing about these columns, so such a row goes by position.
        if not names or not covers(names, columns):
            return value
    return tuple([fields[place] for place in _places_in_row(columns, names)])


@lru_cache(maxsize=256)
def covers(names: tuple[Any, ...], columns: tuple[str, ...]) -> bool:
    return {fold_name(str(name)) for name in names} >= set(columns)


@lru_cache(maxsize=256)
def _places_in_row(columns: tuple[str, ...], names: tuple[Any, ...]) -> list[int]:
    return places_of(columns, list(map(str, names)), "row")


def _has_names(kind: type) -> bool:
    if kind is tuple:
        return False
    is_named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    return is_named_tuple or issubclass(kind, Mapping | np.void)
