"""Turns the rows of a scan into updates of a sketch."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import Rows, is_text
from algorithms.tables._types.convert import as_text, integers
from algorithms.tables.wording import Option, refusal
from sketches import DuplicateFinder, Sketch
from sketches._shared.batch import MAX_COUNT
from sketches._shared.sketching import Feed

_RANGES = {"int64": (-(2**63), 2**63 - 1), "uint64": (0, 2**64 - 1)}


def add_rows(sketch: Sketch, scan: Scan, key: Sequence[str], delta: int | str) -> int:
    """Update `sketch` with the columns `key` of each row, by `delta` or the column so named.

    Gives the number of rows. If it raises, the sketch is unchanged.
    """
    with Feed(sketch) as feed:
        return sum(scan.map(row_adder(sketch, key, delta, feed.add)))


def row_adder(
    sketch: Sketch, key: Sequence[str], delta: int | str, update: Callable[..., None]
) -> Callable[[Rows], int]:
    """A function that hands rows to `update` as `sketch` takes them, and gives their number."""
    params = sketch.params
    key_type = params.get("key_type", "int64")
    bounds = _RANGES.get(key_type)
    if isinstance(sketch, DuplicateFinder):
        bounds = params["start"], params["start"] + params["n"] - 1

    def add(rows: Rows) -> int:
        deltas = delta if isinstance(delta, int) else integers(rows, delta, -MAX_COUNT, MAX_COUNT)
        keys = _keys(rows, key, key_type, bounds)
        try:
            update(keys, deltas)
        except (TypeError, ValueError) as error:
            raise _locate_refusal(sketch, keys, rows) or error from None
        return len(rows.batch)

    return add


def _keys(rows: Rows, columns: Sequence[str], key_type: str, bounds: tuple[int, int] | None) -> Any:
    if key_type == "hashed":
        return rows.batch.select(columns)
    if bounds:
        return integers(rows, columns[0], *bounds)
    array = rows.batch[columns[0]]
    if key_type == "str":
        return as_text(array)
    if key_type == "bytes" and is_text(array.type):
        return as_text(array).cast(pa.large_binary())
    return array


def _locate_refusal(sketch: Sketch, keys: Any, rows: Rows) -> ValueError | None:
    """The sketch's reason for refusing a key, at its place in the file, found by bisection."""

    def reason(start: int, stop: int) -> str | None:
        try:
            sketch.matches([], keys[start:stop])
        except (TypeError, ValueError) as error:
            return str(error).replace(" at position 0", "")
        return None

    start, stop = 0, len(keys)
    while stop - start > 1:
        middle = (start + stop) // 2
        start, stop = (start, middle) if reason(start, middle) else (middle, stop)
    if (text := reason(start, stop)) is None:
        return None
    column = "" if isinstance(keys, pa.RecordBatch) else f", column {rows.batch.schema.names[0]}"
    parts = (
        Option(part) if part == "key_bytes" else part for part in re.split("(key_bytes)", text)
    )
    return refusal(f"{rows.locate(start)}{column}: ", *parts)
