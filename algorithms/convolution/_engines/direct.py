"""The engine that multiplies every pair of terms, a cache-sized window of the answer at a time."""

import numpy as np

from algorithms.convolution._arithmetic.terms import (
    Terms,
    concatenate,
    narrow,
    sort_keys,
    value_bound,
)
from algorithms.convolution._engines.job import Job
from algorithms.convolution._engines.pairs import MAX_WINDOW_PAIRS, Pairs
from sketches.hashing import WrappingHash

MAX_PAIRS = 10**12
_CACHED_PAIRS = 2**15
_PAIRS_PER_ROW = 32  # Finding a row's run in a window costs as much as a few pairs.


def multiply(a: Terms, b: Terms, job: Job) -> Terms:
    if len(a) * len(b) > MAX_PAIRS:
        raise ValueError(
            f"the inputs have {len(a) * len(b):,} pairs of terms, and method='direct' stops at "
            f"{MAX_PAIRS:,}: use method='auto'"
        )
    if value_bound(a, b) >= 2**63:
        a, b = (Terms(side.keys, side.values.astype(object)) for side in (a, b))
    if len(a.keys) == 1:
        product = _by_windows(a, b, Pairs(a, b, (a.keys[0], b.keys[0])), job)
        return Terms(product.keys, narrow(product.values))
    position = WrappingHash(seed=job.seed())
    product = _by_windows(a, b, Pairs(a, b, (position(a.keys.T), position(b.keys.T))), job)
    keys, order = sort_keys(product.keys)
    return Terms(keys, narrow(product.values[order]))


def _by_windows(a: Terms, b: Terms, pairs: Pairs, job: Job) -> Terms:
    each = min(max(_CACHED_PAIRS, _PAIRS_PER_ROW * min(len(a), len(b))), MAX_WINDOW_PAIRS)
    lasts = pairs.quantiles(-(-len(a) * len(b) // each), np.random.default_rng(job.seed()))
    windows = list(zip([0, *(last + 1 for last in lasts[:-1])], lasts, strict=True))
    parts: list[Terms] = []
    found = 0

    def window(ends: tuple[int, int]) -> Terms:
        return pairs.window(*ends, expected=len(parts[-1]) if parts else _CACHED_PAIRS)

    step = 1 if job.workers == 1 else 16 * job.workers
    for start in range(0, len(windows), step):
        new = job.map(window, windows[start : start + step])
        parts += new
        found += sum(map(len, new))
        job.admit(found)
    return concatenate(parts)
