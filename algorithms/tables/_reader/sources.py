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
from algorithms.tables._reader.options import TableFile
from algorithms.tables._reader.part import Part
from algorithms.tables._reader.streams import Stream, open_stream
from algorithms.tables._reader.typed import arrow_part, open_ipc
from sketches import Sketch
from sketches._arguments import show
from sketches._keys import fold_name
from sketches._keys._sources import is_instance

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
        if is_instance(data, "pandas", "DataFrame"):
            data = _from_pandas(data)
        elif is_instance(data, "polars", "DataFrame") or isinstance(data, pa.RecordBatch):
            data = pa.table(data)
        if isinstance(data, pa.Table):
            part = partial(
                arrow_part, name, "", data.schema, lambda _: data.to_batches(), len(data)
            )
            return Source(name, lambda stack, expected: part()._replace(assumed=()))
        if not hasattr(data, "__arrow_c_stream__"):
            raise TypeError(
                f"{name} must be a path, a dataframe, an Arrow table or stream, or a sketch, "
                f"not {show(data)}"
            )
        reader = pa.RecordBatchReader.from_stream(data)
        spool = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with pa.ipc.new_stream(spool, reader.schema) as writer:
            for batch in reader:
                writer.write_batch(batch)
    except pa.ArrowException as error:
        raise ValueError(f"{name} cannot be read as an Arrow table: {error}") from error
    return Source(
        name, lambda stack, expected: open_ipc(name, _rewound(spool), None)._replace(assumed=())
    )


def _from_pandas(frame: Any) -> pa.Table:
    """An index with a name is a column; one without is not."""
    if named := [level for level in frame.index.names if level not in (None, *frame.columns)]:
        frame = frame.reset_index(named)
    return pa.Table.from_pandas(frame.rename(columns=str), preserve_index=False)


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
