"""The cell kernels in NumPy: the specification of native/cells, and the fallback."""

from typing import NamedTuple

import numpy as np

from sketches._cells.found import Found, Outcome
from sketches._cells.layout import TEXT_LIMB, Layout, Placed
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.batch import Batch

_LANES_AT_ONCE = 2**17


class Parts(NamedTuple):
    """Views of a table's memory, in their order there."""

    cells: U64
    """`(levels, subtables, width, stride)`"""
    checksums: U64
    left_out: U64
    """One word: the checksum, in the field, of the keys that are left out."""
    reached: U64
    """One word, for the native kernels: a level whose bit is clear is all zero."""

    @classmethod
    def of(cls, layout: Layout, memory: U64) -> "Parts":
        levels, subtables, width, _ = layout.shape
        cells = memory[: -levels - 2].reshape(levels, subtables, width, layout.stride)
        return cls(cells, memory[-levels - 2 : -2], memory[-2:-1], memory[-1:])

    def reach_every_level(self) -> None:
        self.reached[0] = 2**64 - 1


def add(layout: Layout, table: Parts, batch: Batch) -> None:
    step = max(1, _LANES_AT_ONCE // (layout.lanes * layout.shape.subtables))
    deltas = np.broadcast_to(batch.deltas, len(batch.ids))
    table.reach_every_level()
    for start in range(0, len(deltas), step):
        part = slice(start, start + step)
        _add_few(layout, table, layout.place(batch.ids[part], batch.text[part]), deltas[part])


def _add_few(layout: Layout, table: Parts, placed: Placed, deltas: I64) -> None:
    if not (kept := placed.levels >= 0).all():
        weights = placed.orders[~kept] >> np.uint64(4)
        change = field.total(field.multiply(weights, field.from_signed(deltas[~kept])))
        table.left_out[:] = field.add(table.left_out, change)
        if not kept.any():
            return
        placed, deltas = Placed._make(array[kept] for array in placed), deltas[kept]
    terms = field.multiply(placed.lanes, field.from_signed(deltas)[:, None])
    places, sums = _sum_by_cell(placed.levels[:, None] * layout.shape.cells + placed.places, terms)
    cells = table.cells.reshape(-1, layout.stride)[:, : layout.lanes]
    cells[places] = field.add(cells[places], sums)
    np.add.at(table.checksums, placed.levels, _checks(deltas, placed.orders))


def merge(table: Parts, other: Parts, sign: int) -> None:
    combine = field.add if sign > 0 else field.subtract
    table.reach_every_level()
    for cells, others in zip(table.cells, other.cells, strict=True):
        if others.any():
            cells[:] = combine(cells, field.reduce(others))
    table.checksums[:] = (np.add if sign > 0 else np.subtract)(table.checksums, other.checksums)
    table.left_out[:] = combine(table.left_out, other.left_out)


def holds_keys(table: Parts, level: int) -> bool:
    cells = table.cells[level]
    return bool(table.checksums[level] or (cells.max() and field.reduce(cells).any()))


def peel(layout: Layout, level: int, cells: U64, checksum: int) -> tuple[Outcome, Found]:
    """Remove keys that sit alone in one of the level's `(cells, lanes)` until none does."""
    cells = field.reduce(cells)
    parts = [Found.room(0, layout.id_words, layout.text_limbs)]
    changed = np.arange(len(cells))
    while len(changed := changed[cells[changed, 0] != 0]):
        lanes = field.multiply(cells[changed], field.inverse(cells[changed, 0])[:, None])
        ids, text = layout.read_ids(lanes), lanes[:, layout.key_lanes :] & TEXT_LIMB
        placed = layout.place(ids, text)
        (alone,) = np.nonzero(
            (placed.lanes == lanes).all(axis=1)
            & (placed.levels == level)
            & (placed.places == changed[:, None]).any(axis=1)
        )
        alone = alone[np.unique(ids[alone], axis=0, return_index=True)[1]]
        parts.append(
            Found(ids, text, field.to_signed(cells[changed, 0]), placed.orders).take(alone)
        )
        if sum(part.size for part in parts) > len(cells):
            return Outcome.CONTRADICTED, parts[0]
        changed, sums = _sum_by_cell(placed.places[alone], cells[changed[alone]])
        cells[changed] = field.subtract(cells[changed], sums)

    found = Found.join(parts)
    if cells.any():
        return Outcome.STUCK, found
    agrees = int(_checks(found.counts, found.orders).sum()) == checksum
    return (Outcome.EMPTIED if agrees else Outcome.CONTRADICTED), found


def _checks(counts: I64, orders: U64) -> U64:
    """What keys add to their level's checksum, modulo 2**64."""
    return counts.astype(np.uint64) * (orders | np.uint64(1))


def _sum_by_cell(places: I64, terms: U64) -> tuple[I64, U64]:
    """The distinct cells of `(keys, subtables)`, and the sum of the keys' terms in each."""
    order = np.argsort(places, axis=None)
    ordered = places.ravel()[order]
    (starts,) = np.nonzero(np.diff(ordered, prepend=-1))
    return ordered[starts], field.sum_runs(terms[order // places.shape[1]], starts)
