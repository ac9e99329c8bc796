"""Reads the ids that were not seen exactly once out of a table of raw counts."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from sketches._cells.found import Found
from sketches._cells.table import CellTable
from sketches._core.state import add_into
from sketches._counters.positions import level_spans, order_shift
from sketches._keys.codec import no_text
from sketches._shared.arguments import show
from sketches._shared.batch import Batch
from sketches._shared.errors import DecodeError

Progress: TypeAlias = Callable[[int, int], object]

_IDS_AT_ONCE = 2**17
_IDS_BEFORE_ESTIMATE = 2**21
_LONG_SECONDS = 3600


class Pass:
    """Takes one of every id away from `table`, which it uses up, a level at a time.

    It starts from the sparsest level, so a caller that stops after `wanted` odd ids has paid only
    for the part of the range that the stream nearly covers.
    """

    def __init__(self, table: CellTable, n: int, wanted: int, progress: Progress | None) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of (done, total), not {show(progress)}")
        self._table, self._n, self._wanted, self._progress = table, n, wanted, progress
        self._shift = np.uint64(order_shift(n))
        self._found = 0
        self._seconds = 0.0
        self._estimated = False

    def __iter__(self) -> Iterator[tuple[bool, Found]]:
        """For each level: whether it was read to its end, and its odd ids, with counts less one."""
        spans = level_spans(self._n, self._table.layout.shape.levels)
        for level, span in reversed(list(enumerate(spans))):
            if span.start >= _IDS_BEFORE_ESTIMATE and not self._estimated:
                self._estimated = True
                self._warn_if_long(span.start)
            for start in span[::_IDS_AT_ONCE]:
                self._subtract(start, min(span.stop, start + _IDS_AT_ONCE))
            emptied, found = self._table.peel(level)
            positions = found.orders >> self._shift
            if ((positions >= self._n) | (positions << self._shift != found.orders)).any():
                raise DecodeError("the sketch holds an id that no stream could have put there")
            self._found += found.size
            yield emptied, found

    def _subtract(self, start: int, stop: int) -> None:
        began = time.perf_counter()
        orders = np.arange(start, stop, dtype=np.uint64)
        orders <<= self._shift
        add_into(self._table, Batch(*no_text(orders.reshape(-1, 1)), np.array([-1], np.int64)))
        self._seconds += time.perf_counter() - began
        if self._progress is not None:
            self._progress(stop, self._n)

    def _warn_if_long(self, done: int) -> None:
        # The ids so far are a uniform sample, so they tell how far it is to the last one wanted.
        end = min(self._n, 2 * done * self._wanted // self._found) if self._found else self._n
        seconds = self._seconds * end / done
        if seconds > _LONG_SECONDS:
            warnings.warn(
                f"this query may take {seconds / 3600:,.1f} hours, since it has up to {end:,} ids "
                "to check. Interrupting it leaves the sketch as it is",
                RuntimeWarning,
                stacklevel=4,
            )
