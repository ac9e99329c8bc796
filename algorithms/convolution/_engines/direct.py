"""The engine that multiplies every pair of terms, a cache-sized window of the answer at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._arithmetic.terms import Terms, sort_keys, span
from algorithms.convolution._engines.job import Job
from algorithms.convolution._engines.pairs import MAX_WINDOW_PAIRS, Pairs, count_pairs
from sketches._shared.arrays import U64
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
    most = min(count, job.max_terms)
    if len(a.keys) == 1:
        return _by_windows(Pairs(a, b, None), windows, most, job.places(span(a, b)) - 1, job)
    position = WrappingHash(seed=job.seed())
    pairs = Pairs(a, b, (position(a.keys.T), position(b.keys.T)))
    product = _by_windows(pairs, windows, most, 2**64 - 1, job)
    keys, order = sort_keys(product.keys)
    return Terms(keys, product.values[order])


def _by_windows(pairs: Pairs, count: int, most: int, last: int, job: Job) -> Terms:
    if count <= 1:
        return job.keep(pairs.window(0, last, _CACHED_PAIRS))
    lasts = pairs.quantiles(count, last, np.random.default_rng(job.seed()))
    windows = list(zip([0, *(end + 1 for end in lasts[:-1])], lasts, strict=True))
    found, expected = _Collector(len(windows), most), _CACHED_PAIRS

    def window(ends: tuple[int, int]) -> Terms:
        part = pairs.window(*ends, expected)
        return part if job.modulus is None else job.keep(part)

    step = 1 if job.workers == 1 else 16 * job.workers
    for start in range(0, len(windows), step):
        for part in job.map(window, windows[start : start + step]):
            job.admit(found.count + len(part))
            found.add(part)
            expected = len(part)
    return job.keep(found.finish()) if job.modulus is None else found.finish()


class _Collector:
    """Copies each window's terms to their final place while they are in the cache.

    The next window then reuses their memory, where keeping them would cost a fault for each page.
    """

    def __init__(self, windows: int, most: int) -> None:
        self.count, self._added, self._windows, self._most = 0, 0, windows, most
        self._keys: U64 = np.empty((0, 0), np.uint64)  # A row for each term.
        self._values: NDArray[Any] = np.empty(0)

    def add(self, part: Terms) -> None:
        self._added += 1
        start, stop = self.count, self.count + len(part)
        widens = part.values.dtype == object and self._values.dtype != object
        if not start or widens or stop > len(self._keys):
            # The windows so far predict the rest, but a few of them are not trusted far.
            room = min(2 * stop * self._windows // self._added, 64 * stop, self._most)
            self._keys = _regrown(self._keys[:start], part.keys.T, room)
            self._values = _regrown(self._values[:start], part.values, room)
        self._keys[start:stop], self._values[start:stop] = part.keys.T, part.values
        self.count = stop

    def finish(self) -> Terms:
        for array in (self._keys, self._values):
            array.resize((self.count, *array.shape[1:]), refcheck=False)  # No view is left.
        return Terms(np.ascontiguousarray(self._keys.T), self._values)


def _regrown(rows: NDArray[Any], like: NDArray[Any], room: int) -> NDArray[Any]:
    """An array of `room` rows that starts with `rows`, and can take those of `like` too."""
    if not len(rows):
        return np.empty((room, *like.shape[1:]), like.dtype)
    grown = np.empty((room, *like.shape[1:]), object if like.dtype == object else rows.dtype)
    grown[: len(rows)] = rows
    return grown
