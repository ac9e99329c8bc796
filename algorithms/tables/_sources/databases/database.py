"""What a database has to tell: its tables, their columns, and the rows of a statement."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from sketches._shared.keys import field_text

BATCH_BYTES = 2 * 2**20
NUMBER = pa.decimal256(76, 38)
"""Stands for a decimal of any size, whose values come as text."""


class Table(NamedTuple):
    schema: str
    name: str
    visible: bool = True
    """Whether its name alone finds it in SQL."""

    def __str__(self) -> str:
        return self.name if self.visible else f"{self.schema}.{self.name}"


class Column(NamedTuple):
    name: str
    type: pa.DataType
    select: str = "{}"
    """The SQL that fetches it, with braces for its quoted name."""
    finish: Callable[[pa.Array], pa.Array] | None = None
    """From what was fetched to values that have the canonical text of `type`."""


class Database(ABC):
    """Its constructor connects, begins a transaction that only reads, and leaves the closing to
    an `ExitStack`."""

    product: str
    quote_mark = '"'

    def quoted(self, name: str) -> str:
        mark = self.quote_mark
        return mark + name.replace(mark, 2 * mark) + mark

    def relation(self, table: Table) -> str:
        return f"{self.quoted(table.schema)}.{self.quoted(table.name)} AS t"

    def subquery(self, query: str) -> str:
        """Only a query can stand in brackets, and a comment at its end stops at the line's."""
        return f"(\n{query}\n) AS t"

    @abstractmethod
    def tables(self) -> list[Table]:
        """The user's tables and views."""

    @abstractmethod
    def columns(self, relation: str, table: Table | None) -> list[Column]:
        """Of what `relation` or `subquery` gave. `table` is `None` for a query."""

    @abstractmethod
    def batches(self, sql: str) -> Iterator[Sequence[pa.Array]]:
        """The columns of a bounded run of rows at a time. Raises if the rows stop short."""


def cursor_batches(cursor: Any) -> Iterator[Sequence[pa.Array]]:
    """For a driver that gives rows of Python's values."""
    size = 64
    while rows := cursor.fetchmany(size):
        arrays = [_array(values) for values in zip(*rows, strict=True)]
        fitting = BATCH_BYTES * len(rows) // max(sum(array.nbytes for array in arrays), 1)
        size = max(1, min(fitting, 8 * size, 2**16 // len(arrays)))
        yield arrays


def _array(values: Sequence[Any]) -> pa.Array:
    if len(set(map(type, values)) - {type(None)}) <= 1:
        return pa.array(values)
    return pa.array(map(field_text, values), pa.large_string())
