"""What `diff` gives back."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Self

from sketches import Estimate

_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")


@dataclass(frozen=True, slots=True)
class Row:
    """A row that one side of a diff has more often than the other.

    Attributes:
        fields: The canonical text of each of `TableDiff.columns`. `None` is a null.
        count: How many more times its side has it.
        truncated: If true, only a sketch held the row: the last of `fields` is cut, and more may be
            missing.
        digest: The 128 bits that identify a truncated row.

    Examples:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> diff(pa.table({"x": [1.5, 1.5, 1.5]}), pa.table({"x": [1.5]})).removed
        [Row(fields=('1.5',), count=2, truncated=False, digest=None)]
    """

    fields: tuple[str | None, ...]
    count: int = 1
    truncated: bool = False
    digest: int | None = None


class _Pair(NamedTuple):
    old: Row
    new: Row


class Change(_Pair):
    """Two rows with the same id, one from each side of a diff. It unpacks as `old, new`.

    Attributes:
        old: The row as it was.
        new: The row as it is.
        columns: The names of the columns that differ. Of a truncated row, those that surely do.

    Examples:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> tables = [pa.table({"id": [7], "city": [city]}) for city in ("Oslo", "Rome")]
        >>> [change] = diff(*tables, id="id").changed
        >>> change.old.fields, change.new.fields, change.columns
        (('7', 'Oslo'), ('7', 'Rome'), ('city',))
    """

    columns: tuple[str, ...] = ()

    def __new__(cls, old: Row, new: Row, *, columns: Sequence[str] = ()) -> Self:
        change = super().__new__(cls, old, new)
        change.columns = tuple(columns)
        return change


@dataclass(frozen=True)
class TableDiff:
    """How two tables differ. Each differing row is in one of `removed`, `added` and `changed`.

    Attributes:
        columns: The names of a row's fields, in lower case.
        removed: The rows that the old side has more often, sorted.
        added: The rows that the new side has more often, sorted.
        changed: A removed and an added row for each id that pairs them beyond doubt.
        complete: If false, the rows are a uniform sample of those that differ, and none are paired.
        differences: How many distinct rows differ. An edited row counts twice.
        notes: For people: what was assumed about the files, and likely causes of the differences.

    Examples:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> result = diff(pa.table({"x": [1, 2]}), pa.table({"x": [2, 3, 4]}))
        >>> [row.fields for row in result.added], result.differences.value, result.complete
        ([('3',), ('4',)], 3, True)
    """

    columns: tuple[str, ...]
    removed: list[Row]
    added: list[Row]
    changed: list[Change]
    complete: bool
    differences: Estimate
    notes: tuple[str, ...] = ()

    @property
    def changed_columns(self) -> dict[str, int]:
        """For each column that differs in some of `changed`, in how many."""
        counts = Counter(name for change in self.changed for name in change.columns)
        return {name: counts[name] for name in self.columns if name in counts}

    def __repr__(self) -> str:
        return (
            f"<TableDiff: {len(self.removed):,} removed, {len(self.added):,} added, "
            f"{len(self.changed):,} changed"
            + (">" if self.complete else f", a sample of about {self.differences.value:,}>")
        )


def reading_order(fields: Sequence[str | None]) -> tuple[float | str, ...]:
    """A sort key: nulls, then numbers by size, then other text. A flat one compares fastest."""
    key: list[float | str] = []
    for field in fields:
        if field is None:
            key += -inf, ""
        else:
            key += float(field) if _NUMBER.fullmatch(field) else inf, field
    return tuple(key)
