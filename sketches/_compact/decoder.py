"""Reads keys back from power sums, and verifies each level against its check."""

import numpy as np

from sketches._compact.algebra import roots, shortest_recurrence
from sketches._compact.table import SumTable
from sketches._shared.power_sums import weight_of


def first_keys(table: SumTable, wanted: int) -> tuple[dict[int, int], bool] | None:
    """The counts of the first `wanted` keys by position, and whether there are no others.

    `None` if a level that they need cannot be read. To skip it would bias the sample.
    """
    found: list[tuple[int, int]] = []
    unread = table.occupied()
    while unread and len(found) < wanted:
        if (level := _read_level(table, unread.pop(0))) is None:
            return None
        found += level
    first = dict(found[:wanted])
    counts = dict(zip(table.layout.keys_at(list(first)), first.values(), strict=True))
    return counts, not unread and len(found) <= wanted


def _read_level(table: SumTable, index: int) -> list[tuple[int, int]] | None:
    """Its positions in order, with their counts. A wrong reading passes at a rate of 2**-61."""
    layout, sums = table.layout, table.sums[index].tolist()
    start, end, prime = layout.levels[index]
    locator = shortest_recurrence(sums, prime)
    if not 0 < len(locator) - 1 <= layout.capacity:
        return None
    members = roots(locator, prime)
    if not members or members[-1] > end - start:
        return None
    half = prime // 2
    found = [
        (start + member - 1, (weight_of(member, sums, locator, prime) + half) % prime - half)
        for member in members
    ]
    positions, counts = np.array(found, np.int64).T
    verified = layout.check_of(positions.astype(np.uint64), counts) == int(table.checks[index])
    return found if verified else None
