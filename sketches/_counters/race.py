"""Draws keys by an exponential race: a key arrives at time `E / abs(count) ** p`.

`E` is exponential, from the key's hash. The order of arrival is then that of sampling without
replacement, and the keys that arrive first are those whose scaled counts are the largest.
"""

from typing import NamedTuple

import numpy as np

from sketches._core.state import add_into
from sketches._counters.scaled import BASE_SCALE, BUCKETS_PER_KEY, ScaledCounters
from sketches._counters.search import heavy_spellings, in_parts
from sketches._shared.arrays import F64, I64, U64
from sketches._shared.batch import Batch
from sketches._shared.errors import DecodeError
from sketches.hashing._prefix import CHECK_ROWS

_MAX_ROUNDS = 32
_WRONG_KEY_RATE = 2.0**-41
_MAX_ESTIMATE = 2.0**61

# A key's scale is never further than this below `BASE_SCALE * E ** (-1 / p)`.
_SCALE_SLACK = 1.1


class Contenders(NamedTuple):
    ids: U64
    text: U64
    counts: I64


def speeds(counters: ScaledCounters, keys: Contenders, p: float) -> F64:
    """The times of arrival to the power `-1 / p`: the fastest key is the first drawn."""
    exponentials = -np.log1p(-counters.luck(keys.ids)[0])
    result: F64 = np.abs(keys.counts) * exponentials ** (-1 / p)
    return result


def leaders(counters: ScaledCounters, p: float, k: int) -> Contenders:
    """Keys, with estimated counts, that include the `k` fastest. This uses `counters` up.

    Each round takes the keys that stand out away from the counters, which uncovers lighter ones.
    """
    if counters.has_wrapped():
        raise _past_range()
    hashing = counters.hashing
    spellings, counts = np.empty((0, len(hashing.words)), np.uint64), np.empty(0, np.int64)
    # A search takes time in proportion to the buckets that it marks, and a few mostly suffice.
    most = hashing.width // BUCKETS_PER_KEY
    for top in [min(most, 2 * k + 4), *[most] * (_MAX_ROUNDS - 1)]:
        known = len(counts)
        spellings = _union(spellings, heavy_spellings(counters, top, _WRONG_KEY_RATE / _MAX_ROUNDS))
        counts = np.append(counts, np.zeros(len(spellings) - known, np.int64))
        # The second estimate has neither the rounding of the first nor the other keys' weight.
        for _ in range(2):
            counts += _take_away(counters, spellings, counts)
        keys = Contenders(*hashing.read(spellings[counts != 0]), counts[counts != 0])
        stalled = top == most and len(counts) == known
        if stalled or _none_faster_left(counters, speeds(counters, keys, p), k):
            break
    return keys


def _union(old: U64, new: U64) -> U64:
    """The rows of `old`, then those of `new` that are not among them."""
    both = np.concatenate([old, new])
    return both[np.sort(np.unique(both, axis=0, return_index=True)[1])] if len(old) else new


def _take_away(counters: ScaledCounters, spellings: U64, taken: I64) -> I64:
    """Estimates what is left of each key's count, and removes that from the counters."""
    hashing = counters.hashing
    ids, text = hashing.read(spellings)
    medians = [
        np.median(counters.values_at(hashing.buckets(spellings[part])), axis=0)
        for part in in_parts(len(spellings), hashing.rows)
    ]
    estimates = np.rint(np.concatenate([np.empty(0), *medians]) / counters.luck(ids)[1])
    if (np.abs(taken + estimates) >= _MAX_ESTIMATE).any():
        raise _past_range()
    left: I64 = estimates.astype(np.int64)
    if left.any():
        add_into(counters, Batch(ids, text, -left))
    return left


def _none_faster_left(counters: ScaledCounters, speeds: F64, k: int) -> bool:
    if len(speeds) < k:
        return False
    largest_left = np.median(np.abs(counters.values(slice(-CHECK_ROWS, None))).max(axis=1))
    return bool(BASE_SCALE * np.sort(speeds)[-k] >= _SCALE_SLACK * largest_left)


def _past_range() -> DecodeError:
    return DecodeError(
        "the weights are past the range of the counters: net counts must stay within ±2**60"
    )
