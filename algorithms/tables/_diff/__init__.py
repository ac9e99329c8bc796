"""Finds the rows in which two tables differ, from a sketch of new minus old.

A table goes one way: it is opened (`sides`), its types are planned (`plan`), it is scanned and
subtracted (`subtract`), and the rows that are left are looked up in it (`lookup`).
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from threading import get_ident
from typing import Any

from algorithms.tables._columns import Choice, choose
from algorithms.tables._diff.causes import likely_causes
from algorithms.tables._diff.lookup import look_up
from algorithms.tables._diff.pairing import has_whole_id, pair, share_an_id
from algorithms.tables._diff.plan import Plan, make_plan
from algorithms.tables._diff.request import Request, make_request
from algorithms.tables._diff.sides import open_sides
from algorithms.tables._diff.subtract import Answer, new_minus_old
from algorithms.tables._diff.tolerance import beyond
from algorithms.tables._result import Change, Row, TableDiff
from algorithms.tables._sources.part import positions
from algorithms.tables._sources.reader import Watcher
from algorithms.tables.wording import Message, Option
from sketches import Estimate, SetRecovery

_CUT_IDS = Message(
    "Some rows are not paired, as the sketch did not keep their ids whole. Make it with ",
    Option("sketch_id"),
    ", or with a larger ",
    Option("key_bytes"),
    ".",
)
_NO_IDS = "Rows are not paired, as a set's sketch keeps only their digests."
_REPEATED_IDS = "Some rows are not paired, as their id is not unique."
_NO_TOLERANCE = " The tolerance was not applied to them."


def diff(
    old: Any,
    new: Any,
    *,
    id: Choice = None,
    columns: Choice = None,
    k: int | None = None,
    types: Mapping[str, str] | None = None,
    ignore: Choice = None,
    rename: Mapping[str, str] | None = None,
    tolerance: Mapping[str, float | str] | None = None,
    rsh: str | Sequence[str] | None = None,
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
        ignore: Columns to leave out, of whichever side has them.
        rename: From a column of `old` to its name in `new`, which the other options then use.
        tolerance: From column to the largest change that does not count: a number (seconds, for
            times), or a share of the larger value such as `"0.1%"`. It needs `id`.
        rsh: The command that reaches a side written `ssh://[user@]host[:port]/path`, with any
            options of its own. The default is `ssh`.

    Raises:
        ValueError: A table cannot be read, or the sides have different columns.
        SketchError: A sketch is damaged, does not match the other, or cannot be decoded.
        OSError: A file cannot be opened. A remote side that fails gives a `ConnectionError`.

    Examples:
        >>> import pyarrow as pa
        >>> from algorithms.tables import diff
        >>> old = pa.table({"id": [1, 2], "price": [0.1, 4.5]})
        >>> new = pa.table({"id": [3, 2], "price": [1.2, 4.75]})
        >>> result = diff(old, new, id="id")
        >>> result
        <TableDiff: 1 removed, 1 added, 1 changed>
        >>> result.changed[0].new.fields
        ('2', '4.75')
        >>> diff(old, new, id="id", tolerance={"price": "10%"})
        <TableDiff: 1 removed, 1 added, 0 changed>
    """
    request = make_request(
        id=id,
        columns=columns,
        k=k,
        types=types,
        ignore=ignore,
        rename=rename,
        tolerance=tolerance,
        rsh=rsh,
    )
    return compare(old, new, request, Watcher())


def compare(old: Any, new: Any, request: Request, watcher: Watcher) -> TableDiff:
    """`diff`, which also tells `watcher` its notes as they arise, and its progress."""
    notes = _Notes(watcher)
    with ExitStack() as resources:
        sides = open_sides(old, new, request, resources, notes)
        plan = make_plan(sides, request)
        answer = new_minus_old(plan, request.k, notes)
        removed, added = look_up(answer.sketch, answer.entries, plan)
    return _report(removed, added, answer, plan, request, notes)


def _report(
    removed: list[Row],
    added: list[Row],
    answer: Answer,
    plan: Plan,
    request: Request,
    notes: "_Notes",
) -> TableDiff:
    names = plan.columns or positions(max((len(r.fields) for r in removed + added), default=0))
    complete, estimate = answer.entries.complete, answer.differences
    changed: list[Change] = []
    remarks: list[str] = []
    if request.ids is not None and complete and removed and added:
        places = [
            names.index(name) for name in plan.ids or choose(request.ids, names, "the sketch")
        ]
        if not all(has_whole_id(row, places) for row in removed + added):
            remarks.append(_NO_IDS if isinstance(answer.sketch, SetRecovery) else _CUT_IDS)
        removed, added, changed = pair(removed, added, names, places)
        if share_an_id(removed, added, places):
            remarks.append(_REPEATED_IDS + _NO_TOLERANCE * bool(request.tolerance))
    if request.tolerance and not complete:
        remarks.append("The tolerance was not applied, since the rows are only a sample.")
    elif request.tolerance:
        kept, said = beyond(changed, names, plan.tolerance)
        changed, left = kept, estimate.value - 2 * (len(changed) - len(kept))
        remarks += said
        estimate = Estimate(left, left, left, exact=True)
    olds, news = removed + [c.old for c in changed], added + [c.new for c in changed]
    most = estimate.value > answer.rows > 0
    causes = likely_causes(names, olds, news, set(plan.saved), most=most)
    for text in filter(None, [*causes, *remarks, plan.left_out]):
        notes.note(text)
    return TableDiff(tuple(names), removed, added, changed, complete, estimate, tuple(notes.lines))


class _Notes(Watcher):
    """Keeps the notes that it passes on. Of two sides read at once, it follows the caller's."""

    def __init__(self, watcher: Watcher) -> None:
        self.lines: list[str] = []
        self._watcher, self._caller = watcher, get_ident()

    def note(self, text: str) -> None:
        self.lines.append(str(text))
        self._watcher.note(text)

    def doubt(self, text: str) -> None:
        self.lines.append(str(text))
        self._watcher.doubt(text)

    def progress(self, name: str, share: float | None) -> None:
        if get_ident() == self._caller:
            self._watcher.progress(name, share)
