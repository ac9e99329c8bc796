"""A set's cells in memory, with the kernels of the active backend."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sketches._core.file import read_field, read_words
from sketches._core.state import Kernel, State, allocate, require_room
from sketches._sets import reference
from sketches._sets.layout import Layout
from sketches._shared import field
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy

if COMPILED:
    from sketches._sets._native import SetKernels


class SetTable(State):
    """Cells of wrapping sums, and a checksum modulo a prime, which no even count can cancel."""

    def __init__(self, layout: Layout) -> None:
        """Allocates nothing, so that a file's shapes can be checked first."""
        self.layout = layout
        self.nbytes = 8 * ((layout.cells + 1) * layout.stride + 1)
        require_room(self.nbytes)

    @lazy
    def _memory(self) -> U64:
        return allocate(self.nbytes // 8)

    @lazy
    def cells(self) -> U64:
        """With one more at the end, as the kernels take them."""
        return self._memory[:-1].reshape(-1, self.layout.stride)

    @lazy
    def checksum(self) -> U64:
        return self._memory[-1:]

    @lazy
    def _kernels(self) -> "SetKernels":
        return SetKernels(self.layout.native, self.cells, self.checksum)

    def empty_like(self) -> Self:
        return type(self)(self.layout)

    def add(self, batch: Batch) -> None:
        reference.add(self.layout, self.cells, self.checksum, batch)

    def merge(self, other: Self, sign: int) -> None:
        """`other` may have more cells, of which the first are taken."""
        theirs = other.cells[: self.layout.cells]
        self.cells[:-1] += theirs if sign > 0 else -theirs
        self.checksum[:] = (field.add if sign > 0 else field.subtract)(
            self.checksum, other.checksum
        )

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return [partial(self._kernels.add, batch.ids, batch.deltas)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(self._kernels.merge, other._kernels)]

    def peel(self, uses: NDArray[np.uint8], new: range) -> U64:
        """As `reference.peel`."""
        if backend() == "numpy":
            return reference.peel(self.layout, self.cells, self.checksum, uses, new)
        found = self._kernels.peel(uses, new.start, new.stop)
        return np.frombuffer(found, np.uint64).reshape(-1, self.layout.id_words + 1)

    def is_empty(self) -> bool:
        return not self.checksum[0] and not self.holds_any(self.layout.cells)

    def holds_any(self, count: int) -> bool:
        """Whether any of the first `count` cells is not zero."""
        cells, words = self.cells[:count], self.layout.id_words
        return bool(cells[:, :words].any() or cells[:, words].astype(np.uint8).any())

    @lazy
    def record(self) -> np.dtype[np.void]:
        """A cell as it is stored and sent."""
        return np.dtype([("sum", "<u8", (self.layout.id_words,)), ("check", "u1")])

    def records(self) -> NDArray[np.void]:
        records = np.empty(self.layout.cells, self.record)
        records["sum"] = self.cells[:-1, : self.layout.id_words]
        records["check"] = self.cells[:-1, self.layout.id_words]
        return records

    def add_records(self, places: slice | NDArray[np.intp], records: NDArray[np.void]) -> None:
        self.cells[places, : self.layout.id_words] += records["sum"]
        self.cells[places, self.layout.id_words] += records["check"]

    def shapes(self) -> dict[str, Any]:
        return {"cells": self.layout.cells, "words": self.layout.id_words}

    def dump(self) -> dict[str, Any]:
        records = self.records()
        occupied = _occupied(records)
        return {
            "checksum": self.checksum.astype("<u8").tobytes(),
            "occupied": np.packbits(occupied, bitorder="little").tobytes().rstrip(b"\0"),
            "records": records[occupied].tobytes(),
        }

    def restore(self, cells: dict[str, Any]) -> None:
        checksum = read_words(cells, "checksum", (1,))
        if checksum[0] >= field.P:
            raise ValueError("'checksum' is outside the field")
        bitmap = read_field(cells, "occupied", bytes)
        marks = int.from_bytes(bitmap, "little")
        if marks.bit_length() > self.layout.cells or bitmap.endswith(b"\0"):
            raise ValueError("'occupied' has the wrong length")
        data = read_field(cells, "records", bytes)
        if len(data) != marks.bit_count() * self.record.itemsize:
            raise ValueError("'records' has the wrong length")
        records = np.frombuffer(data, self.record)
        if not _occupied(records).all():
            raise ValueError("'records' holds an empty cell")
        bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")
        self.add_records(np.flatnonzero(bits), records)
        self.checksum[:] = checksum


def _occupied(records: NDArray[np.void]) -> NDArray[np.bool_]:
    occupied: NDArray[np.bool_] = records["sum"].any(axis=1) | (records["check"] != 0)
    return occupied
