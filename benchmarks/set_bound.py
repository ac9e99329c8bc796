"""The two ways in which a full `SetRecovery` fails, as docs/internals/sets.md explains them."""

import math
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from sketches._shared.arrays import U64
from sketches._shared.batch import Batch
from sketches._shared.set_cells import TRACKS, Layout, SetTable, add_into, cells_for, track_edges


def pair_rate(cells: int, bits: int) -> float:
    """The chance that two given keys have the very same cells. It is exact."""
    tracks = [
        [*pairwise(track_edges(track, cells, bits)), (cells, cells + 1)] for track in range(TRACKS)
    ]
    total = 0.0
    for first, second in product(tracks, repeat=2):
        same_so_far = 1.0
        for (start, stop), (other_start, other_stop) in zip(first, second, strict=False):
            choices = (stop - start) * (other_stop - other_start)
            both_past = max(stop - cells, 0) * max(other_stop - cells, 0)
            total += same_so_far * both_past / choices
            same_so_far *= max(min(stop, other_stop, cells) - max(start, other_start), 0) / choices
            if not same_so_far:
                break
    return total / TRACKS**2


def pairs_share(capacity: int, bits: int) -> float:
    """How much of the failure rate `2**-bits` goes to pairs of keys, at most."""
    return math.comb(capacity, 2) * pair_rate(cells_for(capacity, bits), bits) * 2.0**bits


def is_stuck(layout: Layout, ids: U64, known: int) -> bool:
    """Whether the first `known` cells fail to give the keys, of which half have a count of -1."""
    table = SetTable(layout)
    add_into(table, Batch(ids, ids[:, :0], 1 - np.arange(len(ids)) % 2 * 2))
    table.peel(np.zeros(layout.cells, np.uint8), range(known))
    return bool(table.checksum[0])


def crowd_tail(capacity: int, bits: int, sets: int) -> Iterator[tuple[int, float]]:
    """Rising numbers of cells, and the binary logarithm of the chance that they are too few.

    It follows the chance far below what plain trials reach, by splitting (Au and Beck, "Estimation
    of small failure probabilities in high dimensions by subset simulation"): the sets of keys that
    are stuck at one size are copied, changed at random as long as they stay stuck, and tried at the
    next. It ends at the table's own size, or when none of the `sets` is left.
    """
    layout = Layout(cells_for(capacity, bits), bits, 0, 1)
    rng = np.random.default_rng(capacity)

    def keys(count: int) -> U64:
        return rng.integers(0, 2**64, (count, 1), np.uint64)

    stuck, known, chance = [keys(capacity) for _ in range(sets)], capacity, 0.0
    while known < layout.cells:
        step = max(1, int(math.sqrt(capacity) / math.sqrt(1 - chance)))
        known = min(known + step, layout.cells)
        left = [ids for ids in stuck if is_stuck(layout, ids, known)]
        if not left:
            return
        chance += math.log2(len(left) / sets)
        yield known, chance
        stuck = left
        while len(stuck) < sets:
            ids = stuck[len(stuck) - len(left)]
            for _ in range(4):
                changed = ids.copy()
                count = int(rng.integers(1, 2 + capacity // (8 - int(chance))))
                changed[rng.integers(0, capacity, count)] = keys(count)
                ids = changed if is_stuck(layout, changed, known) else ids
            stuck.append(ids)
