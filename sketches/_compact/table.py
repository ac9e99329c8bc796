"""The power sums of each level in memory, with the kernels of the active backend."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sketches._compact import storage
from sketches._compact.layout import Layout
from sketches._core.file import read_field
from sketches._core.state import Kernel, State
from sketches._shared import field
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy
from sketches._shared.power_sums import power_sums

if COMPILED:
    from sketches._compact._native import SumKernels


class SumTable(State):
    """`add` and `merge` are the twins of native/compact."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.nbytes = len(layout.levels) * (8 * layout.capacity + 8)

    @lazy
    def sums(self) -> NDArray[np.uint32]:
        """A row for each level, below its prime."""
        return np.zeros((len(self.layout.levels), 2 * self.layout.capacity), np.uint32)

    @lazy
    def checks(self) -> U64:
        return np.zeros(len(self.layout.levels), np.uint64)

    @lazy
    def _kernels(self) -> "SumKernels":
        return SumKernels(*self.layout.native, self.sums, self.checks)

    def empty_like(self) -> Self:
        return type(self)(self.layout)

    def add(self, batch: Batch) -> None:
        positions = self.layout.positions_of(batch)
        deltas = np.broadcast_to(batch.deltas, positions.shape)
        for index in reversed(range(len(self.layout.levels))):
            start, _, prime = self.layout.levels[index]
            if (inside := positions >= start).any():
                own, counts = positions[inside], deltas[inside]
                weights = (counts % prime).astype(np.uint64)
                sums = power_sums(own - start + 1, self.sums.shape[1], prime, weights)
                self.sums[index] = (self.sums[index] + sums) % prime
                check = int(self.checks[index]) + self.layout.check_of(own, counts)
                self.checks[index] = check % field.P
                positions, deltas = positions[~inside], deltas[~inside]

    def merge(self, other: Self, sign: int) -> None:
        primes = np.array([[level.prime] for level in self.layout.levels], np.int64)
        self.sums[:] = (self.sums + sign * other.sums.astype(np.int64)) % primes
        self.checks[:] = (field.add if sign > 0 else field.subtract)(self.checks, other.checks)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return [partial(self._kernels.add, self.layout.positions_of(batch), batch.deltas)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(self._kernels.merge, other._kernels)]

    def occupied(self) -> list[int]:
        """The levels that hold keys, in order."""
        levels: list[int] = np.flatnonzero(self.sums.any(axis=1) | (self.checks != 0)).tolist()
        return levels

    def is_empty(self) -> bool:
        return not self.checks.any() and not self.sums.any()

    def shapes(self) -> dict[str, Any]:
        return {"levels": len(self.layout.levels), "sums": 2 * self.layout.capacity}

    def dump(self) -> dict[str, Any]:
        """The longest level first, so that the empty ones of a small support can be left off."""
        levels, occupied = self.layout.levels, self.occupied()
        records = [
            storage.pack(self.sums[index].tolist(), int(self.checks[index]), levels[index].prime)
            for index in reversed(range(min(occupied, default=len(levels)), len(levels)))
        ]
        return {"levels": records}

    def restore(self, cells: dict[str, Any]) -> None:
        records, levels = read_field(cells, "levels", list), self.layout.levels
        if len(records) > len(levels) or not set(map(type, records)) <= {bytes}:
            raise ValueError(f"'levels' must hold at most {len(levels)} byte strings")
        if records and not records[-1]:
            raise ValueError("'levels' ends with an empty level")
        for index, record in zip(reversed(range(len(levels))), records, strict=False):
            self.sums[index], self.checks[index] = storage.unpack(
                record, self.layout.capacity, levels[index].prime
            )
