"""A table on another machine, as the steps of a diff see it."""

import os
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import ExitStack
from dataclasses import fields
from typing import Any

import pyarrow as pa

from algorithms.tables._remote import address, messages
from algorithms.tables._remote.connection import Connection
from algorithms.tables._remote.frames import Broken, Frame
from algorithms.tables._row_counts import RowCounts
from algorithms.tables._scan import Scan
from algorithms.tables._search import Fields, digests_of
from algorithms.tables._sources.part import MAX_COLUMNS, Dropped, Location, Numbers, Piece
from algorithms.tables._sources.reader import TableReader, Watcher
from algorithms.tables._table_file import TableFile
from algorithms.tables._types.kinds import label_of
from sketches import FormatError, Sketch, from_bytes
from sketches._shared.arrays import U64
from sketches._shared.batch import MAX_COUNT
from sketches._shared.sketching import ids_of

_MOST_SCHEMA_BYTES = 2**24


class RemoteFile:
    """What stands at an `ssh://` address. It is opened once at the start, to learn which."""

    def __init__(
        self,
        file: TableFile,
        rsh: Sequence[str],
        expected: Collection[str],
        resources: ExitStack,
        watcher: Watcher,
    ) -> None:
        where = address.parse(os.fspath(file.path))
        self._file = file
        self._connection = resources.enter_context(Connection(where, rsh, watcher))
        self._expected, self._content = set(expected), self._open(expected)
        content = self._content
        self.location = Location(where.name, content if isinstance(content, Sketch) else [])
        """A table has no sources at this end."""

    def open(self, expected: Collection[str]) -> "RemoteReader | Sketch":
        """`expected` holds names that are known to be columns."""
        if set(expected) != self._expected:
            self._expected, self._content = set(expected), self._open(expected)
        return self._content

    def _open(self, expected: Collection[str]) -> "RemoteReader | Sketch":
        # Defaults are left out, so that an older far end refuses only an option that is in use.
        options = {
            field.name: value
            for field in fields(self._file)
            if field.kw_only and (value := getattr(self._file, field.name)) != field.default
        }
        connection = self._connection
        request = {"path": connection.address.path, "options": options}
        connection.send("open", request | {"expected": sorted(expected)})
        reply = connection.receive("table", "sketch", most_data=messages.MOST_DATA)
        with connection.checking():
            if reply.kind == "sketch":
                return _sketch_in(reply)
            return RemoteReader(connection, self._file, reply)


class RemoteReader(TableReader):
    """Tells all that a plan needs. Its rows stay where they are, and passes are made there."""

    def __init__(self, connection: Connection, options: TableFile, outline: Frame) -> None:
        self.name, self.options, self._connection = connection.address.name, options, connection
        self.named, self.delimited = outline.fields["named"], outline.fields["delimited"]
        self.guesses_types, self._notes = outline.fields["guesses_types"], outline.fields["notes"]
        self.types = _types_in(outline)
        self.dropped = [
            Dropped(line, tuple(cells), messages.unpack_text(remedy), *flags)
            for line, cells, remedy, *flags in outline.fields["dropped"]
        ]

    def announce(self) -> None:
        for note in self._notes:
            self._connection.watcher.note(self._connection.located(messages.unpack_text(note)))

    def pieces(
        self, columns: Sequence[str], numbers: Numbers, *, whole: bool
    ) -> Generator[Piece, None, None]:
        raise AssertionError("the rows of a remote table do not travel")

    def start_filling(self, scan: Scan, likes: Sequence[Sketch]) -> Callable[[], RowCounts]:
        """As `add_table` there. The result waits for the end of the pass."""
        empty = [like.empty_like().to_bytes() for like in likes]
        self._connection.send("fill", {"scan": self._describe(scan), "sketches": empty})

        def finish() -> RowCounts:
            counted = RowCounts(**self._connection.receive("filled").fields)
            with self._connection.checking():
                if not 0 <= min(counted) <= max(counted) <= MAX_COUNT:
                    raise Broken("an impossible number of rows")
            return counted

        return finish

    def fetch(self, index: int, like: Sketch) -> Sketch:
        """One of the sketches that the last pass filled."""
        self._connection.send("fetch", {"index": index})
        reply = self._connection.receive("sketch", most_data=like.nbytes + like.nbytes // 4 + 2**22)
        with self._connection.checking():
            sketch = _sketch_in(reply)
            if not isinstance(like, type(sketch)) or sketch.params != like.params:
                raise Broken("a sketch that was not asked for")
        return sketch

    def start_search(self, like: Sketch, ids: U64, scan: Scan) -> Callable[[], dict[int, Fields]]:
        """As `find_rows` there. The result waits for the rows, and checks each by its digest."""
        request = {"scan": self._describe(scan), "sketch": like.empty_like().to_bytes()}
        self._connection.send("search", request, ids.astype("<u8").tobytes())

        def finish() -> dict[int, Fields]:
            found: dict[int, Fields] = {}
            missing, is_last = set(digests_of(ids)), False
            while not is_last:
                reply = self._connection.receive("rows", most_data=messages.MOST_DATA)
                with self._connection.checking():
                    rows = messages.unpack_rows(reply.data, len(scan.columns), len(missing))
                    batch = dict(zip(digests_of(ids_of(like, rows)), rows, strict=True))
                    is_last = reply.fields["last"]
                    if not batch.keys() <= missing or not (rows or is_last):
                        raise Broken("rows that were not asked for")
                missing.difference_update(batch)
                found |= batch
            return found

        return finish

    def _describe(self, scan: Scan) -> dict[str, Any]:
        return {
            "names": self.columns,
            "columns": list(scan.columns),
            "labels": list(scan.labels),
            "kinds": {name: label_of(kind) for name, kind in scan.kinds.items()},
            "whole": scan.whole,
            "exact": scan.exact,
        }


def _sketch_in(reply: Frame) -> Sketch:
    try:
        return from_bytes(reply.data)
    except FormatError as error:
        raise Broken(f"a sketch that cannot be read ({error})") from None


def _types_in(outline: Frame) -> dict[str, pa.DataType]:
    if len(outline.data) > _MOST_SCHEMA_BYTES:
        raise Broken("a list of columns that is too large")
    try:
        schema = pa.ipc.read_schema(pa.py_buffer(outline.data))
        types = {field.name: field.type for field in schema}
    except (pa.ArrowException, OSError, ValueError):
        raise Broken("a malformed list of columns") from None
    if not len(types) == len(schema) <= 2 * MAX_COLUMNS:
        raise Broken("a malformed list of columns")
    return types
