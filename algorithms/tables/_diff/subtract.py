"""Steps 3 and 4: scans the tables into a sketch of new minus old, and reads out what is left."""

from contextlib import closing, suppress
from typing import Any, NamedTuple

from algorithms.tables._diff.passes import complete, fill, remote_readers
from algorithms.tables._diff.plan import Plan
from algorithms.tables._readout import combine, read_out
from algorithms.tables._scan import Scan
from algorithms.tables._sources.reader import Watcher
from algorithms.tables.wording import Message, Option, refusal
from sketches import DecodeError, Entries, Estimate, L0Sampler, SetRecovery, Sketch, SparseRecovery
from sketches._shared import arguments
from sketches._shared.keys import row_fields

MAX_ROWS = 1_000_000
"""The most differing rows that a diff of two tables lists."""

_FIRST_K = 1000
_MOST_KEPT_BYTES = 320
_MOST_KEPT_IN_ALL = 16 * 2**20
_LADDER = 32, 512, 4096
"""The capacities that are tried across a network, in turn, before the far larger sampler."""
_LEVELS = 32  # about how many tables a sampler has


class Answer(NamedTuple):
    sketch: Sketch
    entries: Entries
    differences: Estimate
    rows: int
    """In the larger side, as far as that is known."""


def new_minus_old(plan: Plan, k: int | None, watcher: Watcher) -> Answer:
    return _with_sketch(plan, k, watcher) if plan.saved else _of_tables(plan, k, watcher)


def _of_tables(plan: Plan, k: int | None, watcher: Watcher) -> Answer:
    """One pass fills a sampler. If it overflows, its estimate sizes a sketch for a second pass."""
    if k is not None:
        arguments.integer("k", k, 1, MAX_ROWS)
    is_remote = bool(remote_readers(plan))  # then a cell's bytes cost more than another pass
    width = 0 if is_remote else max(map(_row_bytes, plan.scans.values()), default=0)

    def options(size: int) -> dict[str, Any]:
        """Short rows are cheaper to keep in the sketch than to look up in another pass."""
        keep = width <= _MOST_KEPT_BYTES and size * width <= _MOST_KEPT_IN_ALL
        return {"key_type": "hashed", "key_bytes": width if keep else 0}

    size = k or _FIRST_K
    sampler = L0Sampler(size, **options(_LEVELS * size))
    ladder = [SparseRecovery(n, **options(n)) for n in _LADDER if is_remote and n <= 16 * size]
    rows = fill(sketches := [*ladder, sampler], plan, watcher)
    for index, rung in enumerate(ladder):
        complete(sketches, index, plan)
        with suppress(DecodeError):
            everything, exact = read_out(rung)
            assert exact is not None
            if k is None:
                return Answer(rung, everything, exact, rows)
            sampler.clear()
            sampler.update(everything)  # which is just what its remote share would make it
            break
    else:
        complete(sketches, len(ladder), plan)
    entries, estimate = read_out(sampler)
    assert estimate is not None
    if entries.complete or k is not None:
        return Answer(sampler, entries, estimate, rows)
    capacity = min(estimate.upper + estimate.upper // 8, MAX_ROWS)
    while estimate.lower <= MAX_ROWS:
        recovery = SparseRecovery(capacity, **options(capacity))
        _add_tables(recovery, plan, Watcher())  # the first pass gave the notes
        with suppress(DecodeError):
            everything, exact = read_out(recovery)
            assert exact is not None
            if len(everything) <= MAX_ROWS:
                return Answer(recovery, everything, exact, rows)
            estimate = exact
        if capacity == MAX_ROWS:
            break
        capacity = min(2 * capacity, MAX_ROWS)
    watcher.note(f"More than {MAX_ROWS:,} rows differ, which is the most that diff lists.")
    return Answer(sampler, entries, estimate, rows)


def _with_sketch(plan: Plan, k: int | None, watcher: Watcher) -> Answer:
    first_name, first = next(iter(plan.saved.values()))
    change = first.empty_like()
    for sign, (name, sketch) in plan.saved.items():
        combine(change, first_name, sketch, name, sign)
    most = change.params.get("k")
    if k is not None and most is not None and k > most:
        raise refusal(
            f"{first_name} gives at most {most:,} rows. Make it again with ", Option("k", k)
        )
    rows = _add_tables(change, plan, watcher)
    advice = Message(f"Make {first_name} again as a sampler, or with a larger ", Option("k"))
    try:
        entries, estimate = read_out(change, k)
    except DecodeError as error:
        if isinstance(change, SetRecovery):
            problem = f"more rows differ than {first_name} can hold, or a row is repeated. "
            raise DecodeError(Message(problem, advice)) from error
        if not isinstance(change, SparseRecovery):
            raise
        raise DecodeError(
            Message(f"more rows differ than {first_name} can hold. ", advice)
        ) from error
    if estimate is None:
        raise DecodeError(
            Message(f"more than {most:,} rows differ, and a finder cannot sample. ", advice)
        )
    if k is not None and len(entries) > k:
        raise DecodeError(
            Message(
                f"more than {k:,} rows differ, and {first_name} cannot sample. Leave out ",
                Option("k"),
                f" to list all {len(entries):,}",
            )
        )
    if len(plan.saved) == 2 and isinstance(first, L0Sampler) and entries:
        with suppress(DecodeError):
            rows = first.estimate_support().value
    return Answer(change, entries, estimate, rows)


def _add_tables(sketch: Sketch, plan: Plan, watcher: Watcher) -> int:
    """Subtract the old side and add the new, where they are tables. Gives the larger's size."""
    rows = fill([sketch], plan, watcher)
    complete([sketch], 0, plan)
    return rows


def _row_bytes(scan: Scan) -> int:
    """A length that the text of nearly every row is likely to stay within."""
    with closing(scan.in_turn()) as pieces:
        if (first := next(pieces, None)) is None:
            return 0
    batch = first.batch
    try:
        rows = row_fields(batch[:: len(batch) // 50 + 1]) if len(batch) else []
    except (TypeError, ValueError):
        return 0  # the pass over the table will say where
    longest = max((sum(len((f or " ").encode()) + 1 for f in row) for row in rows), default=0)
    return longest + longest // 8 + 4
