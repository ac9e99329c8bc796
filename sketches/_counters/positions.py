"""The ids of a `DuplicateFinder`, shuffled and cut into levels that can be listed."""

from collections.abc import Sequence

import numpy as np

from sketches._keys.integer_range import Range
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import Batch
from sketches.hashing._permutation import Permutation

if COMPILED:
    from sketches._counters import _native


def order_shift(n: int) -> int:
    """A position's *order* is the position shifted left this far, to the top of 64 bits."""
    return 64 - max(1, (n - 1).bit_length())


def level_spans(n: int, levels: int) -> list[range]:
    """The positions of each level. A level is the number of leading zeros of an order."""
    size = 2 ** (64 - order_shift(n))
    # Position 0 lies on the last level, however many there are.
    ends = [max(1, min(n, size >> level)) for level in range(levels)]
    return [range(start, end) for start, end in zip([*ends[1:], 0], ends, strict=True)]


class Positions:
    """The shuffle of the integers of `[start, start + n)`."""

    def __init__(self, n: int, start: int, seed: int) -> None:
        last = start + n - 1
        dtype = np.int64 if last < 2**63 else np.uint64
        self.range = Range(start, last, dtype, f"an id from {start} to {last}")
        self._start, self._shift = np.uint64(start % 2**64), np.uint64(order_shift(n))
        self._permutation = Permutation(n, seed=seed, label="positions")

    def ordered(self, batch: Batch) -> Batch:
        """The batch with each id replaced by its order."""
        values, shuffle = batch.ids[:, 0] - self._start, self._permutation
        if backend() == "numpy" or shuffle._listed:
            values = shuffle(values)
        else:
            _native.permute(values, shuffle.n, shuffle._low_bits, shuffle._secrets)
        values <<= self._shift
        return batch._replace(ids=values.reshape(-1, 1))

    def of_orders(self, orders: U64) -> list[int]:
        """The ids that have these orders."""
        return self.at(orders >> self._shift)

    def at(self, positions: U64 | I64 | Sequence[int]) -> list[int]:
        """The ids that have these positions."""
        values = self._permutation.inverse(positions) + self._start
        keys: list[int] = values.view(self.range.dtype).tolist()
        return keys
