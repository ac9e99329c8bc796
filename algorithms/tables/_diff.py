"""Finds the rows in which two tables differ, from a sketch of new minus old."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from algorithms.tables._causes import MOST_ROWS_DIFFER, likely_cause
from algorithms.tables._columns import Choice, choose, mentioned
from algorithms.tables._lookup import Fields, whole_rows
from algorithms.tables._queries import key_fields
from algorithms.tables._reader.part import positions
from algorithms.tables._reader.table import Watcher
from algorithms.tables._result import Change, Row, TableDiff, has_whole_id, pair, reading_order
from algorithms.tables._sides import make_plan, open_sides, tables
from algorithms.tables._subtract import of_tables, with_sketch
from sketches import Entries, HashedKey
from sketches._shared import arguments

_CUT_IDS = (
    "Some rows are not paired, as the sketch did not keep their ids whole. "
    "Make it with --id, or with a larger --key-bytes."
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
    """
    return run_diff(old, new, id, columns, k, types or {}, Watcher())


def run_diff(
    old: Any,
    new: Any,
    ids: Choice,
    key: Choice,
    k: int | None,
    types: Mapping[str, str],
    watcher: Watcher,
) -> TableDiff:
    if not isinstance(types, Mapping):
        raise TypeError(f"types must map columns to types, not {arguments.show(types)}")
    k = None if k is None else arguments.integer("k", k, 1)
    notes = _Notes(watcher)
    with ExitStack() as resources:
        sides = open_sides(old, new, mentioned(ids, key, *types), resources, notes)
        plan = make_plan(sides, ids, key, types, notes)
        saved = len(tables(sides)) < 2
        answer = with_sketch(sides, plan, k) if saved else of_tables(sides, plan, k, notes)
        removed, added = _rows(
            answer.entries, whole_rows(answer.sketch, answer.entries, sides, plan)
        )
    names = plan.columns or positions(max((len(r.fields) for r in removed + added), default=0))
    if cause := likely_cause(names, removed, added):
        notes.note(cause)
    elif removed and added and answer.differences.value > answer.rows > 0:
        notes.note(MOST_ROWS_DIFFER)
    changed: list[Change] = []
    if ids is not None and answer.entries.complete and removed and added:
        places = [names.index(name) for name in plan.ids or choose(ids, names, "the sketch")]
        if not all(has_whole_id(row, places) for row in removed + added):
            notes.note(_CUT_IDS)
        removed, added, changed = pair(removed, added, places)
    complete, estimate = answer.entries.complete, answer.differences
    return TableDiff(tuple(names), removed, added, changed, complete, estimate, tuple(notes.lines))


def _rows(entries: Entries, found: Mapping[int, Fields]) -> tuple[list[Row], list[Row]]:
    """The removed and the added, sorted. `found` holds whole rows under their digests."""
    removed: list[Row] = []
    added: list[Row] = []
    for key, count in entries.items():
        cut = isinstance(key, HashedKey) and key.truncated
        if cut and key.digest not in found:
            row = Row(key.fields, abs(count), truncated=True, digest=key.digest)
        else:
            row = Row(found[key.digest] if cut else key_fields(key), abs(count))
        (added if count > 0 else removed).append(row)
    for rows in (removed, added):
        rows.sort(key=lambda row: reading_order(row.fields))
    return removed, added


class _Notes(Watcher):
    """Keeps the notes that it passes on."""

    def __init__(self, watcher: Watcher) -> None:
        self.lines: list[str] = []
        self._watcher = watcher

    def note(self, text: str) -> None:
        self.lines.append(text)
        self._watcher.note(text)

    def progress(self, name: str, share: float | None) -> None:
        self._watcher.progress(name, share)
