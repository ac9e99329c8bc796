"""A table's cells as msgpack values, as docs/format/sketch-files.md specifies them.

Here `cells` is `(levels, subtables, width, lanes)`. Every subtable of a level has the same sum, so
the last cell of each but the first is not stored. Twin: native/cells/storage.cpp.
"""

from typing import Any

import numpy as np

from sketches._core.file import read_field, read_integers, read_words
from sketches._shared import field
from sketches._shared.arrays import U64

FIELDS = {
    "levels": list,
    "checksums": bytes,
    "occupied": bytes,
    "lanes": int,
    "counts": list,
    "sums": bytes,
}
"""What `dump` gives, in its order."""


def dump(cells: U64, checksums: U64, levels: list[int]) -> dict[str, Any]:
    stored = np.ones(cells.shape[1:3], np.bool_)
    stored[1:, -1] = False
    kept = field.reduce(cells[levels][:, stored]).reshape(-1, cells.shape[-1])
    non_zero = kept != 0
    occupied = non_zero.any(axis=1)
    lanes = 1 + int(np.flatnonzero(non_zero.any(axis=0)).max(initial=0))
    kept = kept[occupied]
    return {
        "levels": levels,
        "checksums": checksums[levels].astype("<u8").tobytes(),
        "occupied": np.packbits(occupied, bitorder="little").tobytes(),
        "lanes": lanes,
        "counts": field.to_signed(kept[:, 0]).tolist(),
        "sums": kept[:, 1:lanes].astype("<u8").tobytes(),
    }


def restore(cells: U64, checksums: U64, fields: dict[str, Any]) -> None:
    levels = read_integers(fields, "levels", 0, len(cells) - 1)
    if (np.diff(levels) <= 0).any():
        raise ValueError("'levels' is not in rising order")
    if not 1 <= (lanes := read_field(fields, "lanes", int)) <= cells.shape[-1]:
        raise ValueError("'lanes' is out of range")
    _, subtables, width, _ = cells.shape
    per_level = subtables * (width - 1) + 1
    bitmap = np.frombuffer(read_field(fields, "occupied", bytes), np.uint8)
    if len(bitmap) != -(-len(levels) * per_level // 8):
        raise ValueError("'occupied' has the wrong length")
    occupied = np.flatnonzero(
        np.unpackbits(bitmap, count=len(levels) * per_level, bitorder="little")
    )
    counts = read_integers(fields, "counts", -(field.P // 2), field.P // 2)
    if len(counts) != len(occupied):
        raise ValueError("'counts' has the wrong length")
    sums = read_words(fields, "sums", (len(counts), lanes - 1))
    if (sums >= field.P).any():
        raise ValueError("'sums' holds a value outside the field")
    checksums[levels] = read_words(fields, "checksums", (len(levels),))
    if not len(occupied):
        return

    # Only occupied cells are touched, so the work follows the size of the file.
    values = np.column_stack([field.from_signed(counts), sums])
    row, place = np.divmod(occupied, per_level)
    left_out = np.maximum(place - width, 0) // (width - 1)
    subtable, cell = np.divmod(place + left_out, width)
    cells[levels[row], subtable, cell, :lanes] = values
    (starts,) = np.nonzero(np.diff(row * subtables + subtable, prepend=-1))
    totals = np.zeros((len(levels), subtables, lanes), np.uint64)
    totals[row[starts], subtable[starts]] = field.sum_runs(values, starts)
    cells[levels, 1:, -1, :lanes] = field.subtract(totals[:, :1], totals[:, 1:])
