"""Turns the rows of a scan into updates of a sketch."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import Rows, is_text
from algorithms.tables._types.convert import as_text, integers
from algorithms.tables._types.kinds import Kind
from algorithms.tables.wording import Option, refusal
from sketches import DuplicateFinder, GraphSketch, Grouped, Sketch
from sketches._shared.arguments import show
from sketches._shared.batch import MAX_COUNT
from sketches._shared.sketching import Feed

_RANGES = {"int64": (-(2**63), 2**63 - 1), "uint64": (0, 2**64 - 1)}

_GROUP_TYPES = {"int": pa.int64(), "date": pa.date32()}

Groups: TypeAlias = Mapping[str, Kind | None]
"""The columns that give a row's group, with any type that was asked for."""


def ungrouped(sketch: Sketch) -> Sketch:
    """A sketch with the options about keys: itself, or one like its groups."""
    like: Sketch = sketch.params["like"] if isinstance(sketch, Grouped) else sketch
    return like


def add_rows(
    sketch: Sketch,
    scan: Scan,
    key: Sequence[str],
    delta: int | str,
    by: Groups | None = None,
    *,
    also: Sequence[Sketch] = (),
) -> int:
    """Update `sketch` with the columns `key` of each row, by `delta` or the column so named.

    Gives the number of rows. If it raises, the sketch is unchanged. The sketches in `also` have
    the same options about keys, and get the same updates.
    """
    with Feed(sketch, *also) as feed:
        return sum(scan.map(row_adder(sketch, key, delta, feed.add, by)))


def row_adder(
    sketch: Sketch,
    key: Sequence[str],
    delta: int | str,
    update: Callable[..., None],
    by: Groups | None = None,
) -> Callable[[Rows], int]:
    """A function that hands rows to `update` as `sketch` takes them, and gives their number."""
    sketch = ungrouped(sketch)
    params = sketch.params
    key_type = params.get("key_type", "int64")
    bounds = _RANGES.get(key_type)
    if isinstance(sketch, DuplicateFinder):
        bounds = params["start"], params["start"] + params["n"] - 1
    elif isinstance(sketch, GraphSketch):
        key_type, bounds = "edge", (0, params["n"] - 1)

    def add(rows: Rows) -> int:
        deltas = delta if isinstance(delta, int) else integers(rows, delta, -MAX_COUNT, MAX_COUNT)
        keys = _keys(rows, key, key_type, bounds)
        groups = {"by": _groups(rows, by)} if by else {}
        try:
            update(keys, deltas, **groups)
        except (TypeError, ValueError) as error:
            raise _locate_refusal(sketch, keys, rows) or error from None
        return len(rows.batch)

    return add


def _keys(rows: Rows, columns: Sequence[str], key_type: str, bounds: tuple[int, int] | None) -> Any:
    if key_type == "hashed":
        return rows.batch.select(columns)
    if bounds and key_type == "edge":
        return np.stack([integers(rows, column, *bounds) for column in columns]).T
    if bounds:
        return integers(rows, columns[0], *bounds)
    array = rows.batch[columns[0]]
    if key_type == "str":
        return as_text(array)
    if key_type == "bytes" and is_text(array.type):
        return as_text(array).cast(pa.large_binary())
    return array


def _groups(rows: Rows, by: Groups) -> pa.RecordBatch:
    """As text, so that the groups of a CSV file and of a typed table agree."""
    arrays = []
    for name, kind in by.items():
        texts = as_text(rows.batch[name])
        target = _GROUP_TYPES.get(kind.name) if kind else None
        try:
            arrays.append(texts if target is None else texts.cast(target))
        except pa.ArrowInvalid:
            row = _first_refused(len(texts), partial(_casts, texts, target))
            wanted = "a date with no time of day" if target == pa.date32() else "a 64-bit integer"
            raise ValueError(
                f"{rows.locate(row)}, column {name}: the group {show(texts[row].as_py())} is not "
                f"{wanted}"
            ) from None
    return pa.record_batch(arrays, list(by))


def _casts(array: pa.Array, target: pa.DataType, start: int, stop: int) -> bool:
    try:
        array[start:stop].cast(target)
    except pa.ArrowInvalid:
        return False
    return True


def _first_refused(size: int, is_taken: Callable[[int, int], bool]) -> int:
    """By bisection, with a test of the rows from a start to a stop."""
    start, stop = 0, size
    while stop - start > 1:
        middle = (start + stop) // 2
        start, stop = (middle, stop) if is_taken(start, middle) else (start, middle)
    return start


def _locate_refusal(sketch: Sketch, keys: Any, rows: Rows) -> ValueError | None:
    """The sketch's reason for refusing a key, at its place in the file."""

    def reason(start: int, stop: int) -> str | None:
        try:
            sketch.matches([], keys[start:stop])
        except (TypeError, ValueError) as error:
            return str(error).replace(" at position 0", "")
        return None

    start = _first_refused(len(keys), lambda start, stop: reason(start, stop) is None)
    if (text := reason(start, start + 1)) is None:
        return None
    column = "" if isinstance(keys, pa.RecordBatch) else f", column {rows.batch.schema.names[0]}"
    parts = (
        Option(part) if part == "key_bytes" else part for part in re.split("(key_bytes)", text)
    )
    return refusal(f"{rows.locate(start)}{column}: ", *parts)
