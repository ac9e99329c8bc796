"""Multiplies just those pairs of terms whose sums fall in a window."""

import numpy as np

from algorithms.convolution._arithmetic.terms import (
    Terms,
    combine,
    run_starts,
    sort_keys,
    without_zeros,
)
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

MAX_WINDOW_PAIRS = 2**22
"""What callers aim for at most, so that memory stays small and Ctrl-C is seen."""


class Pairs:
    """All pairs of a term of `a` and a term of `b`, arranged by position.

    Each term has a position, and positions add modulo 2**64 as keys do. So a window of positions
    holds every pair that contributes to a key, or none. If `modular`, values are residues modulo
    2**61 - 1. Otherwise they are Python integers, or `int64` values whose sums cannot overflow.
    """

    def __init__(
        self, a: Terms, b: Terms, positions: tuple[U64, U64], *, modular: bool = False
    ) -> None:
        sides = []
        for terms, places in zip((a, b), positions, strict=True):
            ordered, order = sort_keys(places[None])
            sides.append((terms.select(order), ordered[0]))
        (rows, row_positions), (self._columns, self._column_positions) = sorted(
            sides, key=lambda side: len(side[0])
        )
        # Falling rows search the columns for rising values, which is much faster.
        self._rows = Terms(rows.keys[:, ::-1].copy(), rows.values[::-1].copy())
        self._row_positions = row_positions[::-1].copy()
        self._modular = modular

    def quantiles(self, count: int, rng: np.random.Generator) -> list[int]:
        """The last positions of up to `count` windows that hold all pairs, about evenly."""
        each = 16
        sample = rng.choice(self._row_positions, each * (count - 1))
        sample += rng.choice(self._column_positions, len(sample))
        return sorted({*np.sort(sample)[each // 2 :: each].tolist(), 2**64 - 1})

    def window(self, first: int, last: int, expected: int) -> Terms:
        """The product's terms at positions `first` to `last`, both included: about `expected`."""
        low, high = np.uint64(first) - self._row_positions, np.uint64(last) - self._row_positions
        starts = np.searchsorted(self._column_positions, low)
        stops = np.searchsorted(self._column_positions, high, "right")
        stops += (high < low) * len(self._columns)
        a, b = self._rows, self._columns
        if backend() == "numpy" or len(a.keys) > 1 or a.values.dtype == object:
            return self._multiply_runs(starts, stops)
        keys, values = np.empty((2, int((stops - starts).sum())), np.uint64)
        count = _native.multiply_runs(
            a.keys[0],
            a.values.view(np.uint64),
            b.keys[0],
            b.values.view(np.uint64),
            starts.view(np.uint64),
            stops.view(np.uint64),
            self._modular,
            expected,
            keys,
            values,
        )
        return Terms(keys[None, :count].copy(), values[:count].astype(a.values.dtype))

    def _multiply_runs(self, starts: I64, stops: I64) -> Terms:
        lengths = stops - starts
        rows = np.repeat(np.arange(len(lengths)), lengths)
        columns = np.arange(len(rows)) + (stops - np.cumsum(lengths))[rows]
        columns -= (columns >= len(self._columns)) * len(self._columns)
        a, b = self._rows.select(rows), self._columns.select(columns)
        if not self._modular:
            return combine(a.keys + b.keys, a.values * b.values)
        keys, order = sort_keys(a.keys + b.keys)
        firsts = run_starts(keys)
        sums = field.sum_runs(field.multiply(a.values, b.values)[order], firsts)
        return without_zeros(Terms(keys[:, firsts], sums))
