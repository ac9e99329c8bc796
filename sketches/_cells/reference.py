"""The cell kernels in NumPy: the specification of native/cells, and the fallback.

`memory` is a table's cells, flat, followed by its checksums.
"""

import numpy as np

from sketches._cells.found import Found, Outcome
from sketches._cells.layout import TEXT_LIMB, Layout
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.batch import Batch

_LANES_AT_ONCE = 2**17


def add(layout: Layout, memory: U64, batch: Batch) -> None:
    step = max(1, _LANES_AT_ONCE // (layout.lanes * layout.shape.subtables))
    deltas = np.broadcast_to(batch.deltas, len(batch.ids))
    for start in range(0, len(deltas), step):
        part = slice(start, start + step)
        _add_few(layout, memory, Batch(batch.ids[part], batch.text[part], deltas[part]))


def _add_few(layout: Layout, memory: U64, batch: Batch) -> None:
    placed = layout.place(batch.ids, batch.text)
    terms = field.multiply(placed.lanes, field.from_signed(batch.deltas)[:, None])
    cells, sums = _sum_by_cell(placed.levels[:, None] * layout.shape.cells + placed.places, terms)
    lanes = (cells[:, None] * layout.stride + np.arange(layout.lanes)).ravel()

    memory[lanes] = field.add(memory[lanes], sums.ravel())
    np.add.at(memory[-layout.shape.levels :], placed.levels, _checks(batch.deltas, placed.orders))


def merge(layout: Layout, memory: U64, other: U64, sign: int) -> None:
    levels = layout.shape.levels
    memory[-levels:] += other[-levels:] if sign > 0 else -other[-levels:]
    mine, theirs = (words[:-levels].reshape(levels, -1) for words in (memory, other))
    for level in np.flatnonzero(theirs.any(axis=1)):
        combine = field.add if sign > 0 else field.subtract
        mine[level] = combine(mine[level], field.reduce(theirs[level]))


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
