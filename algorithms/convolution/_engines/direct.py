"""The engine that multiplies every pair of terms, a cache-sized window of the answer at a time."""

import numpy as np

from algorithms.convolution._arithmetic.terms import Terms, concatenate, sort_keys, span
from algorithms.convolution._engines.job import Job
from algorithms.convolution._engines.pairs import MAX_WINDOW_PAIRS, Pairs, count_pairs
from sketches.hashing import WrappingHash

MAX_PAIRS = 10**12
_CACHED_PAIRS = 2**15
_PAIRS_PER_ROW = 8  # Finding a row's run in a window costs as much as a few pairs.
_MAX_WINDOW_BITS = 2**31


def multiply(a: Terms, b: Terms, job: Job) -> Terms:
    count = count_pairs(a, b, job.last)
    if count > MAX_PAIRS:
        raise ValueError(
            f"the inputs have {count:,} pairs of terms, and method='direct' stops at "
            f"{MAX_PAIRS:,}: use method='auto', or fewer terms"
        )
    each = max(_CACHED_PAIRS, _PAIRS_PER_ROW * min(len(a), len(b)))
    bits = 64 if a.has_floats else a.bits + b.bits
    windows = -(-count // min(each, MAX_WINDOW_PAIRS, _MAX_WINDOW_BITS // bits + 1))
    if len(a.keys) == 1:
        return _by_windows(Pairs(a, b, None), windows, job.places(span(a, b)) - 1, job)
    position = WrappingHash(seed=job.seed())
    pairs = Pairs(a, b, (position(a.keys.T), position(b.keys.T)))
    product = _by_windows(pairs, windows, 2**64 - 1, job)
    keys, order = sort_keys(product.keys)
    return Terms(keys, product.values[order])


def _by_windows(pairs: Pairs, count: int, last: int, job: Job) -> Terms:
    parts: list[Terms] = []

    def window(ends: tuple[int, int]) -> Terms:
        expected = len(parts[-1]) if parts else _CACHED_PAIRS
        found = pairs.window(*ends, expected)
        return found if job.modulus is None else job.keep(found)

    if count <= 1:
        return job.keep(pairs.window(0, last, _CACHED_PAIRS))
    lasts = pairs.quantiles(count, last, np.random.default_rng(job.seed()))
    windows = list(zip([0, *(end + 1 for end in lasts[:-1])], lasts, strict=True))
    found, step = 0, 1 if job.workers == 1 else 16 * job.workers
    for start in range(0, len(windows), step):
        new = job.map(window, windows[start : start + step])
        parts += new
        found += sum(map(len, new))
        job.admit(found)
    whole = concatenate(parts)
    parts.clear()
    return job.keep(whole) if job.modulus is None else whole
