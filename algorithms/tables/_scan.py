"""Passes over chosen columns of a table, as their types, on all cores and in bounded memory."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from functools import reduce
from typing import NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._sources.part import Rows
from algorithms.tables._sources.reader import TableReader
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
    skip_null_rows: bool = False
    """For a comparison with delimited text, where such a row passes for an empty line."""

    def map(self, work: Callable[[Rows], _T]) -> Generator[_T, None, None]:
        """The results of `work` in order. Of several errors, the first in the file is raised."""
        threads = arguments.workers(_MOST_THREADS)
        pieces = self.reader.pieces(self.columns, whole=self.whole)
        return map_in_order(
            lambda piece: work(self._typed(piece())), pieces, threads, ahead=threads + 1
        )

    def first_rows(self) -> Rows | None:
        with closing(self.reader.pieces(self.columns, whole=self.whole)) as pieces:
            piece = next(pieces, None)
            return None if piece is None else self._typed(piece())

    def _typed(self, rows: Rows) -> Rows:
        comma = self.reader.options.decimal_comma
        arrays = [
            convert(array, self.kinds[name], name, rows.locate, comma)
            if name in self.kinds
            else array
            for name, array in zip(self.columns, rows.batch.columns, strict=True)
        ]
        rows = Rows(pa.record_batch(arrays, list(self.columns)), rows.locate)
        if self.skip_null_rows and all(array.null_count for array in arrays):
            return rows.where(reduce(pc.or_, (array.is_valid() for array in arrays)))
        return rows
