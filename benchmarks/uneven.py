"""Streams with very unequal counts, and the exact answers to queries on them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.simulation import Tally
from sketches import DecodeError, DuplicateFinder, LpSampler
from sketches._shared.arrays import F64, I64
from sketches.hashing import RandomHash


def repeats(ids: int, times: int, n: int) -> I64:
    """Counts of n + 1 places: so many ids so many times, and the rest distinct."""
    counts = np.zeros(n, np.int64)
    counts[:ids] = times
    counts[ids : ids + n + 1 - ids * times] = 1
    return counts


def _half_filled_by(times: int, n: int) -> I64:
    return repeats(max(1, n // (2 * times)), times, n)


STREAMS: dict[str, Callable[[int], I64]] = {
    "one id twice": partial(repeats, 1, 2),
    "one id n + 1 times": lambda n: repeats(1, n + 1, n),
    "one id in half the places": lambda n: repeats(1, n // 2, n),
    **{f"n/2w ids, w = {w:,}": partial(_half_filled_by, w) for w in (2, 10, 30, 100, 1000)},
    "uniform": lambda n: np.bincount(np.random.default_rng(n).integers(0, n, n + 1), minlength=n),
}
"""The times that each of `n` ids comes, in streams of length n + 1."""


def tally_finds(counts: I64, failure_rate: float, seeds: range) -> Tally:
    """With `k=1`, which leaves `find` the smallest exact table."""
    (ids,) = np.nonzero(counts)
    deltas, failed, wrong = counts[ids], 0, 0
    for seed in seeds:
        finder = DuplicateFinder(len(counts), k=1, failure_rate=failure_rate, seed=seed)
        finder.update(ids, deltas)
        try:
            found = finder.find()
        except DecodeError:
            failed += 1
        else:
            wrong += int(counts.max() > 1 if found is None else counts[found] < 2)
    return Tally(len(seeds), failed, wrong)


def _beside(light: int, shares: list[float], p: float) -> F64:
    """Heavy keys, with these multiples of the light keys' total weight, and then the light ones."""
    return np.append((light * np.array(shares)) ** (1 / p), np.ones(light)) * 1000


VECTORS: dict[str, Callable[[float], F64]] = {
    "flat": lambda p: np.full(5000, 1000.0),
    "Zipf": lambda p: 10**8 / np.arange(1, 5001),
    "one giant": partial(_beside, 5000, [3]),
    "10^5 light, 3 heavy": partial(_beside, 10**5, [0.5, 0.3, 0.2]),
}
"""The sizes of the counts for a given `p`, largest first. All are far past the exact table."""


def signed(sizes: F64) -> I64:
    signs = np.random.default_rng(0).choice([-1, 1], len(sizes))
    counts: I64 = np.rint(sizes).astype(np.int64) * signs
    return counts


class Draws(NamedTuple):
    """Arrays `(trials, k)`, without the trials that failed."""

    drawn: I64
    """The places of the keys in their vector."""
    ideal: I64
    """What an exact race among all keys, with the same luck, draws."""
    errors: F64
    """The relative errors of the estimated counts."""
    failed: int


def draw(counts: I64, p: float, k: int, seeds: Iterable[int], failure_rate: float = 1e-6) -> Draws:
    keys, weights = np.arange(len(counts)) << 32, np.abs(counts) ** float(p)
    drawn, ideal, estimates, failed = [], [], [], 0
    for seed in seeds:
        sampler = LpSampler(p, k, seed=seed, failure_rate=failure_rate)
        sampler.update(keys, counts)
        try:
            sample = sampler.sample()
        except DecodeError:
            failed += 1
            continue
        if any(key % 2**32 or not 0 <= key <= keys[-1] for key in sample):
            raise RuntimeError(f"seed {seed} drew a key that is not in the stream")
        drawn.append([key >> 32 for key in sample])
        estimates.append(list(sample.values()))
        # Each key's luck, as the file format specifies it.
        luck = RandomHash(seed=seed, label="scaled keys").words(keys, 2)[1]
        uniforms = (luck >> np.uint64(11) | np.uint64(1)) / 2**53
        arrivals = -np.log1p(-uniforms) / weights
        first = np.argpartition(arrivals, k - 1)[:k]
        ideal.append(first[np.argsort(arrivals[first])])
    places = np.array(drawn)
    return Draws(places, np.array(ideal), np.abs(estimates / counts[places] - 1), failed)


def excess_distance(counts: I64, p: float, drawn: I64) -> float:
    """The total variation of first draws from the exact law, less that of as many exact draws.

    Neighbouring keys are pooled into at most eight classes of about equal weight.
    """
    shares = np.abs(counts) ** float(p)
    shares /= shares.sum()
    classes = (8 * (np.cumsum(shares) - shares / 2)).astype(np.int64)
    exact = np.bincount(classes, shares)
    seen = np.bincount(classes[drawn], minlength=len(exact))
    noise = np.random.default_rng(0).multinomial(len(drawn), exact / exact.sum(), 1000)
    distances = np.abs(np.vstack([seen, noise]) / len(drawn) - exact).sum(axis=1) / 2
    return float(distances[0] - distances[1:].mean())
