"""The user's function, behind a memory and a budget."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from algorithms.setfunctions._core.blas import one_thread
from algorithms.setfunctions._core.check import negligible, tolerance
from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.inputs import as_values
from sketches._shared.arrays import F64, I64, U8, Bools
from sketches._shared.hashing import row_digests

SetFunction: TypeAlias = Callable[[Bools], ArrayLike]

_MAX_BATCH_BYTES = 2**26
_BLOCK = 2**16
_MAX_REPEATS = 2**25  # Where subsets are few, a request may name each many times over.


class OutOfQueries(Exception):
    """A request would pass the budget. None of it was asked."""


class Oracle:
    """Asks `function` for each subset at most once, in batches, within `budget` queries.

    The last `reserve` queries of the budget are held back until `reserve` is lowered.
    """

    def __init__(
        self, function: SetFunction, n: int, draws: Draws, *, budget: int, batch_size: int
    ) -> None:
        self.n, self.draws, self.budget, self.reserve = n, draws, budget, 0
        self._function = function
        self._block = min(_BLOCK, _MAX_BATCH_BYTES // n)
        self._batch_size = min(batch_size, _MAX_BATCH_BYTES // n)
        self._known: dict[bytes, float] = {}
        self._low, self._high, self._precision = math.inf, -math.inf, 0.0
        self.samples: Bools = np.empty((0, n), np.bool_)
        """The subsets that `sample` drew."""
        self.sample_values: F64 = np.empty(0)

    @property
    def queries(self) -> int:
        return len(self._known)

    @property
    def available(self) -> int:
        """How many new subsets can still be asked."""
        return max(0, min(self.budget - self.reserve, 2**self.n) - self.queries)

    @property
    def extremes(self) -> F64:
        """The least and the greatest value so far."""
        return np.array([self._low, self._high])

    @property
    def tolerance(self) -> float:
        return tolerance(self._low, self._high, self._precision) if self._known else 0.0

    @property
    def negligible(self) -> float:
        return negligible(self.tolerance)

    def sample(self, count: int) -> tuple[Bools, F64]:
        """Uniform subsets never asked before, with their values: `count`, or all that remain."""
        count = min(count, self.available)
        if 2**self.n <= 4 * (self.queries + count):
            order = self.draws.permutation(2**self.n)
            subsets = self._unasked((order[:, None] >> np.arange(self.n) & 1) == 1)[:count]
        else:
            subsets = self.samples[:0]
            while len(subsets) < count:
                more = self.draws.subsets(count - len(subsets), self.n)
                subsets = self._unasked(np.vstack([subsets, more]))
        values = self.values(subsets)
        self.samples = np.vstack([self.samples, subsets])
        self.sample_values = np.append(self.sample_values, values)
        return subsets, values

    def values(self, subsets: Bools) -> F64:
        return self.flats(self.samples[:0], subsets)[:, 0]

    def flats(self, directions: Bools, shifts: Bools) -> F64:
        """`values[s, t]` is at the XOR of `shifts[s]` and the `directions` that `t`'s bits name."""
        size = 2 ** len(directions)
        if (total := len(shifts) * size) > self.budget + _MAX_REPEATS:
            raise OutOfQueries
        half = len(directions) // 2  # Two small tables stand in for one of every point.
        low, high = _span(directions[:half]), _span(directions[half:])
        packed_shifts = np.packbits(shifts, axis=1)

        def rows(places: I64) -> U8:
            shift, point = np.divmod(places, size)
            subsets: U8 = packed_shifts[shift] ^ high[point >> half] ^ low[point % 2**half]
            return subsets

        new: dict[bytes, int] = {}
        for places in _blocks(total, self._block):
            named = zip(row_digests(rows(places)), places.tolist(), strict=True)
            new |= {name: place for name, place in named if name not in self._known}
            if len(new) > self.available:
                raise OutOfQueries
        unknown = np.fromiter(new.values(), np.int64)
        for batch in _blocks(len(unknown), self._batch_size):
            self._ask(rows(unknown[batch]))
        values = np.empty(total)
        for places in _blocks(total, self._block):
            values[places] = [self._known[name] for name in row_digests(rows(places))]
        return values.reshape(len(shifts), size)

    def _ask(self, packed: U8) -> None:
        subsets = np.unpackbits(packed, axis=1, count=self.n).view(np.bool_)
        with one_thread(hold=-1):
            answer = self._function(subsets)
        values, precision = as_values("the oracle's values", answer, subsets)
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        self._precision = max(self._precision, precision)
        self._known.update(zip(row_digests(packed), values.tolist(), strict=True))

    def _unasked(self, subsets: Bools) -> Bools:
        rows = {name: row for row, name in enumerate(row_digests(np.packbits(subsets, axis=1)))}
        return subsets[[row for name, row in rows.items() if name not in self._known]]


def _blocks(total: int, size: int) -> Iterator[I64]:
    return (np.arange(start, min(start + size, total)) for start in range(0, total, size))


def _span(directions: Bools) -> U8:
    """The XOR of every choice of `directions`, packed."""
    packed = np.packbits(directions, axis=1)
    points = np.zeros((1, packed.shape[1]), np.uint8)
    for direction in packed:
        points = np.vstack([points, points ^ direction])
    return points
