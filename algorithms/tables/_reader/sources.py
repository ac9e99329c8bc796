"""From a path to the files that it stands for, and from data in memory to a table."""

import os
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from algorithms.tables._reader.formats import open_part, read_sketch
from algorithms.tables._reader.frames import from_frame
from algorithms.tables._reader.options import TableFile
from algorithms.tables._reader.part import Part, listed
from algorithms.tables._reader.streams import Stream, open_stream
from algorithms.tables._reader.typed import arrow_part, open_ipc
from sketches import Sketch
from sketches._shared.arguments import show
from sketches._shared.keys import fold_name, is_instance

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class Source(NamedTuple):
    name: str
    open: Callable[[ExitStack, Collection[str]], Part]
    """Takes what will close the part, and names that are known to be columns."""
    partition: Mapping[str, str | None] = {}
    """Columns that the folders above the file give, as `year=2024/` does."""


def file_sources(file: TableFile) -> list[Source]:
    """One for a file or a pipe, and one for each part of a folder."""
    path = os.fspath(file.path)
    if path == "-" or not os.path.isdir(path):
        return [_source(path, partial(open_stream, path), file)]
    sources = [
        _source(str(part), partial(open_stream, str(part)), file)._replace(
            partition=_partition(part.relative_to(path))
        )
        for part in _parts(Path(path))
    ]
    if not sources:
        raise ValueError(f"the folder {path} holds no files")
    return sources


def repeatable_sources(file: TableFile, resources: ExitStack) -> list[Source] | Sketch:
    """Sources that can be read many times, or the sketch that the file turns out to hold."""
    path = os.fspath(file.path)
    if path != "-" and os.path.isdir(path):
        return file_sources(file)
    stream = open_stream(path, resources)
    if (sketch := read_sketch(stream)) is not None:
        return sketch
    if stream.rereadable and path != "-":
        return file_sources(file)
    copy = stream.seekable()
    return [_source(path, lambda stack: Stream(stream.name, _rewound(copy), stack), file)]


def memory_source(name: str, data: Any, resources: ExitStack) -> Source:
    """A dataframe or an Arrow table. A stream is first copied to a temporary file."""
    try:
        if is_instance(data, "pandas", "DataFrame") or is_instance(data, "polars", "DataFrame"):
            return _table_source(name, *from_frame(name, data))
        if isinstance(data, pa.Table | pa.RecordBatch):
            return _table_source(name, pa.table(data), {})
        if not hasattr(data, "__arrow_c_stream__"):
            raise TypeError(
                f"{name} must be a path, a dataframe, an Arrow table or stream, or a sketch, "
                f"not {show(data)}"
            )
        spool = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        _copy_stream(name, data, spool)
    except pa.ArrowException as error:
        raise ValueError(f"{name} cannot be read as an Arrow table: {error}") from error
    return Source(
        name, lambda stack, expected: open_ipc(name, _rewound(spool), None)._replace(assumed=())
    )


def _table_source(name: str, table: pa.Table, refusals: Mapping[str, str]) -> Source:
    def batches(columns: list[str]) -> list[pa.RecordBatch]:
        for column in columns:
            if column in refusals:
                raise ValueError(refusals[column])
        return list(table.to_batches())

    part = partial(arrow_part, name, "", table.schema, batches, len(table))
    return Source(name, lambda stack, expected: part()._replace(assumed=()))


def _copy_stream(name: str, stream: Any, file: IO[bytes]) -> None:
    """A reader is not exported: that would read a batch of another schema as its declared one."""
    if not isinstance(stream, pa.RecordBatchReader):
        stream = pa.RecordBatchReader.from_stream(stream)
    schema, rows = stream.schema, 0
    with pa.ipc.new_stream(file, schema) as writer:
        for batch in stream:
            if (found := _typed_names(batch.schema)) != (declared := _typed_names(schema)):
                raise ValueError(
                    f"{name}, row {rows + 1}: a batch has the columns {listed(found)}, "
                    f"but its stream has {listed(declared)}. Cast each batch to the stream's schema"
                )
            writer.write_batch(pa.record_batch(batch.columns, schema=schema))
            rows += len(batch)


def _typed_names(schema: pa.Schema) -> list[str]:
    return [f"{field.name} ({field.type})" for field in schema]


def _source(path: str, opener: Callable[[ExitStack], Stream], options: TableFile) -> Source:
    name = "standard input" if path == "-" else path
    return Source(name, lambda stack, expected: open_part(opener(stack), options, expected))


def _rewound(file: IO[bytes]) -> IO[bytes]:
    file.seek(0)
    return file


def _parts(folder: Path) -> Iterator[Path]:
    """Names that start with `.` or `_` are the bookkeeping of whatever wrote the parts."""
    if (folder / "_delta_log").exists() or any(folder.glob("metadata/*.metadata.json")):
        raise ValueError(
            f"{folder} is a Delta or Iceberg table, whose files may hold deleted rows. "
            "Export it to Parquet first"
        )
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith((".", "_")) and not (entry.is_dir() and "=" in entry.name):
            continue
        yield from _parts(entry) if entry.is_dir() else [entry]


def _partition(relative: Path) -> dict[str, str | None]:
    pairs = (folder.partition("=") for folder in relative.parent.parts)
    return {
        fold_name(unquote(name)): None if value == _HIVE_NULL else unquote(value)
        for name, equals, value in pairs
        if name and equals
    }
