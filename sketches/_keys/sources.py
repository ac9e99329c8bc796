"""Tells the kinds of input apart, and cuts each into pieces of bounded size.

Cutting converts nothing, so that the work falls to whichever thread takes the piece.
"""

from collections.abc import Callable, Iterator, Sized
from itertools import chain, islice
from typing import Any
from uuid import UUID

import numpy as np

from sketches._keys.pieces import Frame, Piece, fold_name, is_instance
from sketches._shared.arguments import show

PIECE_BYTES = 2**21
STRINGS = (str, bytes, bytearray, memoryview)
_SCALARS = (int, UUID, np.generic, *STRINGS)
_BUFFERS = (bytearray, memoryview, dict)
_BLOCK = 64


def is_single(value: Any) -> bool:
    """Whether `value` stands for one key or delta, rather than many."""
    if isinstance(value, _SCALARS):
        return True
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    if isinstance(value, list | tuple):
        return False
    if is_instance(value, "polars", "LazyFrame"):
        raise TypeError("a Polars LazyFrame holds no rows yet; call its collect() first")
    protocols = ("__iter__", "__array__", "__arrow_c_stream__", "__arrow_c_array__")
    return not any(hasattr(type(value), name) for name in protocols)


def as_piece(source: Any) -> Piece | None:
    """All of `source` as one piece, or `None` if it has to be read as a stream."""
    if isinstance(source, list | tuple | range | Frame):
        return source
    if isinstance(source, np.ndarray):
        return _numpy_piece(source)
    if hasattr(type(source), "__dask_graph__") and source.__dask_graph__() is not None:
        raise TypeError("a Dask collection is sketched by sketches.dask.sketch, not by update")
    if is_instance(source, "pandas", "MultiIndex"):
        source = source.to_frame(index=False, allow_duplicates=True)
    if is_instance(source, "pandas", "DataFrame"):
        columns = [column.array for _, column in source.items()]
        return Frame([str(name) for name in source.columns], columns, len(source))
    if is_instance(source, "pandas", "Series", "Index"):
        return source.array
    if is_instance(source, "pandas.api.extensions", "ExtensionArray"):
        return source
    if is_instance(source, "polars", "Series"):
        if not is_instance(source.dtype, "polars", "Struct"):
            return source
        source = source.struct.unnest()
    if is_instance(source, "polars", "DataFrame"):
        return Frame(source.columns, source.get_columns(), len(source))
    if hasattr(source, "__arrow_c_array__") or is_instance(
        source, "pyarrow", "Table", "ChunkedArray"
    ):
        from sketches._keys import arrow

        return arrow.as_piece(source)
    if hasattr(source, "__array__") and not hasattr(source, "__arrow_c_stream__"):
        return _numpy_piece(np.asanyarray(source))
    return None


def is_table(value: Any) -> bool:
    """Whether an item of an iterable is a whole batch of rows, and so no key."""
    return not isinstance(value, (*_SCALARS, tuple, dict)) and (
        is_instance(value, "pyarrow", "RecordBatch", "Table")
        or is_instance(value, "pandas", "DataFrame")
        or is_instance(value, "polars", "DataFrame")
    )


def pieces_of(
    source: Any,
    rows: int,
    most_bytes: int,
    select: Callable[[Piece], Piece] = lambda piece: piece,
    *,
    by_name: bool = False,
) -> tuple[Iterator[Piece], int | None]:
    """The bounded pieces of `source`, each `select`ed, and its length if that is known."""
    whole = as_piece(source)
    if whole is not None:
        return _cut(select(whole), rows, most_bytes), len(whole)
    pieces = _stream(source, rows, by_name)
    sized = isinstance(source, Sized) and not hasattr(source, "__arrow_c_stream__")
    parts = chain.from_iterable(_cut(select(piece), rows, most_bytes) for piece in pieces)
    return parts, len(source) if sized else None


def _stream(source: Any, rows: int, by_name: bool) -> Iterator[Piece]:
    """The pieces of an Arrow stream or of an iterable of tables, or an iterable's keys in lists.

    Tables must agree in their columns, unless those are picked `by_name`.
    """
    if hasattr(source, "__arrow_c_stream__"):
        from sketches._keys import arrow

        yield from arrow.stream(source)
        return
    values = iter(source)
    for first in islice(values, 1):
        values = chain(iter([first]), values)
        if is_table(first):
            del first
            yield from _tables(values, by_name)
        elif isinstance(first, _BUFFERS):
            # The iterator may fill the same buffer or dict again, so each is copied.
            yield from _gather(map(_unshared, values), rows)
        else:
            yield from _gather(values, rows)


def _cut(piece: Piece, rows: int, most_bytes: int) -> Iterator[Piece]:
    """Slices of at most `rows` rows, and of about `most_bytes` once they are converted."""
    size = len(piece)
    if size > _BLOCK:
        rows = max(1, min(rows, int(most_bytes / max(1, _row_bytes(piece)))))
    if size > rows:
        yield from (piece[start : start + rows] for start in range(0, size, rows))
    elif size:
        yield piece


def _numpy_piece(array: Any) -> Piece:
    if not isinstance(array, np.ma.MaskedArray):
        array = np.asarray(array)  # the columns of an np.matrix would stay 2-D
    if array.ndim == 1 and array.dtype.names is not None:
        return Frame(array.dtype.names, [array[name] for name in array.dtype.names], len(array))
    if array.ndim == 2:
        return Frame(None, list(array.T), len(array))
    if array.ndim != 1:
        raise ValueError(f"an array must have one or two dimensions, not the shape {array.shape}")
    return array


def _tables(values: Iterator[Any], by_name: bool) -> Iterator[Frame]:
    names, rows = None, 0
    for value in values:
        if not is_table(value):
            raise TypeError(f"the batch at position {rows} is no table, but {show(value)}")
        table = as_piece(value)
        assert isinstance(table, Frame) and table.names is not None
        names = list(table.names) if names is None else names
        if not by_name and list(map(fold_name, table.names)) != list(map(fold_name, names)):
            raise ValueError(
                f"the batch at position {rows} has the columns {show(list(table.names))}, "
                f"but the first has {show(names)}"
            )
        yield table
        rows += len(table)


def _gather(values: Iterator[Any], rows: int) -> Iterator[list[Any]]:
    """Lists of an iterator's values. Their size in bytes is judged by one value in `_BLOCK`."""
    piece: list[Any] = []
    size = 0
    while block := list(islice(values, _BLOCK)):
        piece += block
        size += _BLOCK * _value_bytes(block[-1])
        if len(piece) + _BLOCK > rows or size >= PIECE_BYTES:
            yield piece
            piece, size = [], 0
    if piece:
        yield piece


def _unshared(value: Any) -> Any:
    if isinstance(value, dict):
        return dict(value)
    return bytes(value) if isinstance(value, _BUFFERS) else value


def _value_bytes(value: object) -> int:
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple):
        return sum(32 + len(field) if isinstance(field, STRINGS) else 32 for field in value)
    return 32 + len(value) if isinstance(value, STRINGS) else 32


def _row_bytes(piece: Piece) -> float:
    if isinstance(piece, Frame):
        return sum(map(_row_bytes, piece.columns))
    if isinstance(piece, np.ndarray) and piece.dtype.kind not in "OT":
        return piece.itemsize
    if is_instance(piece, "pyarrow", "Array", "ChunkedArray"):
        from sketches._keys import arrow

        return arrow.row_bytes(piece)
    if is_instance(piece, "polars", "Series"):
        if piece.dtype.is_numeric() or piece.dtype.is_temporal():
            return 8
    elif hasattr(piece, "dtype") and piece.dtype.kind in "biufmM":
        return 8
    samples = [piece[row] for row in range(0, len(piece), len(piece) // 8)]
    return sum(map(_value_bytes, samples)) / len(samples)
