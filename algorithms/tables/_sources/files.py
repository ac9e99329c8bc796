"""Local files, pipes and folders of parts."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePath
from typing import IO
from urllib.parse import unquote

from algorithms.tables._columns import choose, mentioned
from algorithms.tables._sources import delta
from algorithms.tables._sources.formats import open_part, read_sheet, read_sketch
from algorithms.tables._sources.members import with_members
from algorithms.tables._sources.part import Location, Source
from algorithms.tables._sources.pipes import Waiting
from algorithms.tables._sources.streams import Stream, open_stream, rewound
from algorithms.tables._table_file import TableFile
from sketches._shared.keys import fold_name

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def locate(file: TableFile, resources: ExitStack, repeat: bool, waiting: Waiting) -> Location:
    """Takes any path for that of a file, a pipe or a folder."""
    path = os.fspath(file.path)
    if path != "-" and os.path.isdir(path):
        if Path(path, delta.LOG).is_dir():
            return Location(path, [delta.delta_source(path, file)])
        return Location(path, _folder_sources(path, file))
    name = "standard input" if path == "-" else path
    opener = partial(_open_checked, path, file, waiting)
    return stream_location(name, opener, file, resources, repeat=repeat, once=path == "-")


def stream_location(
    name: str,
    opener: Callable[[ExitStack], Stream],
    file: TableFile,
    resources: ExitStack,
    *,
    repeat: bool,
    once: bool = False,
) -> Location:
    """What a stream of bytes holds. With `once`, even a file cannot be opened a second time."""
    if repeat:
        stream = opener(resources)
        if (sketch := read_sketch(stream)) is not None:
            return Location(name, sketch)
        if (sheet := read_sheet(stream, file)) is not None:
            return Location(name, [Source(name, sheet.open)])
        if not stream.rereadable or once:
            opener = partial(_reopen, name, stream.seekable())
    return Location(name, [file_source(name, opener, file)])


def file_source(name: str, opener: Callable[[ExitStack], Stream], options: TableFile) -> Source:
    """The table in a stream of bytes, in whichever format they turn out to be."""
    return Source(name, lambda stack, expected: open_part(opener(stack), options, expected))


def _open_checked(path: str, file: TableFile, waiting: Waiting, resources: ExitStack) -> Stream:
    """The first lines of a slow pipe can only refuse it: its layout never depends on its pace."""
    stream = open_stream(path, resources, waiting.stop)
    expected = mentioned(*waiting.chosen)
    for lines in stream.previews() if expected else ():
        try:
            with ExitStack() as stack:
                part = open_part(Stream(stream.name, io.BytesIO(lines), stack), file, expected)
        except ValueError:
            continue
        names = with_members(stream.name, part, expected).schema.names
        could_be_title = not part.named and len(names) == 1 and lines.count(b"\n") < 3
        if names and not could_be_title and (part.named or waiting.alone):
            for choice in waiting.chosen:
                if waiting.alone or not any(name.isdecimal() for name in mentioned(choice)):
                    choose(choice, names, stream.name)
            break
    stream.await_rows()
    return stream


def _reopen(name: str, copy: IO[bytes], resources: ExitStack) -> Stream:
    return Stream(name, rewound(copy), resources)


def _folder_sources(path: str, file: TableFile) -> list[Source]:
    sources = [
        file_source(str(part), partial(open_stream, str(part)), file)._replace(
            partition=partition(part.relative_to(path))
        )
        for part in _parts(Path(path))
    ]
    if not sources:
        raise ValueError(f"the folder {path} holds no files")
    return sources


def _parts(folder: Path) -> Iterator[Path]:
    if (folder / delta.LOG).exists() or any(folder.glob("metadata/*.metadata.json")):
        raise holds_deleted_rows(str(folder))
    for entry in sorted(folder.iterdir()):
        if not is_hidden(entry.name, is_folder=entry.is_dir()):
            yield from _parts(entry) if entry.is_dir() else [entry]


def is_hidden(name: str, *, is_folder: bool) -> bool:
    """Names that start with `.` or `_` are the bookkeeping of whatever wrote the parts."""
    return name.startswith((".", "_")) and not (is_folder and "=" in name)


def holds_deleted_rows(folder: str) -> ValueError:
    return ValueError(
        f"{folder} holds a Delta or Iceberg table, whose files may hold deleted rows. "
        "Give a Delta table's own folder, or export the table to Parquet first"
    )


def partition(relative: PurePath) -> dict[str, str | None]:
    pairs = (folder.partition("=") for folder in relative.parent.parts)
    return {
        fold_name(unquote(name)): None if value == _HIVE_NULL else unquote(value)
        for name, equals, value in pairs
        if name and equals
    }
