"""Spells out the keys whose signed counters stand out, keeping the likeliest prefixes at each row.

Two keys of one size cancel in a bucket that they share, so a true prefix may miss the largest
counters of any row. A miss adds to a prefix's debt, a hit pays some off, and the
least in debt stay.
"""

from typing import NamedTuple

import numpy as np

from sketches._counters.search import largest, traced
from sketches._counters.signed_rows import SignedRows
from sketches._shared.arrays import I64, U8, U64
from sketches.hashing._prefix import absorb

_MISS = 5  # With 1 bucket in 16 marked, a wrong prefix rarely has this many hits in a row.
_MOST_DEBT = 3 * _MISS


class Search(NamedTuple):
    marks: int
    """How many of each row's largest counters count as hits."""
    beam: int
    """The most prefixes to keep."""
    first_row: int = 0
    """Keys that begin alike share the buckets of the first rows. This passes over those."""


def candidates(rows: SignedRows, search: Search) -> U64:
    """Spellings, most of which may be wrong. The check rows have no part in choosing them."""
    hashing, first = rows.hashing, search.first_row
    if first:
        marked = largest(np.abs(rows.values[first]), search.marks)
        words, known = hashing.prefixes_in(first, np.flatnonzero(marked)), hashing.lengths[first]
    else:
        words, known = np.zeros(1, np.uint64), np.uint64(0)
    states, debts = np.zeros(len(words), np.uint64), np.zeros(len(words), np.uint8)
    steps = []
    for span, _ in hashing.words:
        parents = np.arange(len(words))
        for row in range(max(span.start, first and first + 1), span.stop):
            digits = np.arange(1 << int(hashing.lengths[row] - known), dtype=np.uint64) << known
            longer = words[:, None] | digits
            buckets = hashing.prefix_buckets(row, states[parents, None], longer)
            hit = largest(np.abs(rows.values[row]), search.marks)[buckets]
            owed = np.where(hit, (debts - (debts > 0))[:, None], (debts + _MISS)[:, None]).ravel()
            kept = _least(owed, search.beam)
            parents, words, debts = parents[kept // len(digits)], longer.ravel()[kept], owed[kept]
            known = hashing.lengths[row]
        steps.append((parents, words))
        states, words, known = absorb(states[parents], words), np.zeros_like(words), np.uint64(0)
    return traced(steps)


def _least(debts: U8, most: int) -> I64:
    """The places of the smallest debts. Equal ones are all kept or all dropped, but for zeros."""
    totals = np.cumsum(np.bincount(debts, minlength=_MOST_DEBT + 1)[: _MOST_DEBT + 1])
    limit = max(0, int(np.searchsorted(totals, most, side="right")) - 1)
    return np.flatnonzero(debts <= limit)[:most]
