"""The set kernels in NumPy: the specification of native/sets, and the fallback.

`cells` is `(layout.cells + 1, layout.stride)`. Its last row takes the writes that fall past the
end, and is never read. `checksum` is an array of one word.
"""

import numpy as np
from numpy.typing import NDArray

from sketches._sets.layout import CHECK, Layout
from sketches._shared import field
from sketches._shared.arrays import I64, U64
from sketches._shared.batch import Batch

_KEYS_AT_ONCE = 2**11
_MOST_USES = 3  # without a limit, two keys could take turns for ever


def add(layout: Layout, cells: U64, checksum: U64, batch: Batch) -> None:
    deltas = np.broadcast_to(batch.deltas, len(batch.ids))
    for start in range(0, len(deltas), _KEYS_AT_ONCE):
        part = slice(start, start + _KEYS_AT_ONCE)
        _add_values(layout, cells, checksum, layout.values_of(batch.ids[part]), deltas[part])


def _add_values(layout: Layout, cells: U64, checksum: U64, values: U64, deltas: I64) -> I64:
    """Gives the cells that it wrote to."""
    places = layout.places(values)
    keys, blocks = np.nonzero(places < layout.cells)
    written = places[keys, blocks]
    for lane, terms in enumerate([*values.T, layout.checks(values)]):
        np.add.at(cells[:, lane], written, (terms * deltas.astype(np.uint64))[keys])
    terms = field.multiply(layout.fingerprints(values), field.from_signed(deltas))
    checksum[:] = field.add(checksum, field.total(terms))
    return written


def peel(layout: Layout, cells: U64, checksum: U64, uses: NDArray[np.uint8], new: range) -> U64:
    """Remove keys that sit alone in a cell, round by round, until none does.

    The cells before `new.stop` are known, and those before `new.start` were peeled before. Gives a
    row for each key: its value, and its count of 1 or -1. `uses` counts what each cell gave.

    Checks are short, so now and then several keys pass for one that is not there. Removing it
    leaves its negative behind, which is later found and removed like any other key.
    """
    found = [np.empty((0, layout.id_words + 1), np.uint64)]
    changed = np.arange(new.start, new.stop)
    while len(changed):
        parts = [
            _alone(layout, cells, uses, changed[start : start + _KEYS_AT_ONCE], new.stop)
            for start in range(0, len(changed), _KEYS_AT_ONCE)
        ]
        keys = np.unique(np.concatenate(parts), axis=0)
        found.append(keys)
        written = [
            _add_values(layout, cells, checksum, part[:, :-1], -part[:, -1].view(np.int64))
            for part in np.split(keys, range(_KEYS_AT_ONCE, len(keys), _KEYS_AT_ONCE))
        ]
        changed = np.unique(np.concatenate(written))
        changed = changed[changed < new.stop]
    return np.concatenate(found)


def _alone(layout: Layout, cells: U64, uses: NDArray[np.uint8], tried: I64, known: int) -> U64:
    """The keys that the cells `tried` give."""
    contents = contents_of(layout, cells[tried])
    signs = np.uint64(2) - (contents[:, -1] & np.uint64(3))
    values = contents[:, :-1] * signs[:, None]
    (odd,) = np.nonzero((contents[:, -1] % 2 == 1) & (uses[tried] < _MOST_USES))
    checked = odd[layout.checks(values[odd]) * signs[odd] & CHECK == contents[odd, -1]]
    tried, contents = tried[checked], contents[checked]

    # A key's other cells vote. A false key would spoil empty ones, and its removal empties few.
    places = layout.places(values[checked])
    others = contents_of(layout, cells[places])
    emptied = ((others == contents[:, None]).all(axis=2) & (places < known)).sum(axis=1)
    spoiled = (~others.any(axis=2) & (places < known)).sum(axis=1)
    taken = (places == tried[:, None]).any(axis=1) & (emptied + (uses[tried] == 0) > spoiled)
    uses[tried[taken]] += 1
    keys: U64 = np.column_stack([values, signs])[checked[taken]]
    return keys


def contents_of(layout: Layout, cells: U64) -> U64:
    """A copy of the cells with nothing but what counts: the sum of values, and the check."""
    contents = cells[..., : layout.id_words + 1].copy()
    contents[..., -1] &= CHECK
    return contents
