"""Finds the rows in which two tables differ, from a sketch of new minus old."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from algorithms.tables._causes import MOST_ROWS_DIFFER, likely_causes
from algorithms.tables._columns import Choice, choose, mentioned
from algorithms.tables._lookup import whole_rows
from algorithms.tables._queries import combine, key_fields, read_out
from algorithms.tables._reader.part import positions
from algorithms.tables._reader.table import Table, Watcher
from algorithms.tables._result import Row, TableDiff, has_whole_id, pair, reading_order
from algorithms.tables._scan import add_table
from algorithms.tables._sides import Plan, Side, make_plan, open_sides
from sketches import (
    DecodeError,
    Entries,
    Estimate,
    HashedKey,
    L0Sampler,
    Sketch,
    SparseRecovery,
    SupportFinder,
    _arguments,
)

MAX_ROWS = 1_000_000
"""The most differing rows that a diff of two tables lists."""

_FIRST_K = 1000


class _Answer(NamedTuple):
    sketch: Sketch
    entries: Entries
    differences: Estimate
    rows: int
    """In the larger side, as far as that is known."""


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
        raise TypeError(f"types must map columns to types, not {_arguments.show(types)}")
    k = None if k is None else _arguments.integer("k", k, 1)
    notes = _Notes(watcher)
    with ExitStack() as resources:
        sides = open_sides(old, new, mentioned(ids, key, *types), resources, notes)
        saved = [Side(name, content) for name, content in sides if isinstance(content, Sketch)]
        for name, content in saved:
            if not isinstance(content, L0Sampler | SparseRecovery | SupportFinder):
                raise TypeError(f"{name} is a {type(content).__name__}, which keeps no rows")
        plan = make_plan(sides, ids, key, types, notes)
        answer = _with_sketch(sides, plan, k) if saved else _of_tables(sides, plan, k, notes)
        found = whole_rows(answer.sketch, answer.entries, sides, plan)

    removed: list[Row] = []
    added: list[Row] = []
    for entry, count in answer.entries.items():
        cut = isinstance(entry, HashedKey) and entry.truncated
        if cut and entry.digest not in found:
            row = Row(entry.fields, abs(count), truncated=True, digest=entry.digest)
        else:
            row = Row(found[entry.digest] if cut else key_fields(entry), abs(count))
        (added if count > 0 else removed).append(row)
    for rows in (removed, added):
        rows.sort(key=lambda row: reading_order(row.fields))

    names = plan.columns or positions(max((len(r.fields) for r in removed + added), default=0))
    if not plan.columns and ids is not None and names:
        plan = plan._replace(ids=choose(ids, names, "the sketch"))
    causes = likely_causes(names, removed, added)
    if not causes and removed and added and answer.differences.value > answer.rows > 0:
        causes = [MOST_ROWS_DIFFER]
    for cause in causes:
        notes.note(cause)
    changed = []
    if plan.ids and answer.entries.complete:
        places = [names.index(name) for name in plan.ids]
        if not all(has_whole_id(row, places) for row in removed + added):
            notes.note(
                "Some rows are not paired, as the sketch did not keep their ids whole. "
                "Make it with --id, or with a larger --key-bytes."
            )
        removed, added, changed = pair(removed, added, places)
    complete, estimate = answer.entries.complete, answer.differences
    return TableDiff(tuple(names), removed, added, changed, complete, estimate, tuple(notes.lines))


def _of_tables(sides: Sequence[Side], plan: Plan, k: int | None, watcher: Watcher) -> _Answer:
    """The sketches keep only digests, since the rows themselves are looked up in the tables."""
    options: dict[str, Any] = {"key_type": "hashed", "key_bytes": 0}
    if k is not None:
        _arguments.integer("k", k, 1, MAX_ROWS)
    sampler = L0Sampler(k or _FIRST_K, **options)
    rows = _add_tables(sampler, sides, plan)
    entries, estimate = read_out(sampler)
    assert estimate is not None
    if entries.complete or k is not None:
        return _Answer(sampler, entries, estimate, rows)
    capacity = min(estimate.upper + estimate.upper // 8, MAX_ROWS)
    while estimate.lower <= MAX_ROWS:
        recovery = SparseRecovery(capacity, **options)
        _add_tables(recovery, sides, plan)
        with suppress(DecodeError):
            everything, exact = read_out(recovery)
            assert exact is not None
            if len(everything) <= MAX_ROWS:
                return _Answer(recovery, everything, exact, rows)
            estimate = exact
        if capacity == MAX_ROWS:
            break
        capacity = min(2 * capacity, MAX_ROWS)
    watcher.note(f"More than {MAX_ROWS:,} rows differ, which is the most that diff lists.")
    return _Answer(sampler, entries, estimate, rows)


def _with_sketch(sides: Sequence[Side], plan: Plan, k: int | None) -> _Answer:
    saved = [
        (name, content, sign)
        for (name, content), sign in zip(sides, (-1, 1), strict=True)
        if isinstance(content, Sketch)
    ]
    first_name, first, _ = saved[0]
    change = first.empty_like()
    for name, sketch, sign in saved:
        combine(change, first_name, sketch, name, sign)
    most = change.params.get("k")
    if k is not None and most is not None and k > most:
        raise ValueError(f"{first_name} gives at most {most:,} rows. Make it again with -k {k}")
    rows = _add_tables(change, sides, plan)
    advice = f"Make {first_name} again as a sampler, or with a larger -k"
    try:
        entries, estimate = read_out(change, k)
    except DecodeError as error:
        if not isinstance(change, SparseRecovery):
            raise
        raise DecodeError(f"more rows differ than {first_name} can hold. {advice}") from error
    if estimate is None:
        raise DecodeError(f"more than {most:,} rows differ, and a finder cannot sample. {advice}")
    if len(saved) == 2 and isinstance(first, L0Sampler) and entries:
        with suppress(DecodeError):
            rows = first.estimate_support().value
    return _Answer(change, entries, estimate, rows)


def _add_tables(sketch: Sketch, sides: Sequence[Side], plan: Plan) -> int:
    """Subtract the old side and add the new, where they are tables. Gives the larger's size."""
    sizes = [
        add_table(sketch, table, plan.columns, sign, whole=plan.whole)
        for (_, table), sign in zip(sides, (-1, 1), strict=True)
        if isinstance(table, Table) and table.columns
    ]
    return max(sizes, default=0)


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
