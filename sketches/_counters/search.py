"""Spells out the keys whose counters stand out. Twin: native/counters/walk.h."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._counters.scaled import ScaledCounters
from sketches._shared.arrays import F64, I64, U8, U64, Bools
from sketches._shared.backend import COMPILED, backend
from sketches.hashing._prefix import CHECK_ROWS, absorb, bucket

if COMPILED:
    from sketches._counters import _native

_HITS_AFTER_A_MISS = 3
_COUNTERS_AT_ONCE = 2**18
_WAYS = np.array([math.comb(CHECK_ROWS, hits) for hits in range(CHECK_ROWS + 1)])


def heavy_spellings(counters: ScaledCounters, top: int, risk: float) -> U64:
    """The spellings of keys that lie in the `top` largest counters of each row.

    That of a key with count zero is among them at a rate under `risk`.
    """
    hashing = counters.hashing
    candidates = _candidates(counters, top)
    check_values = np.sort(counters.values(slice(-CHECK_ROWS, None)), axis=None)
    confirmed = [
        candidates[part][
            _chance(counters, candidates[part], check_values) <= risk / len(candidates)
        ]
        for part in in_parts(len(candidates), hashing.rows)
    ]
    return np.concatenate([candidates[:0], *confirmed])


def in_parts(keys: int, rows: int) -> Iterator[slice]:
    """Slices of so many keys, whose buckets in so many rows take bounded memory."""
    step = max(1, _COUNTERS_AT_ONCE // rows)
    return (slice(start, start + step) for start in range(0, keys, step))


def largest(sizes: NDArray[Any], top: int) -> Bools:
    """Marks the `top` largest along the last axis, less any that tie with one that is not."""
    rank = sizes.shape[-1] - top - 1
    marked: Bools = sizes > np.partition(sizes, rank)[..., rank, None]
    return marked


def traced(steps: list[tuple[I64, U64]]) -> U64:
    """The spellings that end in the last step. A step is words, and which prefix each follows."""
    path = np.arange(len(steps[-1][1]))
    spellings = np.empty((len(path), len(steps)), np.uint64)
    for column, (parents, words) in reversed(list(enumerate(steps))):
        spellings[:, column], path = words[path], parents[path]
    return spellings


def _candidates(counters: ScaledCounters, top: int) -> U64:
    """Spellings whose prefixes all lie in the largest counters of their rows, but for lone misses.

    A miss is allowed since two keys may cancel in one bucket. With at most 1 bucket in 64 marked, a
    wrong prefix has a quarter of a wrong child by a hit, and a quarter by a miss and three hits,
    so wrong prefixes die out.
    """
    hashing = counters.hashing
    walk = _walk if backend() == "numpy" else _native.walk
    states, debts = np.zeros(1, np.uint64), np.zeros(1, np.uint8)
    steps = []
    for rows, lengths in hashing.words:
        marked = largest(np.abs(counters.values(rows)), top)
        parents, words, debts = walk(marked, hashing.secrets[rows], lengths, states, debts)
        states = absorb(states[parents], words)
        steps.append((parents, words))
    return traced(steps)


def _walk(marked: Bools, secrets: U64, lengths: U64, states: U64, debts: U8) -> tuple[I64, U64, U8]:
    """Every way to add a word to a prefix: which prefix, the word, and the hits that it owes."""
    parents, words, known = np.arange(len(states)), np.zeros(len(states), np.uint64), 0
    for row, secret, length in zip(marked, secrets, lengths.tolist(), strict=True):
        digits = np.arange(1 << length - known, dtype=np.uint64) << np.uint64(known)
        longer = words[:, None] | digits
        hit = row[bucket(states[parents, None] ^ longer ^ secret, len(row))]
        kept = np.nonzero(hit | (debts == 0)[:, None])
        paid = np.maximum(debts[kept[0]], 1) - 1
        debts = np.where(hit[kept], paid, _HITS_AFTER_A_MISS).astype(np.uint8)
        parents, words, known = parents[kept[0]], longer[kept], length
    return parents, words, debts


def _chance(counters: ScaledCounters, spellings: U64, check_values: F64) -> F64:
    """A bound on the chance that a key with count zero does as well in the check rows.

    Such a key adds nothing to them, and they had no part in choosing it. So whatever the stream,
    it meets a large counter in each just as often as the row has large counters.
    """
    values = counters.values_at(counters.hashing.buckets(spellings))
    bar = np.sort(values[:-CHECK_ROWS], axis=0)[(len(values) - CHECK_ROWS) // 2] / 2
    hits = np.where(bar > 0, values[-CHECK_ROWS:] > bar, values[-CHECK_ROWS:] < bar).sum(axis=0)
    above = len(check_values) - np.searchsorted(check_values, bar, side="right")
    large = np.where(bar > 0, above, np.searchsorted(check_values, bar, side="left"))
    chance: F64 = _WAYS[hits] * (large / len(check_values)) ** hits
    return chance
