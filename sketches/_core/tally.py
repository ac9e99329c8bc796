"""Counts in the smallest of three forms, so that a sketch of few keys needs no tables."""

import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import msgpack

from sketches._core.rows import RowFormat
from sketches._core.state import State, add_into
from sketches._shared.batch import Batch

_MOST_ROOM = 2**18
_ALWAYS_NETTED = 2**12
_FILE_OVERHEAD = 128  # in bytes of rows: about what a file costs to hold and to open


class Tally(NamedTuple):
    """The sum of its parts. The default is no counts."""

    tables: State | None = None
    rows: bytes = b""
    files: tuple[tuple[int, bytes], ...] = ()
    """Signs and packed dumps. A loaded sketch has no list of its keys, but its file is short."""

    @property
    def weight(self) -> int:
        """The bytes that it holds beside its tables."""
        if not self.files:
            return len(self.rows)
        return len(self.rows) + sum(len(file) + _FILE_OVERHEAD for _, file in self.files)


class Tallies:
    """Arithmetic on the tallies of one class and options. It changes none of its arguments."""

    def __init__(self, blank: State, row_format: RowFormat) -> None:
        """`blank` stays empty, and so never allocates."""
        self.blank, self.format = blank, row_format
        self.room = min(blank.nbytes // 4, _MOST_ROOM)
        """The weight up to which a tally does without tables."""

    def of_cells(self, cells: dict[str, Any], file_bytes: int) -> Tally:
        """The tally of an untrusted dump of about that size, or a `ValueError`."""
        tables = self.blank.empty_like()
        tables.restore(cells)
        return self._loaded(tables, file_bytes, lambda: msgpack.packb(cells))

    def of_packed(self, cells: memoryview, file_bytes: int) -> Tally | None:
        """`of_cells` for a dump in msgpack, or `None` if the state has no short way to read it."""
        tables = self.blank.empty_like()
        if not tables._restore_packed(cells):
            return None
        return self._loaded(tables, file_bytes, cells.tobytes)

    def _loaded(self, tables: State, file_bytes: int, pack: Callable[[], bytes]) -> Tally:
        if file_bytes + _FILE_OVERHEAD > self.room:
            return Tally(tables)
        if tables.is_empty():
            return Tally()
        packed = pack()
        mostly_bitmaps = 2 * packed.count(0) > len(packed)
        return Tally(files=((1, zlib.compress(packed, int(mostly_bitmaps))),))

    def loaded_bytes(self, tables: State, file_bytes: int) -> int:
        """The most that `of_cells` keeps for a dump of these tables."""
        weight = file_bytes + _FILE_OVERHEAD
        return tables.nbytes if weight > self.room else weight + weight // 1000 + 16

    def is_empty(self, tally: Tally) -> bool:
        if tally.tables is None and not tally.files:
            return self.format.is_zero(tally.rows)
        if tally.tables is None and not tally.rows and len(tally.files) == 1:
            return False
        return self.tables_of(tally).is_empty()

    def listed_sum(self, tally: Tally, other: Tally | Batch, sign: int) -> Tally | None:
        """`tally + sign * other` with the same tables, or `None` if that would take more room."""
        if isinstance(other, Batch):
            if 8 * self.format.words * len(other.ids) >= self.room:
                return None
            other = Tally(rows=self.format.pack(other))
        if other.tables is not None:
            return None
        rows = other.rows if sign > 0 else self.format.negated(other.rows)
        files = tally.files + tuple([(sign * own, file) for own, file in other.files])
        rows = tally.rows + rows
        # Netting a long list only when it has doubled keeps many short additions cheap.
        doubled = len(rows).bit_length() > len(tally.rows).bit_length()
        if doubled or not _ALWAYS_NETTED < len(rows) <= self.room:
            rows = self.format.net(rows)
        total = Tally(tally.tables, rows, files)
        return total if total.weight <= self.room else None

    def addends(self, tally: Tally | Batch, sign: int) -> Iterator[tuple[Batch | State, int]]:
        """Its parts as a state takes them, with their signs."""
        if isinstance(tally, Batch):
            yield tally, sign
            return
        if tally.tables is not None:
            yield tally.tables, sign
        if tally.rows:
            yield self.format.unpack(tally.rows), sign
        for own, file in tally.files:
            tables, packed = self.blank.empty_like(), zlib.decompress(file)
            if not tables._restore_packed(packed):
                tables = self.blank.empty_like()
                tables.restore(msgpack.unpackb(packed))
            yield tables, sign * own

    def new_tables(self, *terms: tuple[Tally | Batch, int]) -> State:
        """The sum of the terms, each times its sign."""
        tables = self.blank.empty_like()
        for term in terms:
            for addend, sign in self.addends(*term):
                add_into(tables, addend, sign)
        return tables

    def tables_of(self, tally: Tally) -> State:
        """Tables to read. They are the tally's own if it has nothing else."""
        if tally.tables is not None and not tally.rows and not tally.files:
            return tally.tables
        if tally.tables is None and not tally.rows and [own for own, _ in tally.files] == [1]:
            ((tables, _),) = self.addends(tally, 1)
            assert isinstance(tables, State)
            return tables
        return self.new_tables((tally, 1))
