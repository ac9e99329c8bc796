"""What `diff` gives back."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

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

    Example:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> diff(pa.table({"x": [1.5, 1.5, 1.5]}), pa.table({"x": [1.5]})).removed
        [Row(fields=('1.5',), count=2, truncated=False, digest=None)]
    """

    fields: tuple[str | None, ...]
    count: int = 1
    truncated: bool = False
    digest: int | None = None


class Change(NamedTuple):
    """Two rows with the same id, one from each side of a diff.

    Attributes:
        old: The row as it was.
        new: The row as it is.

    Example:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> tables = [pa.table({"id": [7], "city": [city]}) for city in ("Oslo", "Rome")]
        >>> [(old, new)] = diff(*tables, id="id").changed
        >>> old.fields, new.fields
        (('7', 'Oslo'), ('7', 'Rome'))
    """

    old: Row
    new: Row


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

    Example:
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


def pair(
    removed: list[Row], added: list[Row], places: Sequence[int]
) -> tuple[list[Row], list[Row], list[Change]]:
    """Take out the rows whose id, at `places`, is on one row of each side."""
    old, new = _by_id(removed, places), _by_id(added, places)
    changed = [Change(row, new[key]) for key, row in old.items() if key in new]
    paired = {id(row) for change in changed for row in change}
    return (
        [row for row in removed if id(row) not in paired],
        [row for row in added if id(row) not in paired],
        changed,
    )


def has_whole_id(row: Row, places: Sequence[int]) -> bool:
    return max(places) < len(row.fields) - row.truncated


def _by_id(rows: list[Row], places: Sequence[int]) -> dict[tuple[str | None, ...], Row]:
    """The rows that surely share their id with no other."""
    whole = [row for row in rows if has_whole_id(row, places)]
    if len(whole) < len(rows) and max(places) >= len(places):
        return {}  # an id that is not at the front may be cut from one row and whole in another
    ids = list(zip(*([row.fields[place] for row in whole] for place in places), strict=True))
    counts = Counter(ids)
    return {
        key: row
        for key, row in zip(ids, whole, strict=True)
        if counts[key] == row.count == 1 and key.count(None) < len(key)
    }
