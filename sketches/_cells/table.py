"""Levels of cells in memory, with the kernels of the active backend."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import msgpack

from sketches._cells import reference, storage
from sketches._cells.found import Found, Outcome
from sketches._cells.layout import Layout
from sketches._core.file import read_field
from sketches._core.state import Kernel, State, allocate, require_room
from sketches._shared import field
from sketches._shared.arrays import U64
from sketches._shared.backend import backend
from sketches._shared.batch import Batch
from sketches._shared.errors import DecodeError
from sketches._shared.lazy import lazy


class CellTable(State):
    """A `State` from which the keys of each level that is not too full can be read back."""

    def __init__(self, layout: Layout) -> None:
        """Allocates nothing, so that a file's shapes can be checked first."""
        self.layout, self.nbytes = layout, layout.nbytes
        require_room(self.nbytes)

    @lazy
    def _memory(self) -> U64:
        return allocate(self.nbytes // 8 + 2)

    @lazy
    def _parts(self) -> reference.Parts:
        return reference.Parts.of(self.layout, self._memory)

    @property
    def left_out(self) -> int:
        """The checksum of the keys below the first level, which is 0 if there are none."""
        return int(self._memory[-2])

    def empty_like(self) -> Self:
        return type(self)(self.layout)

    def add(self, batch: Batch) -> None:
        reference.add(self.layout, self._parts, batch)

    def merge(self, other: Self, sign: int) -> None:
        reference.merge(self._parts, other._parts, sign)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return [partial(self.layout.kernels.add, self._memory, *batch)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(self.layout.kernels.merge, self._memory, other._memory)]

    def is_empty(self) -> bool:
        return not self.held_levels() and not self.left_out

    def holds_keys(self, level: int) -> bool:
        if backend() == "numpy":
            return reference.holds_keys(self._parts, level)
        return self.layout.kernels.holds_keys(self._memory, level)

    def held_levels(self) -> list[int]:
        """The levels that hold keys, rising."""
        if backend() == "numpy":
            return list(filter(self.holds_keys, range(self.layout.shape.levels)))
        return self.layout.kernels.held_levels(self._memory)

    def peel(self, level: int) -> tuple[bool, Found]:
        """Whether the level was read to its end, and the keys that were read. Changes nothing."""
        layout = self.layout
        if backend() == "numpy":
            cells = self._parts.cells[level].reshape(-1, layout.stride)[:, : layout.lanes]
            outcome, found = reference.peel(layout, level, cells, int(self._parts.checksums[level]))
        else:
            room = Found.room(layout.shape.cells, layout.id_words, layout.text_limbs)
            code, size = layout.kernels.peel(self._memory, level, *room)
            outcome, found = Outcome(code), room.take(slice(size))
        if outcome is Outcome.CONTRADICTED:
            raise DecodeError(
                "the keys do not match the sketch's checksum: "
                "a net count has left the range of ±2**60"
            )
        return outcome is Outcome.EMPTIED, found

    def peel_levels(self) -> Iterator[tuple[int, bool, Found]]:
        """Each level and its `peel`, from the sparsest to level 0, passing over empty ones."""
        for level in sorted({0, *self.held_levels()}, reverse=True):
            yield level, *self.peel(level)

    def first(self, count: int, *, skip_stuck: bool = False) -> tuple[Found, bool] | None:
        """The first `count` keys in the seeded order, and whether they are all the keys.

        `None` if a level that they need is stuck. With `skip_stuck`, any `count` keys will do.
        There may be fewer if levels are left out.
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
                return Found.join(parts).first(count), whole and not self.left_out
        return (Found.join(parts).first(count), not self.left_out) if none_stuck else None

    def shapes(self) -> dict[str, Any]:
        levels, subtables, width, _ = self.layout.shape
        shapes = {"levels": levels, "subtables": subtables, "width": width}
        first = self.layout.first_level
        return shapes | {"lanes": self.layout.lanes} | ({"first_level": first} if first else {})

    def dump(self) -> dict[str, Any]:
        if backend() != "numpy":
            return dict(msgpack.unpackb(self._packed_dump()))
        cells = storage.dump(self._lanes, self._parts.checksums, self.held_levels())
        return cells | {"left_out": self.left_out} if self.layout.first_level else cells

    def _packed_dump(self) -> bytes:
        if backend() == "numpy":
            return super()._packed_dump()
        return self.layout.kernels.pack(self._memory)

    def restore(self, cells: dict[str, Any]) -> None:
        fields: dict[str, Any] = {
            name: read_field(cells, name, kind) for name, kind in storage.FIELDS.items()
        }
        if self.layout.first_level:
            if not 0 <= (left_out := read_field(cells, "left_out", int)) < field.P:
                raise ValueError("'left_out' is outside the field")
            self._memory[-2] = fields["left_out"] = left_out
        # The kernel only refuses. Its twin says why.
        if backend() == "numpy" or not self._restore_packed(msgpack.packb(fields)):
            self._parts.reach_every_level()
            storage.restore(self._lanes, self._parts.checksums, cells)

    def _restore_packed(self, packed: bytes | memoryview) -> bool:
        return backend() != "numpy" and self.layout.kernels.unpack(self._memory, packed)

    @property
    def _lanes(self) -> U64:
        return self._parts.cells[..., : self.layout.lanes]
