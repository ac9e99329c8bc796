"""Passes over a table on all cores, in bounded memory."""

import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

import pyarrow as pa

from algorithms.tables._reader.convert import as_text, integers
from algorithms.tables._reader.options import TableFile
from algorithms.tables._reader.part import Piece, Rows, is_text
from algorithms.tables._reader.sources import file_sources
from algorithms.tables._reader.table import Table, Watcher
from sketches import DuplicateFinder, Sketch
from sketches._shared import arguments
from sketches._shared.batch import MAX_COUNT
from sketches._shared.threads import map_in_order

_T = TypeVar("_T")

_MOST_THREADS = 8  # one thread reads for all, and cannot keep more busy
_RANGES = {"int64": (-(2**63), 2**63 - 1), "uint64": (0, 2**64 - 1)}


def open_files(
    files: Sequence[TableFile], expected: set[str], resources: ExitStack, watcher: Watcher
) -> Table:
    """The files as one table, for one pass. They share their options."""
    if sum(file.path == "-" for file in files) > 1:
        raise ValueError("standard input can be read only once, but - is given twice")
    sources = [source for file in files for source in file_sources(file)]
    name = sources[0].name if files[0].path == "-" else str(files[0].path)
    if len(files) > 1:
        name += f" and {len(files) - 1:,} more"
    table = Table(name, sources, files[0], expected, resources, watcher)
    table.announce()
    return table


def scan(pieces: Iterable[Piece], work: Callable[[Rows], _T]) -> Generator[_T, None, None]:
    """The results of `work` in order. Of several errors, the first in the file is raised."""
    threads = arguments.workers(_MOST_THREADS)
    return map_in_order(lambda piece: work(piece()), pieces, threads, ahead=threads + 1)


def add_table(
    sketch: Sketch, table: Table, columns: Sequence[str], delta: int | str, *, whole: bool
) -> int:
    """Update `sketch` with each row, by `delta` or the column so named. Gives the row count."""

    params = sketch.params
    key_type = params.get("key_type", "int64")
    bounds = _RANGES.get(key_type)
    if isinstance(sketch, DuplicateFinder):
        bounds = params["start"], params["start"] + params["n"] - 1
    # `update` would set up and merge a scratch copy of the cells for each batch. One copy for each
    # thread is as safe, since `sketch` is not touched until every row has been taken.
    copies: dict[int, Sketch] = defaultdict(sketch.empty_like)

    def add(rows: Rows) -> int:
        deltas = delta if isinstance(delta, int) else integers(rows, delta, -MAX_COUNT, MAX_COUNT)
        keys = _keys(rows, columns, key_type, bounds)
        state = copies[threading.get_ident()]._state
        try:
            for chunk in sketch._codec.chunks(keys, deltas):
                state.add(chunk())
        except (TypeError, ValueError) as error:
            raise _locate_refusal(sketch, keys, rows) or error from None
        return len(rows.batch)

    needed = [*columns, delta] if isinstance(delta, str) else columns
    count = sum(scan(table.pieces(needed, whole=whole), add))
    for copy in copies.values():
        sketch.merge(copy)
    return count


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
    return ValueError(f"{rows.locate(start)}{column}: {text.replace('key_bytes', '--key-bytes')}")
