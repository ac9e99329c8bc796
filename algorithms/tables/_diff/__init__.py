"""Finds the rows in which two tables differ, from a sketch of new minus old.

A table goes one way: it is opened (`sides`), its types are planned (`plan`), it is scanned and
subtracted (`subtract`), and the rows that are left are looked up in it (`lookup`).
"""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from algorithms.tables._columns import Choice, choose, mentioned
from algorithms.tables._diff.causes import MOST_ROWS_DIFFER, likely_cause
from algorithms.tables._diff.lookup import look_up
from algorithms.tables._diff.plan import make_plan
from algorithms.tables._diff.sides import open_sides
from algorithms.tables._diff.subtract import new_minus_old
from algorithms.tables._result import Change, TableDiff, has_whole_id, pair
from algorithms.tables._sources.part import positions
from algorithms.tables._sources.reader import Watcher
from algorithms.tables.wording import Message, Option
from sketches._shared import arguments

_CUT_IDS = Message(
    "Some rows are not paired, as the sketch did not keep their ids whole. Make it with ",
    Option("sketch_id"),
    ", or with a larger ",
    Option("key_bytes"),
    ".",
)


def diff(
    old: Any,
    new: Any,
    *,
    id: Choice = None,
    columns: Choice = None,
    k: int | None = None,
    types: Mapping[str, str] | None = None,
) -> TableDiff:
    """The rows that one table has more often than the other, whatever their order.

    Args:
        old: A path, a `TableFile`, a dataframe, an Arrow table or stream, or a sketch of one.
        new: The same.
        id: The columns that identify a row, by name or 1-based position, to pair changed rows.
        columns: The columns to compare. The default is all, and both sides must have the same.
        k: The most rows to list; more give a uniform sample and an estimate. By default it is a
            sketch's own, and two tables are read again until all are found, up to a million.
        types: From column to type, such as `{"price": "decimal"}`, to read text as that type.

    Raises:
        ValueError: A table cannot be read, or the sides have different columns.
        SketchError: A sketch is damaged, does not match the other, or cannot be decoded.
        OSError: A file cannot be opened.

    Example:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> old = pa.table({"id": [1, 2], "price": [0.1, 4.5]})
        >>> new = pa.table({"id": [3, 2], "price": [1.2, 4.75]})
        >>> result = diff(old, new, id="id")
        >>> result
        <TableDiff: 1 removed, 1 added, 1 changed>
        >>> result.changed[0].new.fields
        ('2', '4.75')
    """
    return compare(old, new, Watcher(), id=id, columns=columns, k=k, types=types)


def compare(
    old: Any,
    new: Any,
    watcher: Watcher,
    *,
    id: Choice = None,
    columns: Choice = None,
    k: int | None = None,
    types: Mapping[str, str] | None = None,
) -> TableDiff:
    """`diff`, which also tells `watcher` its notes as they arise, and its progress."""
    types = types or {}
    if not isinstance(types, Mapping):
        raise TypeError(f"types must map columns to types, not {arguments.show(types)}")
    k = None if k is None else arguments.integer("k", k, 1)
    notes = _Notes(watcher)
    with ExitStack() as resources:
        sides = open_sides(old, new, mentioned(id, columns, *types), resources, notes)
        plan = make_plan(sides, id, columns, types)
        answer = new_minus_old(plan, k, notes)
        removed, added = look_up(answer.sketch, answer.entries, plan)
    names = plan.columns or positions(max((len(r.fields) for r in removed + added), default=0))
    if cause := likely_cause(names, removed, added):
        notes.note(cause)
    elif removed and added and answer.differences.value > answer.rows > 0:
        notes.note(MOST_ROWS_DIFFER)
    changed: list[Change] = []
    if id is not None and answer.entries.complete and removed and added:
        places = [names.index(name) for name in plan.ids or choose(id, names, "the sketch")]
        if not all(has_whole_id(row, places) for row in removed + added):
            notes.note(_CUT_IDS)
        removed, added, changed = pair(removed, added, places)
    complete, estimate = answer.entries.complete, answer.differences
    return TableDiff(tuple(names), removed, added, changed, complete, estimate, tuple(notes.lines))


class _Notes(Watcher):
    """Keeps the notes that it passes on."""

    def __init__(self, watcher: Watcher) -> None:
        self.lines: list[str] = []
        self._watcher = watcher

    def note(self, text: str) -> None:
        self.lines.append(str(text))
        self._watcher.note(text)

    def progress(self, name: str, share: float | None) -> None:
        self._watcher.progress(name, share)
