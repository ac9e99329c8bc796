"""How many cells a capacity takes, and how they are cut into blocks.

Shapes are part of the file format: they use integers alone, and may never change.
docs/internals/sets.md says why they are enough, and benchmarks/set_bound.py checks it.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sketches._shared.arrays import U64

MAX_CAPACITY = 2**25
TRACKS = 11
_SPARSE_STRIDE, _HEAD_STRIDE, _DENSE_STRIDE = 9, 3, 1
_GRID = 11  # each mark lies a 1/11 beyond the last, so nine steps a little more than double it


class Blocks(NamedTuple):
    """Each track's blocks, in a row. A key takes one cell in each block of its track."""

    starts: U64
    widths: U64
    """Rows are filled to one even length with blocks of no width that start past the last cell."""
    counts: U64


def track_edges(track: int, cells: int, bits: int) -> list[int]:
    """Where the track's blocks start, and then where the last ends, at `cells` or beyond.

    The edges do not depend on `cells`, which is why a prefix of a table is a table.
    """
    stride = _SPARSE_STRIDE if track < _SPARSE_STRIDE else _DENSE_STRIDE
    edges, mark, step = [0], 0, 0
    while edges[-1] < cells:
        mark, step = mark + 1 + mark // _GRID, step + 1
        in_head = mark <= bits * bits // 8
        if (step - track) % (_HEAD_STRIDE if in_head else stride) == 0:
            edges.append(mark)
    return edges


@lru_cache(maxsize=256)
def blocks_of(cells: int, bits: int) -> Blocks:
    tracks = [track_edges(track, cells, bits) for track in range(TRACKS)]
    counts = [len(edges) - 1 for edges in tracks]
    starts = np.full((TRACKS, max(counts) + max(counts) % 2), cells, np.uint64)
    widths = np.zeros_like(starts)
    for track, edges in enumerate(tracks):
        starts[track, : counts[track]] = edges[:-1]
        widths[track, : counts[track]] = [stop - start for start, stop in pairwise(edges)]
    return Blocks(starts, widths, np.array(counts, np.uint64))


def cells_for(capacity: int, bits: int) -> int:
    """For a failure rate of `2**-bits`. It never falls as `capacity` rises."""
    for_crowds = 128 * capacity // 100 + 2 * math.isqrt(capacity * bits) + bits**2 // 16 + 8
    for_pairs = math.isqrt(math.isqrt(capacity * (30 + 3 * bits + bits**3 // 800) ** 4))
    return max(for_crowds, for_pairs)
