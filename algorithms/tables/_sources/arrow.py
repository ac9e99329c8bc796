"""Parquet, Arrow IPC and Arrow data in memory, whose columns have types of their own."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO

import pyarrow as pa

from algorithms.tables._sources.int96 import int96_batches
from algorithms.tables._sources.part import Part, Piece, Rows, column_names

_BATCH_ROWS = 2**16
_BATCH_BYTES = 8 * 2**20
_ROW_NUMBERS = re.compile(r"__index_level_\d+__")  # pandas' name for an index that has none


def open_parquet(file: str, content: IO[bytes], names: Sequence[str] | None) -> Part:
    from pyarrow import parquet

    with _reading(file, "Parquet"):
        read = partial(parquet.ParquetFile, content, buffer_size=2**20, pre_buffer=False)
        source = read()
        schema, metadata = source.schema_arrow, source.metadata
        int96 = any(column.physical_type == "INT96" for column in source.schema)
        coarse = read(coerce_int96_timestamp_unit="us") if int96 else None

    def batches(columns: list[str]) -> Iterator[pa.RecordBatch]:
        for index in range(metadata.num_row_groups):
            group = metadata.row_group(index)
            size = _batch_rows(group.num_rows, group.total_byte_size)
            found = source.iter_batches(size, [index], columns)
            if coarse is not None:
                found = int96_batches(file, found, coarse, size, index)
            yield from found

    return arrow_part(file, "Parquet", schema, batches, metadata.num_rows, names)


def open_ipc(file: str, content: IO[bytes], names: Sequence[str] | None) -> Part:
    framed = content.read(6) == b"ARROW1"
    content.seek(0)
    with _reading(file, "Arrow IPC"):
        source = pa.ipc.open_file(content) if framed else pa.ipc.open_stream(content)

    def batches(_: list[str]) -> Iterator[pa.RecordBatch]:
        for batch in map(source.get_batch, range(source.num_record_batches)) if framed else source:
            batch.validate(full=True)
            yield batch

    return arrow_part(file, "Arrow IPC", source.schema, batches, None, names)


def arrow_part(
    file: str,
    kind: str,
    schema: pa.Schema,
    batches: Callable[[list[str]], Iterable[pa.RecordBatch]],
    total: int | None,
    names: Sequence[str] | None = None,
) -> Part:
    """`batches` is given the columns that are needed, and `total` is its number of rows."""
    fields = [field for field in schema if not _ROW_NUMBERS.fullmatch(field.name)]
    folded = column_names(file, [field.name for field in fields], names)
    by_name = dict(zip(folded, fields, strict=True))
    done = 0

    def pieces(needed: Sequence[str]) -> Iterator[Piece]:
        nonlocal done
        columns = [by_name[name].name for name in needed]
        with _reading(file, kind):
            for whole in batches(columns):
                arrays = [_without_views(array) for array in whole.select(columns).columns]
                batch = pa.record_batch(arrays, list(needed))
                step = _batch_rows(len(batch), batch.get_total_buffer_size())
                for start in range(0, len(batch), step):
                    rows = batch.slice(start, step)
                    yield partial(Rows, rows, partial(_locate, file, done))
                    done += len(rows)

    return Part(
        pa.schema([(name, field.type) for name, field in by_name.items()]),
        pieces,
        [kind],
        share_read=(lambda: done / total) if total else None,
    )


def _without_views(array: pa.Array) -> pa.Array:
    """Arrow cannot pick rows from the views of text and bytes that Polars and Delta give."""
    plain = _plain_type(array.type)
    return array if plain == array.type else array.cast(plain)


def _plain_type(type_: pa.DataType) -> pa.DataType:
    def plain(field: pa.Field) -> pa.Field:
        return field.with_type(_plain_type(field.type))

    if pa.types.is_struct(type_):
        return pa.struct(map(plain, type_))
    if pa.types.is_map(type_):
        return pa.map_(plain(type_.key_field), plain(type_.item_field), type_.keys_sorted)
    if pa.types.is_list(type_) or pa.types.is_large_list(type_):
        return (pa.list_ if pa.types.is_list(type_) else pa.large_list)(plain(type_.value_field))
    if pa.types.is_fixed_size_list(type_):
        return pa.list_(plain(type_.value_field), type_.list_size)
    if pa.types.is_string_view(type_):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(type_) else type_


def _batch_rows(rows: int, size: int) -> int:
    return max(min(_BATCH_ROWS, _BATCH_BYTES * rows // max(size, 1)), 256)


def _locate(file: str, before: int, row: int) -> str:
    return f"{file}, row {before + row + 1}"


@contextmanager
def _reading(file: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise ValueError(f"{file} is damaged, cut short or not {kind}: {error}") from error
