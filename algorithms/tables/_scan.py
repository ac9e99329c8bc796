"""Passes over chosen columns of a table, as their types, on all cores and in bounded memory."""

from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from functools import reduce
from threading import Event
from typing import NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._sources.part import Piece, Rows, in_document
from algorithms.tables._sources.reader import TableReader
from algorithms.tables._types import spellings
from algorithms.tables._types.convert import convert
from algorithms.tables._types.kinds import Kind
from sketches._shared import arguments
from sketches._shared.threads import map_in_order

_T = TypeVar("_T")

_MOST_THREADS = 8  # one thread reads for all, and cannot keep more busy


class Scan(NamedTuple):
    """All that was decided about reading a table, so that each pass gives the same rows."""

    reader: TableReader
    columns: Sequence[str]
    kinds: Mapping[str, Kind] = {}
    """The columns to retype."""
    whole: bool = False
    """Whether a part that has further columns is refused."""
    exact: bool = False
    """Whether a JSON number keeps digits that a double lacks. A stored sketch has only doubles."""
    labels: Sequence[str] = ()
    """What the batches call the columns, if a sketch knows them by other names."""
    on_null_rows: Callable[[int], None] | None = None
    """Is told, from any thread, how many rows of a batch hold nothing but nulls."""
    given_up: Event | None = None
    """Once it is set, the next batch raises `CancelledError`."""

    def map(self, work: Callable[[Rows], _T]) -> Generator[_T, None, None]:
        """The results of `work` in order. Of several errors, the first in the file is raised."""
        threads = arguments.workers(_MOST_THREADS)
        pieces = self._pieces()
        return map_in_order(
            lambda piece: work(self._typed(piece())), pieces, threads, ahead=threads + 1
        )

    def in_turn(self) -> Generator[Rows, None, None]:
        """The rows on the calling thread, with nothing read ahead."""
        with closing(self._pieces()) as pieces:
            for piece in pieces:
                yield self._typed(piece())

    def _pieces(self) -> Generator[Piece, None, None]:
        numbers: dict[str, Callable[[str], object]] = dict.fromkeys(
            self.columns if self.exact else (), spellings.number
        )
        numbers |= {name: str for name, kind in self.kinds.items() if kind.is_number}
        numbers |= {name: in_document for name, kind in self.kinds.items() if kind.name == "json"}
        return self.reader.pieces(self.columns, numbers, whole=self.whole)

    def _typed(self, rows: Rows) -> Rows:
        if self.given_up and self.given_up.is_set():
            raise CancelledError
        comma = self.reader.options.decimal_comma
        arrays = [
            convert(array, self.kinds[name], name, rows.locate, comma)
            if name in self.kinds
            else array
            for name, array in zip(self.columns, rows.batch.columns, strict=True)
        ]
        rows = Rows(pa.record_batch(arrays, list(self.labels or self.columns)), rows.locate)
        if self.on_null_rows and all(array.null_count for array in arrays):
            filled = reduce(pc.or_, (array.is_valid() for array in arrays))
            self.on_null_rows(filled.false_count)
        return rows
