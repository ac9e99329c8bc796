"""Multiplies just those pairs of terms whose sums fall in a window.

Twin: native/convolution/pairs.h.
"""

from enum import IntEnum

import numpy as np

from algorithms.convolution._arithmetic.limbs import sign_and_size, word_count
from algorithms.convolution._arithmetic.terms import (
    Terms,
    combine,
    run_starts,
    sort_keys,
    value_bound,
    without_zeros,
)
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

MAX_WINDOW_PAIRS = 2**22
"""What callers aim for at most, so that memory stays small and Ctrl-C is seen."""
_MAX_WORDS = 512  # Past this, the Karatsuba products of Python's integers catch up.


class Arithmetic(IntEnum):
    """How the kernel multiplies values and adds them up."""

    ONE_WORD = 0
    TWO_WORDS = 1  # For `int64` inputs.
    MANY_WORDS = 2
    FLOATS = 3
    MERSENNE = 4  # Modulo 2**61 - 1.


def arithmetic_for(a: Terms, b: Terms) -> Arithmetic | None:
    """What the kernel would use for the product, or `None` if it is left to NumPy."""
    if backend() == "numpy" or len(a.keys) > 1:
        return None
    if a.has_floats:
        return Arithmetic.FLOATS
    words = word_count(value_bound(a, b))
    if words <= 2 and a.values.dtype == b.values.dtype == np.int64:
        return Arithmetic.ONE_WORD if words == 1 else Arithmetic.TWO_WORDS
    # Every value is given the room of the largest, which a few huge ones must not dictate.
    ragged = any(
        side.bits > 1024 and side.bits * len(side) > 8 * sum(map(int.bit_length, side.values))
        for side in (a, b)
        if side.values.dtype == object
    )
    return None if ragged or min(a.bits, b.bits) > 64 * _MAX_WORDS else Arithmetic.MANY_WORDS


def count_pairs(a: Terms, b: Terms, last: int | None) -> int:
    """The number of pairs whose keys add up to at most `last`."""
    if last is None:
        return len(a) * len(b)
    return int(_partners(a.keys[0], b.keys[0], last).sum())


def _partners(rows: U64, columns: U64, last: int) -> I64:
    counts: I64 = np.searchsorted(columns, np.uint64(last) - rows, "right") * (rows <= last)
    return counts


class Pairs:
    """All pairs of a term of `a` and a term of `b`, arranged by position.

    Each term has a position, and positions add modulo 2**64 as keys do. So a window of positions
    holds every pair that contributes to a key, or none. Without `positions`, the keys serve. If
    `mersenne`, values are residues modulo 2**61 - 1.
    """

    def __init__(
        self, a: Terms, b: Terms, positions: tuple[U64, U64] | None, *, mersenne: bool = False
    ) -> None:
        self._mersenne, self._in_order = mersenne, positions is None
        if mersenne:
            self._arithmetic = None if backend() == "numpy" else Arithmetic.MERSENNE
        else:
            self._arithmetic = arithmetic_for(a, b)
        self._words = 1 if mersenne or a.has_floats else word_count(value_bound(a, b))
        first, second = positions or (None, None)
        sides = self._arrange(a, first), self._arrange(b, second)
        self._rows, self._columns = sorted(sides, key=lambda side: len(side[1]))

    def _arrange(self, side: Terms, positions: U64 | None) -> tuple[U64, Terms]:
        """The positions in order, and their terms, with values in the arithmetic's form."""
        values = side.values
        if self._arithmetic == Arithmetic.MANY_WORDS:
            values = sign_and_size(values, side.bits)
        elif self._arithmetic is not None:
            values = np.ascontiguousarray(values).view(np.uint64)[:, None]
        elif self._words > 1:
            values = values.astype(object)
        if positions is None:
            return side.keys[0], Terms(side.keys, values)
        ordered, order = sort_keys(positions[None])
        # Where the keys only stand for the positions, they are sorted already.
        keys = ordered if side.keys.base is positions else side.keys.take(order, axis=1)
        return ordered[0], Terms(keys, values.take(order, axis=0))

    def quantiles(self, count: int, last: int, rng: np.random.Generator) -> list[int]:
        """The last positions of up to `count` windows that share the pairs up to `last` evenly."""
        each, rows, columns = 16, self._rows[0], self._columns[0]
        partners = np.full(len(rows), len(columns))
        if self._in_order:
            partners = _partners(rows, columns, last)
        drawn = rng.choice(len(rows), each * (count - 1), p=partners / partners.sum())
        sample = rows[drawn] + columns[rng.integers(partners[drawn])]
        return sorted({*np.sort(sample)[each // 2 :: each].tolist(), last})

    def window(self, first: int, last: int, expected: int) -> Terms:
        """The product's terms at positions `first` to `last`, both included: about `expected`."""
        if self._arithmetic is None:
            return self._in_numpy(first, last)
        (rows, a), (columns, b) = self._rows, self._columns
        keys, sums = _native.multiply_window(
            (rows, a.keys[0], a.values),
            (columns, b.keys[0], b.values),
            first,
            last,
            self._in_order,
            self._arithmetic.value,
            self._words,
            expected,
        )
        if self._arithmetic == Arithmetic.FLOATS:
            return Terms(keys[None], sums[:, 0].view(np.float64))
        return Terms(keys[None], sums)

    def _in_numpy(self, first: int, last: int) -> Terms:
        (row_positions, a), (column_positions, b) = self._rows, self._columns
        low, high = np.uint64(first) - row_positions, np.uint64(last) - row_positions
        starts = np.searchsorted(column_positions, low)
        stops = np.searchsorted(column_positions, high, "right") + (high < low) * len(b)
        lengths = stops - starts
        rows = np.repeat(np.arange(len(lengths)), lengths)
        columns = np.arange(len(rows)) + (stops - np.cumsum(lengths))[rows]
        columns -= (columns >= len(b)) * len(b)
        a, b = a.select(rows), b.select(columns)
        if not self._mersenne:
            with np.errstate(under="ignore"):
                return combine(a.keys + b.keys, a.values * b.values)
        keys, order = sort_keys(a.keys + b.keys)
        firsts = run_starts(keys)
        sums = field.sum_runs(field.multiply(a.values, b.values)[order], firsts)
        return without_zeros(Terms(keys[:, firsts], sums))
