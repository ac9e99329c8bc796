"""Messages that name options, and leave their spelling to whoever shows them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from typing import Any, NamedTuple, Self

from algorithms.tables._table_file import TableFile

_OF_TABLE_FILE = frozenset(field.name for field in fields(TableFile))
_OF_SKETCH = {
    "delta_values": "the words for deltas",
    "key_bytes": "key_bytes",
    "one_side": ", for {}",
    "sketch_columns": "columns",
    "sketch_id": "its ids first in columns",
    "sketch_like": "{}.empty_like()",
    "sketch_names": "other names",
    "sketch_order": "order",
    "sketch_types": "typed columns to update",
    "sketch_types_too": "and give update typed columns",
}


class Option(NamedTuple):
    """An argument of `diff` or `TableFile`, or a choice in making a sketch, in a `Message`."""

    name: str
    value: Any = None
    """What to set it to, where the message can tell."""

    def __str__(self) -> str:
        """As Python code spells it."""
        if self.name in _OF_SKETCH:
            return _OF_SKETCH[self.name].format(self.value)
        setting = f"{self.name}={'...' if self.value is None else repr(self.value)}"
        return f"TableFile({setting})" if self.name in _OF_TABLE_FILE else setting


class Message(str):
    """Text in Python's spelling that can be spelled again. Any exception or note may be one.

    >>> message = Message("Pass ", Option("skip_lines", 2))
    >>> print(message, "/", message.spelled(lambda option: option.name.upper()))
    Pass TableFile(skip_lines=2) / Pass SKIP_LINES
    """

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Self:
        flat = tuple(_flatten(parts))
        message = super().__new__(cls, "".join(map(str, flat)))
        message.parts = flat
        return message

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    def spelled(self, spell: Callable[[Option], str]) -> str:
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.parts)


def refusal(*parts: str | Option) -> ValueError:
    """An error whose message names options."""
    return ValueError(Message(*parts))


def _flatten(parts: Sequence[str | Option]) -> Iterator[str | Option]:
    for part in parts:
        yield from part.parts if isinstance(part, Message) else [part]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Names for a message: the first few, each cut short."""
    shown = ", ".join(name if len(name) <= 40 else f"{name[:37]}..." for name in names[:12])
    return f"{shown} and {len(names) - 12:,} more" if len(names) > 12 else shown
