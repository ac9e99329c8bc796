"""The state of a graph: a *row* of cells for each vertex that has an edge."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np

from sketches._core.state import MAX_STATE_BYTES, Kernel, State
from sketches._graph import storage
from sketches._graph.block import Block, run_starts, starts_of
from sketches._graph.layout import LEVELS, Layout
from sketches._keys.edges import ends_of
from sketches._shared import field
from sketches._shared.arrays import I64
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch

if COMPILED:
    from sketches._graph import _native

ROW_OVERHEAD = 160
"""About what Python takes to hold a row, in bytes."""

_CHECKSUM_BYTES = 8
_KERNEL_EDGES = 2**17
_BLOCK_VERTICES = 1024


class VertexRows(State):
    """A row is its levels in turn, up to the last that is not zero, and then its checksum.

    Its words are reduced. It has one level at least, and is dropped when it is all zero. So equal
    counts give equal rows, and deleting edges gives their memory back.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.rows: dict[int, bytearray] = {}
        self._size = np.zeros(1, np.int64)  # an array, so that a kernel can change it

    @property
    def nbytes(self) -> int:  # type: ignore[override]
        return int(self._size[0])

    def empty_like(self) -> Self:
        return type(self)(self.layout)

    def is_empty(self) -> bool:
        return not self.rows

    def shapes(self) -> dict[str, Any]:
        return {"columns": self.layout.columns}

    def add(self, batch: Batch) -> None:
        ids, columns = batch.ids[:, 0], self.layout.columns
        levels = np.stack([self.layout.level_in(column, ids) for column in range(columns)])
        terms = self.layout.terms(ids, batch.deltas)
        terms = np.concatenate([terms, field.subtract(np.zeros_like(terms), terms)])
        ends = np.concatenate(ends_of(ids))
        order = np.argsort(ends)
        starts = run_starts(ends[order])
        vertices, degrees = ends[order[starts]], np.diff(starts, append=len(ends))
        depths = np.maximum.reduceat(levels.max(axis=0)[order % len(ids)], starts) + 1
        checksums = self.layout.checksums(ids, batch.deltas)
        checksums = np.add.reduceat(np.concatenate([checksums, -checksums])[order], starts)
        self._require_room(vertices, depths)
        for part in _parts(len(vertices)):
            taken = order[starts[part][0] :][: degrees[part].sum()]
            first_levels = np.repeat(starts_of(depths[part]), degrees[part])
            cells = np.zeros((depths[part].sum(), columns, 2), np.uint64)
            for column in range(columns):
                places = first_levels + levels[column, taken % len(ids)]
                by_place = np.argsort(places)
                runs = run_starts(places[by_place])
                cells[places[by_place[runs]], column] = field.sum_runs(terms[taken[by_place]], runs)
            self._add_block(Block(vertices[part], depths[part], cells, checksums[part]), 1)

    def merge(self, other: Self, sign: int) -> None:
        vertices = other._vertices()
        self._require_room(vertices, other._depths(vertices))
        for block in other._blocks():
            self._add_block(block, sign)

    def dump(self) -> dict[str, Any]:
        return storage.dump(self._blocks())

    def restore(self, cells: dict[str, Any]) -> None:
        stored = storage.Stored(cells, self.layout)
        self._require_room(stored.vertices, stored.depths)
        for block in stored.blocks(_parts(len(stored.vertices))):
            self._put(block)

    def whole(self) -> Block:
        """A copy of every row."""
        vertices = self._vertices()
        return self._block(vertices, self._depths(vertices))

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        ids, deltas = batch.ids[:, 0], batch.deltas
        add = partial(_native.add, self._native_view(), self.layout.secrets)
        return [
            partial(add, ids[part], deltas if len(deltas) == 1 else deltas[part])
            for part in _parts(len(ids), _KERNEL_EDGES)
        ]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(_native.merge, self._native_view(), other.rows)]

    def _most_growth(self, updates: int) -> int:
        return min(2 * updates, self.layout.n) * (ROW_OVERHEAD + LEVELS * self.layout.level_bytes)

    def _native_view(self) -> "_native.Rows":
        return _native.Rows(
            self.rows, self._size, self.layout.columns, ROW_OVERHEAD, MAX_STATE_BYTES, _too_large()
        )

    def _vertices(self) -> I64:
        return np.sort(np.fromiter(self.rows, np.int64, len(self.rows)))

    def _depths(self, vertices: I64) -> I64:
        lengths = [len(self.rows.get(vertex, b"")) for vertex in vertices.tolist()]
        return np.array(lengths, np.int64) // self.layout.level_bytes

    def _bytes_of(self, depths: I64) -> int:
        return int(depths.sum() * self.layout.level_bytes + ROW_OVERHEAD * np.count_nonzero(depths))

    def _require_room(self, vertices: I64, depths: I64) -> None:
        now = self._depths(vertices)
        growth = self._bytes_of(np.maximum(now, depths)) - self._bytes_of(now)
        if self.nbytes + growth > MAX_STATE_BYTES:
            raise ValueError(_too_large())

    def _blocks(self) -> Iterator[Block]:
        vertices = self._vertices()
        for part in _parts(len(vertices)):
            yield self._block(vertices[part], self._depths(vertices[part]))

    def _block(self, vertices: I64, depths: I64) -> Block:
        """A copy of these rows, padded with zeros to `depths`."""
        cells = np.zeros((depths.sum(), self.layout.columns, 2), np.uint64)
        data, checksums = cells.reshape(-1).view(np.uint8).data, bytearray()
        starts = starts_of(depths) * self.layout.level_bytes
        for vertex, start in zip(vertices.tolist(), starts.tolist(), strict=True):
            row = self.rows.get(vertex, bytes(_CHECKSUM_BYTES))
            data[start : start + len(row) - _CHECKSUM_BYTES] = row[:-_CHECKSUM_BYTES]
            checksums += row[-_CHECKSUM_BYTES:]
        return Block(vertices, depths, cells, np.frombuffer(checksums, np.uint64))

    def _add_block(self, block: Block, sign: int) -> None:
        total = self._block(block.vertices, np.maximum(self._depths(block.vertices), block.depths))
        owners, levels = block.places()
        places = starts_of(total.depths)[owners] + levels
        combine = field.add if sign > 0 else field.subtract
        total.cells[places] = combine(total.cells[places], block.cells)
        total.checksums[:] += block.checksums if sign > 0 else -block.checksums
        self._put(total)

    def _put(self, block: Block) -> None:
        """Replace these rows, each without the levels of zeros at its end."""
        starts, size = starts_of(block.depths), self.layout.level_bytes
        depths = np.maximum.reduceat((block.places()[1] + 1) * block.cells.any(axis=(1, 2)), starts)
        depths = np.maximum(depths, block.checksums != 0)
        self._size += self._bytes_of(depths) - self._bytes_of(self._depths(block.vertices))
        data = block.cells.data.cast("B")
        places = np.stack([block.vertices, starts * size, (starts + depths) * size], axis=1)
        for (vertex, start, stop), checksum in zip(places.tolist(), block.checksums, strict=True):
            if stop > start:
                self.rows[vertex] = bytearray().join([data[start:stop], checksum.tobytes()])
            else:
                self.rows.pop(vertex, None)


def _parts(length: int, size: int = _BLOCK_VERTICES) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]


def _too_large() -> str:
    return (
        f"the graph would take more than {MAX_STATE_BYTES / 2**30:g} GiB, the most that a sketch "
        "may: too many vertices have edges. For a sparse graph, keep the list of edges instead"
    )
