"""Rows of signed counters as msgpack values, as docs/format/weights.md specifies them.

Here `counters` is `(rows, width, words)`: two's complement integers, low word first.
"""

from typing import Any

import numpy as np

from sketches._core.file import read_field
from sketches._shared.arrays import U8, U64


def dump(counters: U64) -> dict[str, Any]:
    bitmaps, values = [], []
    for row in counters:
        occupied = (row[:, 0] | row[:, -1]) != 0
        digits = row[occupied].astype("<u8", copy=False).view(np.uint8)
        bitmaps.append(np.packbits(occupied, bitorder="little").tobytes() if len(digits) else b"")
        values.append(digits[:, : _bytes_needed(digits)].tobytes())
    return {"occupied": bitmaps, "values": values}


def restore(counters: U64, fields: dict[str, Any]) -> None:
    rows, width, words = counters.shape
    bitmaps, values = read_field(fields, "occupied", list), read_field(fields, "values", list)
    if len(bitmaps) != rows or len(values) != rows or set(map(type, bitmaps + values)) != {bytes}:
        raise ValueError(f"'occupied' and 'values' must each hold {rows} byte strings")
    for row, bitmap, data in zip(counters, bitmaps, values, strict=True):
        if not bitmap and not data:
            continue
        if len(bitmap) != -(-width // 8):
            raise ValueError("'occupied' holds a bitmap of the wrong length")
        bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), count=width, bitorder="little")
        occupied = np.flatnonzero(bits)
        size, rest = divmod(len(data), len(occupied)) if len(occupied) else (0, 0)
        if rest or not 1 <= size <= 8 * words:
            raise ValueError("'values' holds a row of the wrong length")
        digits = np.empty((len(occupied), 8 * words), np.uint8)
        digits[:, :size] = np.frombuffer(data, np.uint8).reshape(-1, size)
        digits[:, size:] = _sign_fill(digits[:, size - 1])[:, None]
        row[occupied] = digits.view("<u8")


def _bytes_needed(digits: U8) -> int:
    """The fewest low bytes from which every one of these integers follows."""
    size = int(digits.shape[1])
    while size > 1 and (digits[:, size - 1] == _sign_fill(digits[:, size - 2])).all():
        size -= 1
    return size


def _sign_fill(top: U8) -> U8:
    return (top.view(np.int8) >> 7).view(np.uint8)
