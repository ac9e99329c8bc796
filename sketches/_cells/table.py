"""Levels of cells in memory, with the kernels of the active backend."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

from sketches._cells import reference, storage
from sketches._cells.found import Found, Outcome
from sketches._cells.layout import Layout
from sketches._core.state import Kernel, State, allocate, require_room
from sketches._shared import field
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import Batch
from sketches._shared.errors import DecodeError
from sketches._shared.lazy import lazy

if COMPILED:
    from sketches._cells._native import Kernels


class CellTable(State):
    """A `State` from which the keys of each level that is not too full can be read back."""

    def __init__(self, layout: Layout) -> None:
        """Allocates nothing, so that a file's shapes can be checked first."""
        self.layout = layout
        self.nbytes = 8 * layout.shape.levels * (layout.shape.cells * layout.stride + 1)
        require_room(self.nbytes)

    @lazy
    def _memory(self) -> U64:
        return allocate(self.nbytes // 8)

    @lazy
    def _cells(self) -> U64:
        levels, subtables, width, _ = self.layout.shape
        return self._memory[:-levels].reshape(levels, subtables, width, self.layout.stride)

    @lazy
    def _checksums(self) -> U64:
        return self._memory[-self.layout.shape.levels :]

    @lazy
    def kernels(self) -> "Kernels":
        layout = self.layout
        return Kernels(
            self._cells,
            self._checksums,
            layout.secrets,
            layout.id_words,
            layout.shape.extra_fingerprints,
            layout.text_limbs,
            layout.places_per_half,
            layout.ids_are_orders,
        )

    def empty_like(self) -> Self:
        return type(self)(self.layout)

    def add(self, batch: Batch) -> None:
        reference.add(self.layout, self._memory, batch)

    def merge(self, other: Self, sign: int) -> None:
        reference.merge(self.layout, self._memory, other._memory, sign)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return [partial(self.kernels.add, *batch)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(self.kernels.merge, other.kernels)]

    def is_empty(self) -> bool:
        return not any(map(self.holds_keys, range(self.layout.shape.levels)))

    def holds_keys(self, level: int) -> bool:
        if self._checksums[level]:
            return True
        cells = self._cells[level]
        return bool(cells.max() and field.reduce(cells).any())

    def peel(self, level: int) -> tuple[bool, Found]:
        """Whether the level was read to its end, and the keys that were read. Changes nothing."""
        layout = self.layout
        if backend() == "numpy":
            cells = self._cells[level].reshape(-1, layout.stride)[:, : layout.lanes]
            outcome, found = reference.peel(layout, level, cells, int(self._checksums[level]))
        else:
            room = Found.room(layout.shape.cells, layout.id_words, layout.text_limbs)
            code, size = self.kernels.peel(level, *room)
            outcome, found = Outcome(code), room.take(slice(size))
        if outcome is Outcome.CONTRADICTED:
            raise DecodeError(
                "the keys do not match the sketch's checksum: "
                "a net count has left the range of ±2**60"
            )
        return outcome is Outcome.EMPTIED, found

    def peel_levels(self) -> Iterator[tuple[int, bool, Found]]:
        """Each level and its `peel`, from the sparsest to level 0, passing over empty ones."""
        for level in reversed(range(self.layout.shape.levels)):
            if level == 0 or self.holds_keys(level):
                yield level, *self.peel(level)

    def first(self, count: int, *, skip_stuck: bool = False) -> tuple[Found, bool] | None:
        """The first `count` keys in the seeded order, and whether they are all the keys.

        `None` if a level that they need is stuck. With `skip_stuck`, any `count` keys will do.
        """
        parts, size, none_stuck = [], 0, True
        for level, emptied, found in self.peel_levels():
            none_stuck &= emptied
            if not (emptied or skip_stuck) and size < count:
                return None
            parts.append(found)
            size += found.size
            if size >= count:
                whole = none_stuck and size == count and not any(map(self.holds_keys, range(level)))
                return Found.join(parts).first(count), whole
        return (Found.join(parts).first(count), True) if none_stuck else None

    def shapes(self) -> dict[str, Any]:
        levels, subtables, width, _ = self.layout.shape
        return {
            "levels": levels,
            "subtables": subtables,
            "width": width,
            "lanes": self.layout.lanes,
        }

    def dump(self) -> dict[str, Any]:
        levels = list(filter(self.holds_keys, range(self.layout.shape.levels)))
        return storage.dump(self._cells[..., : self.layout.lanes], self._checksums, levels)

    def restore(self, cells: dict[str, Any]) -> None:
        storage.restore(self._cells[..., : self.layout.lanes], self._checksums, cells)
