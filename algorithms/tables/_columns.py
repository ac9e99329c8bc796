"""Which columns make up a row's key, and in which order."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from algorithms.tables._types.kinds import Kind, kind_named
from algorithms.tables.wording import Message, Option, listed, refusal
from sketches._shared.arguments import show
from sketches._shared.keys import fold_name

Choice: TypeAlias = str | int | Sequence[str | int] | None
"""Names or 1-based positions. One string may hold several, with commas between them."""

_NAME_THEM = Message(
    ". If it has a header, pass ", Option("header", True), "; if not, ", Option("names")
)


def mentioned(*choices: Choice) -> set[str]:
    """The names in `choices`, by which the reader can tell a header."""
    return {fold_name(item) for choice in choices for item in _items(choice, ())}


def choose(choice: Choice, columns: Sequence[str], owner: str) -> list[str]:
    """The chosen columns, each once. A name goes before a position that is spelled the same."""
    chosen = []
    for item in _items(choice, columns):
        if (name := fold_name(item)) in columns and not isinstance(item, _Position):
            chosen.append(name)
        elif name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(columns):
            chosen.append(columns[int(name) - 1])
        else:
            unnamed = all(column.isdecimal() for column in columns) and not name.isdecimal()
            raise refusal(
                f"{owner} has no column {show(str(item))}, only {listed(columns)}",
                _NAME_THEM if unnamed else "",
            )
    return list(dict.fromkeys(chosen))


def choose_kinds(types: Mapping[str, str], columns: Sequence[str], owner: str) -> dict[str, Kind]:
    return {
        name: kind_named(type_)
        for choice, type_ in types.items()
        for name in choose(choice, columns, owner)
    }


def key_order(ids: Sequence[str], columns: Iterable[str]) -> list[str]:
    """The ids, and then the rest by name. Columns that have only numbers keep their order."""
    rest = sorted(set(columns) - set(ids))
    if set(rest) <= {str(position) for position in range(1, len(rest) + len(ids) + 1)}:
        rest.sort(key=int)
    return [*ids, *rest]


class _Position(str):
    """Given as an `int`, so it is never a name."""


def _items(choice: Choice, columns: Sequence[str]) -> list[str]:
    """A text is one name if a column has it, and else a list."""
    if choice is None:
        return []
    items = (
        list(choice) if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    )
    if not items or any(isinstance(i, bool) or not isinstance(i, str | int) for i in items):
        raise TypeError(f"columns are given by names or 1-based positions, not {show(choice)}")
    found: list[str] = []
    for item in items:
        if not isinstance(item, str):
            found.append(_Position(item))
        else:
            found += [item] if fold_name(item) in columns else item.split(",")
    return found
